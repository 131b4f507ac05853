use crate::console::Exit;
use crate::flags::exports::ExportArgs;
use crate::flags::model::{BackendArgs, EstelleArgs, ModelArgs};
use crate::flags::questions::QuestionArgs;
use crate::flags::run::RunArgs;
use crate::flags::values::engine;
use crate::jobs;
use statefleet_verify::{Engine, Job, ModelFile, ModelInput, Since, Wrapper};
use std::path::PathBuf;

/// Explore a model's state space and print the report
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The run directory: a folder, or s3://BUCKET/PREFIX. If it holds a run of the same model and parameters, that run goes on
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// Reuse the run in DIR, of an earlier version of the model, and report what the edit has changed
    #[arg(long, value_name = "DIR")]
    since: Option<PathBuf>,
    /// The search, which visits every marking, or decision diagrams, which can hold far more of them
    #[arg(long, value_name = "explicit|symbolic", value_parser = engine, default_value = "explicit")]
    engine: Engine,
    #[command(flatten)]
    storage: BackendArgs,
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
    let file = ModelFile {
        estelle: args.estelle.options(),
        ..args.model.file()
    };
    jobs::explore(&args.run, &args.exports, || {
        Ok(Job {
            questions: args.questions.request().read(Some(&file.path))?,
            engine: args.engine,
            backend: args.storage.backend,
            wrappers: Vec::from_iter(args.since.map(|run| Wrapper::Since(Since::new(run)))),
            ..args.run.job(ModelInput::File(file), args.dir)
        })
    })
}
