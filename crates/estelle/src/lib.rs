//! Specifications in the static subset of Estelle (ISO 9074) as models.
//!
//! `syntax` reads the text and `check` turns it into `code`, which the `machine` runs. `assembly` runs
//! the `initialize` parts, which gives a `system` of instances and queues, with a slot for each.
//! `firing` has the rule for a step, and the `expander` caches it.

mod arithmetic;
mod assembly;
mod check;
mod code;
mod edit;
mod errors;
mod expander;
mod firing;
mod inventory;
mod limits;
mod liveness;
mod machine;
mod model;
mod notation;
mod observer;
mod options;
mod specification;
mod structure;
mod summary;
mod syntax;
mod system;
mod terminal;
mod text;
mod types;
mod values;

pub use errors::requirements;
pub use options::Options;
pub use specification::Specification;
