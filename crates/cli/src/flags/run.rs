//! The flags of every command that runs the search.

use super::cluster::ClusterArgs;
use super::values;
use statefleet_verify::{Job, Limits, ModelInput, Storage};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct RunArgs {
    /// Print one JSON document, errors included
    #[arg(long)]
    pub json: bool,
    /// Stop, resumably, once more than N markings have been found
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Stop, resumably, after this long, such as 90s or 8h
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    time_limit: Option<Duration>,
    /// The most work that a failure can cost
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = values::duration)]
    checkpoint_every: Duration,
    #[command(flatten)]
    pub cluster: ClusterArgs,
}

impl RunArgs {
    pub fn job(&self, model: ModelInput, directory: Option<PathBuf>) -> Job {
        Job {
            resources: self.cluster.resources(),
            storage: Storage::at(directory),
            limits: Limits {
                max_states: self.max_states,
                time: self.time_limit,
                checkpoint_every: self.checkpoint_every,
                shows_detail: self.cluster.has_ui(),
            },
            ..Job::new(model)
        }
    }
}
