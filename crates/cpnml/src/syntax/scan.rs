//! Splits text into words, strings and bracketed groups, to tell where a piece of ML ends.
//!
//! It also reads the languages in which ML is embedded, so it accepts any character and any escape,
//! and leaves numbers and operators in pieces.

use super::lexical::{self, closer_of, prefix, string_length};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An identifier, keyword or run of digits.
    Word,
    Quoted,
    /// Any other single character.
    Symbol,
    /// Brackets or `let … end`, with all that is in them.
    Group,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

#[derive(Debug)]
pub struct ScanError {
    pub range: Range<usize>,
    pub message: String,
}

#[derive(Clone)]
pub struct Scanner<'a> {
    text: &'a str,
    pub offset: usize,
}

impl Token<'_> {
    pub fn range(self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_identifier(self) -> bool {
        self.kind == Kind::Word && self.text.starts_with(char::is_alphabetic)
    }

    pub fn is_closer(self) -> bool {
        lexical::is_closer(self.text)
    }

    /// Returns what a quoted name stands for. Returns `None` if it has an escape other than `\"`,
    /// `\\`, `\n` and `\t`.
    pub fn unquoted(self) -> Option<String> {
        let (mut name, mut characters) = (String::new(), self.text[1..self.text.len() - 1].chars());
        while let Some(character) = characters.next() {
            name.push(match character {
                '\\' => match characters.next()? {
                    'n' => '\n',
                    't' => '\t',
                    itself @ ('"' | '\\') => itself,
                    _ => return None,
                },
                _ => character,
            });
        }
        Some(name)
    }

    pub fn fault(self, message: impl Into<String>) -> ScanError {
        ScanError {
            range: self.range(),
            message: message.into(),
        }
    }
}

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
    let (mut scanner, mut trees) = (Scanner::new(text), Vec::new());
    loop {
        match scanner.tree()? {
            Token {
                kind: Kind::End, ..
            } => return Ok(trees),
            tree => trees.push(tree),
        }
    }
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0 }
    }

    /// Returns the next token, never a group.
    pub fn token(&mut self) -> Result<Token<'a>, ScanError> {
        let skipped = lexical::skip_blank(&self.text[self.offset..], char::is_whitespace);
        let (Ok(rest) | Err(rest)) = skipped;
        let start = self.text.len() - rest.len();
        self.offset = start;
        let unclosed = |length: usize, what: &str| ScanError {
            range: start..start + length,
            message: format!("this {what} is not closed"),
        };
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
        self.offset += length;
        let text = &rest[..length];
        Ok(Token { kind, text, start })
    }

    /// Returns the next token, or the whole group that it opens.
    pub fn tree(&mut self) -> Result<Token<'a>, ScanError> {
        let first = self.token()?;
        if closer_of(first.text).is_none() {
            return Ok(first);
        }
        let mut open = vec![first];
        while let Some(&innermost) = open.last() {
            let token = self.token()?;
            if closer_of(token.text).is_some() {
                open.push(token);
            } else if closer_of(innermost.text) == Some(token.text) {
                open.pop();
            } else if token.is_closer() || token.kind == Kind::End {
                return Err(innermost.fault(format!("this `{}` is not closed", innermost.text)));
            }
        }
        Ok(Token {
            kind: Kind::Group,
            text: &self.text[first.start..self.offset],
            start: first.start,
        })
    }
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
