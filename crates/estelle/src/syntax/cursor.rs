//! The parser's place among the tokens.

use super::ast::Name;
use super::lexer::{Token, TokenKind, tokens};
use crate::limits::{MAX_ERRORS, MAX_NESTING, with_stack};
use crate::text::{Result, Span, SpannedError, Text};

/// Estelle's other keywords are known by their place, so they can be names too.
const RESERVED: [&str; 37] = [
    "and",
    "array",
    "begin",
    "case",
    "const",
    "div",
    "do",
    "downto",
    "else",
    "end",
    "for",
    "function",
    "goto",
    "if",
    "in",
    "initialize",
    "mod",
    "nil",
    "not",
    "of",
    "or",
    "otherwise",
    "packed",
    "procedure",
    "provided",
    "record",
    "repeat",
    "suchthat",
    "then",
    "to",
    "trans",
    "type",
    "until",
    "var",
    "when",
    "while",
    "with",
];

pub struct Parser<'a> {
    pub text: &'a Text,
    tokens: Vec<Token>,
    next: usize,
    pub depth: usize,
    /// Errors for what is outside the subset but can be read past, so that one pass finds them all.
    pub unsupported_errors: Vec<SpannedError>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a Text) -> Result<Self> {
        Ok(Self {
            text,
            tokens: tokens(text)?,
            next: 0,
            depth: 0,
            unsupported_errors: Vec::new(),
        })
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    pub fn key(&self, ahead: usize) -> &str {
        &self.peek(ahead).key
    }

    pub fn span(&self) -> Span {
        self.peek(0).span
    }

    /// Returns the span from `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        let last = self.tokens[self.next.saturating_sub(1)].span;
        Span {
            start: start.start,
            end: last.end.max(start.start),
        }
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        span
    }

    pub fn eat(&mut self, key: &str) -> bool {
        let is_next = self.key(0) == key;
        self.next += usize::from(is_next);
        is_next
    }

    pub fn expect(&mut self, key: &str) -> Result<()> {
        match self.eat(key) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{key}`"))),
        }
    }

    pub fn expected(&self, what: &str) -> SpannedError {
        let span = self.span();
        let found = match (self.peek(0).kind, self.key(0)) {
            (_, "...") => return span.unsupported("the incomplete definition `...`"),
            (_, "^" | "nil") => return span.unsupported("a pointer"),
            (TokenKind::End, _) => "the end of the text".to_owned(),
            _ => format!("`{}`", self.text.at(span)),
        };
        span.syntax_error(format!("expected {what}, found {found}"))
    }

    pub fn finish(&self, what: &str) -> Result<()> {
        match self.peek(0).kind {
            TokenKind::End => Ok(()),
            _ => Err(self.expected(what)),
        }
    }

    pub fn report_unsupported(&mut self, error: SpannedError) {
        if self.unsupported_errors.len() < MAX_ERRORS {
            self.unsupported_errors.push(error);
        }
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        self.peek(ahead).kind == TokenKind::Word && !RESERVED.contains(&self.key(ahead))
    }

    pub fn is_name_before(&self, followers: &[&str]) -> bool {
        self.is_name(0) && followers.contains(&self.key(1))
    }

    pub fn name(&mut self) -> Result<Name> {
        if !self.is_name(0) {
            return Err(self.expected("a name"));
        }
        let span = self.advance();
        Ok(Name::new(self.text.at(span), span))
    }

    pub fn names(&mut self) -> Result<Vec<Name>> {
        self.list(",", Self::name)
    }

    /// Parses `item`, and then expects the token `next`.
    pub fn then<T>(&mut self, item: fn(&mut Self) -> Result<T>, next: &str) -> Result<T> {
        let item = item(self)?;
        self.expect(next).map(|()| item)
    }

    /// Parses a list that may be empty, and the token `closer` that ends it.
    pub fn list_until<T>(
        &mut self,
        separator: &str,
        closer: &str,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        if self.eat(closer) {
            return Ok(Vec::new());
        }
        let items = self.list(separator, item)?;
        self.expect(closer).map(|()| items)
    }

    pub fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Counts a level until the enclosing [`Self::nested`] ends.
    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message = format!("this is nested or chained more than {MAX_NESTING} deep");
            return Err(self.span().limit_error(message));
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.descend()?;
        let result = with_stack(|| part(self));
        self.depth = depth;
        result
    }
}
