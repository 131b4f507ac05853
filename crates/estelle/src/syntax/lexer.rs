//! Cuts text into tokens.

use crate::text::{Result, Span, Text};
use statefleet_diagnostics::scan::{self, Lexicon, ScanError};

/// Each symbol comes with what it stands for, and longer ones come first.
const SYMBOLS: [(&str, &str); 26] = [
    ("...", "..."),
    ("..", ".."),
    (":=", ":="),
    ("<=", "<="),
    (">=", ">="),
    ("<>", "<>"),
    ("(.", "["),
    (".)", "]"),
    ("(", "("),
    (")", ")"),
    ("[", "["),
    ("]", "]"),
    (".", "."),
    (",", ","),
    (":", ":"),
    (";", ";"),
    ("=", "="),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("@", "^"),
    ("↑", "^"),
];
/// DOS editors end a file with it.
const END_OF_FILE: char = '\x1a';

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    Number,
    Quoted,
    Symbol,
    End,
}

pub struct Token {
    pub kind: TokenKind,
    /// A word in lower case, or the usual spelling of a symbol. Other tokens have an empty key.
    pub key: String,
    pub span: Span,
    pub line: usize,
}

pub fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Cuts `text` into tokens, of which the last is [`TokenKind::End`].
pub fn tokens(text: &Text) -> Result<Vec<Token>> {
    let whole = text.whole();
    let (mut rest, mut line, mut tokens) = (text.at(whole), 1, Vec::new());
    while let Some(first) = rest.chars().next() {
        let start = whole.end - rest.len();
        let span = |length: usize| Span {
            start,
            end: start + length,
        };
        let run = |test: fn(char) -> bool| rest.find(|c| !test(c)).unwrap_or(rest.len());
        let (length, token) = if is_blank(first) {
            (first.len_utf8(), None)
        } else if opens_comment(rest) {
            let length = comment_length(rest);
            (
                length.ok_or_else(|| span(1).syntax_error("this comment is not closed"))?,
                None,
            )
        } else if first == '\'' {
            let length = quoted_length(rest);
            let length = length.ok_or_else(|| span(1).syntax_error("this string is not closed"))?;
            (length, Some((TokenKind::Quoted, String::new())))
        } else if first.is_ascii_digit() {
            let length = run(|c| c.is_ascii_digit());
            if let [b'.' | b'e' | b'E', b'0'..=b'9', ..] = rest.as_bytes()[length..] {
                return Err(span(length + 2).unsupported("a `real` number"));
            }
            (length, Some((TokenKind::Number, String::new())))
        } else if is_in_word(first) {
            let length = run(is_in_word);
            (
                length,
                Some((TokenKind::Word, rest[..length].to_lowercase())),
            )
        } else if let Some((written, key)) = SYMBOLS.iter().find(|(s, _)| rest.starts_with(s)) {
            (written.len(), Some((TokenKind::Symbol, (*key).to_owned())))
        } else {
            let error =
                span(first.len_utf8()).syntax_error(format!("unexpected character {first:?}"));
            return Err(match first {
                '"' | '‘' | '’' | '“' | '”' => {
                    error.help("strings stand between plain apostrophes: 'text'")
                }
                '!' | '&' | '|' => error.help("the operators are <>, not, and, or"),
                '}' => error.help("comments do not nest"),
                _ => error,
            });
        };
        tokens.extend(token.map(|(kind, key)| Token {
            kind,
            key,
            span: span(length),
            line,
        }));
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    let end = tokens.last().map_or(whole.start, |last| last.span.end);
    tokens.push(Token {
        kind: TokenKind::End,
        key: String::new(),
        span: Span { start: end, end },
        line,
    });
    Ok(tokens)
}

/// The rules by which a formula or a property file finds the end of a predicate.
pub const PASCAL: Lexicon = Lexicon {
    token: embedded_token,
    closer_of,
    is_closer: |text| matches!(text, ")" | "]"),
    ignores_case: true,
    has_word_connectives: true,
};

fn embedded_token(text: &str, mut start: usize) -> std::result::Result<scan::Token<'_>, ScanError> {
    loop {
        let rest = &text[start..];
        let unclosed = |what| ScanError::unclosed(start..start + 1, what);
        let (kind, length) = match rest.chars().next() {
            None => (Some(scan::Kind::End), 0),
            Some(first) if is_blank(first) => (None, first.len_utf8()),
            _ if opens_comment(rest) => (
                None,
                comment_length(rest).ok_or_else(|| unclosed("comment"))?,
            ),
            Some('\'') => (
                Some(scan::Kind::Quoted),
                quoted_length(rest).ok_or_else(|| unclosed("string"))?,
            ),
            Some(first) if is_in_word(first) => (
                Some(scan::Kind::Word),
                rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()),
            ),
            Some(first) => (Some(scan::Kind::Symbol), first.len_utf8()),
        };
        if let Some(kind) = kind {
            let text = &rest[..length];
            return Ok(scan::Token { kind, text, start });
        }
        start += length;
    }
}

fn closer_of(token: scan::Token, text: &str) -> Option<&'static str> {
    match token.text {
        "(" => Some(")"),
        "[" => Some("]"),
        // The domain of a quantifier can have a `;` in it.
        word if word.eq_ignore_ascii_case("exist") => {
            let name = embedded_token(text, token.end()).ok()?;
            let after = embedded_token(text, name.end()).ok()?;
            (name.is_identifier() && matches!(after.text, ":" | ",")).then_some("suchthat")
        }
        _ => None,
    }
}

fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, END_OF_FILE | '\u{feff}')
}

fn opens_comment(text: &str) -> bool {
    text.starts_with('{') || text.starts_with("(*")
}

/// A comment ends with the partner of its opener, so that `(* the set {0, 1} *)` is one. As in
/// standard Pascal the other closer serves too, if the partner does not come before the next
/// opener.
fn comment_length(text: &str) -> Option<usize> {
    let (opener, partner, other) = if text.starts_with('{') {
        ("{", "}", "*)")
    } else {
        ("(*", "*)", "}")
    };
    let inside = &text[opener.len()..];
    let own = &inside[..inside.find(opener).unwrap_or(inside.len())];
    let after = |text: &str, closer: &str| Some(opener.len() + text.find(closer)? + closer.len());
    after(own, partner)
        .or_else(|| after(own, other))
        .or_else(|| after(inside, partner))
}

fn quoted_length(text: &str) -> Option<usize> {
    let mut length = 0;
    while text[length..].starts_with('\'') {
        length += 1 + text[length + 1..].find(['\'', '\n'])?;
        text[length..].starts_with('\'').then_some(())?;
        length += 1;
    }
    Some(length)
}
