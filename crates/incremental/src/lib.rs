//! Reuses a stored run after an edit of its model. It knows no language, and no engine.
//!
//! [`ReusingModel`] wraps the edited model. Its expander takes a state's arcs from the stored run
//! where the edit cannot have changed them, and evaluates the rest. An ordinary search then runs on
//! it, so whatever the edit has cut off, cycles included, is simply not reached.

mod arcs;
mod budget;
mod cache;
mod counts;
mod error;
mod expander;
mod images;
mod pairing;
mod reuse;
mod stored_graph;
mod stored_run;

pub use budget::ReuseLimits;
pub use counts::ReuseCounts;
pub use error::NotReusable;
pub use reuse::{ReuseSummary, ReusingModel};
pub use stored_run::StoredRun;
