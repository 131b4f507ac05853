//! The sequences of actions that an observer can see, as finite automata.
//!
//! A [`Builder`] or a reader makes an [`Automaton`] with silent arcs. [`Language::of`] hides those,
//! determinises and minimises. [`Language::outside`] says how one language leaves another, and
//! [`Automaton::path`] finds the steps behind a sequence.

mod automaton;
mod budget;
mod builder;
mod compare;
mod count;
mod determinise;
pub mod dot;
pub mod fst;
mod interner;
mod language;
mod minimise;
mod path;
mod reduce;

pub use automaton::Automaton;
pub use budget::{Budget, OnProgress, Stopped};
pub use builder::{Builder, Label, actions_of};
pub use compare::{Difference, Divergence};
pub use count::Count;
pub use language::Language;
pub use path::PathArc;
