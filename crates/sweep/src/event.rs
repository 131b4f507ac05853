//! What a sweep says while it runs. The `fields` of an event are for a JSON log.

use log::Level;
use serde_json::Value;
use statefleet_diagnostics::Diagnostic;
use std::sync::Arc;

pub type OnEvent = Arc<dyn Fn(Event) + Send + Sync>;

pub enum Event {
    Warnings(Vec<Diagnostic>),
    /// Each progress event replaces the one before.
    Progress {
        text: String,
        fields: Value,
    },
    /// The cells are about to run, or one of them has ended.
    Milestone {
        text: String,
        fields: Value,
    },
    /// A cell's process has logged this.
    Log {
        level: Level,
        text: String,
        fields: Value,
    },
}
