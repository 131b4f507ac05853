//! The grammar of expressions and inscriptions.

use super::ast::{Clause, CodeSegment, Expr, ExprKind, Path};
use super::lexer::Token;
use super::parser::Parser;
use crate::error::Result;

fn apply(function: Expr, argument: Expr) -> Expr {
    let span = function.span.to(argument.span);
    Expr::new(ExprKind::Apply(function, argument), span)
}

fn name(path: Path) -> Expr {
    let span = path.span;
    Expr::new(ExprKind::Name(path), span)
}

fn binary(left: Expr, operator: Path, right: Expr) -> Expr {
    let span = left.span.to(right.span);
    let operands = Expr::new(ExprKind::Tuple(vec![left, right]), span);
    Expr::new(ExprKind::Apply(name(operator), operands), span)
}

fn is_delay(token: &Token) -> bool {
    ["@+", "@++", "@@+"].iter().any(|word| token.is(word))
}

impl Parser {
    pub fn expression(&mut self) -> Result<Expr> {
        self.nested(|parser| {
            let body = parser.logical("orelse")?;
            let Some(clauses) =
                parser.after("handle", |parser| parser.without_as_patterns(Self::rules))?
            else {
                return Ok(body);
            };
            let span = parser.since(body.span);
            Ok(Expr::new(ExprKind::Handle(body, clauses), span))
        })
    }

    /// Parses a chain of `orelse`, or of `andalso`.
    fn logical(&mut self, word: &str) -> Result<Expr> {
        let is_or = word == "orelse";
        let operand = |parser: &mut Self| {
            if is_or {
                parser.logical("andalso")
            } else {
                parser.typed()
            }
        };
        let mut links = 1;
        let mut left = operand(self)?;
        while self.eat(word) {
            self.link(&mut links)?;
            let right = self.without_as_patterns(operand)?;
            let span = left.span.to(right.span);
            let decided = Expr::new(ExprKind::Truth(is_or), span);
            let (then, otherwise) = match is_or {
                true => (decided, right),
                false => (right, decided),
            };
            left = Expr::new(ExprKind::If(left, then, otherwise), span);
        }
        Ok(left)
    }

    fn typed(&mut self) -> Result<Expr> {
        let mut expr = self.infix(true, Self::operand, binary)?;
        let mut links = 1;
        while let Some(ty) = self.after(":", Self::ty)? {
            self.link(&mut links)?;
            let span = expr.span.to(ty.span);
            expr = Expr::new(ExprKind::Typed(expr, ty), span);
        }
        Ok(expr)
    }

    /// Parses code that is conditional or has names of its own, from which no equation can be
    /// lifted.
    fn without_as_patterns<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let as_patterns = self.as_patterns.take();
        let parsed = rule(self);
        self.as_patterns = as_patterns;
        parsed
    }

    /// `variable as pattern` stands for the variable, and adds an equation to `as_patterns`.
    fn as_pattern(&mut self) -> Result<Expr> {
        let variable = self.simple_path()?;
        let equals = Path::simple("=".into(), self.span());
        let pattern = self.introduced("as", Self::expression)?;
        let equation = binary(name(variable.clone()), equals, pattern);
        if let Some(as_patterns) = &mut self.as_patterns {
            as_patterns.push((variable.clone(), equation));
        }
        Ok(name(variable))
    }

    fn operand(&mut self) -> Result<Expr> {
        match self.keyword() {
            "if" | "case" | "while" | "fn" | "raise" => {
                self.without_as_patterns(Self::plain_operand)
            }
            _ if self.as_patterns.is_some() && self.peek_at(1).is("as") => self.as_pattern(),
            _ => self.plain_operand(),
        }
    }

    /// Parses an application, or a form that extends as far to the right as it can.
    fn plain_operand(&mut self) -> Result<Expr> {
        let start = self.span();
        let kind = if self.peek().is("if") {
            return self.conditional();
        } else if self.eat("case") {
            ExprKind::Case(self.expression()?, self.introduced("of", Self::rules)?)
        } else if self.eat("while") {
            ExprKind::While(self.expression()?, self.introduced("do", Self::expression)?)
        } else if self.eat("fn") {
            ExprKind::Fn(self.rules()?)
        } else if self.eat("raise") {
            ExprKind::Raise(self.expression()?)
        } else {
            let mut expr = self.atom()?;
            let mut links = 1;
            while self.at_atom() || matches!(self.keyword(), "#" | "let") {
                self.link(&mut links)?;
                expr = apply(expr, self.atom()?);
            }
            return Ok(expr);
        };
        Ok(Expr::new(kind, self.since(start)))
    }

    /// This uses a loop, so that `else if` does not count as nesting.
    fn conditional(&mut self) -> Result<Expr> {
        let mut arms = Vec::new();
        let mut links = 1;
        while self.peek().is("if") {
            self.link(&mut links)?;
            let (start, test) = (self.span(), self.introduced("if", Self::expression)?);
            arms.push((start, test, self.introduced("then", Self::expression)?));
            self.expect("else")?;
        }
        Ok(arms
            .into_iter()
            .rfold(self.expression()?, |otherwise, (start, test, then)| {
                Expr::new(ExprKind::If(test, then, otherwise), self.since(start))
            }))
    }

    fn rules(&mut self) -> Result<Vec<Clause>> {
        self.separated("|", |parser| {
            Ok(Clause {
                patterns: vec![parser.pattern()?],
                body: parser.introduced("=>", Self::expression)?,
            })
        })
    }

    /// Returns true if the next token starts an atom of both expressions and patterns.
    pub(super) fn at_atom(&self) -> bool {
        match self.peek() {
            Token::Literal(_) | Token::Qualified(..) | Token::Keyword("op" | "(" | "[" | "{") => {
                true
            }
            token @ Token::Name(_) => self.fixity_of(token).is_none(),
            _ => false,
        }
    }

    fn atom(&mut self) -> Result<Expr> {
        let start = self.span();
        let kind = if let Token::Literal(literal) = self.peek().clone() {
            self.position += 1;
            ExprKind::Literal(literal)
        } else if self.eat("op") {
            ExprKind::Name(if self.eat("=") {
                Path::simple("=".into(), self.since(start))
            } else {
                self.path()?
            })
        } else if self.eat("#") {
            ExprKind::Selector(self.label()?)
        } else if self.eat("[") {
            ExprKind::List(self.closed_by("]", Self::expression)?)
        } else if self.eat("{") {
            ExprKind::Record(self.closed_by("}", |parser| {
                Ok((parser.label()?, parser.introduced("=", Self::expression)?))
            })?)
        } else if self.eat("(") {
            self.parenthesised()?
        } else if self.eat("let") {
            self.without_as_patterns(|parser| {
                parser.scoped(|parser| {
                    let declarations = parser.declarations()?;
                    parser.expect("in")?;
                    let body = ExprKind::Sequence(parser.separated(";", Self::expression)?);
                    parser.expect("end")?;
                    let body = Expr::new(body, parser.since(start));
                    Ok(ExprKind::Let(declarations, body))
                })
            })?
        } else if self.at_atom() {
            ExprKind::Name(self.path()?)
        } else {
            return Err(self.expected("an expression"));
        };
        Ok(Expr::new(kind, self.since(start)))
    }

    fn parenthesised(&mut self) -> Result<ExprKind> {
        if self.eat(")") {
            return Ok(ExprKind::Tuple(Vec::new()));
        }
        let mut items = vec![self.expression()?];
        let separator = if self.peek().is(";") { ";" } else { "," };
        while self.eat(separator) {
            items.push(self.expression()?);
        }
        self.expect(")")?;
        Ok(match items.len() {
            1 => items.remove(0).kind.into_inner(),
            _ if separator == ";" => ExprKind::Sequence(items),
            _ => ExprKind::Tuple(items),
        })
    }

    /// A guard may leave out the brackets of its list.
    pub fn guard(&mut self) -> Result<Vec<Expr>> {
        self.separated(",", Self::expression)
    }

    /// Parses a transition's time inscription.
    pub fn delay(&mut self) -> Result<Expr> {
        self.position += usize::from(is_delay(self.peek()));
        self.expression()
    }

    pub fn has_delay(&self) -> bool {
        self.lexemes.iter().any(|lexeme| is_delay(&lexeme.token))
    }

    /// Parses a sum of `tokens @+ delay`, where each delay covers everything since the one before.
    pub fn delayed_sum(&mut self) -> Result<Vec<(Expr, Expr)>> {
        let mut summands = Vec::new();
        loop {
            let tokens = self.up_to(self.find_outside_brackets(is_delay), Self::expression)?;
            if !is_delay(self.peek()) {
                return Err(self.expected("`@+`"));
            }
            let end = self.find_outside_brackets(|token| token.is("++") || token.is("+++"));
            summands.push((tokens, self.up_to(end, Self::delay)?));
            if !self.eat("++") && !self.eat("+++") {
                return Ok(summands);
            }
        }
    }

    /// Takes any number of them, and tells whether there was one.
    fn semicolons(&mut self) -> bool {
        let start = self.position;
        while self.eat(";") {}
        self.position > start
    }

    /// Expressions with semicolons between them, and perhaps after the last.
    fn action(&mut self) -> Result<Expr> {
        let start = self.span();
        let mut parts = vec![self.expression()?];
        while self.semicolons() && !self.at_end() {
            parts.push(self.expression()?);
        }
        Ok(Expr::new(ExprKind::Sequence(parts), self.since(start)))
    }

    pub fn code_segment(&mut self) -> Result<CodeSegment> {
        let mut variables = |word| -> Result<Vec<Path>> {
            let paths = self.after(word, |parser| {
                if parser.eat("(") {
                    parser.closed_by(")", Self::simple_path)
                } else {
                    parser.separated(",", Self::simple_path)
                }
            })?;
            self.semicolons();
            Ok(paths.unwrap_or_default())
        };
        let (inputs, outputs) = (variables("input")?, variables("output")?);
        let action = if self.at_end() && outputs.is_empty() {
            None
        } else {
            Some(self.introduced("action", Self::action)?)
        };
        Ok(CodeSegment {
            inputs,
            outputs,
            action,
        })
    }
}
