//! The grammar of `colset` declarations.

use super::ast::{Bounds, ColourKind, ColourSet, Expr};
use super::declaration::DECLARATION_WORDS;
use super::lexer::Token;
use super::parser::Parser;
use crate::error::Result;

impl Parser {
    pub(super) fn colour_set(&mut self) -> Result<ColourSet> {
        let (name, kind) = (self.name()?, self.introduced("=", Self::colour_kind)?);
        let mut set = ColourSet {
            name,
            kind,
            timed: false,
            declares_all: false,
        };
        loop {
            if self.eat("timed") {
                set.timed = true;
            } else if self.eat("declare") {
                let names = self.separated(",", Self::name)?;
                set.declares_all |= names.iter().any(|name| matches!(&**name, "all" | "ms"));
            } else {
                return Ok(set);
            }
        }
    }

    fn colour_kind(&mut self) -> Result<ColourKind> {
        if self.eat("with") {
            return Ok(ColourKind::Union(
                self.separated("|", |parser| Ok((parser.name()?, None)))?,
            ));
        }
        let path = self.path()?;
        Ok(match &*path.name {
            "unit" => ColourKind::Unit(self.after("with", Self::name)?),
            "bool" => ColourKind::Bool(self.after("with", |parser| {
                let no = parser.introduced("(", Self::name)?;
                let yes = parser.introduced(",", Self::name)?;
                parser.expect(")")?;
                Ok((no, yes))
            })?),
            "int" => ColourKind::Int(self.bounds("with")?),
            "intinf" => ColourKind::Large(self.bounds("with")?),
            "real" => ColourKind::Real(self.bounds("with")?),
            "time" => ColourKind::Time,
            "string" => ColourKind::Text(self.bounds("with")?, self.bounds("and")?),
            "index" => ColourKind::Index(self.name()?, self.bounds("with")?),
            "product" => {
                let mut factors = self.separated("*", Self::path)?;
                if factors.len() == 1 {
                    ColourKind::Alias(factors.remove(0))
                } else {
                    ColourKind::Product(factors)
                }
            }
            "record" => ColourKind::Record(self.separated("*", |parser| {
                Ok((parser.name()?, parser.introduced(":", Self::path)?))
            })?),
            "list" => ColourKind::List(self.path()?, self.bounds("with")?),
            "union" => ColourKind::Union(self.separated("+", |parser| {
                Ok((parser.name()?, parser.after(":", Self::path)?))
            })?),
            "subset" => {
                let base = self.path()?;
                match self.after("by", Self::colour_expression)? {
                    Some(predicate) => ColourKind::SubsetBy(base, predicate),
                    None => ColourKind::SubsetWith(
                        base,
                        self.introduced("with", Self::colour_expression)?,
                    ),
                }
            }
            _ => ColourKind::Alias(path),
        })
    }

    fn bounds(&mut self, word: &str) -> Result<Bounds> {
        self.after(word, |parser| {
            Ok((
                parser.expression()?,
                parser.introduced("..", Self::colour_expression)?,
            ))
        })
    }

    /// Parses an expression that does not take a following `timed` or `declare` for an argument.
    fn colour_expression(&mut self) -> Result<Expr> {
        let ends = |token: &Token| {
            ["timed", "declare", ";"]
                .iter()
                .chain(&DECLARATION_WORDS)
                .any(|word| token.is(word))
        };
        self.up_to(self.find_outside_brackets(ends), Self::expression)
    }
}
