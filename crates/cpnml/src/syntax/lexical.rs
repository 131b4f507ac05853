//! The lexical rules of ML that the lexer and the bracket scanner share: where comments, strings
//! and names end, and which words open and close a group.

/// Skips comments and the characters for which `is_space` holds. If a comment is never closed,
/// the error is the text from the start of that comment.
pub fn skip_blank(mut text: &str, is_space: impl Fn(char) -> bool) -> Result<&str, &str> {
    loop {
        text = text.trim_start_matches(&is_space);
        if !text.starts_with("(*") {
            return Ok(text);
        }
        let (mut depth, mut index) = (1usize, 2);
        while depth > 0 {
            match text.as_bytes().get(index..index + 2).ok_or(text)? {
                b"(*" => (depth, index) = (depth + 1, index + 2),
                b"*)" => (depth, index) = (depth - 1, index + 2),
                _ => index += 1,
            }
        }
        text = &text[index..];
    }
}

/// Returns the length of the string literal that starts `text`, or as the error how far it goes
/// without being closed. `escape_length` says how many bytes after a backslash belong to it.
pub fn string_length(text: &str, escape_length: impl Fn(&[u8]) -> usize) -> Result<usize, usize> {
    let mut index = 1;
    loop {
        index += match text.as_bytes().get(index..) {
            None | Some([] | [b'\n', ..]) => return Err(index),
            Some([b'"', ..]) => return Ok(index + 1),
            Some([b'\\', escape @ ..]) => 1 + escape_length(escape),
            Some(_) => 1,
        };
    }
}

pub fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '\''
}

/// Returns the longest start of `text` whose characters all belong.
pub fn prefix(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !belongs(c)).unwrap_or(text.len())]
}

/// Returns the word that closes the group which `word` opens, if it opens one.
pub fn closer_of(word: &str) -> Option<&'static str> {
    match word {
        "(" => Some(")"),
        "[" => Some("]"),
        "{" => Some("}"),
        "let" | "local" | "struct" | "sig" | "abstype" => Some("end"),
        _ => None,
    }
}

pub fn is_closer(word: &str) -> bool {
    matches!(word, ")" | "]" | "}" | "end")
}
