//! The parser's state, and the steps that all parts of the grammar share.

use std::sync::Arc;

use super::ast::{Expr, Literal, Path};
use super::lexer::{Lexeme, Token, tokenize};
use crate::deep::ensure_stack;
use crate::error::{Error, Result, Source, Span};
use crate::{Name, limits};

#[derive(Clone, Copy)]
pub struct Fixity {
    pub level: u8,
    pub right: bool,
}

/// `=` is a reserved word, so no declaration gives it its fixity.
const EQUALS: Fixity = Fixity {
    level: 4,
    right: false,
};

/// The infix operators in scope.
pub type Fixities = rpds::HashTrieMapSync<Name, Fixity>;

pub struct Parser {
    pub(super) lexemes: Arc<[Lexeme]>,
    pub(super) position: usize,
    /// The parser sees the end of the text from this token on.
    pub(super) limit: usize,
    pub fixities: Fixities,
    /// Fixity declarations in order, so that `local` can export its later ones.
    pub(super) fixity_log: Vec<(Name, Option<Fixity>)>,
    /// The type variables met in the current `val` or `fun`.
    pub(super) type_variables: Vec<Name>,
    /// This collects each `variable as pattern` as an equation. It is `None` where `as` is an
    /// error.
    pub as_patterns: Option<Vec<(Path, Expr)>>,
    depth: usize,
}

impl Parser {
    pub fn new(source: Source, fixities: &Fixities) -> Parser {
        let lexemes = tokenize(source);
        let limit = lexemes.len() - 1;
        Parser {
            lexemes,
            position: 0,
            limit,
            fixities: fixities.clone(),
            fixity_log: Vec::new(),
            type_variables: Vec::new(),
            as_patterns: None,
            depth: 0,
        }
    }

    /// Parses the whole text by `rule`. A last semicolon is allowed.
    pub fn whole<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.position = 0;
        self.as_patterns.iter_mut().for_each(Vec::clear);
        let parsed = rule(self)?;
        self.eat(";");
        match self.at_end() {
            true => Ok(parsed),
            false => Err(self.expected("an operator or the end of the text")),
        }
    }

    /// Runs `rule` as if the text ended at token `limit`.
    pub(super) fn up_to<T>(
        &mut self,
        limit: usize,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = self.limit;
        self.limit = limit.min(outer);
        let parsed = rule(self);
        self.limit = outer;
        parsed
    }

    /// Returns the next token outside brackets for which `wanted` holds, or else the end.
    pub(super) fn find_outside_brackets(&self, wanted: impl Fn(&Token) -> bool) -> usize {
        let mut depth = 0;
        let found = (self.position..self.limit).find(|&index| {
            depth += self.lexemes[index].token.nesting();
            depth < 0 || (depth == 0 && wanted(&self.lexemes[index].token))
        });
        found.unwrap_or(self.limit)
    }

    pub(super) fn peek_at(&self, ahead: usize) -> &Token {
        static END: Token = Token::End;
        if self.position + ahead < self.limit {
            &self.lexemes[self.position + ahead].token
        } else {
            &END
        }
    }

    pub(super) fn peek(&self) -> &Token {
        self.peek_at(0)
    }

    pub(super) fn at_end(&self) -> bool {
        matches!(self.peek(), Token::End)
    }

    /// Returns the reserved word that comes next, or the empty string.
    pub(super) fn keyword(&self) -> &'static str {
        if let Token::Keyword(keyword) = self.peek() {
            keyword
        } else {
            ""
        }
    }

    pub(super) fn span(&self) -> Span {
        self.lexemes[self.position.min(self.limit)].span
    }

    /// From `start` to the last token taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.lexemes[self.position.saturating_sub(1)].span)
    }

    pub(super) fn eat(&mut self, word: &str) -> bool {
        let found = self.peek().is(word);
        self.position += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{word}`")))
        }
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let found = match &self.lexemes[self.position.min(self.limit)].token {
            Token::Invalid(kind, message) => return Error::new(*kind, self.span(), message),
            Token::Keyword(word) => format!("`{word}`"),
            Token::Name(name) | Token::Qualified(_, name) | Token::TypeVariable(name) => {
                format!("`{name}`")
            }
            Token::Literal(_) => "a literal".to_owned(),
            Token::End => "the end of the text".to_owned(),
        };
        let error = Error::syntax(self.span(), format!("expected {what}, found {found}"));
        let hints = [
            ("-", "ML writes a negative number with `~`, as in ~1"),
            ("_", "an inscription has no wildcard; use a variable"),
            (
                "as",
                "in an inscription, `as` belongs after a variable in the pattern of an input arc",
            ),
        ];
        let hint = hints.iter().find(|hint| self.peek().is(hint.0));
        let help = hint.map(|hint| hint.1.to_owned());
        Error { help, ..error }
    }

    /// Runs `rule` one level further in.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth > limits::NESTING {
            let message = format!("this is nested more than {} deep", limits::NESTING);
            return Err(Error::limit(self.span(), message));
        }
        self.depth += 1;
        let parsed = ensure_stack(|| rule(self));
        self.depth -= 1;
        parsed
    }

    /// Counts one more link of a chain.
    pub(super) fn link(&self, links: &mut usize) -> Result<()> {
        *links += 1;
        if *links > limits::CHAIN {
            let message = format!("this chain has more than {} operands", limits::CHAIN);
            return Err(Error::limit(self.span(), message));
        }
        Ok(())
    }

    /// One or more of `rule`, with `separator` between them.
    pub(super) fn separated<T>(
        &mut self,
        separator: &str,
        mut rule: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![rule(self)?];
        while self.eat(separator) {
            items.push(rule(self)?);
        }
        Ok(items)
    }

    /// Any number of `rule`, with commas between them, and then `close`.
    pub(super) fn closed_by<T>(
        &mut self,
        close: &str,
        rule: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let items = if self.peek().is(close) {
            Vec::new()
        } else {
            self.separated(",", rule)?
        };
        self.expect(close)?;
        Ok(items)
    }

    /// `rule`, if `word` comes first.
    pub(super) fn after<T>(
        &mut self,
        word: &str,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.eat(word).then(|| rule(self)).transpose()
    }

    /// `word`, and then `rule`.
    pub(super) fn introduced<T>(
        &mut self,
        word: &str,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.expect(word)?;
        rule(self)
    }

    pub(super) fn name(&mut self) -> Result<Name> {
        let Token::Name(name) = self.peek().clone() else {
            return Err(self.expected("a name"));
        };
        self.position += 1;
        Ok(name)
    }

    pub(super) fn simple_path(&mut self) -> Result<Path> {
        let span = self.span();
        Ok(Path::simple(self.name()?, span))
    }

    pub fn path(&mut self) -> Result<Path> {
        let span = self.span();
        let Token::Qualified(qualifiers, name) = self.peek().clone() else {
            return self.simple_path();
        };
        self.position += 1;
        Ok(Path {
            qualifiers,
            name,
            span,
        })
    }

    pub(super) fn label(&mut self) -> Result<Name> {
        let label = match self.peek() {
            Token::Name(name) => name.clone(),
            Token::Literal(Literal::Int(number)) if *number > 0.into() => number.to_string().into(),
            _ => return Err(self.expected("a field's name or number")),
        };
        self.position += 1;
        Ok(label)
    }

    pub(super) fn fixity_of(&self, token: &Token) -> Option<Fixity> {
        if let Token::Name(name) = token {
            self.fixities.get(name).copied()
        } else {
            None
        }
    }

    /// Parses operands with infix operators between them, and joins them by precedence.
    pub(super) fn infix<T>(
        &mut self,
        equals_is_operator: bool,
        operand: impl Fn(&mut Self) -> Result<T>,
        join: impl Fn(T, Path, T) -> T,
    ) -> Result<T> {
        let mut pending: Vec<(T, Path, Fixity)> = Vec::new();
        let mut links = 1;
        let mut last = operand(self)?;
        loop {
            let next = match self.peek() {
                Token::Keyword("=") if equals_is_operator => Some(("=".into(), EQUALS)),
                token @ Token::Name(name) => {
                    self.fixity_of(token).map(|fixity| (name.clone(), fixity))
                }
                _ => None,
            };
            let binds_first = |(_, _, earlier): &mut (T, Path, Fixity)| {
                next.as_ref().is_none_or(|(_, later)| {
                    earlier.level > later.level
                        || (earlier.level == later.level && !(earlier.right && later.right))
                })
            };
            while let Some((left, operator, _)) = pending.pop_if(binds_first) {
                last = join(left, operator, last);
            }
            let Some((name, fixity)) = next else {
                return Ok(last);
            };
            self.link(&mut links)?;
            pending.push((last, Path::simple(name, self.span()), fixity));
            self.position += 1;
            last = operand(self)?;
        }
    }
}
