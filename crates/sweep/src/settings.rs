//! How a sweep is run, apart from what its grid says.

use crate::OnEvent;
use statefleet_verify::Resources;
use std::time::Duration;
use tokio::process::Command;

pub struct Settings {
    /// The whole sweep stops after this long.
    pub time_limit: Option<Duration>,
    /// A cell that takes longer beside others goes on later, alone.
    pub large_after: Duration,
    pub checkpoint_every: Duration,
    pub keep_states: bool,
    pub shows_detail: bool,
    pub resources: Resources,
    /// This makes the command of a cell's process from its id. It must call
    /// [`crate::cell_process::serve`].
    pub cell_command: fn(&str) -> Command,
    pub on_event: OnEvent,
}
