//! How a model keeps the tokens of its places, as users choose it and see it.

use serde::{Deserialize, Serialize};
use std::fmt;

/// The kind of storage that a user asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Backend {
    /// Each place gets the kind that suits it.
    #[default]
    Auto,
    Counters,
    Numbered,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PlaceStorage {
    /// Each colour has a counter.
    Counters,
    /// The whole content has a number.
    Numbered,
    /// The tokens with the same value in this field have a number together.
    NumberedByField(String),
    /// The colours are dealt out to so many parts, each of which has a number.
    NumberedInParts(usize),
}

impl Backend {
    pub fn named(name: &str) -> Option<Self> {
        [Self::Auto, Self::Counters, Self::Numbered]
            .into_iter()
            .find(|backend| backend.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Counters => "counters",
            Self::Numbered => "numbered",
        }
    }
}

impl PlaceStorage {
    /// Returns `counters` or `numbered` if all of `places` are of that kind, and else `mixed`.
    pub fn summary<'a>(places: impl Iterator<Item = &'a Self> + Clone) -> &'static str {
        let mut are_counters = places.map(|place| *place == Self::Counters);
        if are_counters.clone().all(|is_counters| is_counters) {
            Backend::Counters.name()
        } else if are_counters.any(|is_counters| is_counters) {
            "mixed"
        } else {
            Backend::Numbered.name()
        }
    }
}

impl fmt::Display for PlaceStorage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Counters => write!(formatter, "counters"),
            Self::Numbered => write!(formatter, "numbered"),
            Self::NumberedByField(field) => write!(formatter, "numbered by #{field}"),
            Self::NumberedInParts(parts) => write!(formatter, "numbered in {parts} parts"),
        }
    }
}
