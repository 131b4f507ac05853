//! Statements.

use super::declarations::not_ordinal;
use super::expressions::check_count;
use super::{Checker, Namespace, Symbol};
use crate::code::{Case, Coercion, Expr, ForLoop, Lvalue, OutputStatement, Statement, Storage};
use crate::syntax::{self, Block, LinkKind, Name, SetMember, StatementKind};
use crate::text::{Result, Span};
use crate::types::{Field, HostType, Type};

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &Block) -> Result<Statement> {
        block
            .declarations
            .iter()
            .try_for_each(|declaration| self.declaration(declaration))?;
        Ok(self.statement(&block.statement))
    }

    /// Checks a statement. A faulty one is reported and left out, so that the next is checked too.
    fn statement(&mut self, written: &syntax::Statement) -> Statement {
        let result = self.scoped(|checker| checker.checked(written));
        result
            .map_err(|error| self.report(error))
            .unwrap_or_default()
    }

    fn inner(&mut self, written: &syntax::Statement) -> Box<Statement> {
        Box::new(self.statement(written))
    }

    fn checked(&mut self, written: &syntax::Statement) -> Result<Statement> {
        let span = written.span;
        Ok(match &written.kind {
            StatementKind::Sequence(parts) => {
                Statement::Sequence(parts.iter().map(|part| self.statement(part)).collect())
            }
            StatementKind::Assign(target, value) => {
                let lvalue = self.lvalue(target)?;
                let value = Coercion {
                    span,
                    ..self.coercion(value, &lvalue.ty)?
                };
                Statement::Assign(lvalue, value)
            }
            StatementKind::Call(name, arguments) => match self.call(name, arguments, span)? {
                call if call.part.is_none() => Statement::Call(call),
                _ => {
                    return Err(name
                        .type_error(format!("`{name}` is a function, so its value must be used")));
                }
            },
            StatementKind::If(condition, then, otherwise) => Statement::If(
                self.condition(condition)?,
                Box::new([self.statement(then), self.statement(otherwise)]),
            ),
            StatementKind::Case(selector, arms, otherwise) => {
                self.case(selector, arms, otherwise.as_deref())?
            }
            StatementKind::While(condition, body) => {
                Statement::While(self.condition(condition)?, self.inner(body), span)
            }
            StatementKind::Repeat(body, condition) => {
                Statement::Repeat(self.inner(body), self.condition(condition)?, span)
            }
            StatementKind::For {
                counter,
                first,
                last,
                is_down,
                body,
            } => {
                let counter = self.lvalue(counter)?;
                let Type::Ordinal(range) = &counter.ty else {
                    return Err(not_ordinal(counter.span, &counter.ty));
                };
                let first = self.of_kind(first, &range.kind)?;
                let last = self.of_kind(last, &range.kind)?;
                Statement::For(ForLoop {
                    counter,
                    first,
                    last,
                    step: if *is_down { -1 } else { 1 },
                    body: self.inner(body),
                })
            }
            StatementKind::With(records, body) => {
                let mut parts = Vec::new();
                records
                    .iter()
                    .try_for_each(|record| self.open_record(record, &mut parts))?;
                parts.push(self.statement(body));
                Statement::Sequence(parts)
            }
            StatementKind::Output {
                port,
                interaction: name,
                arguments,
            } => {
                let (port, ports) = self.own_port(port)?;
                let (interaction, parameters) = self.interaction(&ports, name, true)?;
                Statement::Output(OutputStatement {
                    port,
                    interaction,
                    arguments: self.coercions(name, &parameters.list, arguments)?,
                    span,
                })
            }
            StatementKind::Init {
                child,
                body,
                arguments,
            } => self.init(child, body, arguments, span)?,
            StatementKind::Link(kind, first, second) => self.link(*kind, [first, second], span)?,
            StatementKind::All(domain, body) => {
                Statement::All(self.binders(domain)?, self.inner(body))
            }
            StatementKind::ForOne(domain, condition, body, otherwise) => {
                let otherwise = self.statement(otherwise);
                let (binders, condition) = (self.binders(domain)?, self.condition(condition)?);
                Statement::ForOne(
                    binders,
                    condition,
                    Box::new([self.statement(body), otherwise]),
                )
            }
        })
    }

    fn coercions(
        &mut self,
        name: &Name,
        parameters: &[Field],
        arguments: &[syntax::Expr],
    ) -> Result<Vec<Coercion>> {
        check_count(name, parameters.len(), arguments.len())?;
        let pairs = parameters.iter().zip(arguments);
        pairs
            .map(|(parameter, argument)| self.coercion(argument, &parameter.ty))
            .collect()
    }

    fn case(
        &mut self,
        written: &syntax::Expr,
        arms: &[(Vec<SetMember>, syntax::Statement)],
        otherwise: Option<&syntax::Statement>,
    ) -> Result<Statement> {
        let (selector, kind) = self.ordinal(written)?;
        let mut case = Case {
            selector,
            kind,
            span: written.span,
            arms: Vec::new(),
            otherwise: None,
        };
        let mut taken: Vec<(i64, i64)> = Vec::new();
        for (labels, statement) in arms {
            let earlier = taken.len();
            for (first, last) in labels {
                let mut value = |label: &syntax::Expr| match self.of_kind(label, &case.kind)? {
                    Expr::Constant(value) => Ok(value),
                    _ => Err(label.type_error("expected a constant")),
                };
                let (low, high) = (value(first)?, value(last.as_ref().unwrap_or(first))?);
                if taken.iter().any(|other| low <= other.1 && other.0 <= high) {
                    return Err(first.type_error("this `case` has that label already"));
                }
                taken.push((low, high));
            }
            case.arms
                .push((taken[earlier..].to_vec(), self.statement(statement)));
        }
        case.otherwise = otherwise.map(|statement| self.statement(statement));
        Ok(Statement::Case(Box::new(case)))
    }

    /// Opens a scope with the record's fields. Its indices are evaluated once, by `prelude`.
    fn open_record(&mut self, written: &syntax::Expr, prelude: &mut Vec<Statement>) -> Result<()> {
        let (mut record, span) = (self.lvalue(written)?, written.span);
        let Type::Record(fields) = record.ty.clone() else {
            return Err(span.type_error(format!(
                "`with` takes a record, but this is of type {}",
                record.ty
            )));
        };
        let instance = match &mut record.storage {
            Storage::Instance(instance) => Some(instance),
            _ => None,
        };
        let indices = record.selector.indices.iter_mut();
        for value in instance
            .into_iter()
            .chain(indices.map(|index| &mut index.value))
        {
            let copy = self.local(HostType::Integer.ty(), span)?;
            let value = std::mem::replace(value, Expr::Load(Box::new(copy.clone())));
            let ty = HostType::Integer.ty();
            prelude.push(Statement::Assign(copy, Coercion { value, ty, span }));
        }
        self.open_scope();
        for field in &fields.list {
            let mut lvalue = Lvalue {
                ty: field.ty.clone(),
                ..record.clone()
            };
            lvalue.selector.offset += field.offset;
            let name = Name::new(&field.name, span);
            self.declare(Namespace::Value, &name, Symbol::Variable(lvalue))?;
        }
        Ok(())
    }

    fn check_in_initialize(&self, keyword: &str, span: Span) -> Result<()> {
        if self.is_initializing {
            return Ok(());
        }
        let error = span.unsupported(&format!(
            "`{keyword}` outside an `initialize` part, which makes the structure dynamic,"
        ));
        Err(error.help("make all module instances and their links in `initialize`"))
    }

    fn init(
        &mut self,
        written: &syntax::Expr,
        name: &Name,
        arguments: &[syntax::Expr],
        span: Span,
    ) -> Result<Statement> {
        self.check_in_initialize("init", span)?;
        let (child, header) = self
            .module_variable(written)?
            .ok_or_else(|| written.type_error("expected a module variable"))?;
        let body = self.numbered(Namespace::Body, name)?;
        let wanted = &self.program.headers[header];
        let found = self.program.bodies[body].header;
        if found != header {
            let found = &self.program.headers[found].name;
            return Err(name.type_error(format!(
                "`{name}` is a body for {found}, not for {}",
                wanted.name
            )));
        }
        let parameters = wanted.variables.list[..wanted.parameter_count].to_vec();
        Ok(Statement::Init {
            child,
            body,
            arguments: self.coercions(name, &parameters, arguments)?,
            span,
        })
    }

    fn link(
        &mut self,
        kind: LinkKind,
        written: [&syntax::Expr; 2],
        span: Span,
    ) -> Result<Statement> {
        use LinkKind::{Attach, Connect};
        let keyword = match kind {
            Connect => "connect",
            Attach => "attach",
        };
        self.check_in_initialize(keyword, span)?;
        let ((first, ports), (second, other)) = (self.end(written[0])?, self.end(written[1])?);
        let [channel, other_channel] =
            [&ports, &other].map(|ports| &self.program.channels[ports.channel]);
        if ports.channel != other.channel {
            return Err(span.type_error(format!(
                "these are ends of different channels, {} and {}",
                channel.name, other_channel.name
            )));
        }
        let header = &self.program.headers[self.own().header];
        let externals = header.ports.last().map_or(0, |last| last.family.end());
        let mut ends = Box::new([first, second]);
        let is_external = ends
            .each_ref()
            .map(|end| end.child.is_none() && end.port.offset < externals);
        if is_external == [false, true] {
            ends.swap(0, 1);
        }
        let problem = match (kind, is_external.contains(&true), ports.role == other.role) {
            (Connect, false, false) => return Ok(Statement::Connect(ends)),
            (Attach, true, true) if ends[1].child.is_some() => {
                return Ok(Statement::Attach(ends));
            }
            (Connect, true, _) => {
                "a module's own external interaction point is joined to a child's by `attach`"
                    .to_owned()
            }
            (Connect, ..) => format!(
                "`connect` joins opposite roles, but both of these are {}",
                channel.roles[ports.role]
            ),
            (_, true, false) => "`attach` joins equal roles, but these are opposite".to_owned(),
            _ => "`attach` joins an external interaction point of the module to one of a child"
                .to_owned(),
        };
        Err(span.type_error(problem))
    }
}
