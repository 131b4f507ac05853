//! Petri nets as models.
//!
//! [`compile()`] first *chooses* how states become rows and writes that down as a plan, and then
//! *follows* the plan. Given the plan of an earlier run it only follows, so rows mean the same in
//! every process and every release.

pub mod description;
pub mod flat;

mod backend;
mod cached;
mod coloured;
mod compile;
mod counters;
mod edit;
mod ground;
mod inventory;
mod labeller;
mod model;
mod names;
mod observer;
mod overrides;
mod plain;
mod plan;
mod recall;
mod replay;
mod summary;
mod tokens;

pub use compile::{Compiled, compile};
pub use overrides::Overrides;
pub use summary::{Parameter, PlaceSummary, Summary, TransitionSummary, inspect};

use description::{Description, PlainNet};
use statefleet_diagnostics::{Diagnostic, ErrorKind};

/// The place/transition net with the same state space as `net`, or why there is none.
pub fn unfold(net: &Description, overrides: &Overrides) -> Result<PlainNet, Vec<Diagnostic>> {
    match net {
        Description::Plain(net) => plain::marked(net, overrides),
        Description::Coloured(net) => coloured::to_plain(net, overrides),
    }
}

fn bits_for(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

fn too_many_tokens(place: &str) -> Diagnostic {
    let message = format!("place {place} would hold more than {} tokens", u64::MAX);
    Diagnostic::new(ErrorKind::Limit, message)
}
