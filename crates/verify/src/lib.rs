//! The library behind every face of statefleet, and the only place that chooses an engine.
//!
//! A [`Job`] is plain data. [`run`] does it, tells the [`Caller`] of [`Event`]s on the way, and
//! returns one report. It prints nothing, and reads no arguments.
//!
//! ```
//! use statefleet_verify::{Caller, Job, ModelInput, Overrides, Source};
//!
//! let net = b"colset INT = int; place P : INT = 3`1; transition Take { in P : 1; }";
//! let source = Source::from_bytes("net.cnet".as_ref(), net, Overrides::default())?;
//! let job = Job::new(ModelInput::Source(source));
//! let report = statefleet_verify::runtime()?.block_on(statefleet_verify::run(job, Caller::default()));
//! assert_eq!((report.states, report.dead_markings), (Some(4.into()), Some(1.into())));
//! # Ok::<(), statefleet_diagnostics::Diagnostic>(())
//! ```

mod caller;
mod cluster;
mod description;
mod inspect;
mod job;
pub mod network;
mod questions;
mod resources;
mod stopping;
mod task;
mod worker;
mod wrappers;

pub use caller::{Caller, Event, Launcher, runtime};
pub use cluster::{EXIT_TIME, WorkerPool};
pub use description::ModelFile;
pub use inspect::{convert, discard_run, lint, status};
pub use job::{Engine, Job, Limits, ModelInput, Storage, run};
pub use questions::{QuestionRequest, Questions, Requirement};
pub use resources::{ClusterOptions, Resources, WorkerOptions, WorkerResources};
pub use statefleet_analysis::{Depth, Export, ExportFormat, ListingOptions};
pub use statefleet_coordinator::{Loan, Share};
pub use statefleet_formats::{
    EstelleOptions, Format, Overrides, REQUIREMENT_KINDS, Source, Summary,
};
pub use statefleet_model::Backend;
pub use statefleet_rundir::is_url;
pub use task::{LanguageTask, MarkingPart, ObservationOptions, Service, Task};
pub use worker::serve_worker;
pub use wrappers::{Since, Wrapper};
