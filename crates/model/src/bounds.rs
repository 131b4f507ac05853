//! The fewest and the most tokens that places have held.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Range {
    pub lower: u64,
    pub upper: u64,
}

impl Range {
    pub fn of(count: u64) -> Self {
        Self {
            lower: count,
            upper: count,
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            lower: self.lower.min(other.lower),
            upper: self.upper.max(other.upper),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    /// The range of tokens on each place of the outline. It is empty until a state has been seen.
    pub places: Vec<Range>,
    pub max_tokens_of_one_colour: u64,
    pub max_tokens_in_marking: u64,
}

impl Bounds {
    pub fn merge(&mut self, other: &Bounds) {
        if self.places.is_empty() {
            self.places.clone_from(&other.places);
        }
        for (own, other) in self.places.iter_mut().zip(&other.places) {
            *own = own.union(*other);
        }
        let of_one_colour = other.max_tokens_of_one_colour;
        self.max_tokens_of_one_colour = self.max_tokens_of_one_colour.max(of_one_colour);
        self.max_tokens_in_marking = self.max_tokens_in_marking.max(other.max_tokens_in_marking);
    }
}
