//! The words, strings and bracketed groups of ML, which tell where a piece of it ends.
//!
//! It also reads the languages in which ML is embedded, so it accepts any character and any escape,
//! and leaves numbers and operators in pieces.

use super::lexical::{self, prefix, string_length};
use statefleet_diagnostics::scan::Lexicon;

pub use statefleet_diagnostics::scan::{Kind, ScanError, Scanner, Token};

pub const ML: Lexicon = Lexicon {
    token,
    closer_of: |token, _| lexical::closer_of(token.text),
    is_closer: lexical::is_closer,
    ignores_case: false,
    has_word_connectives: false,
};

/// Returns true for a character of an ML name, and for an accent that is stored apart from its
/// letter.
pub fn is_word_character(character: char) -> bool {
    lexical::is_name_character(character) || matches!(character, '\u{300}'..='\u{36f}')
}

pub fn is_identifier(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(is_word_character)
}

/// Returns the tokens of `text` outside all groups, and the groups.
pub fn trees(text: &str) -> Result<Vec<Token<'_>>, ScanError> {
    let (mut scanner, mut trees) = (Scanner::new(text, &ML), Vec::new());
    loop {
        match scanner.tree()? {
            Token {
                kind: Kind::End, ..
            } => return Ok(trees),
            tree => trees.push(tree),
        }
    }
}

fn token(text: &str, offset: usize) -> Result<Token<'_>, ScanError> {
    let skipped = lexical::skip_blank(&text[offset..], char::is_whitespace);
    let (Ok(rest) | Err(rest)) = skipped;
    let start = text.len() - rest.len();
    let unclosed = |length: usize, what| ScanError::unclosed(start..start + length, what);
    let (kind, length) = match rest.chars().next() {
        _ if skipped.is_err() => return Err(unclosed(2, "comment")),
        None => (Kind::End, 0),
        Some('"') => {
            let length = string_length(rest, escape_length);
            (Kind::Quoted, length.map_err(|_| unclosed(1, "string"))?)
        }
        Some(first) if is_word_character(first) => {
            (Kind::Word, prefix(rest, is_word_character).len())
        }
        Some(first) => (Kind::Symbol, first.len_utf8()),
    };
    let text = &rest[..length];
    Ok(Token { kind, text, start })
}

/// Measures an escape without checking it: `\^` takes one more byte, and a gap its white space.
fn escape_length(escape: &[u8]) -> usize {
    match escape {
        [b'^', ..] => 2,
        _ => 1 + escape.len() - escape.trim_ascii_start().len(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_strings_and_groups_hide_semicolons() {
        let text = "a (* ; (* \" *) *) \"\\\";\\ \n \\\" let val x = (1; 2); in x end;";
        let texts: Vec<_> = trees(text).unwrap().iter().map(|tree| tree.text).collect();
        assert_eq!(
            texts,
            [
                "a",
                "\"\\\";\\ \n \\\"",
                "let val x = (1; 2); in x end",
                ";"
            ]
        );
    }
}
