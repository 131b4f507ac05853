use crate::console::Exit;
use crate::flags::exports::ExportArgs;
use crate::flags::questions::QuestionArgs;
use crate::flags::run::RunArgs;
use crate::jobs;
use statefleet_diagnostics::Text;
use statefleet_verify::{Job, ListingOptions, ModelInput, Task};
use std::path::PathBuf;

/// Report on a stored run, or ask it new questions, without exploring again
#[derive(clap::Args)]
#[group(skip)]
#[command(mut_arg("max_states", |flag| flag.hide(true)), mut_arg("checkpoint_every", |flag| flag.hide(true)))]
pub struct Args {
    /// The run directory: a folder, or s3://BUCKET/PREFIX
    dir: PathBuf,
    /// List dead markings
    #[arg(long)]
    dead_markings: bool,
    /// List the markings in which EXPR holds
    #[arg(long, value_name = "EXPR")]
    find: Option<String>,
    /// How many markings to list, nearer ones first
    #[arg(long, value_name = "N", default_value = "10")]
    limit: usize,
    /// Show the marking with this number; the initial one is 1
    #[arg(long, value_name = "NUMBER", value_delimiter = ',')]
    show: Vec<u64>,
    /// Show the marking with this number, and a shortest path to it
    #[arg(long, value_name = "NUMBER", value_delimiter = ',')]
    path_to: Vec<u64>,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    questions: QuestionArgs,
    #[command(flatten)]
    exports: ExportArgs,
}

pub fn run(args: Args) -> Exit {
    let listing = ListingOptions {
        dead_markings: args.dead_markings,
        find: args
            .find
            .map(|text| Text::whole("--find", text).to_snippet()),
        limit: args.limit,
        shown: args.show,
        traced: args.path_to,
    };
    jobs::explore(&args.run, &args.exports, || {
        Ok(Job {
            task: Task::Report(listing),
            questions: args.questions.request().read(None)?,
            ..args.run.job(ModelInput::Stored, Some(args.dir))
        })
    })
}
