//! Petri nets as models.
//!
//! [`compile()`] first *chooses* how states become rows and writes that down as a plan, and then
//! *follows* the plan. Given the plan of an earlier run it only follows, so rows mean the same in
//! every process and every release.
//!
//! A plan cuts a marking into `slots`. Successors are computed on the packed slots, from firings
//! that are either all `unfolded` beforehand or `learnt` during the search. For decision
//! diagrams, the same firings are the events of a `decomposition`.

pub mod description;
pub mod flat;

mod coloured;
mod compile;

mod counts;
mod decomposition;
mod edit;
mod ground;
mod labeller;
mod learnt;
mod model;
mod multiset_bounds;
mod names;
mod observer;
mod overrides;
mod packed;
mod plain;
mod plan;
mod replay;
mod slot_cache;
mod slots;
mod summary;
mod unfolded;

pub use coloured::spell_out_black_tokens;
pub use compile::{compile, compile_as, compile_for_diagrams};
pub use overrides::Overrides;
pub use statefleet_cpnml::as_ml_shows;
pub use summary::inspect;

use description::{Description, PlainNet};
use statefleet_diagnostics::Diagnostic;

/// Returns the place/transition net with the same state space as `net`, or why there is none.
pub fn unfold(net: &Description, overrides: &Overrides) -> Result<PlainNet, Vec<Diagnostic>> {
    match net {
        Description::Plain(net) => plain::marked(net, overrides),
        Description::Coloured(net) => coloured::to_plain(net, overrides),
    }
}
