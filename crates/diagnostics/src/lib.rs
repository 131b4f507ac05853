//! What a user is told about a job apart from its result: errors, warnings and progress.
//!
//! A [`Diagnostic`] has a kind, a message and a [`Position`]. Readers keep their input as [`Text`],
//! which can give the position of any of its bytes.

mod diagnostic;
pub mod interrupt;
mod progress;
pub mod scan;
pub mod shell;
pub mod spelling;
mod stop;
mod text;
pub mod wording;

pub use diagnostic::{Diagnostic, ErrorKind, Position, Topic};
pub use interrupt::Interrupt;
pub use text::{File, Snippet, Text};

pub use progress::{Detail, Phase, Progress, Rankings, Stage, Usage, WorkerLoad};
pub use stop::{Halt, StopReason};
