//! The orders of variables that are worth trying. None affects an answer.
//!
//! Saturation is fast if each event touches levels that are near each other and low. No heuristic
//! finds that for every model, so each grouping is ordered by several, and also upside down.

mod force;
mod hypergraph;
mod sifting;
mod sloan;
mod supports;

pub use supports::supports;

use hypergraph::Hypergraph;
use serde::{Deserialize, Serialize};
use statefleet_model::{Decomposition, Grouping};

#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    /// This says how the order was found.
    pub description: String,
    /// Each level has its slots, from the top down.
    pub variables: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
pub struct Recipe {
    grouping: usize,
    heuristic: Heuristic,
    is_reversed: bool,
}

#[derive(Clone, Copy)]
enum Heuristic {
    Force,
    /// The number is the weight of a narrow front against that of the distance from the end.
    Sloan(i64),
    SiftedSloan,
    Declared,
}

const VARIED: &str = ", varied";

const HEURISTICS: [Heuristic; 4] = [
    Heuristic::Force,
    Heuristic::Sloan(16),
    Heuristic::SiftedSloan,
    Heuristic::Declared,
];

impl Order {
    pub fn can_vary(&self) -> bool {
        self.variables.len() > 2
    }

    pub fn is_variation(&self) -> bool {
        self.description.ends_with(VARIED)
    }

    /// Returns the order with a stretch of variables moved elsewhere, or turned round.
    pub fn varied(&self, random: &mut fastrand::Rng) -> Self {
        let (mut variables, count) = (self.variables.clone(), self.variables.len());
        let first = random.usize(..count - 1);
        let stretch = &mut variables[first..random.usize(first + 2..=count)];
        // Short moves are the likeliest to help.
        let longest = random.usize(1..stretch.len());
        let moved = random.usize(1..=longest);
        match random.u8(..5) {
            0 => stretch.reverse(),
            1 | 2 => stretch.rotate_left(moved),
            _ => stretch.rotate_right(moved),
        }
        let origin = self.description.trim_end_matches(VARIED);
        Self {
            description: format!("{origin}{VARIED}"),
            variables,
        }
    }
}

impl Recipe {
    /// Lists the recipes for a model, the most promising first.
    pub fn all(decomposition: &Decomposition) -> Vec<Self> {
        let mut recipes = Vec::new();
        for is_reversed in [false, true] {
            for heuristic in HEURISTICS {
                recipes.extend((0..decomposition.groupings.len()).map(|grouping| Self {
                    grouping,
                    heuristic,
                    is_reversed,
                }));
            }
        }
        recipes
    }

    /// `supports` has the slots of each event.
    pub fn order(self, decomposition: &Decomposition, supports: &[Vec<usize>]) -> Order {
        let grouping = &decomposition.groupings[self.grouping];
        let variables = variables(grouping, decomposition.is_count.len());
        let graph = Hypergraph::new(&variables, supports);
        let declared = Vec::from_iter(0..variables.len());
        let (name, mut sequence) = match self.heuristic {
            Heuristic::Force => (
                "FORCE",
                sifting::improve(&graph, force::order(&graph, declared)),
            ),
            Heuristic::Sloan(weight) => ("Sloan's", sloan::order(&graph, weight)),
            Heuristic::SiftedSloan => ("sifted", sifting::improve(&graph, sloan::order(&graph, 2))),
            Heuristic::Declared => ("declared", declared),
        };
        if graph.is_lower_reversed(&sequence) != self.is_reversed {
            sequence.reverse();
        }
        let direction = if self.is_reversed { "reversed " } else { "" };
        Order {
            description: format!("{} in {direction}{name} order", grouping.name),
            variables: Vec::from_iter(sequence.iter().map(|&own| variables[own].clone())),
        }
    }
}

/// Returns the slots of each variable, in the order of their first slots.
fn variables(grouping: &Grouping, slot_count: usize) -> Vec<Vec<usize>> {
    let (mut variables, mut is_grouped) = (grouping.groups.clone(), vec![false; slot_count]);
    (variables.iter().flatten()).for_each(|&slot| is_grouped[slot] = true);
    variables.extend(
        (0..slot_count)
            .filter(|&slot| !is_grouped[slot])
            .map(|slot| vec![slot]),
    );
    variables.iter_mut().for_each(|slots| slots.sort_unstable());
    variables.sort_unstable();
    variables
}
