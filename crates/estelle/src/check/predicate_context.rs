//! What the checker knows and gathers while it checks a predicate.

use super::symbols::{BodyScopes, Namespace, Symbol};
use crate::logical_errors::LogicalError;
use crate::syntax::Name;
use crate::system::System;
use std::cell::RefCell;

/// Something that a predicate reads beside the instances' cells.
#[derive(Clone, PartialEq)]
pub enum Observation {
    /// Counts the interactions that wait at a port, or only those of one kind.
    Waiting {
        instance: usize,
        port: usize,
        interaction: Option<usize>,
    },
    /// Tells whether one of these transitions of the outline is enabled.
    Enabled(std::ops::Range<usize>),
    Dead,
    Has(LogicalError),
}

pub(super) struct PredicateContext<'a> {
    pub system: &'a System,
    pub names: &'a BodyScopes,
    /// Each name that was looked up, with what was found.
    pub mentions: RefCell<Vec<(Namespace, Name, Symbol)>>,
    pub observations: Vec<Observation>,
    pub instances: Vec<usize>,
    /// Counts the copies of conditions that `exist` has made.
    pub copies: usize,
}

impl PredicateContext<'_> {
    /// Returns `instance.name` for the first instance that has a variable of this name.
    pub fn qualified(&self, name: &Name) -> Option<String> {
        let mut instances = 0..self.system.instances.len();
        let has_it = |&instance: &usize| {
            self.system
                .body(instance)
                .variables
                .get(&name.key)
                .is_some()
        };
        let owner = &self.system.instances[instances.find(has_it)?];
        Some(format!("{}.{name}", owner.name))
    }
}
