//! The symbolic engine: sets of states as multi-valued decision diagrams. It knows no language.
//!
//! A `forest` holds the diagrams. A `space` gives them a meaning under one `order` of the variables: it
//! has the model's events, and saturates a set under them. Since the order decides whether that ends,
//! several orders `race`. The winner's set then gives the `answers`.

mod answers;
mod budget;
mod conditions;
mod forest;
mod growing;
mod layers;
mod order;
mod race;
mod run;
mod space;
mod stored;
mod trie;
mod variable;

pub use answers::{Answers, Decision, Questions, Structure, Verdict};
pub use num_bigint::BigUint;
pub use run::{Caller, DiagramSize, Limits, Outcome, Progress, run};
pub use stored::StoredDiagram;
