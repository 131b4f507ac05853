//! The types of expressions.

use std::sync::Arc;

use super::ir::{Ir, IrDec, IrKind, IrPat, IrPatKind, MatchRule};
use super::pattern::Binders;
use super::{Elaborator, VariableScope, require_distinct};
use crate::Name;
use crate::deep::ensure_stack;
use crate::env::{Entry, Namespace, ValueKind};
use crate::error::{Error, Result, Span};
use crate::syntax::ast::{Clause, Dec, Expr, ExprKind, Literal, Path};
use crate::types::{self, Head, Type, TypeClass, TypeId};
use crate::value::{Repr, Value};

type Typed = (IrKind, Type);

fn constant(value: Value, ty: TypeId) -> Typed {
    (IrKind::Constant(value), Type::named(ty))
}

impl Elaborator<'_> {
    pub fn infer(&mut self, expr: &Expr) -> Result<(Ir, Type)> {
        self.types.allow_work();
        let (kind, ty) = ensure_stack(|| self.infer_kind(&expr.kind, expr.span))?;
        self.check_work(expr.span)?;
        Ok((Ir::new(kind, expr.span), ty))
    }

    /// `what` names the expression in the error.
    pub fn check(&mut self, what: &str, expr: &Expr, expected: &Type) -> Result<Ir> {
        let (ir, found) = self.infer(expr)?;
        self.expect(what, expr.span, &found, expected)?;
        Ok(ir)
    }

    fn infer_kind(&mut self, kind: &ExprKind, span: Span) -> Result<Typed> {
        match kind {
            ExprKind::Literal(literal) => Ok(self.literal(literal)),
            ExprKind::Truth(truth) => Ok(constant(Value::bool(*truth), types::BOOL)),
            ExprKind::Name(path) => self.name(path),
            ExprKind::Tuple(fields) => self.tuple(fields),
            ExprKind::Record(fields) => self.record(fields, span),
            ExprKind::Selector(label) => Ok(self.selector(label)),
            ExprKind::List(elements) => self.list(elements),
            ExprKind::Apply(function, argument) => self.apply(function, argument),
            ExprKind::Typed(inner, ty) => {
                let ty = self.ty(ty)?;
                let inner = self.check("this expression", inner, &ty)?;
                Ok((inner.kind.into_inner(), ty))
            }
            ExprKind::If(test, then, otherwise) => self.conditional(test, then, otherwise),
            ExprKind::While(test, body) => Ok((
                IrKind::While(self.condition(test)?, self.infer(body)?.0),
                Type::unit(),
            )),
            ExprKind::Case(subject, clauses) => self.case(subject, clauses),
            ExprKind::Fn(clauses) => {
                let (domain, range) = (self.types.fresh(), self.types.fresh());
                let rules = self.rules(clauses, std::slice::from_ref(&domain), &range)?;
                Ok((IrKind::Lambda(rules), Type::arrow(domain, range)))
            }
            ExprKind::Let(declarations, body) => self.let_in(declarations, body),
            ExprKind::Sequence(exprs) => self.sequence(exprs),
            ExprKind::Raise(exception) => Ok((
                IrKind::Raise(self.check("what is raised", exception, &Type::named(types::EXN))?),
                self.types.fresh(),
            )),
            ExprKind::Handle(body, clauses) => {
                let (body, ty) = self.infer(body)?;
                let rules = self.rules(clauses, &[Type::named(types::EXN)], &ty)?;
                Ok((IrKind::Handle(body, rules), ty))
            }
        }
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Typed {
        let (number, class) = match literal {
            Literal::Int(number) => (number, TypeClass::INTEGERS),
            Literal::Word(number) => (number, TypeClass::WORDS),
            Literal::Real(real) => {
                return constant(Value::real(*real), types::REAL);
            }
            Literal::Char(byte) => {
                return constant(Value::int((*byte).into()), types::CHAR);
            }
            Literal::Text(text) => {
                return constant(Value::text(text), types::STRING);
            }
        };
        let ty = self.types.fresh_in(class);
        (IrKind::Number(number.clone(), ty.clone()), ty)
    }

    /// As in CPN Tools, a CPN variable hides a global of its name, whichever was declared first.
    fn is_variable(&self, path: &Path) -> bool {
        if matches!(self.variables, VariableScope::Hidden)
            || !path.qualifiers.is_empty()
            || self.find_local(Namespace::Value, &path.name).is_some()
        {
            return false;
        }
        match (
            self.env.get(Namespace::Variable, &path.name),
            &self.variables,
        ) {
            (Some(Entry::Variable(variable)), VariableScope::Inputs(inputs)) => {
                inputs.contains(variable) || self.env.get(Namespace::Value, &path.name).is_none()
            }
            (entry, _) => entry.is_some(),
        }
    }

    fn name(&mut self, path: &Path) -> Result<Typed> {
        let space = match self.is_variable(path) {
            true => Namespace::Variable,
            false => Namespace::Value,
        };
        Ok(match self.lookup(space, path)? {
            Entry::Variable(variable) => {
                let ty = variable.colour_set().ty().clone();
                (IrKind::Variable(variable), ty)
            }
            Entry::Value(scheme, kind) => {
                let kind = match kind {
                    ValueKind::Stored(storage) => storage.into(),
                    ValueKind::Constructor(constructor) => IrKind::Constructor(constructor),
                    ValueKind::Refused(failed) => IrKind::Fail(failed.error.clone()),
                };
                (kind, self.types.instantiate(&scheme))
            }
            Entry::External(refusal) => {
                let error = refusal.error(&path.to_string(), path.span);
                (IrKind::Fail(Arc::new(error)), self.types.fresh())
            }
            _ => return Err(path.is_not("a value")),
        })
    }

    fn infer_all<'e>(
        &mut self,
        all: impl Iterator<Item = &'e Expr>,
    ) -> Result<(Vec<Ir>, Vec<Type>)> {
        all.map(|expr| self.infer(expr)).collect()
    }

    fn tuple(&mut self, fields: &[Expr]) -> Result<Typed> {
        let (fields, types) = self.infer_all(fields.iter())?;
        let fields = fields.into_iter().enumerate().collect();
        Ok((IrKind::Record(fields), Type::tuple(types)))
    }

    fn record(&mut self, fields: &[(Name, Expr)], span: Span) -> Result<Typed> {
        let labels = || fields.iter().map(|field| &field.0);
        require_distinct(labels(), span)?;
        let (values, types) = self.infer_all(fields.iter().map(|field| &field.1))?;
        let ty = Type::record(labels().cloned().zip(types).collect());
        let positions = labels().filter_map(|label| ty.field_position(label));
        Ok((IrKind::Record(positions.zip(values).collect()), ty))
    }

    fn selector(&mut self, label: &Name) -> Typed {
        let field = self.types.fresh();
        let fields = vec![(label.clone(), field.clone())];
        let record = self.types.flexible_record(fields);
        let ty = Type::arrow(record.clone(), field);
        (IrKind::Selector(label.clone(), record), ty)
    }

    fn list(&mut self, elements: &[Expr]) -> Result<Typed> {
        let ty = self.types.fresh();
        let elements = elements
            .iter()
            .map(|element| self.check("this element", element, &ty))
            .collect::<Result<_>>()?;
        Ok((IrKind::List(elements), ty.within(types::LIST)))
    }

    fn apply(&mut self, function: &Expr, argument: &Expr) -> Result<Typed> {
        let callee = self.infer(function)?;
        let given = self.infer(argument)?;
        let range = self.application_type(function, &callee, &given)?;
        Ok((IrKind::Apply(callee.0, given.0), range))
    }

    /// Kept out of `apply`, whose frame is on the stack once for each operand of a chain.
    #[inline(never)]
    fn application_type(
        &mut self,
        function: &Expr,
        (callee, callee_type): &(Ir, Type),
        (argument, found): &(Ir, Type),
    ) -> Result<Type> {
        let (mut callee_type, found) = (self.types.resolve(callee_type), self.types.resolve(found));
        if callee_type.head() != Some(&Head::Arrow) {
            let arrow = Type::arrow(self.types.fresh(), self.types.fresh());
            let what = "this is applied to an argument; it";
            self.expect(what, function.span, &callee_type, &arrow)?;
            callee_type = arrow;
        }
        let domain = self.types.resolve(&callee_type.arguments()[0]);
        let range = callee_type.arguments()[1].clone();
        // Before version 3, CPN Tools overloaded `size` on multisets and strings.
        if found.is(types::STRING)
            && matches!(&*callee.kind, IrKind::Constant(Value(Repr::Function(id))) if *id == self.tables.primitives["size"])
        {
            return Ok(range);
        }
        // Field by field, so that an error points at the operand that is wrong.
        let parts: Vec<(Span, &Type, &Type)> = match &*argument.kind {
            IrKind::Record(fields)
                if domain.head() == found.head() && domain.arguments().len() == fields.len() =>
            {
                let (found, domain) = (found.arguments(), domain.arguments());
                Vec::from_iter((fields.iter()).map(|(at, ir)| (ir.span, &found[*at], &domain[*at])))
            }
            _ => vec![(argument.span, &found, &domain)],
        };
        for (span, found, expected) in parts {
            (self.expect("", span, found, expected))
                .map_err(|error| in_argument(error, function))?;
        }
        Ok(range)
    }

    fn condition(&mut self, test: &Expr) -> Result<Ir> {
        self.check("this condition", test, &Type::named(types::BOOL))
    }

    fn conditional(&mut self, test: &Expr, then: &Expr, otherwise: &Expr) -> Result<Typed> {
        let test = self.condition(test)?;
        if matches!(*otherwise.kind, ExprKind::Truth(_)) || matches!(*then.kind, ExprKind::Truth(_))
        {
            let kind = IrKind::If(test, self.condition(then)?, self.condition(otherwise)?);
            return Ok((kind, Type::named(types::BOOL)));
        }
        let (then, ty) = self.infer(then)?;
        let otherwise = self.check("this `else` branch", otherwise, &ty)?;
        Ok((IrKind::If(test, then, otherwise), ty))
    }

    fn case(&mut self, subject: &Expr, clauses: &[Clause]) -> Result<Typed> {
        let (subject, domain) = self.infer(subject)?;
        let range = self.types.fresh();
        let rules = self.rules(clauses, &[domain], &range)?;
        Ok((IrKind::Case(subject, rules), range))
    }

    pub(super) fn rules(
        &mut self,
        clauses: &[Clause],
        domains: &[Type],
        range: &Type,
    ) -> Result<Vec<MatchRule>> {
        let rule = |this: &mut Self, clause: &Clause| {
            let mut binders = Binders::default();
            let mut patterns = Vec::new();
            for (pattern, domain) in clause.patterns.iter().zip(domains) {
                patterns.push(this.pattern(pattern, domain, &mut binders)?);
            }
            this.bind(binders.bindings());
            let body = this.check("this result", &clause.body, range)?;
            Ok(MatchRule { patterns, body })
        };
        clauses
            .iter()
            .map(|clause| self.scoped(|this| rule(this, clause)))
            .collect()
    }

    fn let_in(&mut self, declarations: &[Dec], body: &Expr) -> Result<Typed> {
        self.scoped(|this| {
            let mut decs = Vec::new();
            this.declarations(declarations, &mut decs)?;
            let (body, ty) = this.infer(body)?;
            Ok((IrKind::Let(decs, body), ty))
        })
    }

    fn sequence(&mut self, exprs: &[Expr]) -> Result<Typed> {
        let (mut parts, mut types) = self.infer_all(exprs.iter())?;
        let last = parts.pop().zip(types.pop());
        let (last, ty) = last.expect("the parser makes no empty sequence");
        let discard = |ir: Ir| IrDec::Bind(IrPat::new(IrPatKind::Any, ir.span), ir);
        let decs = parts.into_iter().map(discard).collect();
        Ok((IrKind::Let(decs, last), ty))
    }
}

/// Completes an error about the type of an argument with the name of the `function`, if it has one.
fn in_argument(mut error: Error, function: &Expr) -> Error {
    let name = match &*function.kind {
        ExprKind::Name(path) => Some(path.to_string()),
        _ => None,
    };
    if error.kind == crate::ErrorKind::Type {
        let callee = name
            .as_ref()
            .map_or(String::new(), |n| format!(" of `{n}`"));
        error.message = format!("this argument{callee}{}", error.message);
    }
    match name.as_deref() {
        Some("@") => error.with_help("in CPN ML `@` attaches a time stamp, and `^^` appends lists"),
        _ => error,
    }
}
