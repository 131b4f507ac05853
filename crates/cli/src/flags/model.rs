//! The flags that name a model and change it.

use super::values::{assignment, backend};
use statefleet_verify::{Backend, EstelleOptions, Format, ModelFile, Overrides};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct ModelArgs {
    #[arg(help = format!("The model: {}", Format::overview(false)))]
    pub model: PathBuf,
    #[command(flatten)]
    pub overrides: OverrideArgs,
}

#[derive(clap::Args)]
pub struct OverrideArgs {
    /// Replace the declaration `val NAME`, or a constant of state tables or Estelle
    #[arg(long, value_name = "NAME=EXPR", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Replace an initial marking; PLACE is Page'Name, or Name where that is unique
    #[arg(long, value_name = "PLACE=EXPR", value_parser = assignment)]
    mark: Vec<(String, String)>,
    /// Also look in this folder for the files that the model `use`s
    #[arg(long, value_name = "DIR")]
    pub use_dir: Vec<PathBuf>,
}

#[derive(clap::Args)]
pub struct BackendArgs {
    /// How places are stored: a choice for each, or one kind wherever that is possible
    #[arg(long, value_name = "auto|counters|numbered", value_parser = backend, default_value = "auto")]
    pub backend: Backend,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Estelle")]
pub struct EstelleArgs {
    /// A queue with more interactions than this has overflowed [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    queue_capacity: Option<u32>,
    /// States in which a module may rest for ever: STATE, INSTANCE.STATE or INSTANCE
    #[arg(long, value_name = "STATES")]
    terminal: Vec<String>,
    /// Tell states apart even by variables that will not be read again
    #[arg(long)]
    keep_dead_variables: bool,
}

impl EstelleArgs {
    pub fn options(&self) -> EstelleOptions {
        let mut terminal_states = std::collections::BTreeSet::new();
        for list in &self.terminal {
            // A comma between indices does not end a name.
            let mut is_in_brackets = false;
            let names = list.split(|character| {
                is_in_brackets = character == '[' || is_in_brackets && character != ']';
                character == ',' && !is_in_brackets
            });
            terminal_states.extend(names.map(|name| name.trim().to_owned()));
        }
        EstelleOptions {
            queue_capacity: self.queue_capacity,
            keeps_dead_variables: self.keep_dead_variables,
            terminal_states,
            ..EstelleOptions::default()
        }
    }
}

impl ModelArgs {
    pub fn file(&self) -> ModelFile {
        ModelFile {
            path: self.model.clone(),
            overrides: self.overrides.overrides(),
            use_folders: self.overrides.use_dir.clone(),
            ..ModelFile::default()
        }
    }
}

impl OverrideArgs {
    pub fn overrides(&self) -> Overrides {
        Overrides {
            set: self.set.clone(),
            mark: self.mark.clone(),
        }
    }
}
