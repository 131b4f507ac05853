//! CPN ML, the inscription language of CPN Tools: Standard ML with colour sets and multisets.
//!
//! A [`Program`] takes declarations in order and compiles inscriptions against them; an
//! [`Evaluator`] runs what was compiled. The crate knows nothing of nets and touches no file.
//!
//! Text goes through `syntax` (tokens, tree), `elaborate` (types, resolved names), `compile`
//! (instructions) and `run` (the machine). `declare` drives these for declarations, `inscription`
//! for inscriptions.

mod bytes;

mod compile;
mod constant;
mod declare;
mod deep;
mod elaborate;
mod env;
mod error;
mod fingerprint;
mod inscription;
mod library;
mod limits;
mod notation;
mod program;
mod refusal;
mod run;
mod syntax;

mod time;
mod types;
mod value;

pub use constant::Constant;
pub use declare::Resolver;
pub use error::{Error, ErrorKind, Source, Span};
pub use fingerprint::{Fingerprinter, ScopeFingerprints};
pub use inscription::{
    ArcExpression, CodeSegment, Conjunct, Evaluator, Expr, Inverse, LowerBound, Pattern, Solution,
    Term, TermBody, Token,
};
pub use notation::{as_ml_shows, from_bytes as text_from_bytes};
pub use program::Program;
pub use run::partial::{Demand, PartialInput};
pub use syntax::{is_blank, scan};
pub use time::{Time, TimeKind};
pub use value::{ColourSet, Field, INT_RANGE, Value, Variable};

/// An identifier or record label.
type Name = std::sync::Arc<str>;
