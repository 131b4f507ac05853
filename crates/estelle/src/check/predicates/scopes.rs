//! The bodies' names as a predicate sees them, which is without saying whose they are.

use crate::check::{BodyScopes, Checker, Namespace, PredicateContext, Scope, Symbol};
use crate::code::{Expr, ROOT};
use crate::syntax::Name;
use crate::system::System;
use crate::text::{Result, Span};
use crate::types::{HostType, Type};
use std::sync::Arc;

pub(super) fn state_type(system: &System, body: usize) -> HostType {
    HostType::Enumeration(Arc::new(system.program.bodies[body].states.clone()))
}

pub(super) fn state_set(states: &[usize], span: Span) -> Expr {
    let member = |&state: &usize| (Expr::Constant(state as i64), None);
    Expr::Set(states.iter().map(member).collect(), span)
}

/// Returns a body's names that mean something without an instance, and its states as constants.
pub(super) fn visible(system: &System, names: &BodyScopes, number: usize) -> Scope {
    let mut scope = names.0[number].clone();
    let body = &system.program.bodies[number];
    let kind = state_type(system, number);
    scope.body = ROOT;
    scope
        .symbols
        .retain(|_, (_, symbol)| !matches!(symbol, Symbol::Variable(_) | Symbol::Children(_)));
    for (name, state) in body.states.iter().zip(0..) {
        scope.insert(Namespace::Value, name, Symbol::ordinal(state, &kind));
    }
    for (name, states) in &body.state_sets {
        let set = Symbol::Constant(state_set(states, body.span), Type::Set(kind.whole()));
        scope.insert(Namespace::Value, name, set);
    }
    scope
}

/// Returns the ranges of a constant's ordinals.
fn contents(constant: &Expr) -> Vec<(i64, i64)> {
    match constant {
        Expr::Characters(cells) => cells.iter().map(|&cell| (cell, cell)).collect(),
        Expr::Set(members, _) => {
            let range = |(first, last): &(Expr, Option<Expr>)| match (
                first,
                last.as_ref().unwrap_or(first),
            ) {
                (&Expr::Constant(first), &Expr::Constant(last)) => Some((first, last)),
                _ => None,
            };
            members.iter().filter_map(range).collect()
        }
        &Expr::Constant(value) => vec![(value, value)],
        _ => Vec::new(),
    }
}

/// True if taking one symbol for the other could change a predicate without a type error.
fn are_confusable(a: &Symbol, b: &Symbol) -> bool {
    match (a, b) {
        (Symbol::Constant(a, ty), Symbol::Constant(b, other)) => {
            ty.is_compatible(other) && contents(a) != contents(b)
        }
        (Symbol::Type(a), Symbol::Type(b)) => a != b,
        (Symbol::Routine(a), Symbol::Routine(b)) => a != b,
        (Symbol::Routine(_), Symbol::Constant(..)) | (Symbol::Constant(..), Symbol::Routine(_)) => {
            true
        }
        _ => false,
    }
}

impl BodyScopes {
    pub(super) fn declared(&self, body: usize, space: Namespace, name: &Name) -> Option<&Symbol> {
        let (_, symbol) = self.0[body].symbols.get(&(space, name.key.clone()))?;
        (!matches!(symbol, Symbol::Variable(_) | Symbol::Children(_))).then_some(symbol)
    }
}

impl Checker<'_> {
    /// In a predicate, keeps what a name was taken to mean for
    /// [`PredicateContext::check_mentions`].
    pub(in crate::check) fn mention(&self, space: Namespace, name: &Name, symbol: &Symbol) {
        if let Some(context) = &self.context
            && !(space == Namespace::Value && self.is_bound(name))
        {
            context
                .mentions
                .borrow_mut()
                .push((space, name.clone(), symbol.clone()));
        }
    }
}

impl PredicateContext<'_> {
    /// A name must mean the same in all the bodies that could be meant: those of the instances that
    /// the predicate reads, or else the specification, or else any.
    pub(super) fn check_mentions(&self) -> Result<()> {
        let (system, bodies) = (self.system, &self.system.program.bodies);
        let body = |&instance: &usize| system.instances[instance].body;
        let read = std::collections::BTreeSet::from_iter(self.instances.iter().map(body));
        let candidate_sets = [
            Vec::from_iter(read),
            vec![ROOT],
            Vec::from_iter(0..bodies.len()),
        ];
        for (space, name, taken) in self.mentions.take() {
            let declared = |body: usize| self.names.declared(body, space, &name);
            let candidates = candidate_sets
                .iter()
                .find(|candidates| candidates.iter().any(|&body| declared(body).is_some()));
            let is_rival =
                |&&body: &&usize| declared(body).is_some_and(|own| are_confusable(own, &taken));
            if let Some(&rival) = candidates.into_iter().flatten().find(is_rival) {
                let message = format!(
                    "`{name}` is ambiguous: it means one thing in {} and another elsewhere",
                    bodies[rival].name
                );
                let help = match taken {
                    Symbol::Constant(..) => format!("say whose it is: INSTANCE.{name}"),
                    _ => "give them different names".to_owned(),
                };
                return Err(name.type_error(message).help(help));
            }
        }
        Ok(())
    }
}
