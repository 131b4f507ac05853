//! The parser's place among the tokens.

use super::Name;
use super::lexer::{Kind, Token, tokens};
use crate::limits;
use crate::text::{Fault, Result, Span, Text};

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
    /// What is outside the subset but can be read past, so that one pass names it all.
    pub refusals: Vec<Fault>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a Text) -> Result<Self> {
        Ok(Self {
            text,
            tokens: tokens(text)?,
            next: 0,
            depth: 0,
            refusals: Vec::new(),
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

    /// From `start` to the last token that was taken.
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

    pub fn expected(&self, what: &str) -> Fault {
        let span = self.span();
        let found = match (self.peek(0).kind, self.key(0)) {
            (_, "...") => return span.refusal("the incomplete definition `...`"),
            (_, "^" | "nil") => return span.refusal("a pointer"),
            (Kind::End, _) => "the end of the text".to_owned(),
            _ => format!("`{}`", self.text.at(span)),
        };
        span.syntax(format!("expected {what}, found {found}"))
    }

    pub fn finish(&self, what: &str) -> Result<()> {
        match self.peek(0).kind {
            Kind::End => Ok(()),
            _ => Err(self.expected(what)),
        }
    }

    pub fn refuse(&mut self, fault: Fault) {
        if self.refusals.len() < limits::ERRORS {
            self.refusals.push(fault);
        }
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        self.peek(ahead).kind == Kind::Word && !RESERVED.contains(&self.key(ahead))
    }

    pub fn is_name_before(&self, followers: &[&str]) -> bool {
        self.is_name(0) && followers.contains(&self.key(1))
    }

    pub fn name(&mut self) -> Result<Name> {
        if !self.is_name(0) {
            return Err(self.expected("a name"));
        }
        let (key, span) = (self.key(0).to_owned(), self.advance());
        Ok(Name {
            text: self.text.at(span).to_owned(),
            key,
            span,
        })
    }

    pub fn names(&mut self) -> Result<Vec<Name>> {
        self.list(",", Self::name)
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
        if self.depth > limits::NESTING {
            let message = format!(
                "this is nested or chained more than {} deep",
                limits::NESTING
            );
            return Err(self.span().excess(message));
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.descend()?;
        let result = limits::with_stack(|| part(self));
        self.depth = depth;
        result
    }
}
