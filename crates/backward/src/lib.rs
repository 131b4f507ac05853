//! Backward reachability, after Bouali, Barger and Schön. docs/explain.md is its reference.
//!
//! A partly known marking gives least numbers of tokens. The `search` undoes firings, which
//! `inverse_net` finds, until the initial marking covers a predecessor. Two invariants make its
//! answers exact:
//!
//! - No predecessor is lost. What cannot be solved or evaluated stands for any value, inhibitor
//!   arcs, priorities and time never add a token, and `bounds` reject only what cannot be reached.
//!   So if the search ends without meeting the initial marking, there is no firing sequence.
//! - No sequence is believed. `replay` fires it forward by the net's own rule.

#![expect(
    clippy::mutable_key_type,
    reason = "variables are ordered by index, and colours hold no references"
)]

mod answer;
mod bindings;
mod bounds;
mod colours;
mod counters;
mod cover_trie;
mod firing;
mod inverse_net;
mod lower_bounds;
mod predecessors;
mod replay;
mod search;
mod target;
mod tracker;
mod transition;
mod tree;

pub use answer::{Answer, DeadEnd, Explanation};

pub use answer::{Predecessor, Proof};

pub use statefleet_petri::flat::{FlatNet, MarkingArgument};
pub use target::Target;
pub use tracker::{Limits, Progress};

use inverse_net::InverseNet;
use predecessors::PredecessorList;
use search::BackwardSearch;
use tracker::ProgressTracker;

/// Decides whether some reachable marking of `net` is as `target` says.
pub fn explain(net: &FlatNet, target: &Target, limits: Limits) -> Explanation {
    let tracker = ProgressTracker::new(limits);
    let search = InverseNet::new(net, &tracker)
        .and_then(|inverse_net| BackwardSearch::new(inverse_net, target));
    let (answer, predecessors) = match search {
        Err(stop) => (Answer::Stopped(stop), Vec::new()),
        Ok(mut search) => {
            let answer = search.run().unwrap_or_else(Answer::Stopped);
            (answer, PredecessorList::of(search))
        }
    };
    Explanation {
        answer,
        predecessors,
        progress: tracker.progress(),
    }
}
