//! Graphs and their algorithms. It knows no language, and nothing of runs.
//!
//! A [`Graph`] lies in memory, and holds a state space or an automaton alike. [`build()`] finds the
//! arcs of stored states. Each algorithm on it has a file of its own. A state space that exceeds
//! memory is a [`distributed`] graph.

mod build;
mod components;
pub mod ctl;
mod cycle_search;
pub mod distributed;
mod expander;
pub mod fairness;
mod graph;
mod path_search;
mod witness;

pub use build::{StateSpace, build};
pub use components::Components;
pub use cycle_search::{CycleSearch, Effort, Refuted};
pub use expander::{BatchExpander, Error};
pub use graph::{Arc, Graph, Packing, UNREACHED};
pub use path_search::{OnProgress, PathSearch};
pub use witness::Witness;
