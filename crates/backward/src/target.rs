//! The partly known marking that is to be explained.

use statefleet_cpnml::Token;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Places;
use statefleet_petri::flat::{FlatNet, Marking, PlaceTokens};

#[derive(Default)]
pub struct Target {
    pub(crate) constraints: Vec<PlaceConstraint>,
}

pub(crate) struct PlaceConstraint {
    pub place: usize,
    pub tokens: Vec<Token>,
    /// If this is true, the place must hold no other tokens.
    pub is_exact: bool,
}

impl Target {
    /// Asks for these tokens, or if `is_exact` for these and no others on their places.
    pub fn add(
        &mut self,
        net: &FlatNet,
        meaning: PlaceTokens,
        is_exact: bool,
    ) -> Result<(), Diagnostic> {
        for (place, tokens) in meaning {
            if self
                .constraints
                .iter()
                .any(|constraint| constraint.place == place)
            {
                let message = format!("place {} is named twice", net.place_name(place));
                let help = "give all its tokens in one expression, joined by `++`";
                return Err(Diagnostic::usage(message).with_help(help));
            }
            self.constraints.push(PlaceConstraint {
                place,
                tokens,
                is_exact,
            });
        }
        Ok(())
    }

    /// Returns the places that must hold exactly their tokens, or the others.
    pub fn places(&self, net: &FlatNet, are_exact: bool) -> Places {
        let constraints = self.constraints.iter().filter(|d| d.is_exact == are_exact);
        let show = |constraint: &PlaceConstraint| {
            let name = net.place_name(constraint.place).to_owned();
            (name, net.show(constraint.place, constraint.tokens.clone()))
        };
        constraints.map(show).collect()
    }

    pub(crate) fn holds_in(&self, state: &Marking) -> bool {
        fn size<'a>(tokens: impl Iterator<Item = &'a Token>) -> u128 {
            tokens.map(|token| u128::from(token.count)).sum()
        }
        self.constraints.iter().all(|constraint| {
            let there = || {
                state
                    .tokens()
                    .filter(|t| t.0 == constraint.place)
                    .map(|t| t.1)
            };
            let is_there = |wanted: &Token| {
                size(there().filter(|token| token.value == wanted.value)) >= wanted.count.into()
            };
            constraint.tokens.iter().all(is_there)
                && (!constraint.is_exact || size(there()) == size(constraint.tokens.iter()))
        })
    }
}
