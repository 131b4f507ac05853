use crate::exploration::{
    RunArgs, {self},
};
use crate::exports::ExportArgs;
use crate::options::{EstelleArgs, ModelArgs};
use crate::questions::{QuestionArgs, Questions};
use crate::shipment::Shipment;
use crate::since::Since;
use crate::verification::Subject;
use crate::{Errors, Exit, console};
use statefleet_coordinator::RunDirectory;
use std::path::PathBuf;

/// Explore a model's state space and print the report
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The run directory. If it holds a run of the same model and parameters, that run goes on
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// Reuse the run in DIR, of an earlier version of the model, and report what the edit has changed
    #[arg(long, value_name = "DIR")]
    since: Option<PathBuf>,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    questions: QuestionArgs,
    #[command(flatten)]
    exports: ExportArgs,
    #[command(flatten)]
    estelle: EstelleArgs,
}

pub fn run(args: Args) -> Exit {
    exploration::explore(&args.run, &args.exports, || {
        let open = |path| Since::open(path, args.dir.as_deref());
        let since = args.since.as_deref().map(open).transpose()?;
        Ok((prepare(&args)?, since))
    })
}

fn prepare(args: &Args) -> Result<Subject, Errors> {
    let source = args.model.read()?;
    let questions = args.questions.read(Some(&args.model.model))?;
    let source = questions.fit(source.with_estelle_options(&args.estelle.options())?);
    // A directory is made last, so that a faulty model or requirement leaves none behind.
    let existing = args.dir.as_deref().filter(|path| path.exists());
    let directory = existing.map(RunDirectory::open).transpose()?;
    let stored = directory.as_ref().map(Questions::of_run).transpose()?;
    let dropped = stored.unwrap_or_default().missing_from(&questions);
    let (mut subject, warnings) = Subject::new(
        Shipment::for_directory(source, directory.as_ref())?,
        directory,
        questions,
    )?;
    console::report_warnings(&warnings);
    if !dropped.is_empty() {
        log::warn!(
            "this run is no longer checked for {}: `check` replaces a run's requirements, and `resume` keeps them",
            dropped.join(", ")
        );
    }
    if let Some(path) = args.dir.as_deref().filter(|_| subject.directory.is_none()) {
        let directory = RunDirectory::open(path)?;
        if directory.checkpoint().is_some() {
            // Another process has made it meanwhile.
            drop(directory);
            return prepare(args);
        }
        subject.directory = Some(directory);
    }
    Ok(subject)
}
