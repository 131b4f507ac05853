//! Parameter sweeps: a job for each cell of a grid.
//!
//! A [`Grid`] file expands into [`Cell`]s, which a [`Plan`] type-checks and a [`Sweep`] runs. A
//! [`SweepDirectory`] keeps a [`Record`] for each, which holds a result as JSON and as text.
//! [`Results`] shows them all, in every format, and against a [`Baseline`].

mod baseline;
mod cell;
pub mod cell_process;
mod directory;
mod event;
mod grid;
mod messages;
mod output;
mod plan;
mod results;
mod runner;
mod schedule;
mod settings;
pub mod status;
mod summary;

pub use baseline::{Baseline, BaselineChoice};
pub use cell::{Cell, Limits, Parameters, parse_duration};
pub use directory::{Entry, Manifest, Record, SweepDirectory};
pub use event::{Event, OnEvent};
pub use grid::{Grid, GridOptions};
pub use plan::Plan;
pub use results::Results;
pub use runner::Sweep;
pub use settings::Settings;
pub use summary::Summary;
