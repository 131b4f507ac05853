//! Statements.

use super::ast::{Expr, ExprKind, LinkKind, Name, Statement, StatementKind};
use super::cursor::Parser;
use super::lexer::TokenKind;
use crate::text::Result;

const NOTHING: StatementKind = StatementKind::Sequence(Vec::new());

impl Parser<'_> {
    pub fn compound(&mut self) -> Result<Statement> {
        self.expect("begin")?;
        self.sequence("end")
    }

    fn sequence(&mut self, closer: &str) -> Result<Statement> {
        let start = self.span();
        let kind = StatementKind::Sequence(self.list(";", Self::statement)?);
        if !self.eat(closer) {
            return Err(self.expected(&format!("`;` or `{closer}`")));
        }
        let span = self.since(start);
        Ok(Statement { span, kind })
    }

    fn statement(&mut self) -> Result<Statement> {
        let start = self.span();
        let kind = self.nested(Self::statement_kind)?;
        let span = self.since(start);
        Ok(Statement { span, kind })
    }

    fn after(&mut self, keyword: &str) -> Result<Box<Statement>> {
        self.expect(keyword)?;
        self.statement().map(Box::new)
    }

    fn alternative(&mut self, keyword: &str) -> Result<Box<Statement>> {
        match self.key(0) == keyword {
            true => self.after(keyword),
            false => Ok(Box::new(Statement {
                span: self.span(),
                kind: NOTHING,
            })),
        }
    }

    fn statement_kind(&mut self) -> Result<StatementKind> {
        let keyword = self.key(0).to_owned();
        if self.peek(0).kind == TokenKind::Number && self.key(1) == ":" {
            return Err(self.span().unsupported("a `goto` label"));
        }
        if self.is_name(0) {
            return if self.is_name(1) {
                self.estelle_statement(&keyword)
            } else {
                self.simple_statement()
            };
        }
        Ok(match &*keyword {
            "begin" => self.compound()?.kind,
            "goto" => return Err(self.span().unsupported("`goto`")),
            _ if self.eat("if") => StatementKind::If(
                self.expression()?,
                self.after("then")?,
                self.alternative("else")?,
            ),
            _ if self.eat("while") => StatementKind::While(self.expression()?, self.after("do")?),
            _ if self.eat("repeat") => {
                StatementKind::Repeat(Box::new(self.sequence("until")?), self.expression()?)
            }
            _ if self.eat("with") => {
                StatementKind::With(self.list(",", Self::designator)?, self.after("do")?)
            }
            _ if self.eat("case") => self.case()?,
            _ if self.eat("for") => {
                let counter = self.then(Self::designator, ":=")?;
                let (first, is_down) = (self.expression()?, self.eat("downto"));
                if !is_down {
                    self.expect("to")?;
                }
                StatementKind::For {
                    counter,
                    first,
                    last: self.expression()?,
                    is_down,
                    body: self.after("do")?,
                }
            }
            _ => NOTHING,
        })
    }

    fn simple_statement(&mut self) -> Result<StatementKind> {
        if !matches!(self.key(1), ":=" | "[" | "." | "=" | "^") {
            return Ok(StatementKind::Call(self.name()?, self.arguments()?));
        }
        let target = self.then(Self::designator, ":=")?;
        Ok(StatementKind::Assign(target, self.expression()?))
    }

    fn estelle_statement(&mut self, keyword: &str) -> Result<StatementKind> {
        Ok(match keyword {
            "release" | "terminate" | "disconnect" | "detach" => {
                let error = self.advance().unsupported(&format!("`{keyword}`"));
                self.report_unsupported(
                    error.help("modules and their links stay as `initialize` has made them"),
                );
                self.designator()?;
                NOTHING
            }
            _ if self.eat("output") => {
                let (port, interaction) = self.interaction()?;
                StatementKind::Output {
                    port,
                    interaction,
                    arguments: self.arguments()?,
                }
            }
            _ if self.eat("init") => {
                let child = self.then(Self::designator, "with")?;
                StatementKind::Init {
                    child,
                    body: self.name()?,
                    arguments: self.arguments()?,
                }
            }
            _ if self.eat("connect") => self.link(LinkKind::Connect)?,
            _ if self.eat("attach") => self.link(LinkKind::Attach)?,
            _ if self.eat("all") => StatementKind::All(self.domain()?, self.after("do")?),
            _ if self.eat("forone") => {
                let domain = self.then(Self::domain, "suchthat")?;
                let (condition, body) = (self.expression()?, self.after("do")?);
                StatementKind::ForOne(domain, condition, body, self.alternative("otherwise")?)
            }
            _ => self.simple_statement()?,
        })
    }

    /// Parses `port.interaction`.
    pub fn interaction(&mut self) -> Result<(Expr, Name)> {
        let whole = self.designator()?;
        match *whole.kind {
            ExprKind::Field(port, interaction) => Ok((port, interaction)),
            _ => Err(self.expected("`.` and an interaction")),
        }
    }

    fn link(&mut self, kind: LinkKind) -> Result<StatementKind> {
        let first = self.then(Self::designator, "to")?;
        Ok(StatementKind::Link(kind, first, self.designator()?))
    }

    fn case(&mut self) -> Result<StatementKind> {
        let (selector, mut arms) = (self.expression()?, Vec::new());
        self.expect("of")?;
        while !matches!(self.key(0), "end" | "else" | "otherwise") {
            arms.push((self.list(",", Self::member)?, *self.after(":")?));
            if !self.eat(";") {
                break;
            }
        }
        let mut otherwise = None;
        if self.eat("else") || self.eat("otherwise") {
            self.eat(":");
            otherwise = Some(Box::new(self.sequence("end")?));
        } else {
            self.expect("end")?;
        }
        Ok(StatementKind::Case(selector, arms, otherwise))
    }
}
