//! Expressions and calls. Operations on constants are carried out here.

use super::declarations::not_ordinal;
use super::symbols::Builtin;
use super::{Checker, Namespace, Symbol};
use crate::code::{Argument, Binder, Call, Coercion, Domain, Expr, Function, Selector, Uses};
use crate::limits::{MAX_NESTING, MAX_STEPS, with_stack};
use crate::syntax::{self, ExprKind, Name, Operator, SetMember, TypeExpr, TypeKind, TypedNames};
use crate::text::{Result, Span, SpannedError};
use crate::types::{HostType, Ordinal, Type};

fn unary(function: Function, operand: Expr, span: Span) -> Expr {
    match operand {
        Expr::Constant(value) if let Ok(result) = function.apply(value) => Expr::Constant(result),
        _ => Expr::Unary(function, Box::new(operand), span),
    }
}

fn binary(operator: Operator, operands: [Expr; 2], span: Span) -> Expr {
    match operands {
        [Expr::Constant(left), Expr::Constant(right)]
            if let Ok(result) = operator.apply(left, right) =>
        {
            Expr::Constant(result)
        }
        _ => Expr::Binary(operator, Box::new(operands), span),
    }
}

fn within(value: Expr, range: Ordinal, span: Span) -> Expr {
    match value {
        Expr::Constant(constant) if range.has(constant) => value,
        _ => Expr::Within(Box::new(value), range, span),
    }
}

fn mismatch(span: Span, expected: &Type, found: &Type) -> SpannedError {
    span.type_error(format!(
        "expected a value of type {expected}, found one of type {found}"
    ))
}

pub(super) fn check_count(name: &Name, expected: usize, found: usize) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    let plural = if expected == 1 { "" } else { "s" };
    Err(name.type_error(format!(
        "`{name}` takes {expected} argument{plural}, not {found}"
    )))
}

impl Checker<'_> {
    pub(super) fn expression(&mut self, written: &syntax::Expr) -> Result<(Expr, Type)> {
        let (span, boolean) = (written.span, HostType::Boolean.ty());
        with_stack(|| {
            Ok(match &*written.kind {
                ExprKind::Number(value) => (Expr::Constant(*value), HostType::Integer.ty()),
                ExprKind::Characters(cells) => match cells[..] {
                    [character] => (Expr::Constant(character), HostType::Char.ty()),
                    _ => (Expr::Characters(cells.clone()), Type::string(cells.len())),
                },
                ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Field(..) => {
                    self.designate(written, false)?
                }
                ExprKind::Call(name, arguments) => self.function_call(name, arguments, span)?,
                ExprKind::Set(members) => self.set(members, span)?,
                ExprKind::Not(operand) => (
                    unary(Function::Not, self.condition(operand)?, span),
                    boolean,
                ),
                ExprKind::Binary(operator, left, right) => {
                    self.operation(*operator, [left, right], span)?
                }
                ExprKind::Exist(domain, condition) if self.context.is_some() => {
                    (self.unrolled(domain, condition)?, boolean)
                }
                ExprKind::Exist(domain, condition) => self.scoped(|checker| {
                    let binders = checker.binders(domain)?;
                    let condition = Box::new(checker.condition(condition)?);
                    Ok((Expr::Exist(binders, condition), boolean))
                })?,
            })
        })
    }

    pub(super) fn ordinal(&mut self, written: &syntax::Expr) -> Result<(Expr, HostType)> {
        match self.expression(written)? {
            (value, Type::Ordinal(ordinal)) if !matches!(ordinal.kind, HostType::Instance(_)) => {
                Ok((value, ordinal.kind))
            }
            (_, ty) => Err(not_ordinal(written.span, &ty)),
        }
    }

    pub(super) fn of_kind(&mut self, written: &syntax::Expr, kind: &HostType) -> Result<Expr> {
        Ok(self.coercion(written, &kind.ty())?.value)
    }

    pub(super) fn condition(&mut self, written: &syntax::Expr) -> Result<Expr> {
        self.of_kind(written, &HostType::Boolean)
    }

    pub(super) fn coercion(&mut self, written: &syntax::Expr, ty: &Type) -> Result<Coercion> {
        let (value, found) = self.expression(written)?;
        if !ty.is_compatible(&found) {
            return Err(mismatch(written.span, ty, &found));
        }
        Ok(Coercion {
            value,
            ty: ty.clone(),
            span: written.span,
        })
    }

    fn set(&mut self, written: &[SetMember], span: Span) -> Result<(Expr, Type)> {
        let (mut members, mut known) = (Vec::new(), None);
        for (first, last) in written {
            let (first, kind) = match known {
                Some(kind) => (self.of_kind(first, &kind)?, kind),
                None => self.ordinal(first)?,
            };
            let last = last.as_ref().map(|last| self.of_kind(last, &kind));
            members.push((first, last.transpose()?));
            known = Some(kind);
        }
        let ty = known.map_or(Type::EmptySet, |kind| Type::Set(kind.whole()));
        Ok((Expr::Set(members, span), ty))
    }

    fn operation(
        &mut self,
        operator: Operator,
        written: [&syntax::Expr; 2],
        span: Span,
    ) -> Result<(Expr, Type)> {
        use Operator::*;
        let ((left, ty), (right, other)) =
            (self.expression(written[0])?, self.expression(written[1])?);
        let (operands, boolean) = ([left, right], HostType::Boolean.ty());
        let expect = |expected: &Type| {
            let mut sides = written.iter().zip([&ty, &other]);
            let wrong = sides.find(|(_, found)| !expected.is_compatible(found));
            wrong.map_or(Ok(()), |(side, found)| {
                Err(mismatch(side.span, expected, found))
            })
        };
        match (operator, &ty) {
            (And | Or, _) => {
                let help = "`and` and `or` bind more tightly than comparisons, so write (a = b) and (c < d)";
                expect(&boolean).map_err(|error| error.help(help))?;
                Ok((binary(operator, operands, span), boolean))
            }
            (In, Type::Ordinal(member)) => match Type::Set(member.kind.whole()) {
                set if set.is_compatible(&other) => {
                    Ok((Expr::OnSets(In, Box::new(operands)), boolean))
                }
                set => Err(mismatch(written[1].span, &set, &other)),
            },
            (In, _) => Err(not_ordinal(written[0].span, &ty)),
            (Plus | Minus | Times | Equal | Unequal | AtMost | AtLeast, _) if ty.is_set() => {
                expect(&ty)?;
                let result = match operator {
                    Plus | Minus | Times if ty == Type::EmptySet => other,
                    Plus | Minus | Times => ty,
                    _ => boolean,
                };
                Ok((Expr::OnSets(operator, Box::new(operands)), result))
            }
            (Plus | Minus | Times | Div | Mod, _) => {
                expect(&HostType::Integer.ty())?;
                Ok((binary(operator, operands, span), HostType::Integer.ty()))
            }
            (_, Type::Ordinal(ordinal)) => {
                expect(&ordinal.kind.ty())?;
                Ok((binary(operator, operands, span), boolean))
            }
            _ if matches!(operator, Equal | Unequal) || ty.is_string() => {
                expect(&ty)?;
                let sides = operands.map(|value| Coercion {
                    value,
                    ty: ty.clone(),
                    span,
                });
                Ok((Expr::OnCells(operator, Box::new(sides)), boolean))
            }
            _ => Err(span.type_error(format!("values of type {ty} have no order"))),
        }
    }

    pub(super) fn function_call(
        &mut self,
        name: &Name,
        arguments: &[syntax::Expr],
        span: Span,
    ) -> Result<(Expr, Type)> {
        if let Some(found) = self.observed_call(name, arguments)? {
            return Ok(found);
        }
        if let Symbol::Builtin(builtin) = self.look_up(Namespace::Value, name)? {
            check_count(name, 1, arguments.len())?;
            return self.builtin(builtin, &arguments[0], span);
        }
        let call = self.call(name, arguments, span)?;
        match call.part.as_ref().map(|(_, ty)| ty.clone()) {
            Some(ty) => Ok((Expr::Call(Box::new(call)), ty)),
            None => Err(name.type_error(format!("`{name}` is a procedure, so it has no value"))),
        }
    }

    fn builtin(
        &mut self,
        builtin: Builtin,
        argument: &syntax::Expr,
        span: Span,
    ) -> Result<(Expr, Type)> {
        let (value, kind) = match builtin {
            Builtin::Numeric(_) | Builtin::Chr => (
                self.of_kind(argument, &HostType::Integer)?,
                HostType::Integer,
            ),
            Builtin::Ord | Builtin::SuccOrPred(_) => self.ordinal(argument)?,
        };
        Ok(match builtin {
            Builtin::Numeric(odd @ Function::Odd) => {
                (unary(odd, value, span), HostType::Boolean.ty())
            }
            Builtin::Numeric(function) => (unary(function, value, span), HostType::Integer.ty()),
            Builtin::Ord => (value, HostType::Integer.ty()),
            Builtin::Chr => (
                within(value, HostType::Char.whole(), span),
                HostType::Char.ty(),
            ),
            Builtin::SuccOrPred(step) => {
                let next = binary(Operator::Plus, [value, Expr::Constant(step)], span);
                (within(next, kind.whole(), span), kind.ty())
            }
        })
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        written: &[syntax::Expr],
        span: Span,
    ) -> Result<Call> {
        let Symbol::Routine(number) = self.look_up(Namespace::Value, name)? else {
            return Err(
                name.type_error(format!("`{name}` is not a declared procedure or function"))
            );
        };
        let routine = &self.program.routines[number];
        if routine.body != self.body || self.context.is_some() {
            let reached = self.program.reached(&Uses {
                routines: vec![number],
                ..Uses::default()
            });
            let mut reached = reached.iter().map(|&other| &self.program.routines[other]);
            if reached.any(|other| other.uses.own_module || other.block.is_none()) {
                let owner = &self.program.bodies[routine.body].name;
                return Err(name.type_error(format!(
                    "`{name}` works on the variables of {owner}, so only that can call it"
                )));
            }
        }
        let parameters = routine.parameters.clone();
        let result = routine.result.clone();
        let part = result.map(|(_, ty)| (Selector::default(), ty));
        check_count(name, parameters.len(), written.len())?;
        self.uses(|uses| uses.routines.push(number));
        let arguments = parameters.iter().zip(written).map(|(parameter, argument)| {
            if parameter.shadow.is_none() {
                return self.coercion(argument, &parameter.ty).map(Argument::Value);
            }
            match self.lvalue(argument)? {
                lvalue if lvalue.ty == parameter.ty => Ok(Argument::Reference(lvalue)),
                lvalue => Err(mismatch(argument.span, &parameter.ty, &lvalue.ty)
                    .help("a `var` parameter needs the very same type")),
            }
        });
        Ok(Call {
            routine: number,
            arguments: arguments.collect::<Result<_>>()?,
            part,
            span,
        })
    }

    /// Checks the names that `any`, `all`, `forone` or `exist` bind, and declares them.
    pub(super) fn binders(&mut self, groups: &[TypedNames]) -> Result<Vec<Binder>> {
        let mut binders = Vec::new();
        for group in groups {
            let (domain, kind) = self.domain(&group.ty)?;
            for name in &group.names {
                if binders.len() == MAX_NESTING {
                    return Err(name.span.limit_error("this binds too many names"));
                }
                let lvalue = self.local(kind.ty(), name.span)?;
                let (level, cell) = (self.frames.len() - 1, lvalue.selector.offset);
                binders.push(Binder {
                    level,
                    cell,
                    domain: domain.clone(),
                    span: group.ty.span,
                });
                self.declare(Namespace::Value, name, Symbol::Variable(lvalue))?;
            }
        }
        Ok(binders)
    }

    /// Checks the range of a bound name. Unlike those of a type, its ends need not be constant.
    pub(super) fn domain(&mut self, written: &TypeExpr) -> Result<(Domain, HostType)> {
        match &written.kind {
            TypeKind::Subrange(low, high) => {
                let (low, kind) = self.ordinal(low)?;
                Ok((Domain::Range(low, self.of_kind(high, &kind)?), kind))
            }
            TypeKind::Named(name)
                if self.find(Namespace::Type, name).is_none()
                    && self.find(Namespace::Header, name).is_some() =>
            {
                let header = self.numbered(Namespace::Header, name)?;
                self.uses(|uses| uses.own_module = true);
                Ok((Domain::Children(header), HostType::Instance(header)))
            }
            _ => match self.ordinal_type(written)? {
                range if range.count() > MAX_STEPS => Err(written
                    .span
                    .limit_error(format!("{range} has too many values to try them all"))
                    .help("use a subrange, such as 0..3")),
                Ordinal { kind, low, high } => {
                    let [low, high] = [low, high].map(Expr::Constant);
                    Ok((Domain::Range(low, high), kind))
                }
            },
        }
    }
}
