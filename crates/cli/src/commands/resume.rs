use crate::console::Exit;
use crate::flags::exports::ExportArgs;
use crate::flags::questions::QuestionArgs;
use crate::flags::run::RunArgs;
use crate::jobs;
use statefleet_verify::{Job, ModelInput};
use std::path::PathBuf;

/// Go on with a stopped run, from its directory alone
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The run directory: a folder, or s3://BUCKET/PREFIX
    dir: PathBuf,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    questions: QuestionArgs,
    #[command(flatten)]
    exports: ExportArgs,
}

pub fn run(args: Args) -> Exit {
    jobs::explore(&args.run, &args.exports, || {
        Ok(Job {
            questions: args.questions.request().read(None)?,
            ..args.run.job(ModelInput::Stored, Some(args.dir))
        })
    })
}
