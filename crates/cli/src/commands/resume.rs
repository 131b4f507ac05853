use crate::exploration::{
    RunArgs, {self},
};
use crate::exports::ExportArgs;
use crate::questions::{QuestionArgs, Questions};
use crate::shipment::Shipment;
use crate::verification::Subject;
use crate::{Exit, console};
use statefleet_coordinator::RunDirectory;
use std::path::PathBuf;

/// Go on with a stopped run, from its directory alone
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The run directory
    dir: PathBuf,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    questions: QuestionArgs,
    #[command(flatten)]
    exports: ExportArgs,
}

pub fn run(args: Args) -> Exit {
    exploration::explore(&args.run, &args.exports, || {
        let asked = args.questions.read(None)?;
        let directory = RunDirectory::open_existing(&args.dir)?;
        let mut questions = Questions::of_run(&directory)?;
        questions.add(asked);
        let (subject, warnings) =
            Subject::new(Shipment::of_run(&directory)?, Some(directory), questions)?;
        console::report_warnings(&warnings);
        Ok((subject, None))
    })
}
