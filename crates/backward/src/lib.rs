//! Backward reachability, after Bouali, Barger and Schön. docs/explain.md is its reference.
//!
//! A partly known marking is a `Need`: least numbers of tokens. The `search` undoes firings, which
//! `inversion` finds, until the initial marking meets a need. Two invariants make its answers exact:
//!
//! - No predecessor is lost. What cannot be solved or evaluated stands for any value, inhibitor
//!   arcs, priorities and time never add a need, and `bounds` reject only what cannot be reached.
//!   So if the search ends without meeting the initial marking, there is no firing sequence.
//! - No sequence is believed. `replay` fires it forward by the net's own rule.

#![expect(
    clippy::mutable_key_type,
    reason = "variables are ordered by index, and colours hold no references"
)]

mod account;
mod answer;
mod bindings;
mod bounds;
mod colours;
mod counters;
mod covering;
mod firing;
mod floors;
mod inversion;
mod replay;
mod rule;
mod search;
mod target;
mod tree;
mod watch;

pub use answer::{Answer, DeadEnd, Explanation};

pub use answer::{Predecessor, Proof};

pub use statefleet_petri::flat::{FlatNet, Mention};
pub use target::Target;
pub use watch::{Limits, Progress, Stop};

use account::Account;
use inversion::Inversion;
use search::Search;
use watch::Watch;

/// Decides whether some reachable marking of `net` is as `target` says.
pub fn explain(net: &FlatNet, target: &Target, limits: Limits) -> Explanation {
    let watch = Watch::new(limits);
    let search = Inversion::new(net, &watch).and_then(|inversion| Search::new(inversion, target));
    let (answer, predecessors) = match search {
        Err(stop) => (Answer::Stopped(stop), Vec::new()),
        Ok(mut search) => {
            let answer = search.run().unwrap_or_else(Answer::Stopped);
            (answer, Account::of(search))
        }
    };
    Explanation {
        answer,
        predecessors,
        progress: watch.progress(),
    }
}
