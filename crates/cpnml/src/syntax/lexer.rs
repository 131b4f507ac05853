//! Splits text into tokens. What is no token becomes `Token::Invalid`, for the parser to report.

use std::sync::Arc;

use num_bigint::BigInt;

use super::lexical::{self, closer_of, is_closer, is_name_character, prefix};
use crate::error::{ErrorKind, Source, Span};
use crate::{Name, limits, notation};

#[derive(Clone, PartialEq)]
pub enum Token {
    /// A reserved word or punctuation.
    Keyword(&'static str),
    Name(Name),
    /// `A.B.x`: the structures, and the last name.
    Qualified(Vec<Name>, Name),
    TypeVariable(Name),
    Literal(Literal),
    Invalid(ErrorKind, String),
    End,
}

#[derive(Clone, PartialEq)]
pub enum Literal {
    Int(BigInt),
    Word(BigInt),
    Real(f64),
    Char(u8),
    Text(Vec<u8>),
}

#[derive(Clone)]
pub struct Lexeme {
    pub token: Token,
    pub span: Span,
}

#[rustfmt::skip]
const RESERVED: [&str; 48] = [
    "abstype", "and", "andalso", "as", "case", "datatype", "do", "else", "end", "eqtype", "exception", "fn", "fun",
    "functor", "handle", "if", "in", "include", "infix", "infixr", "let", "local", "nonfix", "of", "op", "open",
    "orelse", "raise", "rec", "sharing", "sig", "signature", "struct", "structure", "then", "type", "val", "where",
    "while", "with", "withtype", ":", ":>", "|", "=", "=>", "->", "#",
];
const PUNCTUATION: [&str; 11] = ["(", ")", "[", "]", "{", "}", ",", ";", "_", "...", ".."];

impl Token {
    pub fn is(&self, word: &str) -> bool {
        match self {
            Token::Keyword(keyword) => *keyword == word,
            Token::Name(name) => &**name == word,
            _ => false,
        }
    }

    /// 1 for what opens a bracket or needs an `end`, -1 for what closes one.
    pub fn nesting(&self) -> isize {
        match self {
            Token::Keyword(word) if closer_of(word).is_some() => 1,
            Token::Keyword(word) if is_closer(word) => -1,
            _ => 0,
        }
    }
}

/// Returns the tokens of the text, ending in `Token::End`.
pub fn tokenize(source: Source) -> Arc<[Lexeme]> {
    let offset = |rest: &str| u32::try_from(source.text.len() - rest.len()).unwrap_or(u32::MAX);
    let span = |from: &str, to: &str| Span {
        source: source.id,
        start: offset(from),
        end: offset(to),
    };
    let mut lexemes: Vec<Lexeme> = Vec::new();
    let mut rest = source.text;
    loop {
        let Ok(start) = skip_blank(rest) else {
            lexemes.push(Lexeme {
                token: invalid("this comment is never closed"),
                span: span(rest.trim_start(), ""),
            });
            break;
        };
        let Some(first) = start.chars().next() else {
            break;
        };
        let (token, length) = token(start, first);
        rest = &start[length..];
        lexemes.push(Lexeme {
            token,
            span: span(start, rest),
        });
    }
    let end = lexemes.last().map_or(0, |last| last.span.end);
    lexemes.push(Lexeme {
        token: Token::End,
        span: Span {
            source: source.id,
            start: end,
            end,
        },
    });
    reserve_cpn_words(&mut lexemes);
    lexemes.into()
}

/// `colset`, `var` and `globref` are ordinary names to ML, so they are reserved only where they
/// clearly start a declaration.
fn reserve_cpn_words(lexemes: &mut [Lexeme]) {
    for index in 0..lexemes.len().saturating_sub(2) {
        let (Token::Name(word), Token::Name(name)) =
            (&lexemes[index].token, &lexemes[index + 1].token)
        else {
            continue;
        };
        if !name.starts_with(char::is_alphabetic) {
            continue;
        }
        let before = index.checked_sub(1).map(|before| &lexemes[before].token);
        let starts = before.is_none_or(|before| before.is(";"));
        let may_start = starts || !matches!(before, Some(Token::Keyword(word)) if !is_closer(word));
        let after = &lexemes[index + 2].token;
        lexemes[index].token = Token::Keyword(match &**word {
            "colset" if starts || (may_start && after.is("=")) => "colset",
            "color" | "colorset" if starts && after.is("=") => "colset",
            "globref" if may_start && after.is("=") => "globref",
            "var" if may_start && after.is(":") => "var",
            "var" if starts && after.is(",") => "var",
            "var" if may_start && is_variable_list(&lexemes[index + 1..]) => "var",
            _ => continue,
        });
    }
}

fn is_variable_list(lexemes: &[Lexeme]) -> bool {
    let last = lexemes
        .chunks_exact(2)
        .find(|pair| !matches!(pair[0].token, Token::Name(_)) || !pair[1].token.is(","));
    last.is_some_and(|pair| pair[1].token.is(":"))
}

/// Skips white space, byte order marks and comments. It fails at a comment that is never closed.
pub fn skip_blank(text: &str) -> Result<&str, &str> {
    lexical::skip_blank(text, |c| c.is_whitespace() || c == '\u{feff}')
}

fn invalid(message: impl Into<String>) -> Token {
    Token::Invalid(ErrorKind::Syntax, message.into())
}

fn is_symbol(character: char) -> bool {
    "!%&$#+-/:<=>?@\\~`^|*".contains(character)
}

fn word(text: &str) -> Token {
    let reserved = RESERVED.into_iter().find(|reserved| *reserved == text);
    reserved.map_or_else(|| Token::Name(text.into()), Token::Keyword)
}

/// Returns the token at the start of `text`, and its length.
fn token(text: &str, first: char) -> (Token, usize) {
    if text
        .strip_prefix('~')
        .unwrap_or(text)
        .starts_with(|next: char| next.is_ascii_digit())
    {
        return number(text);
    }
    if first == '"' {
        let (bytes, length) = string(text);
        return (
            bytes
                .map(Literal::Text)
                .map_or_else(invalid, Token::Literal),
            length,
        );
    }
    if text.starts_with("#\"") {
        let (bytes, length) = string(&text[1..]);
        let token = match bytes.as_deref() {
            Ok(&[byte]) => Token::Literal(Literal::Char(byte)),
            Ok(_) => invalid("a character literal holds exactly one character"),
            Err(message) => invalid(*message),
        };
        return (token, length + 1);
    }
    if first == '\'' {
        let name = prefix(text, is_name_character);
        return (Token::TypeVariable(name.into()), name.len());
    }
    if first.is_alphabetic() {
        return identifier(text);
    }
    if is_symbol(first) {
        // 1`~2 and 1`#a r mean what they seem to.
        let symbols = match prefix(text, is_symbol) {
            "`~" | "`#" | "`!" => "`",
            symbols => symbols,
        };
        return (word(symbols), symbols.len());
    }
    match PUNCTUATION.iter().find(|mark| text.starts_with(**mark)) {
        Some(mark) => (Token::Keyword(mark), mark.len()),
        None => (
            invalid(format!("unexpected character {first:?}")),
            first.len_utf8(),
        ),
    }
}

fn identifier(text: &str) -> (Token, usize) {
    let mut qualifiers = Vec::new();
    let mut name = prefix(text, is_name_character);
    let mut length = name.len();
    while let Some(rest) = text[length..].strip_prefix('.') {
        let next = if rest.starts_with(char::is_alphabetic) {
            prefix(rest, is_name_character)
        } else {
            prefix(rest, is_symbol)
        };
        if next.is_empty() {
            break;
        }
        qualifiers.push(name.into());
        name = next;
        length += 1 + next.len();
    }
    match qualifiers.is_empty() {
        true => (word(name), length),
        false => (Token::Qualified(qualifiers, name.into()), length),
    }
}

fn number(text: &str) -> (Token, usize) {
    let sign = usize::from(text.starts_with('~'));
    let digits_at =
        |start: usize, radix: u32| prefix(&text[start..], |digit| digit.is_digit(radix)).len();
    let (marker, radix) = [("0wx", 16), ("0w", 10), ("0x", 16)]
        .into_iter()
        .find(|&(marker, radix)| {
            text[sign..].starts_with(marker) && digits_at(sign + marker.len(), radix) > 0
        })
        .unwrap_or(("", 10));
    let start = sign + marker.len();
    let whole = start + digits_at(start, radix);
    let mut end = whole;
    if marker.is_empty() {
        for marks in [&["."][..], &["e~", "E~", "e", "E"]] {
            if let Some(mark) = marks
                .iter()
                .find(|mark| text[end..].starts_with(**mark) && digits_at(end + mark.len(), 10) > 0)
            {
                end += mark.len() + digits_at(end + mark.len(), 10);
            }
        }
    }
    if end > limits::DIGITS {
        let message = format!("this number has more than {} digits", limits::DIGITS);
        return (Token::Invalid(ErrorKind::Limit, message), end);
    }
    let literal = if end > whole {
        text[..end]
            .replace('~', "-")
            .parse()
            .ok()
            .filter(|real: &f64| real.is_finite())
            .map(Literal::Real)
    } else {
        BigInt::parse_bytes(&text.as_bytes()[start..end], radix)
            .map(|number| if sign == 1 { -number } else { number })
            .map(if marker.starts_with("0w") {
                Literal::Word
            } else {
                Literal::Int
            })
    };
    let out_of_range = || invalid("this number is out of range");
    (literal.map_or_else(out_of_range, Token::Literal), end)
}

/// Returns the bytes of the string literal at the start of `text`, and the literal's length.
fn string(text: &str) -> (Result<Vec<u8>, &'static str>, usize) {
    let escape_length = |escape: &[u8]| notation::unescape(escape).map_or(0, |found| found.0);
    match lexical::string_length(text, escape_length) {
        Ok(length) => (
            string_bytes(&text[1..length - 1])
                .ok_or("this string has an invalid escape; a backslash is written \\\\"),
            length,
        ),
        Err(length) => (Err("this string is not closed on its line"), length),
    }
}

/// Returns `None` if an escape is invalid.
fn string_bytes(mut text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some((plain, escape)) = text.split_once('\\') {
        let (length, byte) = notation::unescape(escape.as_bytes())?;
        bytes.extend(notation::to_bytes(plain).into_iter().chain(byte));
        text = &escape[length..];
    }
    bytes.extend(notation::to_bytes(text));
    Some(bytes)
}
