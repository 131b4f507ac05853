//! Shows results as text, JSON and HTML, with their charts and drawings. It knows no engine.

mod chart;
mod comparison;
mod diagnostic;
mod explanation;
pub mod files;
mod headline;
mod html;
mod language;
pub mod lint;
pub mod page;
pub mod progress;
mod report;
pub mod status;
mod text;
mod trace;
pub mod units;
mod verdict;
mod view;

pub use chart::Chart;
pub use diagnostic::diagnostic;
pub use headline::{advice, headline, suggestion};
pub use html::{Heading, html};
pub use report::{json, text, trace_to_error};
