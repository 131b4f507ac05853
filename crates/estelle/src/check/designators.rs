//! What designators stand for: variables and their parts, children, and interaction points.

use super::{Checker, Namespace, Symbol};
use crate::code::{Expr, Index, IndexedFamily, LinkEnd, Lvalue, Ports, Selector, Storage};
use crate::limits::with_stack;
use crate::syntax::{self, ExprKind, Name};
use crate::text::{Result, Span};
use crate::types::{Fields, HostType, Ordinal, Type};

impl Checker<'_> {
    /// Checks an assignment's target or a `var` argument. A function's name means its result here.
    pub(super) fn lvalue(&mut self, written: &syntax::Expr) -> Result<Lvalue> {
        match self.designate(written, true)? {
            (Expr::Load(lvalue), _) if lvalue.ty.instance_header().is_none() => Ok(*lvalue),
            _ => Err(written.type_error("expected a variable")),
        }
    }

    pub(super) fn designate(
        &mut self,
        written: &syntax::Expr,
        is_target: bool,
    ) -> Result<(Expr, Type)> {
        let span = written.span;
        if let Some(found) = self.observed(written)? {
            return Ok(found);
        }
        if let Some((selector, header)) = self.module_variable(written)? {
            return Ok((Expr::Child(selector, span), HostType::Instance(header).ty()));
        }
        let (whole, step, ty) = match &*written.kind {
            ExprKind::Name(name) => return self.named(name, is_target),
            ExprKind::Index(array, index) => {
                match with_stack(|| self.designate(array, is_target))? {
                    (whole, Type::Array(range, element)) => {
                        let mut step = Selector::default();
                        self.index(&mut step, index, &range, element.cells())?;
                        (whole, step, (*element).clone())
                    }
                    (_, ty) => {
                        return Err(array
                            .type_error(format!("this is of type {ty}, which has no elements")));
                    }
                }
            }
            ExprKind::Field(record, name) => {
                match with_stack(|| self.designate(record, is_target))? {
                    (child, ty) if let Some(header) = ty.instance_header() => {
                        return self.export(child, header, name, span);
                    }
                    (whole, Type::Record(fields)) => {
                        let field = fields.get(&name.key).ok_or_else(|| {
                            let message = format!("this record has no field `{name}`");
                            name.type_error(message)
                                .suggesting(&name.text, fields.names())
                        })?;
                        (whole, Selector::fixed(field.offset), field.ty.clone())
                    }
                    (_, ty) => {
                        return Err(
                            record.type_error(format!("this is of type {ty}, which has no fields"))
                        );
                    }
                }
            }
            _ => return self.expression(written),
        };
        Ok((part(whole, step, ty.clone(), span)?, ty))
    }

    fn named(&mut self, name: &Name, is_target: bool) -> Result<(Expr, Type)> {
        let lvalue = match self.look_up(Namespace::Value, name)? {
            Symbol::Constant(Expr::Set(members, _), ty) => {
                return Ok((Expr::Set(members, name.span), ty));
            }
            Symbol::Constant(value, ty) => return Ok((value, ty)),
            Symbol::Variable(lvalue) => Lvalue {
                span: name.span,
                ..lvalue
            },
            Symbol::Routine(number)
                if is_target
                    && let Some(level) = self
                        .frames
                        .iter()
                        .position(|frame| frame.routine == Some(number))
                    && let Some((offset, ty)) = self.program.routines[number].result.clone() =>
            {
                Lvalue::at(Storage::Frame { level }, offset, ty, name.span)
            }
            _ => return self.function_call(name, &[], name.span),
        };
        if let Storage::Module = lvalue.storage {
            let exports = self.program.headers[self.own().header].exports();
            let is_export = exports
                .iter()
                .any(|field| field.range().contains(&lvalue.selector.offset));
            self.uses(|uses| {
                (uses.own_module, uses.own_exports) = (true, uses.own_exports | is_export)
            });
        }
        Ok(lvalue.load())
    }

    fn export(
        &mut self,
        child: Expr,
        header: usize,
        name: &Name,
        span: Span,
    ) -> Result<(Expr, Type)> {
        let header = &self.program.headers[header];
        let Some(field) = header.exports().iter().find(|field| field.key == name.key) else {
            let message = format!("the module {} exports no variable `{name}`", header.name);
            let known = header.exports().iter().map(|field| &field.name);
            return Err(name.type_error(message).suggesting(&name.text, known));
        };
        let lvalue = Lvalue::at(
            Storage::Instance(child),
            field.offset,
            field.ty.clone(),
            span,
        );
        self.uses(|uses| (uses.own_module, uses.children) = (true, true));
        Ok(lvalue.load())
    }

    fn index(
        &mut self,
        selector: &mut Selector,
        written: &syntax::Expr,
        range: &Ordinal,
        stride: usize,
    ) -> Result<()> {
        match self.of_kind(written, &range.kind)? {
            Expr::Constant(value) if range.has(value) => {
                selector.offset += (value - range.low) as usize * stride
            }
            value => selector.indices.push(Index {
                value,
                range: range.clone(),
                stride,
                span: written.span,
            }),
        }
        Ok(())
    }

    pub(super) fn member(
        &mut self,
        family: &IndexedFamily,
        indices: &[&syntax::Expr],
        span: Span,
    ) -> Result<Selector> {
        if indices.len() != family.indices.len() {
            let wanted = match family.indices.len() {
                0 => "no index".to_owned(),
                1 => "an index".to_owned(),
                count => format!("{count} indices"),
            };
            return Err(span.type_error(format!("`{}` takes {wanted}", family.name)));
        }
        let (mut selector, mut stride) = (Selector::fixed(family.first), family.count());
        for (index, range) in indices.iter().zip(&family.indices) {
            stride /= range.count();
            self.index(&mut selector, index, range, stride)?;
        }
        Ok(selector)
    }

    /// If `written` is a module variable, returns its selector and its header.
    pub(super) fn module_variable(
        &mut self,
        written: &syntax::Expr,
    ) -> Result<Option<(Selector, usize)>> {
        let (base, indices) = written.without_indices();
        let ExprKind::Name(name) = &*base.kind else {
            return Ok(None);
        };
        let Symbol::Children(number) = self.look_up(Namespace::Value, name)? else {
            return Ok(None);
        };
        let (family, header) = self.own().children[number].clone();
        self.uses(|uses| uses.own_module = true);
        let selector = self.member(&family, &indices, written.span)?;
        Ok(Some((selector, header)))
    }

    pub(super) fn own_port(&mut self, written: &syntax::Expr) -> Result<(Selector, Ports)> {
        match self.end(written)? {
            (end, ports) if end.child.is_none() => Ok((end.port, ports)),
            _ => Err(written
                .type_error("a module sends and receives only at its own interaction points")),
        }
    }

    pub(super) fn end(&mut self, written: &syntax::Expr) -> Result<(LinkEnd, Ports)> {
        let (base, indices) = written.without_indices();
        let (child, name, owner, all) = match &*base.kind {
            ExprKind::Name(name) => (None, name, &self.own().name, &self.own().ports),
            ExprKind::Field(child, name) => match self.expression(child)? {
                (child, ty) if let Some(header) = ty.instance_header() => {
                    let header = &self.program.headers[header];
                    (Some(child), name, &header.name, &header.ports)
                }
                _ => return Err(child.type_error("expected a module variable")),
            },
            _ => return Err(base.type_error("expected an interaction point")),
        };
        let ports = all.iter().find(|ports| name.is(&ports.family.name));
        let ports = ports.cloned().ok_or_else(|| {
            let message = format!("{owner} has no interaction point `{name}`");
            name.type_error(message)
                .suggesting(&name.text, all.iter().map(|ports| &*ports.family.name))
        })?;
        self.uses(|uses| uses.own_module = true);
        let span = written.span;
        let port = self.member(&ports.family, &indices, span)?;
        Ok((LinkEnd { child, port, span }, ports))
    }

    /// Finds an interaction that `ports` send or else receive. Returns its number and parameters.
    pub(super) fn interaction(
        &self,
        ports: &Ports,
        name: &Name,
        is_sent: bool,
    ) -> Result<(usize, Fields)> {
        let channel = &self.program.channels[ports.channel];
        let sender = if is_sent { ports.role } else { 1 - ports.role };
        let named = || {
            let all = channel.interactions.iter().enumerate();
            all.filter(|(_, other)| name.is(&other.name))
        };
        if let Some((number, found)) = named().find(|(_, other)| other.is_sent_by[sender]) {
            return Ok((number, found.parameters.clone()));
        }
        if named().next().is_none() {
            let message = format!("the channel {} has no interaction `{name}`", channel.name);
            let known = channel.interactions.iter().map(|other| &*other.name);
            return Err(name.type_error(message).suggesting(&name.text, known));
        }
        Err(name.type_error(format!(
            "{} has the role {}, so it cannot {} `{name}`, which only {} sends",
            ports.family.name,
            channel.roles[ports.role],
            if is_sent { "send" } else { "receive" },
            channel.roles[1 - sender]
        )))
    }
}

fn part(mut whole: Expr, step: Selector, ty: Type, span: Span) -> Result<Expr> {
    let (selector, own) = match &mut whole {
        Expr::Load(lvalue) => {
            lvalue.span = span;
            (&mut lvalue.selector, &mut lvalue.ty)
        }
        Expr::Call(call) => {
            let (selector, own) = call
                .part
                .get_or_insert_with(|| (Selector::default(), ty.clone()));
            (selector, own)
        }
        Expr::Characters(cells) if step.indices.is_empty() => {
            return Ok(Expr::Constant(cells[step.offset]));
        }
        _ => return Err(span.type_error("a constant string takes only a constant index within it")),
    };
    selector.offset += step.offset;
    selector.indices.extend(step.indices);
    *own = ty;
    Ok(whole)
}
