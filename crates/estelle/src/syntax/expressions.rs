//! Expressions and types.

use super::ast::{Expr, ExprKind, Operator, SetMember, TypeExpr, TypeKind, TypedNames};
use super::cursor::Parser;
use super::lexer::TokenKind;
use crate::text::Result;
use crate::types::MAXINT;

const RELATION: u8 = 0;
const SUM: u8 = 1;
const PRODUCT: u8 = 2;

fn operator(key: &str) -> Option<(Operator, u8)> {
    Some(match key {
        "*" => (Operator::Times, PRODUCT),
        "div" => (Operator::Div, PRODUCT),
        "mod" => (Operator::Mod, PRODUCT),
        "and" => (Operator::And, PRODUCT),
        "+" => (Operator::Plus, SUM),
        "-" => (Operator::Minus, SUM),
        "or" => (Operator::Or, SUM),
        "=" => (Operator::Equal, RELATION),
        "<>" => (Operator::Unequal, RELATION),
        "<" => (Operator::Less, RELATION),
        "<=" => (Operator::AtMost, RELATION),
        ">" => (Operator::Greater, RELATION),
        ">=" => (Operator::AtLeast, RELATION),
        "in" => (Operator::In, RELATION),
        _ => return None,
    })
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Expr> {
        self.operand(RELATION)
    }

    /// Parses an expression whose operators bind at least as tightly as `weakest`.
    fn operand(&mut self, weakest: u8) -> Result<Expr> {
        self.nested(|parser| {
            let first = match parser.key(0) {
                "+" | "-" if weakest <= PRODUCT => {
                    parser.signed(|parser| parser.operand(PRODUCT))?
                }
                _ => parser.factor()?,
            };
            parser.operations(first, weakest)
        })
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let sign = match self.key(0) {
            "-" => Operator::Minus,
            _ => Operator::Plus,
        };
        let start = self.advance();
        let kind = ExprKind::Binary(sign, Expr::new(start, ExprKind::Number(0)), operand(self)?);
        Ok(Expr::new(self.since(start), kind))
    }

    fn operations(&mut self, mut left: Expr, weakest: u8) -> Result<Expr> {
        while let Some((operator, level)) = operator(self.key(0)).filter(|found| found.1 >= weakest)
        {
            self.descend()?;
            self.advance();
            let right = self.operand(level + 1)?;
            let span = left.span.to(right.span);
            left = Expr::new(span, ExprKind::Binary(operator, left, right));
        }
        if self.key(0) == "/" {
            let error = self.span().unsupported("the `real` division `/`");
            return Err(error.help("integers are divided with `div`"));
        }
        Ok(left)
    }

    fn factor(&mut self) -> Result<Expr> {
        let start = self.span();
        let kind = match (self.peek(0).kind, self.key(0)) {
            (TokenKind::Number, _) => match self.text.at(start).parse() {
                Ok(number @ ..=MAXINT) => {
                    self.advance();
                    ExprKind::Number(number)
                }
                _ => return Err(start.syntax_error(format!("this is more than maxint, {MAXINT}"))),
            },
            (TokenKind::Quoted, _) => {
                let quoted = self.text.at(start);
                let text = quoted[1..quoted.len() - 1].replace("''", "'");
                if text.is_empty() || text.chars().any(|c| u8::try_from(c).is_err()) {
                    return Err(
                        start.syntax_error("a string has one or more characters of Latin-1")
                    );
                }
                self.advance();
                ExprKind::Characters(text.chars().map(|character| character as i64).collect())
            }
            (_, "+" | "-") => return self.signed(|parser| parser.nested(Self::factor)),
            (_, "not") => {
                self.advance();
                ExprKind::Not(self.nested(Self::factor)?)
            }
            (_, "(") => {
                self.advance();
                *self.then(Self::expression, ")")?.kind
            }
            (_, "[") => {
                self.advance();
                ExprKind::Set(self.list_until(",", "]", Self::member)?)
            }
            (_, "exist") if self.is_name(1) && matches!(self.key(2), ":" | ",") => {
                self.advance();
                let domain = self.then(Self::domain, "suchthat")?;
                ExprKind::Exist(domain, self.nested(Self::quantified)?)
            }
            _ if self.is_name_before(&["("]) => {
                let call = ExprKind::Call(self.name()?, self.arguments()?);
                return self.selections(Expr::new(self.since(start), call));
            }
            _ if self.is_name(0) => return self.designator(),
            _ => return Err(self.expected("an expression")),
        };
        Ok(Expr::new(self.since(start), kind))
    }

    /// Parses the condition of `exist`. The standard has a factor here, but a comparison is read
    /// whole.
    fn quantified(&mut self) -> Result<Expr> {
        let first = self.factor()?;
        match operator(self.key(0)) {
            None | Some((Operator::And | Operator::Or, _)) => Ok(first),
            Some(_) => self.operations(first, RELATION),
        }
    }

    pub fn member(&mut self) -> Result<SetMember> {
        let first = self.expression()?;
        let last = self.eat("..").then(|| self.expression());
        Ok((first, last.transpose()?))
    }

    /// Parses the arguments of a call, or returns none if no bracket follows.
    pub fn arguments(&mut self) -> Result<Vec<Expr>> {
        match self.eat("(") {
            true => self.list_until(",", ")", Self::expression),
            false => Ok(Vec::new()),
        }
    }

    /// Parses a name with any indices and fields.
    pub fn designator(&mut self) -> Result<Expr> {
        let name = self.name()?;
        self.selections(Expr::new(name.span, ExprKind::Name(name)))
    }

    fn selections(&mut self, mut whole: Expr) -> Result<Expr> {
        let (start, depth) = (whole.span, self.depth);
        loop {
            if self.eat("[") {
                for index in self.list(",", |parser| {
                    parser.descend().and_then(|()| parser.expression())
                })? {
                    whole = Expr::new(start.to(self.span()), ExprKind::Index(whole, index));
                }
                self.expect("]")?;
            } else if self.eat(".") {
                self.descend()?;
                let field = self.name()?;
                whole = Expr::new(self.since(start), ExprKind::Field(whole, field));
            } else {
                self.depth = depth;
                return Ok(whole);
            }
        }
    }

    pub fn domain(&mut self) -> Result<Vec<TypedNames>> {
        self.list(";", Self::group)
    }

    pub fn group(&mut self) -> Result<TypedNames> {
        let names = self.then(Self::names, ":")?;
        Ok(TypedNames {
            names,
            ty: self.type_expr()?,
            is_reference: false,
        })
    }

    pub fn type_expr(&mut self) -> Result<TypeExpr> {
        let start = self.span();
        let kind = self.nested(Self::type_kind)?;
        Ok(TypeExpr {
            span: self.since(start),
            kind,
        })
    }

    /// Parses the index types of any `array […] of` that come next.
    pub fn dimensions(&mut self) -> Result<Vec<TypeExpr>> {
        let mut indices = Vec::new();
        while self.eat("array") {
            self.expect("[")?;
            indices.extend(self.list(",", Self::type_expr)?);
            self.expect("]")?;
            self.expect("of")?;
        }
        Ok(indices)
    }

    fn type_kind(&mut self) -> Result<TypeKind> {
        self.eat("packed");
        Ok(match (self.key(0), self.key(1)) {
            ("array", _) => TypeKind::Array(self.dimensions()?, Box::new(self.type_expr()?)),
            ("file", "of") => return Err(self.span().unsupported("a `file`")),
            ("set", "of") => {
                self.advance();
                self.advance();
                TypeKind::Set(Box::new(self.type_expr()?))
            }
            ("record", _) => {
                self.advance();
                TypeKind::Record(self.then(Self::fields, "end")?)
            }
            ("(", _) if self.is_name(1) && matches!(self.key(2), "," | ")") => {
                self.advance();
                TypeKind::Enumeration(self.then(Self::names, ")")?)
            }
            ("any", _) if self.is_name(1) => {
                return Err(self.span().unsupported("`any` in place of a type"));
            }
            _ => {
                let first = self.operand(SUM)?;
                if self.eat("..") {
                    return Ok(TypeKind::Subrange(first, self.operand(SUM)?));
                }
                match *first.kind {
                    ExprKind::Name(name) => TypeKind::Named(name),
                    _ => return Err(first.span.syntax_error("expected a type")),
                }
            }
        })
    }

    fn fields(&mut self) -> Result<Vec<TypedNames>> {
        let mut fields = Vec::new();
        while self.is_name(0) {
            fields.push(self.group()?);
            if !self.eat(";") {
                return Ok(fields);
            }
        }
        if self.key(0) == "case" {
            return Err(self.span().unsupported("a record with variants"));
        }
        Ok(fields)
    }
}
