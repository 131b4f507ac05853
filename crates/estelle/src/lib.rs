//! Specifications in the static subset of Estelle (ISO 9074) as models.
//!
//! `syntax` reads the text and `check` turns it into `code`, which the `machine` runs. `assembly`
//! runs the `initialize` parts, which gives a `system` of instances and queues, with a slot for
//! each. `firing` has the rule for a step, and the `expander` caches it.

mod arithmetic;
mod assembly;
mod check;
mod code;
mod decomposition;
mod display;
mod edit;
mod expander;
mod firing;
mod instances;
mod limits;
mod liveness;
mod logical_errors;
mod machine;
mod model;
mod multiset_bounds;
mod observer;
mod options;
mod partial_observer;
mod specification;
mod summary;
mod syntax;
mod system;
mod terminal;
mod text;
mod types;
mod values;

pub use logical_errors::requirements;
pub use options::Options;
pub use specification::Specification;
