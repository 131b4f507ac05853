//! Instantiation and generalisation.

use rustc_hash::FxHashMap;

use super::{Slot, Unifier};
use crate::deep::ensure_stack;
use crate::types::{Scheme, Type, UNDETERMINED};

/// The work of making a type node, in visits.
const NODE_WORK: i64 = 10;

impl Unifier<'_> {
    /// Copies the type with its free variables and parameters replaced.
    fn rewrite(&mut self, ty: &Type, replace: &mut impl FnMut(&mut Self, Type) -> Type) -> Type {
        match self.resolve(ty) {
            Type::Node(node) if node.ground => Type::Node(node),
            Type::Node(node) if self.spend(NODE_WORK + node.arguments.len() as i64) => {
                let parts = node.arguments.iter().map(|p| self.rewrite(p, replace));
                Type::node(node.head.clone(), ensure_stack(|| parts.collect()))
            }
            Type::Node(node) => Type::Node(node),
            leaf => replace(self, leaf),
        }
    }

    pub fn substitute(&mut self, ty: &Type, arguments: &[Type]) -> Type {
        if arguments.is_empty() {
            return ty.clone();
        }
        self.rewrite(ty, &mut |_, leaf| match leaf {
            Type::Parameter(index) => arguments.get(index as usize).cloned().unwrap_or(leaf),
            _ => leaf,
        })
    }

    pub fn instantiate(&mut self, scheme: &Scheme) -> Type {
        if !self.spend(scheme.parameters.len() as i64 * NODE_WORK) {
            return self.fresh();
        }
        let arguments = Vec::from_iter(scheme.parameters.iter().map(|&c| self.fresh_in(c)));
        self.substitute(&scheme.body, &arguments)
    }

    /// Keeps the type's variables from being generalised at the current level.
    pub fn pin(&mut self, ty: &Type) {
        // Only the work can run out, which `exhausted` reports.
        let _ = self.lower(ty, self.level, None);
    }

    /// Returns true if the variable belongs to a deeper level only.
    pub fn is_general(&mut self, ty: &Type) -> bool {
        matches!(self.resolve(ty), Type::Variable(variable) if self.free(variable).level > self.level)
    }

    /// Overloaded variables and flexible records are left for their uses to decide.
    pub fn pin_undecided(&mut self, ty: &Type) {
        let _ = self.each_variable(ty, &mut |unifier, variable| {
            let free = unifier.free(variable);
            if free.rigid.is_none() && (free.class.overloads != 0 || free.fields.is_some()) {
                unifier.pin(&Type::Variable(variable));
            }
            Ok(())
        });
    }

    /// Makes parameters of the variables of deeper levels.
    pub fn generalise(&mut self, ty: &Type) -> Scheme {
        self.quantify(&ty.clone().into(), |unifier, leaf| unifier.is_general(leaf))
    }

    /// Makes parameters of all variables.
    pub fn generalise_all(&mut self, scheme: &Scheme) -> Scheme {
        self.quantify(scheme, |_, _| true)
    }

    fn quantify(&mut self, scheme: &Scheme, chosen: impl Fn(&mut Self, &Type) -> bool) -> Scheme {
        let mut parameters = scheme.parameters.clone();
        let mut numbers = FxHashMap::default();
        let body = self.rewrite(&scheme.body, &mut |unifier, leaf| match leaf {
            Type::Variable(variable) if chosen(unifier, &leaf) => {
                Type::Parameter(*numbers.entry(variable).or_insert_with(|| {
                    parameters.push(unifier.free(variable).class);
                    parameters.len() as u32 - 1
                }))
            }
            _ => leaf,
        });
        Scheme { parameters, body }
    }

    /// Makes a new type of each variable that the value restriction left at the top level.
    pub fn close(&mut self, scheme: &Scheme) -> Scheme {
        let body = self.rewrite(&scheme.body, &mut |unifier, leaf| {
            let Type::Variable(variable) = leaf else {
                return leaf;
            };
            let undetermined = Type::named(unifier.names.add(UNDETERMINED.into(), true));
            unifier.slots[variable as usize] = Slot::Bound(undetermined.clone());
            undetermined
        });
        Scheme {
            parameters: scheme.parameters.clone(),
            body,
        }
    }

    /// Gives every overloaded variable its default type.
    pub fn apply_defaults(&mut self) {
        for slot in &mut self.slots {
            if let Slot::Free(free) = slot
                && free.class.overloads != 0
            {
                *slot = Slot::Bound(Type::named(free.class.overloads.trailing_zeros()));
            }
        }
    }
}
