//! What designators stand for: variables and their parts, children, and interaction points.

use super::{Checker, Space, Symbol};
use crate::code::{End, Expr, Family, Index, Place, Ports, Root, Selector};
use crate::limits;
use crate::syntax::{self, ExprKind, Name};
use crate::text::{Result, Span};
use crate::types::{Fields, Kind, Ordinal, Type};

impl Checker<'_> {
    /// For an assignment or a `var` parameter, where a function's name stands for its result.
    pub(super) fn place(&mut self, written: &syntax::Expr) -> Result<Place> {
        match self.designate(written, true)? {
            (Expr::Load(place), _)
                if !matches!(
                    place.ty,
                    Type::Ordinal(Ordinal {
                        kind: Kind::Instance(_),
                        ..
                    })
                ) =>
            {
                Ok(*place)
            }
            _ => Err(written.span.mistyped("expected a variable")),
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
            return Ok((Expr::Child(selector, span), Kind::Instance(header).ty()));
        }
        let (whole, step, ty) = match &*written.kind {
            ExprKind::Name(name) => return self.named(name, is_target),
            ExprKind::Index(array, index) => {
                match limits::with_stack(|| self.designate(array, is_target))? {
                    (whole, Type::Array(range, element)) => {
                        let mut step = Selector::default();
                        self.index(&mut step, index, &range, element.cells())?;
                        (whole, step, (*element).clone())
                    }
                    (_, ty) => {
                        return Err(array
                            .span
                            .mistyped(format!("this is of type {ty}, which has no elements")));
                    }
                }
            }
            ExprKind::Field(record, name) => {
                match limits::with_stack(|| self.designate(record, is_target))? {
                    (
                        child,
                        Type::Ordinal(Ordinal {
                            kind: Kind::Instance(header),
                            ..
                        }),
                    ) => return self.export(child, header, name, span),
                    (whole, Type::Record(fields)) => {
                        let field = fields.get(&name.key).ok_or_else(|| {
                            let message = format!("this record has no field `{}`", name.text);
                            name.span
                                .mistyped(message)
                                .suggesting(&name.text, fields.names())
                        })?;
                        (
                            whole,
                            Selector {
                                offset: field.offset,
                                indices: Vec::new(),
                            },
                            field.ty.clone(),
                        )
                    }
                    (_, ty) => {
                        return Err(record
                            .span
                            .mistyped(format!("this is of type {ty}, which has no fields")));
                    }
                }
            }
            _ => return self.expression(written),
        };
        Ok((part(whole, step, ty.clone(), span)?, ty))
    }

    fn named(&mut self, name: &Name, is_target: bool) -> Result<(Expr, Type)> {
        let place = match self.look_up(Space::Value, name)? {
            Symbol::Constant(Expr::Set(members, _), ty) => {
                return Ok((Expr::Set(members, name.span), ty));
            }
            Symbol::Constant(value, ty) => return Ok((value, ty)),
            Symbol::Variable(place) => Place {
                span: name.span,
                ..place
            },
            Symbol::Routine(number)
                if is_target
                    && let Some(level) = self
                        .frames
                        .iter()
                        .position(|frame| frame.routine == Some(number))
                    && let Some((offset, ty)) = self.program.routines[number].result.clone() =>
            {
                Place::at(Root::Frame { level }, offset, ty, name.span)
            }
            _ => return self.function_call(name, &[], name.span),
        };
        if let Root::Module = place.root {
            let exports = self.program.headers[self.own().header].exports();
            let is_export = exports
                .iter()
                .any(|field| field.range().contains(&place.selector.offset));
            self.uses(|uses| {
                (uses.own_module, uses.own_exports) = (true, uses.own_exports | is_export)
            });
        }
        let ty = place.ty.clone();
        Ok((Expr::Load(Box::new(place)), ty))
    }

    fn export(
        &mut self,
        child: Expr,
        header: usize,
        name: &Name,
        span: Span,
    ) -> Result<(Expr, Type)> {
        let header = &self.program.headers[header];
        let field = header
            .exports()
            .iter()
            .find(|field| field.key == name.key)
            .ok_or_else(|| {
                let message = format!(
                    "the module {} exports no variable `{}`",
                    header.name, name.text
                );
                name.span.mistyped(message).suggesting(
                    &name.text,
                    header.exports().iter().map(|field| &*field.name),
                )
            })?;
        let (place, ty) = (
            Place::at(Root::Instance(child), field.offset, field.ty.clone(), span),
            field.ty.clone(),
        );
        self.uses(|uses| (uses.own_module, uses.children) = (true, true));
        Ok((Expr::Load(Box::new(place)), ty))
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
        family: &Family,
        indices: &[&syntax::Expr],
        span: Span,
    ) -> Result<Selector> {
        if indices.len() != family.indices.len() {
            let wanted = match family.indices.len() {
                0 => "no index".to_owned(),
                1 => "an index".to_owned(),
                count => format!("{count} indices"),
            };
            return Err(span.mistyped(format!("`{}` takes {wanted}", family.name)));
        }
        let (mut selector, mut stride) = (
            Selector {
                offset: family.first,
                indices: Vec::new(),
            },
            family.count(),
        );
        for (index, range) in indices.iter().zip(&family.indices) {
            stride /= range.count();
            self.index(&mut selector, index, range, stride)?;
        }
        Ok(selector)
    }

    /// With its header, if `written` is one.
    pub(super) fn module_variable(
        &mut self,
        written: &syntax::Expr,
    ) -> Result<Option<(Selector, usize)>> {
        let (base, indices) = written.without_indices();
        let ExprKind::Name(name) = &*base.kind else {
            return Ok(None);
        };
        let Symbol::Children(number) = self.look_up(Space::Value, name)? else {
            return Ok(None);
        };
        let (family, header) = self.own().children[number].clone();
        self.uses(|uses| uses.own_module = true);
        Ok(Some((
            self.member(&family, &indices, written.span)?,
            header,
        )))
    }

    pub(super) fn own_port(&mut self, written: &syntax::Expr) -> Result<(Selector, Ports)> {
        match self.end(written)? {
            (
                End {
                    child: None, port, ..
                },
                ports,
            ) => Ok((port, ports)),
            _ => Err(written
                .span
                .mistyped("a module sends and receives only at its own interaction points")),
        }
    }

    pub(super) fn end(&mut self, written: &syntax::Expr) -> Result<(End, Ports)> {
        let (base, indices) = written.without_indices();
        let (child, name, owner, all) = match &*base.kind {
            ExprKind::Name(name) => (None, name, &self.own().name, &self.own().ports),
            ExprKind::Field(child, name) => match self.expression(child)? {
                (
                    child,
                    Type::Ordinal(Ordinal {
                        kind: Kind::Instance(header),
                        ..
                    }),
                ) => {
                    let header = &self.program.headers[header];
                    (Some(child), name, &header.name, &header.ports)
                }
                _ => return Err(child.span.mistyped("expected a module variable")),
            },
            _ => return Err(base.span.mistyped("expected an interaction point")),
        };
        let ports = all
            .iter()
            .find(|ports| ports.family.name.to_lowercase() == name.key)
            .cloned();
        let ports = ports.ok_or_else(|| {
            let message = format!("{owner} has no interaction point `{}`", name.text);
            name.span
                .mistyped(message)
                .suggesting(&name.text, all.iter().map(|ports| &*ports.family.name))
        })?;
        self.uses(|uses| uses.own_module = true);
        let port = self.member(&ports.family, &indices, written.span)?;
        Ok((
            End {
                child,
                port,
                span: written.span,
            },
            ports,
        ))
    }

    /// The number and the parameters of one that `ports` send, or else receive.
    pub(super) fn interaction(
        &self,
        ports: &Ports,
        name: &Name,
        is_sent: bool,
    ) -> Result<(usize, Fields)> {
        let channel = &self.program.channels[ports.channel];
        let sender = if is_sent { ports.role } else { 1 - ports.role };
        let named = || {
            channel
                .interactions
                .iter()
                .enumerate()
                .filter(|(_, other)| other.name.to_lowercase() == name.key)
        };
        if let Some((number, found)) = named().find(|(_, other)| other.is_sent_by[sender]) {
            return Ok((number, found.parameters.clone()));
        }
        if named().next().is_none() {
            let message = format!(
                "the channel {} has no interaction `{}`",
                channel.name, name.text
            );
            let known = channel.interactions.iter().map(|other| &*other.name);
            return Err(name.span.mistyped(message).suggesting(&name.text, known));
        }
        Err(name.span.mistyped(format!(
            "{} has the role {}, so it cannot {} `{}`, which only {} sends",
            ports.family.name,
            channel.roles[ports.role],
            if is_sent { "send" } else { "receive" },
            name.text,
            channel.roles[1 - sender],
        )))
    }
}

fn part(mut whole: Expr, step: Selector, ty: Type, span: Span) -> Result<Expr> {
    let (selector, own) = match &mut whole {
        Expr::Load(place) => {
            place.span = span;
            (&mut place.selector, &mut place.ty)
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
        _ => return Err(span.mistyped("a constant string takes only a constant index within it")),
    };
    selector.offset += step.offset;
    selector.indices.extend(step.indices);
    *own = ty;
    Ok(whole)
}
