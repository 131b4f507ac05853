//! Readers and writers of net files: CPN Tools' `.cpn`, PNML, the text format `.cnet`, and state
//! tables in XML, CSV and Markdown. Estelle specifications are handed on to their own crate.
//!
//! A [`Source`] is a model with everything that it needs, apart from any file system. The
//! module `format` has the table in which every format is registered.

mod cnet;
mod contents;
mod convert;
mod cpn;
mod decode;
mod errors;
mod estelle;
mod format;
mod labels;
mod language;
mod library;
mod limits;
mod names;
mod net_format;
mod nets;
mod pnml;
mod properties;
mod reading;
pub mod requirements;
mod source;
mod tables;
mod xml;

pub use convert::Converted;
pub use decode::read_text;
pub use format::Format;
pub use labels::read_labels;
pub use properties::PropertyReader;
pub use requirements::REQUIREMENT_KINDS;
pub use source::Source;
pub use statefleet_estelle::Options as EstelleOptions;
pub use statefleet_model::{Compiled, Summary};
pub use statefleet_petri::{Overrides, as_ml_shows};
