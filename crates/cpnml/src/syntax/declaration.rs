//! The grammar of core declarations, and the scope of fixities.

use super::ast::{
    Abbreviation, Clause, Datatype, Datatypes, Dec, DecKind, Exception, Expr, ExprKind, Function,
    Literal, Pat, PatKind, Path, TypeHead,
};
use super::lexer::Token;
use super::parser::{Fixity, Parser};
use super::pattern::pair;
use crate::Name;
use crate::deep::DeepBox;
use crate::error::{Error, Result};

#[rustfmt::skip]
pub(super) const DECLARATION_WORDS: [&str; 17] = [
    "val", "fun", "type", "datatype", "abstype", "exception", "local", "open", "infix", "infixr", "nonfix",
    "structure", "signature", "functor", "colset", "var", "globref",
];

impl Parser {
    /// Parses the next declaration of the text. One that does not parse is `DecKind::Broken`.
    pub fn top_declaration(&mut self) -> Option<Dec> {
        while self.eat(";") {}
        if self.at_end() {
            return None;
        }
        let first = self.position;
        let parsed = if self.at_declaration() {
            self.declaration_kind()
        } else {
            self.bare_expression()
        };
        let parsed = parsed.and_then(|kind| {
            let complete = self.at_end() || self.peek().is(";") || self.at_declaration();
            if complete {
                Ok(kind)
            } else {
                Err(self.expected("`;` or a declaration"))
            }
        });
        let kind = parsed.unwrap_or_else(|error| self.recover(first, error));
        Some(self.finish_declaration(first, kind))
    }

    fn finish_declaration(&self, first: usize, kind: DecKind) -> Dec {
        let span = self.since(self.lexemes[first].span);
        Dec {
            kind: DeepBox::new(kind),
            span,
            lexemes: self.lexemes.clone(),
            range: first..self.position,
        }
    }

    pub(super) fn at_declaration(&self) -> bool {
        DECLARATION_WORDS.contains(&self.keyword())
    }

    pub(super) fn declarations(&mut self) -> Result<Vec<Dec>> {
        let mut declarations = Vec::new();
        loop {
            while self.eat(";") {}
            if !self.at_declaration() {
                return Ok(declarations);
            }
            let first = self.position;
            let kind = self.declaration_kind()?;
            declarations.push(self.finish_declaration(first, kind));
        }
    }

    fn bare_expression(&mut self) -> Result<DecKind> {
        if self.eat("use") {
            return Ok(DecKind::Use(self.expression()?));
        }
        self.with_type_variables(|parser| {
            let expr = parser.expression()?;
            let pattern = Pat::new(PatKind::Wildcard, expr.span);
            Ok((vec![(pattern, expr)], Vec::new()))
        })
    }

    fn declaration_kind(&mut self) -> Result<DecKind> {
        let word = self.keyword();
        self.position += 1;
        let outer_type_variables = self.type_variables.len();
        let kind = match word {
            "val"
                if self.peek().is("_") && self.peek_at(1).is("=") && self.peek_at(2).is("use") =>
            {
                self.position += 2;
                self.bare_expression()?
            }
            "val" => self.with_type_variables(Self::value_bindings)?,
            "fun" => self.with_type_variables(|parser| {
                Ok((Vec::new(), parser.separated("and", Self::function)?))
            })?,
            "type" => DecKind::Types(self.separated("and", Self::abbreviation)?),
            "datatype" => match self.replication()? {
                Some((name, path)) => DecKind::Replication(name, path),
                None => DecKind::Datatypes(self.datatypes()?),
            },
            "abstype" => {
                let datatypes = self.datatypes()?;
                let body = self.nested(|parser| parser.introduced("with", Self::declarations))?;
                self.expect("end")?;
                DecKind::Abstype(datatypes, body)
            }
            "exception" => return Ok(DecKind::Exceptions(self.separated("and", Self::exception)?)),
            "local" => self.local()?,
            "open" => {
                let mut paths = vec![self.path()?];
                while matches!(self.peek(), Token::Name(_) | Token::Qualified(..)) {
                    paths.push(self.path()?);
                }
                DecKind::Open(paths)
            }
            "infix" | "infixr" | "nonfix" => self.fixity_declaration(word)?,
            "structure" | "signature" | "functor" => self.module_declaration(word)?,
            "colset" => DecKind::ColourSet(self.colour_set()?),
            "var" => DecKind::Variables(
                self.separated(",", Self::name)?,
                self.introduced(":", Self::path)?,
            ),
            _ => self.with_type_variables(Self::globref)?,
        };
        self.type_variables.truncate(outer_type_variables);
        Ok(kind)
    }

    fn with_type_variables(
        &mut self,
        bindings: impl FnOnce(&mut Self) -> Result<ValueBindings>,
    ) -> Result<DecKind> {
        let outer = self.type_variables.len();
        let mut type_variables = self.type_parameters()?;
        let (plain, recursive) = bindings(self)?;
        type_variables.extend(self.type_variables.drain(outer..));
        Ok(DecKind::Values {
            type_variables,
            plain,
            recursive,
        })
    }

    fn value_bindings(&mut self) -> Result<ValueBindings> {
        let (mut plain, mut recursive) = (Vec::new(), Vec::new());
        self.separated("and", |parser| {
            let is_recursive = parser.eat("rec") || !recursive.is_empty();
            let (pattern, expr) = (parser.pattern()?, parser.introduced("=", Self::expression)?);
            if is_recursive {
                recursive.push(recursive_binding(pattern, expr)?);
            } else {
                plain.push((pattern, expr));
            }
            Ok(())
        })?;
        Ok((plain, recursive))
    }

    /// `globref x = e` is `val x = ref e`.
    fn globref(&mut self) -> Result<ValueBindings> {
        let (name, contents) = (self.simple_path()?, self.introduced("=", Self::expression)?);
        let (name_span, span) = (name.span, contents.span);
        let constructor = Expr::new(ExprKind::Name(Path::simple("ref".into(), span)), span);
        let pattern = Pat::new(PatKind::Name(name), name_span);
        let value = Expr::new(ExprKind::Apply(constructor, contents), span);
        Ok((vec![(pattern, value)], Vec::new()))
    }

    fn function(&mut self) -> Result<Function> {
        let start = self.span();
        let mut first: Option<(Name, usize)> = None;
        let clauses = self.separated("|", |parser| {
            let (path, patterns) = parser.clause_head()?;
            let (name, arity) = first.get_or_insert((path.name.clone(), patterns.len()));
            if *name != path.name || *arity != patterns.len() {
                let message = format!(
                    "every clause must define `{name}` with the same number of arguments ({arity})"
                );
                return Err(Error::syntax(parser.since(path.span), message));
            }
            let result = parser.after(":", Self::ty)?;
            let mut body = parser.introduced("=", Self::expression)?;
            if let Some(result) = result {
                let span = body.span;
                body = Expr::new(ExprKind::Typed(body, result), span);
            }
            Ok(Clause { patterns, body })
        })?;
        Ok(Function {
            name: first.unwrap_or_default().0,
            span: self.since(start),
            annotations: Vec::new(),
            clauses,
        })
    }

    /// `f p q`, `p f q` or `(p f q) r`.
    fn clause_head(&mut self) -> Result<(Path, Vec<Pat>)> {
        let start = self.position;
        let infix_head = |parser: &mut Self| {
            let left = parser.pattern_atom()?;
            if parser.fixity_of(parser.peek()).is_none() {
                return Err(parser.expected("an infix function's name"));
            }
            let name = parser.simple_path()?;
            Ok((name, vec![pair(left, parser.pattern_atom()?)]))
        };
        if !self.peek().is("op")
            && let Ok(head) = infix_head(self)
        {
            return Ok(head);
        }
        self.position = start;
        let (path, mut patterns) = if self.eat("(") {
            let head = infix_head(self)?;
            self.expect(")")?;
            head
        } else {
            self.eat("op");
            (self.simple_path()?, vec![self.pattern_atom()?])
        };
        while self.at_pattern_atom() {
            if patterns.len() >= crate::limits::NESTING {
                let message = format!(
                    "this function has more than {} curried arguments",
                    patterns.len()
                );
                return Err(Error::limit(self.span(), message));
            }
            patterns.push(self.pattern_atom()?);
        }
        Ok((path, patterns))
    }

    pub(super) fn type_head(&mut self) -> Result<TypeHead> {
        Ok(TypeHead {
            parameters: self.type_parameters()?,
            span: self.span(),
            name: self.name()?,
        })
    }

    fn abbreviation(&mut self) -> Result<Abbreviation> {
        Ok(Abbreviation {
            head: self.type_head()?,
            body: self.introduced("=", Self::ty)?,
        })
    }

    pub(super) fn replication(&mut self) -> Result<Option<(Name, Path)>> {
        if !self.peek_at(1).is("=") || !self.peek_at(2).is("datatype") {
            return Ok(None);
        }
        let name = self.name()?;
        self.position += 2;
        Ok(Some((name, self.path()?)))
    }

    pub(super) fn datatypes(&mut self) -> Result<Datatypes> {
        let datatypes = self.separated("and", |parser| {
            let head = parser.type_head()?;
            parser.expect("=")?;
            let constructors = parser.separated("|", |parser| {
                parser.eat("op");
                Ok((parser.name()?, parser.after("of", Self::ty)?))
            })?;
            Ok(Datatype { head, constructors })
        })?;
        let with_types = self.after("withtype", |parser| {
            parser.separated("and", Self::abbreviation)
        })?;
        Ok(Datatypes {
            datatypes,
            with_types: with_types.unwrap_or_default(),
        })
    }

    fn exception(&mut self) -> Result<(Name, Exception)> {
        self.eat("op");
        let name = self.name()?;
        if self.eat("=") {
            self.eat("op");
            return Ok((name, Exception::Alias(self.path()?)));
        }
        Ok((name, Exception::New(self.after("of", Self::ty)?)))
    }

    fn local(&mut self) -> Result<DecKind> {
        let (kind, exported) = self.scoped(|parser| {
            let hidden = parser.declarations()?;
            let first_exported = parser.fixity_log.len();
            let shown = parser.introduced("in", Self::declarations)?;
            parser.expect("end")?;
            let exported = parser.fixity_log.split_off(first_exported);
            Ok((DecKind::Local(hidden, shown), exported))
        })?;
        exported
            .into_iter()
            .for_each(|(name, fixity)| self.set_fixity(name, fixity));
        Ok(kind)
    }

    /// Runs `rule` one level further in, and forgets the fixities that it declares.
    pub(super) fn scoped<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (fixities, logged) = (self.fixities.clone(), self.fixity_log.len());
        let parsed = self.nested(rule);
        self.fixities = fixities;
        self.fixity_log.truncate(logged);
        parsed
    }

    fn set_fixity(&mut self, name: Name, fixity: Option<Fixity>) {
        match fixity {
            Some(fixity) => self.fixities.insert_mut(name.clone(), fixity),
            None => drop(self.fixities.remove_mut(&name)),
        }
        self.fixity_log.push((name, fixity));
    }

    fn fixity_declaration(&mut self, word: &str) -> Result<DecKind> {
        let mut level = 0;
        if let Token::Literal(Literal::Int(number)) = self.peek() {
            level = u8::try_from(number)
                .ok()
                .filter(|level| *level < 10)
                .ok_or_else(|| self.expected("a level from 0 to 9"))?;
            self.position += 1;
        }
        let right = word == "infixr";
        let fixity = (word != "nonfix").then_some(Fixity { level, right });
        loop {
            let name = self.name()?;
            self.set_fixity(name, fixity);
            if !matches!(self.peek(), Token::Name(_)) {
                return Ok(DecKind::Fixity);
            }
        }
    }
}

type ValueBindings = (Vec<(Pat, Expr)>, Vec<Function>);

/// `val rec f = fn ...` as a function.
fn recursive_binding(mut pattern: Pat, mut expr: Expr) -> Result<Function> {
    let span = pattern.span.to(expr.span);
    let malformed = || Error::syntax(span, "`val rec` binds a name to a `fn`");
    let mut annotations = Vec::new();
    let name = loop {
        match pattern.kind.into_inner() {
            PatKind::Typed(inner, ty) => {
                annotations.push(ty);
                pattern = inner;
            }
            PatKind::Name(path) if path.qualifiers.is_empty() => break path.name,
            _ => return Err(malformed()),
        }
    };
    loop {
        match expr.kind.into_inner() {
            ExprKind::Typed(inner, ty) => {
                annotations.push(ty);
                expr = inner;
            }
            ExprKind::Fn(clauses) => {
                return Ok(Function {
                    name,
                    span,
                    annotations,
                    clauses,
                });
            }
            _ => return Err(malformed()),
        }
    }
}
