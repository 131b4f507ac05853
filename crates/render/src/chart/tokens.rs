//! Reads the messages in a channel from its printed marking.

/// More copies of one token than this are not drawn.
const MOST_COPIES: usize = 1000;

/// Returns the tokens of a marking, in order. Black tokens are `()`.
pub(super) fn messages(marking: &str) -> Vec<&str> {
    if let Ok(count) = marking.parse::<u64>() {
        return vec!["()"; count.min(MOST_COPIES as u64) as usize];
    }
    let mut tokens = Vec::new();
    for term in outermost_parts(marking, '+') {
        if let Some((count, token)) = term.split_once('`') {
            let colour = outermost_parts(token, '@').first().copied();
            let copies = count.parse().unwrap_or(MOST_COPIES).min(MOST_COPIES);
            tokens.extend(std::iter::repeat_n(colour.unwrap_or(token), copies));
        }
    }
    tokens
}

/// Returns the elements of the list that is the only token of `marking`.
pub(super) fn queued(marking: &str) -> Option<Vec<&str>> {
    let [token] = messages(marking)[..] else {
        return None;
    };
    let elements = token.strip_prefix('[')?.strip_suffix(']')?;
    Some(outermost_parts(elements, ','))
}

/// Splits at each `separator` outside brackets and strings, and drops what is empty.
fn outermost_parts(text: &str, separator: char) -> Vec<&str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    let (mut depth, mut is_quoted, mut is_escaped) = (0, false, false);
    for (at, character) in text.char_indices() {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' if is_quoted => is_escaped = true,
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            _ if character == separator && depth == 0 => {
                parts.push(text[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(text[start..].trim());
    parts.retain(|part| !part.is_empty());
    parts
}
