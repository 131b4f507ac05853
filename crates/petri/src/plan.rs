//! The stored form of every choice that affects what a row means.
//!
//! Run directories hold it. So a variant never changes or moves: a new format is a new variant.

use crate::cached::CachedPlan;
use crate::coloured::PlaceColours;
use crate::counters::Encoding;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::codec;

#[derive(Serialize, Deserialize)]
pub(crate) enum Plan {
    /// A place/transition net, with a counter for each place in the order of the file.
    Plain(Encoding),
    /// A coloured net, with a counter for each of these colours of each place.
    Unfolded(Vec<PlaceColours>, Encoding),
    /// A coloured net, with a slot for each place.
    Cached(CachedPlan),
}

impl Plan {
    pub fn decode(bytes: &[u8]) -> Result<Self, Diagnostic> {
        codec::decode(bytes).map_err(|_| mismatch())
    }

    pub fn encode(&self) -> Vec<u8> {
        codec::encode(self)
    }
}

pub(crate) fn mismatch() -> Diagnostic {
    Diagnostic::io("the run's state encoding does not fit its model")
        .with_help("the run is damaged, or was made by a newer release of statefleet")
}
