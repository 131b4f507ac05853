//! Every choice that affects what a row means.
//!
//! Run directories hold these types. So a field or a variant never changes or moves: a new format
//! is a new variant.

mod choice;
mod counters;
mod diagram;
mod group;
mod invariants;
mod splitting;
mod stored;
mod structure;
mod trial;
mod walks;

pub(crate) use choice::choose;
pub(crate) use diagram::for_diagrams;
pub(crate) use group::{Group, TokenMove};
pub(crate) use invariants::find_groups;
pub(crate) use structure::NetStructure;
pub(crate) use walks::RandomWalks;

use crate::counts::bits_for;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;

#[derive(Serialize, Deserialize)]
pub(crate) struct Plan {
    /// This is empty for a place/transition net, which has one counter for each place.
    pub places: Vec<PlacePlan>,
    /// A counter that no slot mentions keeps its initial tokens for ever.
    pub slots: Vec<SlotContents>,
    /// True if every colour that can arise has a counter, so that all firings are known.
    pub is_unfolded: bool,
    /// True if a row lists only the slots that differ from the initial marking.
    pub is_sparse: bool,
}

/// Says which slot holds each colour of a place.
///
/// A colour goes to its counter if it has one. Otherwise it goes to one of the place's multiset
/// slots, of which the first belong to `keys`. The CRC-32 of its key, or without a key field of the
/// colour itself, chooses among the others.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PlacePlan {
    pub name: String,
    /// These colours have counters, which are numbered through all places. They are encoded, and in
    /// the order of the colour set.
    pub colours: Vec<Vec<u8>>,
    /// The key is this field of a product or a record, in declared order.
    pub key_field: Option<u32>,
    pub keys: Vec<Vec<u8>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum SlotContents {
    /// The slot is the number of tokens. It starts `bits` wide.
    Count {
        counter: u32,
        bits: u8,
    },
    Group(Group),
    /// The slot is the number of a multiset. The initial one has the number 0.
    Multiset {
        place: u32,
        bits: u8,
    },
    /// `2n + 1` is a single token whose colour is encoded as the LEB128 number `n`, and `2k` is the
    /// multiset with the number `k`. So a counter's values need no numbers, and no round to get
    /// them.
    Direct {
        place: u32,
    },
    /// The slot is the number of a time. It is the last slot.
    Clock,
}

impl SlotContents {
    pub fn bits(&self) -> u32 {
        match self {
            Self::Count { bits, .. } | Self::Multiset { bits, .. } => u32::from(*bits),
            Self::Group(group) => bits_for(group.codes().saturating_sub(1) as u64),
            Self::Direct { .. } | Self::Clock => 0,
        }
    }
}

pub(crate) fn mismatch() -> Diagnostic {
    Diagnostic::io("the run's state encoding does not fit its model")
        .with_help("the run is damaged, or was made by a newer release of statefleet")
}
