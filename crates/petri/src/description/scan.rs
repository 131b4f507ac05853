//! Just enough of CPN ML's lexical structure to tell where a piece of it ends.

use super::is_name_character;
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
pub struct Fault {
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
        matches!(self.text, ")" | "]" | "}" | "end")
    }

    fn closer(self) -> Option<&'static str> {
        match self.text {
            "(" => Some(")"),
            "[" => Some("]"),
            "{" => Some("}"),
            "let" | "local" | "struct" | "sig" | "abstype" => Some("end"),
            _ => None,
        }
    }

    /// What a quoted name stands for. None if it has an escape other than `\"`, `\\`, `\n` and `\t`.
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

    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault {
            range: self.range(),
            message: message.into(),
        }
    }
}

pub fn is_identifier(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(is_name_character)
}

/// The tokens of `text` outside all groups, and the groups.
pub fn trees(text: &str) -> Result<Vec<Token<'_>>, Fault> {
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

    /// The next token, never a group.
    pub fn token(&mut self) -> Result<Token<'a>, Fault> {
        self.skip_blank()?;
        let (start, rest) = (self.offset, &self.text[self.offset..]);
        let (kind, length) = match rest.chars().next() {
            None => (Kind::End, 0),
            Some('"') => {
                let length = quoted_length(rest.as_bytes());
                (
                    Kind::Quoted,
                    length.ok_or_else(|| self.unclosed(1, "string"))?,
                )
            }
            Some(first) if is_name_character(first) => (
                Kind::Word,
                rest.find(|c| !is_name_character(c)).unwrap_or(rest.len()),
            ),
            Some(first) => (Kind::Symbol, first.len_utf8()),
        };
        self.offset += length;
        let text = &rest[..length];
        Ok(Token { kind, text, start })
    }

    /// The next token, or the whole group that it opens.
    pub fn tree(&mut self) -> Result<Token<'a>, Fault> {
        let first = self.token()?;
        if first.closer().is_none() {
            return Ok(first);
        }
        let mut open = vec![first];
        while let Some(&innermost) = open.last() {
            let token = self.token()?;
            if token.closer().is_some() {
                open.push(token);
            } else if innermost.closer() == Some(token.text) {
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

    fn skip_blank(&mut self) -> Result<(), Fault> {
        loop {
            let rest = self.text[self.offset..].trim_start();
            self.offset = self.text.len() - rest.len();
            if !rest.starts_with("(*") {
                return Ok(());
            }
            let length = comment_length(rest.as_bytes());
            self.offset += length.ok_or_else(|| self.unclosed(2, "comment"))?;
        }
    }

    fn unclosed(&self, length: usize, what: &str) -> Fault {
        Fault {
            range: self.offset..self.offset + length,
            message: format!("this {what} is not closed"),
        }
    }
}

fn comment_length(bytes: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 {
        match bytes.get(at..at + 2)? {
            b"(*" => (at, depth) = (at + 2, depth + 1),
            b"*)" => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    Some(at)
}

fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += match bytes.get(at..)? {
            [] | [b'\n', ..] => return None,
            [b'"', ..] => return Some(at + 1),
            [b'\\', b'^', ..] => 3,
            [b'\\', gap @ ..] => {
                2 + gap
                    .iter()
                    .take_while(|byte| byte.is_ascii_whitespace())
                    .count()
            }
            _ => 1,
        };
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
