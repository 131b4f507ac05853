//! The partly known marking that is to be explained.

use statefleet_cpnml::Token;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Places;
use statefleet_petri::flat::{FlatNet, Meaning, State};

#[derive(Default)]
pub struct Target {
    pub(crate) demands: Vec<Demand>,
}

pub(crate) struct Demand {
    pub place: usize,
    pub tokens: Vec<Token>,
    /// Whether the place must hold no others.
    pub is_exact: bool,
}

impl Target {
    /// Asks for these tokens, or if `is_exact` for these and no others on their places.
    pub fn add(
        &mut self,
        net: &FlatNet,
        meaning: Meaning,
        is_exact: bool,
    ) -> Result<(), Diagnostic> {
        for (place, tokens) in meaning {
            if self.demands.iter().any(|demand| demand.place == place) {
                let message = format!("place {} is named twice", net.place_name(place));
                let help = "give all its tokens in one expression, joined by `++`";
                return Err(Diagnostic::usage(message).with_help(help));
            }
            self.demands.push(Demand {
                place,
                tokens,
                is_exact,
            });
        }
        Ok(())
    }

    /// The places that must hold exactly their tokens, or the others.
    pub fn places(&self, net: &FlatNet, are_exact: bool) -> Places {
        let demands = self.demands.iter().filter(|d| d.is_exact == are_exact);
        let show = |demand: &Demand| {
            let name = net.place_name(demand.place).to_owned();
            (name, net.show(demand.place, demand.tokens.clone()))
        };
        demands.map(show).collect()
    }

    pub(crate) fn holds_in(&self, state: &State) -> bool {
        fn size<'a>(tokens: impl Iterator<Item = &'a Token>) -> u128 {
            tokens.map(|token| u128::from(token.count)).sum()
        }
        self.demands.iter().all(|demand| {
            let there = || state.tokens().filter(|t| t.0 == demand.place).map(|t| t.1);
            let is_there = |wanted: &Token| {
                size(there().filter(|token| token.value == wanted.value)) >= wanted.count.into()
            };
            demand.tokens.iter().all(is_there)
                && (!demand.is_exact || size(there()) == size(demand.tokens.iter()))
        })
    }
}
