//! Reuses a stored run after an edit of its model. It knows no language, and no engine.
//!
//! [`Reuse`] wraps the edited model. Its expander takes a state's arcs from the stored run
//! where the edit cannot have changed them, and evaluates the rest. An ordinary search then runs on
//! it, so whatever the edit has cut off, cycles included, is simply not reached.

mod arcs;
mod budget;
mod cache;
mod counts;
mod error;
mod expander;
mod images;
mod memory;
mod pairing;
mod reuse;
mod stored;

pub use budget::Allowance;
pub use counts::ReuseCounts;
pub use error::Refusal;
pub use reuse::{Preparation, Reuse};
pub use stored::Stored;
