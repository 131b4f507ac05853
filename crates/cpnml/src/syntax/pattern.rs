//! The grammar of patterns and types.

use super::ast::{Pat, PatKind, Path, Ty, TyKind};
use super::lexer::Token;
use super::parser::Parser;
use crate::Name;
use crate::error::{Error, Result, Span};

pub(super) fn pair(left: Pat, right: Pat) -> Pat {
    let span = left.span.to(right.span);
    Pat::new(PatKind::Tuple(vec![left, right]), span)
}

impl Parser {
    pub(super) fn pattern(&mut self) -> Result<Pat> {
        self.nested(|parser| {
            let pattern = parser.infix(false, Self::constructed, |left, operator, right| {
                let operands = pair(left, right);
                let span = operands.span;
                Pat::new(PatKind::Apply(operator, operands), span)
            })?;
            parser.annotated(pattern)
        })
    }

    /// Parses the types and the `as` that may follow a pattern.
    fn annotated(&mut self, mut pattern: Pat) -> Result<Pat> {
        let start = pattern.span;
        let mut links = 1;
        while let Some(ty) = self.after(":", Self::ty)? {
            self.link(&mut links)?;
            pattern = Pat::new(PatKind::Typed(pattern, ty), self.since(start));
        }
        Ok(match self.after("as", Self::pattern)? {
            Some(inner) => Pat::new(PatKind::Both(pattern, inner), self.since(start)),
            None => pattern,
        })
    }

    pub(super) fn at_pattern_atom(&self) -> bool {
        self.at_atom() || self.peek().is("_")
    }

    fn constructed(&mut self) -> Result<Pat> {
        let first = self.pattern_atom()?;
        match &*first.kind {
            PatKind::Name(path) if self.at_pattern_atom() => Ok(Pat::new(
                PatKind::Apply(path.clone(), self.pattern_atom()?),
                self.since(first.span),
            )),
            // In `x :: rest as y :: _`, the `as` belongs to `rest`.
            PatKind::Name(_) if self.peek().is("as") => self.annotated(first),
            _ => Ok(first),
        }
    }

    pub(super) fn pattern_atom(&mut self) -> Result<Pat> {
        let start = self.span();
        let kind = if let Token::Literal(literal) = self.peek().clone() {
            self.position += 1;
            PatKind::Literal(literal)
        } else if self.eat("_") {
            PatKind::Wildcard
        } else if self.eat("[") {
            PatKind::List(self.closed_by("]", Self::pattern)?)
        } else if self.eat("{") {
            let fields = self.closed_by("}", Self::field_pattern)?;
            if fields.iter().rev().skip(1).any(Option::is_none) {
                let message = "`...` comes last in a record pattern";
                return Err(Error::syntax(self.since(start), message));
            }
            PatKind::Record {
                flexible: fields.iter().any(Option::is_none),
                fields: fields.into_iter().flatten().collect(),
            }
        } else if self.eat("(") {
            let mut items = self.closed_by(")", Self::alternatives)?;
            if items.len() == 1 {
                items.remove(0).kind.into_inner()
            } else {
                PatKind::Tuple(items)
            }
        } else if self.eat("op") || self.at_atom() {
            // Only the library binds `=`.
            PatKind::Name(if start.is_library() && self.eat("=") {
                Path::simple("=".into(), start)
            } else {
                self.path()?
            })
        } else {
            return Err(self.expected("a pattern"));
        };
        Ok(Pat::new(kind, self.since(start)))
    }

    fn alternatives(&mut self) -> Result<Pat> {
        let start = self.span();
        let mut choices = self.separated("|", Self::pattern)?;
        Ok(if choices.len() == 1 {
            choices.remove(0)
        } else {
            Pat::new(PatKind::Either(choices), self.since(start))
        })
    }

    /// Returns `None` for `...`.
    fn field_pattern(&mut self) -> Result<Option<(Name, Pat)>> {
        if self.eat("...") {
            return Ok(None);
        }
        let span = self.span();
        let is_name = matches!(self.peek(), Token::Name(_));
        let label = self.label()?;
        let pattern = if is_name && !self.peek().is("=") {
            let name = PatKind::Name(Path::simple(label.clone(), span));
            self.annotated(Pat::new(name, span))?
        } else {
            self.introduced("=", Self::pattern)?
        };
        Ok(Some((label, pattern)))
    }

    pub fn ty(&mut self) -> Result<Ty> {
        self.nested(|parser| {
            let start = parser.span();
            let mut factors = parser.separated("*", Self::applied_type)?;
            let domain = if factors.len() == 1 {
                factors.remove(0)
            } else {
                Ty::new(TyKind::Tuple(factors), parser.since(start))
            };
            Ok(match parser.after("->", Self::ty)? {
                Some(range) => Ty::new(TyKind::Arrow(domain, range), parser.since(start)),
                None => domain,
            })
        })
    }

    fn at_type_name(&self) -> bool {
        match self.peek() {
            Token::Name(name) => name.starts_with(char::is_alphabetic),
            token => matches!(token, Token::Qualified(..)),
        }
    }

    fn applied_type(&mut self) -> Result<Ty> {
        let start = self.span();
        let mut arguments = self.type_arguments(start)?;
        let mut links = 0;
        while self.at_type_name() {
            self.link(&mut links)?;
            let kind = TyKind::Named(self.path()?, arguments);
            arguments = vec![Ty::new(kind, self.since(start))];
        }
        if arguments.len() == 1 {
            Ok(arguments.remove(0))
        } else {
            Err(self.expected("a type"))
        }
    }

    fn type_arguments(&mut self, start: Span) -> Result<Vec<Ty>> {
        let kind = if let Token::TypeVariable(name) = self.peek().clone() {
            self.position += 1;
            self.type_variables.push(name.clone());
            TyKind::Variable(name)
        } else if self.eat("{") {
            TyKind::Record(self.closed_by("}", |parser| {
                Ok((parser.label()?, parser.introduced(":", Self::ty)?))
            })?)
        } else if self.eat("(") {
            let arguments = self.separated(",", Self::ty)?;
            self.expect(")")?;
            return Ok(arguments);
        } else {
            return Ok(Vec::new());
        };
        Ok(vec![Ty::new(kind, self.since(start))])
    }

    /// `'a` or `('a, 'b)`, if one comes next.
    pub(super) fn type_parameters(&mut self) -> Result<Vec<Name>> {
        let variable = |parser: &mut Self| {
            let Token::TypeVariable(name) = parser.peek().clone() else {
                return Err(parser.expected("a type variable"));
            };
            parser.position += 1;
            Ok(name)
        };
        match (self.peek(), self.peek_at(1)) {
            (Token::TypeVariable(_), _) => Ok(vec![variable(self)?]),
            (Token::Keyword("("), Token::TypeVariable(_)) => {
                self.introduced("(", |parser| parser.closed_by(")", variable))
            }
            _ => Ok(Vec::new()),
        }
    }
}
