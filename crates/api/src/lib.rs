//! Checks a model that is written in Rust.
//!
//! Implement [`Model`], state requirements on a [`Check`], and read its [`Outcome`]. The search is
//! breadth first and exact. It uses all cores, and spills to disk beyond its memory.
//!
//! ```
//! use statefleet_api::{Check, Model};
//!
//! /// A number below 100, which can be doubled or raised by 3.
//! struct Puzzle;
//!
//! impl Model for Puzzle {
//!     type State = u32;
//!     type Action = &'static str;
//!
//!     fn initial(&self) -> u32 {
//!         1
//!     }
//!
//!     fn steps(&self, &number: &u32) -> impl IntoIterator<Item = (&'static str, u32)> {
//!         let all = [("double", number * 2), ("add", number + 3)];
//!         all.into_iter().filter(|&(_, next)| next < 100)
//!     }
//! }
//!
//! let outcome = Check::new(Puzzle)
//!     .invariant("no multiple of 3", |number| number % 3 != 0)
//!     .reach("eleven", |&number| number == 11)
//!     .run()?;
//! assert!(outcome.holds());
//! assert_eq!(outcome.states, 66);
//! assert_eq!(outcome.verdicts[1].trace, Some(vec![("add", 4), ("double", 8), ("add", 11)]));
//! # Ok::<(), statefleet_api::Error>(())
//! ```

#![deny(missing_docs)]

mod adapter;
mod check;
mod outcome;

pub use check::Check;
pub use outcome::{Error, Outcome, Verdict};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// A model is a transition system.
pub trait Model: Send + Sync + 'static {
    /// Two states are the same if they serialise to the same bytes, of which there may be 8,192.
    /// So keep sets and maps in order: a `BTreeSet` works, and a `HashSet` does not.
    ///
    /// The format does not describe itself, so serde's `untagged`, `flatten` and
    /// `skip_serializing_if` do not work.
    type State: Serialize + DeserializeOwned;

    /// An action names a step in a trace.
    type Action;

    /// Returns the state in which the search starts.
    fn initial(&self) -> Self::State;

    /// Returns every step from `state`, with the state that it leads to. It is called on several
    /// threads, perhaps more than once for a state, and must give the same steps each time.
    fn steps(&self, state: &Self::State) -> impl IntoIterator<Item = (Self::Action, Self::State)>;
}
