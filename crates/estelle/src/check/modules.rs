//! Estelle's declarations: channels, headers, bodies, interaction points and states.

use super::{Checker, Namespace, Scope, Symbol, repeated};
use crate::code::{
    Body, Channel, Header, IndexedFamily, Interaction, Lvalue, Ports, STATE_CELL, Storage,
};
use crate::limits::{MAX_INSTANCES, MAX_STATES, with_stack};
use crate::syntax::{self, Declaration, Discipline, Name, TypeExpr};
use crate::text::Result;
use crate::types::{Fields, Ordinal};

fn role(channel: &Channel, name: &Name) -> Result<usize> {
    let found = channel.roles.iter().position(|role| name.is(role));
    found.ok_or_else(|| {
        let [first, second] = &channel.roles;
        let message = format!("the channel {} has no role `{name}`", channel.name);
        name.type_error(message)
            .help(format!("its roles are {first} and {second}"))
    })
}

fn family(name: &Name, first: usize, indices: &[Ordinal], what: &str) -> Result<IndexedFamily> {
    let family = IndexedFamily {
        name: name.text.clone(),
        span: name.span,
        first,
        indices: indices.to_vec(),
    };
    if family.end() > MAX_INSTANCES {
        return Err(name
            .span
            .limit_error(format!("a module has at most {MAX_INSTANCES} {what}")));
    }
    Ok(family)
}

impl Checker<'_> {
    pub(super) fn channel(&mut self, written: &syntax::Channel) -> Result<()> {
        if written.roles[0].key == written.roles[1].key {
            return Err(repeated(&written.roles[1]));
        }
        let mut channel = Channel {
            name: written.name.text.clone(),
            roles: written.roles.clone().map(|role| role.text),
            interactions: Vec::new(),
        };
        for (senders, name, groups) in &written.interactions {
            let (mut is_sent_by, mut parameters) = ([false; 2], Fields::default());
            for sender in senders {
                let role = role(&channel, sender)?;
                let mut others = channel.interactions.iter();
                if others.any(|other| other.is_sent_by[role] && name.is(&other.name)) {
                    return Err(repeated(name));
                }
                is_sent_by[role] = true;
            }
            self.fields(groups, &mut parameters)?;
            channel.interactions.push(Interaction {
                name: name.text.clone(),
                is_sent_by,
                parameters,
            });
        }
        self.program.channels.push(channel);
        let number = self.program.channels.len() - 1;
        self.declare(Namespace::Channel, &written.name, Symbol::Numbered(number))
    }

    pub(super) fn header(&mut self, written: &syntax::Header) -> Result<()> {
        let (mut variables, mut ports) = (Fields::from_offset(STATE_CELL + 1), Vec::new());
        self.fields(&written.parameters, &mut variables)?;
        let parameter_count = variables.list.len();
        self.fields(&written.exports, &mut variables)?;
        written
            .ports
            .iter()
            .try_for_each(|group| self.ports(group, &mut ports))?;
        self.program.headers.push(Header {
            name: written.name.text.clone(),
            variables,
            parameter_count,
            ports,
        });
        let number = self.program.headers.len() - 1;
        self.declare(Namespace::Header, &written.name, Symbol::Numbered(number))
    }

    pub(super) fn ports(&mut self, written: &syntax::Ports, all: &mut Vec<Ports>) -> Result<()> {
        let channel = self.numbered(Namespace::Channel, &written.channel)?;
        let role = role(&self.program.channels[channel], &written.role)?;
        let indices = self.index_types(&written.indices)?;
        let discipline = written.discipline.or(self.default_queue);
        if discipline.is_none() {
            let message = "no queue discipline is given, so this has an individual queue";
            let help = "write `default individual queue;` after the specification's heading";
            self.warn(written.names[0].type_error(message).help(help));
            self.default_queue = Some(Discipline::Individual);
        }
        for name in &written.names {
            if all.iter().any(|other| name.is(&other.family.name)) {
                return Err(repeated(name));
            }
            let first = all.last().map_or(0, |last| last.family.end());
            all.push(Ports {
                family: family(name, first, &indices, "interaction points")?,
                channel,
                role,
                discipline: discipline.unwrap_or(Discipline::Individual),
            });
        }
        Ok(())
    }

    pub(super) fn children(
        &mut self,
        names: &[Name],
        indices: &[TypeExpr],
        header: &Name,
    ) -> Result<()> {
        let indices = self.index_types(indices)?;
        let header = self.numbered(Namespace::Header, header)?;
        for name in names {
            let family = family(name, self.own().child_count(), &indices, "module variables")?;
            let number = self.own().children.len();
            self.declare(Namespace::Value, name, Symbol::Children(number))?;
            self.own_mut().children.push((family, header));
        }
        Ok(())
    }

    pub(super) fn state(&mut self, name: &Name) -> Result<()> {
        if self.own().states_named(&name.key).is_some() {
            return Err(repeated(name));
        }
        if self.own().states.len() == MAX_STATES {
            return Err(name
                .span
                .limit_error(format!("a body has at most {MAX_STATES} states")));
        }
        self.own_mut().states.push(name.text.clone());
        Ok(())
    }

    pub(super) fn state_set(&mut self, name: &Name, members: &[Name]) -> Result<()> {
        if self.own().states_named(&name.key).is_some() {
            return Err(repeated(name));
        }
        let states = self.states(members)?;
        self.own_mut().state_sets.push((name.text.clone(), states));
        Ok(())
    }

    /// Returns the states that `names` stand for, in rising order.
    pub(super) fn states(&self, names: &[Name]) -> Result<Vec<usize>> {
        let (body, mut states) = (self.own(), Vec::new());
        for name in names {
            states.extend(body.states_named(&name.key).ok_or_else(|| {
                let sets = body.state_sets.iter().map(|(name, _)| name);
                let message = format!("{} has no state `{name}`", body.name);
                name.type_error(message)
                    .suggesting(&name.text, body.states.iter().chain(sets))
            })?);
        }
        states.sort_unstable();
        states.dedup();
        Ok(states)
    }

    /// Checks a body, and returns its number.
    pub(super) fn module_body(
        &mut self,
        name: &Name,
        header: usize,
        contents: &[Declaration],
    ) -> Result<usize> {
        let own_header = &self.program.headers[header];
        let (variables, ports) = (own_header.variables.clone(), own_header.ports.clone());
        let (number, first_routine) = (self.program.bodies.len(), self.program.routines.len());
        let outer = std::mem::replace(&mut self.body, number);
        let mut scope = Scope {
            body: number,
            ..Scope::default()
        };
        for field in &variables.list {
            let lvalue = Lvalue::at(Storage::Module, field.offset, field.ty.clone(), name.span);
            scope.insert(Namespace::Value, &field.name, Symbol::Variable(lvalue));
        }
        self.program.bodies.push(Body {
            name: name.text.clone(),
            span: name.span,
            header,
            variables,
            ports,
            ..Body::default()
        });
        self.finished.push(Scope::default());
        self.scopes.push(scope);
        let errors = self.errors.len();
        with_stack(|| {
            contents
                .iter()
                .try_for_each(|declaration| self.declaration(declaration))
        })?;
        let body = self.own();
        if self.errors.len() == errors && body.states.len() > 1 {
            if body.initializers.is_empty() {
                let message =
                    format!("{name} has states, but no `initialize` part to say where it starts");
                self.report(name.type_error(message));
            } else if let Some(rule) = body.initializers.iter().find(|rule| rule.to.is_none()) {
                let message = "this needs `to` and the state in which the module starts";
                self.report(rule.span.type_error(message));
            }
        }
        let routines = &self.program.routines[first_routine..];
        if let Some(routine) = routines.iter().find(|routine| routine.block.is_none()) {
            return Err(routine.span.type_error(format!(
                "`{}` is declared `forward`, but its block is missing",
                routine.name
            )));
        }
        self.finished[number] = self.scopes.pop().unwrap_or_default();
        self.body = outer;
        Ok(number)
    }
}
