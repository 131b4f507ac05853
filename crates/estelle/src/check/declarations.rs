//! Pascal's declarations: constants, types, variables and routines.

use super::{Checker, Frame, Namespace, Symbol, repeated, too_large};
use crate::code::{Expr, Lvalue, Parameter, Routine, Storage};
use crate::limits::{MAX_CELLS, MAX_NESTING, MAX_SET_MEMBERS, MAX_TOTAL_CELLS, with_stack};
use crate::syntax::{self, Declaration, Name, TypeExpr, TypeKind, TypedNames};
use crate::text::{Result, Span, Text};
use crate::types::{Fields, HostType, Ordinal, Type};
use std::sync::Arc;

impl Checker<'_> {
    pub(super) fn declaration(&mut self, declaration: &Declaration) -> Result<()> {
        match declaration {
            Declaration::Constant(name, value) => self.constant_declaration(name, value),
            Declaration::Type(name, ty) => {
                let ty = self.resolve(ty)?;
                self.declare(Namespace::Type, name, Symbol::Type(ty))
            }
            Declaration::Variables(group) => self.variables(group),
            Declaration::Routine(routine) => self.routine(routine),
            Declaration::Channel(channel) => self.channel(channel),
            Declaration::Header(header) => self.header(header),
            Declaration::Body {
                name,
                header,
                contents,
            } => {
                let body =
                    self.module_body(name, self.numbered(Namespace::Header, header)?, contents)?;
                self.declare(Namespace::Body, name, Symbol::Numbered(body))
            }
            Declaration::Ports(ports) => {
                let mut all = self.own().ports.clone();
                self.ports(ports, &mut all)?;
                self.own_mut().ports = all;
                Ok(())
            }
            Declaration::Children {
                names,
                indices,
                header,
            } => self.children(names, indices, header),
            Declaration::States(names) => names.iter().try_for_each(|name| self.state(name)),
            Declaration::StateSet(name, members) => self.state_set(name, members),
            Declaration::Initialize(rule) | Declaration::Transition(rule) => {
                self.add_rule(rule, matches!(declaration, Declaration::Initialize(_)));
                Ok(())
            }
        }
    }

    fn constant_declaration(&mut self, name: &Name, value: &syntax::Expr) -> Result<()> {
        let (mut value, mut ty) = self.constant(value)?;
        if self.frames.is_empty() {
            let mut replacements = self.replacements.iter().rev();
            if let Some((flag, text)) = replacements.find(|(other, _)| name.is(other)) {
                let text = Text::new(format!("--set {flag}"), text);
                match self.replacement(&text, name, &ty) {
                    Ok(replacement) => (value, ty) = replacement,
                    Err(error) => self.errors.push(text.diagnostic(error)),
                }
            }
            let shown = match &value {
                Expr::Constant(value) => ty.show(&[*value]),
                Expr::Characters(cells) => ty.show(cells),
                _ => "[…]".into(),
            };
            self.constants.push(statefleet_model::Parameter {
                name: name.text.clone(),
                type_name: ty.to_string(),
                value: shown,
            });
        }
        self.declare(Namespace::Value, name, Symbol::Constant(value, ty))
    }

    fn replacement(&mut self, text: &Text, name: &Name, declared: &Type) -> Result<(Expr, Type)> {
        let (value, ty) = self.constant(&syntax::expression(text)?)?;
        if ty.is_compatible(declared) || ty.is_string() && declared.is_string() {
            return Ok((value, ty));
        }
        Err(text.whole().type_error(format!(
            "`{name}` is of type {declared}, but this is of type {ty}"
        )))
    }

    fn constant(&mut self, value: &syntax::Expr) -> Result<(Expr, Type)> {
        let is_plain = |part: &Expr| matches!(part, Expr::Constant(_) | Expr::Characters(_));
        let is_plain_member = |(a, b): &(Expr, Option<Expr>)| is_plain(a) && b.iter().all(is_plain);
        let (code, ty) = self.expression(value)?;
        match &code {
            Expr::Set(members, _) if members.iter().all(is_plain_member) => Ok((code, ty)),
            _ if is_plain(&code) => Ok((code, ty)),
            Expr::Binary(operator, operands, span)
                if let [Expr::Constant(left), Expr::Constant(right)] = **operands
                    && let Err(why) = operator.apply(left, right) =>
            {
                Err(span.runtime_error(why))
            }
            _ => Err(value.type_error("expected a constant")),
        }
    }

    pub(super) fn ordinal_constant(&mut self, value: &syntax::Expr) -> Result<(i64, HostType)> {
        match self.constant(value)? {
            (Expr::Constant(value), Type::Ordinal(ordinal)) => Ok((value, ordinal.kind)),
            (_, ty) => Err(not_ordinal(value.span, &ty)),
        }
    }

    pub(super) fn ordinal_type(&mut self, ty: &TypeExpr) -> Result<Ordinal> {
        match self.resolve(ty)? {
            Type::Ordinal(ordinal) => Ok(ordinal),
            other => Err(not_ordinal(ty.span, &other)),
        }
    }

    pub(super) fn resolve(&mut self, written: &TypeExpr) -> Result<Type> {
        let span = written.span;
        let bounded = |ty: Type| match ty {
            _ if ty.depth() > MAX_NESTING => {
                Err(span.limit_error("this type is nested too deeply"))
            }
            _ if ty.cells() > MAX_CELLS => Err(too_large(span, "this type")),
            ty => Ok(ty),
        };
        match &written.kind {
            TypeKind::Named(name) => match self.look_up(Namespace::Type, name)? {
                Symbol::Type(ty) => Ok(ty),
                _ => Err(span.internal_error("the name of a type stands for no type")),
            },
            TypeKind::Enumeration(names) => {
                let texts = names.iter().map(|name| name.text.clone());
                let kind = HostType::Enumeration(Arc::new(texts.collect()));
                for (name, value) in names.iter().zip(0..) {
                    self.declare(Namespace::Value, name, Symbol::ordinal(value, &kind))?;
                }
                Ok(kind.ty())
            }
            TypeKind::Subrange(low, high) => {
                let ((low, kind), (high, other)) =
                    (self.ordinal_constant(low)?, self.ordinal_constant(high)?);
                match (Ordinal { kind, low, high }) {
                    range if range.kind != other => {
                        Err(span.type_error("the ends of this range differ in type"))
                    }
                    range if low > high => {
                        Err(span.type_error(format!("the range {} is empty", range.range())))
                    }
                    range => Ok(Type::Ordinal(range)),
                }
            }
            TypeKind::Array(indices, element) => {
                let indices = self.index_types(indices)?;
                let element = with_stack(|| self.resolve(element))?;
                (indices.into_iter().rev()).try_fold(element, |element, index| {
                    bounded(Type::Array(index, Arc::new(element)))
                })
            }
            TypeKind::Record(groups) if groups.is_empty() => {
                Err(span.type_error("a record needs a field"))
            }
            TypeKind::Record(groups) => {
                let mut fields = Fields::default();
                with_stack(|| self.fields(groups, &mut fields))?;
                bounded(Type::Record(Arc::new(fields)))
            }
            TypeKind::Set(base) => match self.ordinal_type(base)? {
                base if base.count() as i64 <= MAX_SET_MEMBERS => Ok(Type::Set(base)),
                _ => Err(too_large(span, "this set")
                    .help("give its members a subrange, such as `set of 0..15`")),
            },
        }
    }

    pub(super) fn index_types(&mut self, indices: &[TypeExpr]) -> Result<Vec<Ordinal>> {
        indices.iter().map(|ty| self.ordinal_type(ty)).collect()
    }

    pub(super) fn fields(&mut self, groups: &[TypedNames], fields: &mut Fields) -> Result<()> {
        for group in groups {
            let ty = self.resolve(&group.ty)?;
            for name in &group.names {
                if fields.get(&name.key).is_some() {
                    return Err(repeated(name));
                }
                if fields.push(&name.text, ty.clone()).range().end > MAX_CELLS {
                    return Err(too_large(name.span, "these together"));
                }
            }
        }
        Ok(())
    }

    fn variables(&mut self, group: &TypedNames) -> Result<()> {
        let ty = self.resolve(&group.ty)?;
        for name in &group.names {
            let lvalue = if self.frames.is_empty() {
                let variables = &mut self.own_mut().variables;
                let cells = variables.push(&name.text, ty.clone()).range();
                if cells.end > MAX_CELLS {
                    return Err(too_large(name.span, "the module's variables"));
                }
                Lvalue::at(Storage::Module, cells.start, ty.clone(), name.span)
            } else {
                self.local(ty.clone(), name.span)?
            };
            self.declare(Namespace::Value, name, Symbol::Variable(lvalue))?;
        }
        Ok(())
    }

    fn routine(&mut self, written: &syntax::Routine) -> Result<()> {
        let name = &written.name;
        let key = (Namespace::Value, name.key.clone());
        let innermost = self.scopes.last().and_then(|scope| scope.symbols.get(&key));
        let number = match innermost {
            Some(&(_, Symbol::Routine(number)))
                if self.program.routines[number].block.is_none() =>
            {
                self.check_repetition(written, number)?;
                number
            }
            _ => {
                let routine = self.heading(written)?;
                self.program.routines.push(routine);
                let number = self.program.routines.len() - 1;
                self.declare(Namespace::Value, name, Symbol::Routine(number))?;
                number
            }
        };
        let Some(block) = &written.block else {
            return Ok(());
        };
        let outer = self.frames.len();
        self.frames
            .resize_with(self.program.routines[number].level + 1, Frame::default);
        let statement = self.scoped(|checker| {
            checker.enter(number)?;
            checker.block(block)
        });
        let frame = self.frames.pop().unwrap_or_default();
        self.frames.truncate(outer);
        let statement = statement
            .map_err(|error| self.report(error))
            .unwrap_or_default();
        let routine = &mut self.program.routines[number];
        (routine.block, routine.frame_cells, routine.uses) =
            (Some(Arc::new(statement)), frame.cells, frame.uses);
        Ok(())
    }

    /// The heading of a `forward` routine may be written out again.
    fn check_repetition(&mut self, written: &syntax::Routine, number: usize) -> Result<()> {
        if written.parameters.is_empty() && written.result.is_none() {
            return Ok(());
        }
        let shape = |routine: &Routine| {
            let parameters = routine
                .parameters
                .iter()
                .map(|p| (p.name.to_lowercase(), p.ty.clone(), p.shadow.is_some()));
            (Vec::from_iter(parameters), routine.result.clone())
        };
        if shape(&self.heading(written)?) == shape(&self.program.routines[number]) {
            return Ok(());
        }
        let name = &written.name;
        Err(name.type_error("this heading differs from the `forward` one"))
    }

    fn heading(&mut self, written: &syntax::Routine) -> Result<Routine> {
        let (name, mut parameters, mut cells) = (&written.name, Vec::new(), 0);
        for group in &written.parameters {
            let ty = self.resolve(&group.ty)?;
            for name in &group.names {
                let shadow = group.is_reference.then_some(self.program.shadow_cells);
                self.program.shadow_cells += shadow.map_or(0, |_| ty.cells());
                if self.program.shadow_cells > MAX_TOTAL_CELLS {
                    return Err(too_large(name.span, "the `var` parameters"));
                }
                cells += shadow.map_or(ty.cells(), |_| 1);
                parameters.push(Parameter {
                    name: name.text.clone(),
                    ty: ty.clone(),
                    shadow,
                });
            }
        }
        if written.is_function && written.result.is_none() {
            return Err(name.type_error(format!("the function `{name}` needs a result type")));
        }
        let result = written.result.as_ref().map(|ty| self.resolve(ty));
        Ok(Routine {
            name: name.text.clone(),
            span: name.span,
            body: self.body,
            level: self.frames.len().max(1),
            parameters,
            result: result.transpose()?.map(|ty| (cells, ty)),
            ..Routine::default()
        })
    }

    /// Lays out the start of a routine's frame: its parameters, and then its result.
    fn enter(&mut self, number: usize) -> Result<()> {
        let routine = self.program.routines[number].clone();
        let span = routine.span;
        self.frames[routine.level].routine = Some(number);
        for Parameter { name, ty, shadow } in routine.parameters {
            let lvalue = match shadow {
                Some(shadow) => {
                    let (level, cell) = self.allocate(1, span)?;
                    let storage = Storage::Reference {
                        level,
                        cell,
                        shadow,
                    };
                    Lvalue::at(storage, 0, ty, span)
                }
                None => self.local(ty, span)?,
            };
            let name = Name::new(&name, span);
            self.declare(Namespace::Value, &name, Symbol::Variable(lvalue))?;
        }
        let result_cells = routine.result.map_or(0, |(_, ty)| ty.cells());
        self.allocate(result_cells, span).map(drop)
    }
}

pub(super) fn not_ordinal(span: Span, ty: &Type) -> crate::text::SpannedError {
    span.type_error(format!(
        "expected an ordinal type, such as a subrange or an enumeration, found {ty}"
    ))
}
