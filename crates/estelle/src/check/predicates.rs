//! Predicates: Pascal expressions that see every instance's state, variables and queues.

mod scopes;
mod unrolling;

use super::expressions::check_count;
use super::predicate_context::{Observation, PredicateContext};
use super::{BodyScopes, Checker, Frame, Namespace, Scope, Symbol};
use crate::code::{Expr, IndexedFamily, Lvalue, ROOT, STATE_CELL, Storage};
use crate::instances::innermost;
use crate::logical_errors::LogicalError;
use crate::syntax::{self, ExprKind, Name, Operator};
use crate::system::System;
use crate::text::{Result, Span, Text};
use crate::types::{HostType, Type};
use scopes::{state_set, state_type, visible};
use statefleet_diagnostics::ErrorKind;
use std::cell::RefCell;

pub struct Predicate {
    pub condition: Expr,
    pub observations: Vec<Observation>,
    /// The instances whose state or variables the predicate reads.
    pub instances: Vec<usize>,
}

/// The index of the scope of the body that was named last. It lies above the standard scope and the
/// scope with the names of all bodies.
const LATEST_BODY_SCOPE: usize = 2;

pub fn predicate(system: &System, names: &BodyScopes, text: &Text) -> Result<Predicate> {
    let mut all = Scope::default();
    for body in 0..system.program.bodies.len() {
        all.symbols.extend(visible(system, names, body).symbols);
    }
    all.symbols.extend(visible(system, names, ROOT).symbols);
    let mut checker = Checker {
        rule_names: Default::default(),
        program: system.program.clone(),
        scopes: vec![Scope::standard(), all, Scope::default()],
        frames: vec![Frame::default()],
        context: Some(PredicateContext {
            system,
            names,
            mentions: RefCell::default(),
            observations: Vec::new(),
            instances: Vec::new(),
            copies: 0,
        }),
        ..Checker::default()
    };
    let condition = checker.condition(&syntax::expression(text)?)?;
    let context = checker.context.expect("it was given one");
    context.check_mentions()?;
    Ok(Predicate {
        condition,
        observations: context.observations,
        instances: context.instances,
    })
}

impl<'a> Checker<'a> {
    fn system(&self) -> Option<&'a System> {
        self.context.as_ref().map(|context| context.system)
    }

    fn observation(&mut self, observation: Observation, kind: HostType) -> Option<(Expr, Type)> {
        let observations = &mut self.context.as_mut()?.observations;
        let known = observations.iter().position(|other| *other == observation);
        let number = known.unwrap_or(observations.len());
        observations.extend(known.is_none().then_some(observation));
        Some((Expr::Observation(number), kind.ty()))
    }

    fn is_bound(&self, name: &Name) -> bool {
        let key = (Namespace::Value, name.key.clone());
        self.scopes[LATEST_BODY_SCOPE + 1..]
            .iter()
            .any(|scope| scope.symbols.contains_key(&key))
    }

    fn fixed_member(
        &mut self,
        family: &IndexedFamily,
        indices: &[&syntax::Expr],
        span: Span,
    ) -> Result<usize> {
        let selector = self.member(family, indices, span)?;
        match selector.indices.first() {
            None => Ok(selector.offset),
            Some(index) => Err(index.span.type_error(format!(
                "expected a constant in {}, or a name that `exist` binds",
                index.range.range()
            ))),
        }
    }

    /// Returns the instance that `written` selects a name from, and that name.
    fn selection<'e>(&mut self, written: &'e syntax::Expr) -> Result<Option<(usize, &'e Name)>> {
        Ok(match &*written.kind {
            ExprKind::Name(name) if !self.is_bound(name) => Some((ROOT, name)),
            ExprKind::Field(owner, name) => self.instance(owner)?.map(|instance| (instance, name)),
            _ => None,
        })
    }

    fn instance(&mut self, written: &syntax::Expr) -> Result<Option<usize>> {
        let (base, indices) = written.without_indices();
        let (Some(system), Some((parent, name))) = (self.system(), self.selection(base)?) else {
            return Ok(None);
        };
        let mut children = system.body(parent).children.iter();
        let Some((family, _)) = children.find(|(family, _)| name.is(&family.name)) else {
            let is_root =
                matches!(*written.kind, ExprKind::Name(_)) && name.is(&system.instances[ROOT].name);
            return Ok(is_root.then_some(ROOT));
        };
        let child =
            system.instances[parent].children[self.fixed_member(family, &indices, written.span)?];
        child
            .map(Some)
            .ok_or_else(|| written.type_error("no `init` makes this instance"))
    }

    /// Translates a designator that has a special meaning in a predicate, such as `a.state`.
    pub(super) fn observed(&mut self, written: &syntax::Expr) -> Result<Option<(Expr, Type)>> {
        let Some(&PredicateContext { system, names, .. }) = self.context.as_ref() else {
            return Ok(None);
        };
        let Some((instance, name)) = self.selection(written)? else {
            return Ok(None);
        };
        let span = written.span;
        let body = system.body(instance);
        let number = system.instances[instance].body;
        let is_bare = matches!(*written.kind, ExprKind::Name(_));
        let cell = |offset, ty: Type| {
            let storage = Storage::Instance(Expr::Constant(instance as i64));
            Lvalue::at(storage, offset, ty, span).load()
        };
        let found = if let Some(field) = body.variables.get(&name.key) {
            if !system.is_kept(instance, field) {
                let message = format!(
                    "this run forgets `{name}` wherever it is dead, so a predicate cannot read it"
                );
                let help = "ask this of a new `check`, which keeps the variables that its requirements name, or all with --keep-dead-variables";
                return Err(span.error(ErrorKind::Usage, message).help(help));
            }
            cell(field.offset, field.ty.clone())
        } else if name.key == "state" && !body.states.is_empty() {
            cell(STATE_CELL, state_type(system, number).ty())
        } else if is_bare {
            return Ok(self.standard_observation(name));
        } else if let Some(states) = body.states_named(&name.key) {
            let (state, _) = cell(STATE_CELL, state_type(system, number).ty());
            let operands = Box::new([state, state_set(&states, span)]);
            (Expr::OnSets(Operator::In, operands), HostType::Boolean.ty())
        } else if let Some(Symbol::Constant(value, ty)) =
            names.declared(number, Namespace::Value, name)
        {
            return Ok(Some((value.clone(), ty.clone())));
        } else {
            let owner = &system.instances[instance].name;
            let message = format!("{owner} has no variable or state `{name}`");
            let states = body.states.iter().map(String::as_str);
            let known = body.variables.names().chain(states);
            return Err(name.type_error(message).suggesting(&name.text, known));
        };
        // In `a.state = idle`, the state is a's.
        self.scopes[LATEST_BODY_SCOPE] = visible(system, names, number);
        if let Some(context) = &mut self.context
            && !context.instances.contains(&instance)
        {
            context.instances.push(instance);
        }
        Ok(Some(found))
    }

    fn standard_observation(&mut self, name: &Name) -> Option<(Expr, Type)> {
        let error = LogicalError::ALL
            .into_iter()
            .find(|error| error.name().replace('-', "_") == name.key);
        let observation = error
            .map(Observation::Has)
            .or((name.key == "dead").then_some(Observation::Dead));
        let observation = observation.filter(|_| self.find(Namespace::Value, name).is_none())?;
        self.observation(observation, HostType::Boolean)
    }

    /// Translates a call of `length` or `enabled`, which only predicates have.
    pub(super) fn observed_call(
        &mut self,
        name: &Name,
        arguments: &[syntax::Expr],
    ) -> Result<Option<(Expr, Type)>> {
        let is_declared = matches!(
            self.find(Namespace::Value, name),
            Some((Symbol::Routine(_), _))
        );
        let is_builtin = matches!(&*name.key, "length" | "enabled") && !is_declared;
        let Some(system) = self.system().filter(|_| is_builtin) else {
            return Ok(None);
        };
        check_count(name, 1, arguments.len())?;
        let (observation, kind) = match &*name.key {
            "length" => (self.waiting(system, &arguments[0])?, HostType::Integer),
            _ => (self.enabled(system, &arguments[0])?, HostType::Boolean),
        };
        Ok(self.observation(observation, kind))
    }

    fn enabled(&mut self, system: &System, written: &syntax::Expr) -> Result<Observation> {
        if let Some(instance) = self.instance(written)? {
            return Ok(Observation::Enabled(system.transitions_of(instance)));
        }
        let (instance, name) = self
            .selection(written)?
            .ok_or_else(|| written.type_error("expected an instance, or one of its transitions"))?;
        let rules = &system.body(instance).transitions;
        let Some(rule) = rules.iter().position(|rule| name.is(&rule.name)) else {
            let owner = &system.instances[instance].name;
            let error = name.type_error(format!("{owner} has no transition `{name}`"));
            return Err(error.suggesting(&name.text, rules.iter().map(|rule| &rule.name)));
        };
        let transition = system.transitions_of(instance).start + rule;
        Ok(Observation::Enabled(transition..transition + 1))
    }

    fn waiting(&mut self, system: &System, written: &syntax::Expr) -> Result<Observation> {
        if let Some((instance, port)) = self.observed_port(system, written)? {
            return Ok(Observation::Waiting {
                instance,
                port,
                interaction: None,
            });
        }
        if let ExprKind::Field(owner, name) = &*written.kind
            && let Some((instance, port)) = self.observed_port(system, owner)?
        {
            let (interaction, _) =
                self.interaction(system.body(instance).ports_of(port), name, false)?;
            return Ok(Observation::Waiting {
                instance,
                port,
                interaction: Some(interaction),
            });
        }
        Err(written.type_error(
            "expected an interaction point, such as `receiver.line`, or an interaction at one",
        ))
    }

    /// Finds the port at which interactions for `written` wait. That is a child's if it is
    /// attached.
    fn observed_port(
        &mut self,
        system: &System,
        written: &syntax::Expr,
    ) -> Result<Option<(usize, usize)>> {
        let (base, indices) = written.without_indices();
        let Some((instance, name)) = self.selection(base)? else {
            return Ok(None);
        };
        let all = &system.body(instance).ports;
        let Some(ports) = all.iter().find(|ports| name.is(&ports.family.name)) else {
            return Ok(None);
        };
        let port = self.fixed_member(&ports.family, &indices, written.span)?;
        Ok(Some(innermost(&system.instances, (instance, port))))
    }
}
