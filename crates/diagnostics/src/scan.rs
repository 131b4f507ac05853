//! Splits text into words, strings and bracketed groups, to tell where an embedded expression ends.
//!
//! Each language says in a [`Lexicon`] what its comments, strings and brackets are.

use std::ops::Range;

/// The lexical rules of a language. They accept any character, since other languages surround it.
#[derive(Debug)]
pub struct Lexicon {
    /// Returns the first token of a text that starts at or after an offset.
    pub token: fn(&str, usize) -> Result<Token<'_>, ScanError>,
    /// If a token opens a group, returns what closes it. It is given the whole text.
    pub closer_of: fn(Token, &str) -> Option<&'static str>,
    /// Returns true for a token that can only close a group.
    pub is_closer: fn(&str) -> bool,
    pub ignores_case: bool,
    /// True if the language has the operators `and` and `or`.
    pub has_word_connectives: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An identifier, keyword or run of digits.
    Word,
    Quoted,
    /// Any other single character.
    Symbol,
    /// Brackets, or keywords such as `let … end`, with all that is in them.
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
    pub lexicon: &'static Lexicon,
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

impl Lexicon {
    /// True if `text` is the keyword or symbol `word`.
    pub fn spells(&self, text: &str, word: &str) -> bool {
        text == word || self.ignores_case && text.eq_ignore_ascii_case(word)
    }
}

impl ScanError {
    /// Says that the `what` which opens at `range` never ends.
    pub fn unclosed(range: Range<usize>, what: &str) -> Self {
        Self {
            range,
            message: format!("this {what} is not closed"),
        }
    }
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, lexicon: &'static Lexicon) -> Self {
        Self {
            text,
            lexicon,
            offset: 0,
        }
    }

    /// Returns the next token, never a group.
    pub fn token(&mut self) -> Result<Token<'a>, ScanError> {
        let token = (self.lexicon.token)(self.text, self.offset)?;
        self.offset = token.end();
        Ok(token)
    }

    pub fn closer_of(&self, token: Token) -> Option<&'static str> {
        (self.lexicon.closer_of)(token, self.text)
    }

    pub fn is_closer(&self, token: Token) -> bool {
        (self.lexicon.is_closer)(token.text)
    }

    /// Returns whether `token` closes `opener`, or an error if it shows that nothing will.
    pub fn closes(&self, (opener, closer): (Token, &str), token: Token) -> Result<bool, ScanError> {
        let closes = self.lexicon.spells(token.text, closer);
        if !closes && (self.is_closer(token) || token.kind == Kind::End) {
            return Err(ScanError::unclosed(
                opener.range(),
                &format!("`{}`", opener.text),
            ));
        }
        Ok(closes)
    }

    /// Returns the next token, or the whole group that it opens.
    pub fn tree(&mut self) -> Result<Token<'a>, ScanError> {
        let first = self.token()?;
        let Some(closer) = self.closer_of(first) else {
            return Ok(first);
        };
        let mut open = vec![(first, closer)];
        while let Some(&innermost) = open.last() {
            let token = self.token()?;
            if let Some(closer) = self.closer_of(token) {
                open.push((token, closer));
            } else if self.closes(innermost, token)? {
                open.pop();
            }
        }
        Ok(Token {
            kind: Kind::Group,
            text: &self.text[first.start..self.offset],
            start: first.start,
        })
    }
}
