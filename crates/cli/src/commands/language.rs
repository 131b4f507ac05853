use crate::console::{self, Exit};
use crate::flags::model::ModelArgs;
use crate::flags::run::RunArgs;
use crate::flags::values;
use crate::jobs::Runner;
use statefleet_render::files::LanguageFiles;
use statefleet_results::ExitCode;
use statefleet_verify::{Job, LanguageTask, ModelInput, ObservationOptions, Service, Task};
use std::path::PathBuf;

/// Find the minimal automaton of a model's observable actions, and compare it with a service
#[derive(clap::Args)]
#[group(skip)]
#[command(mut_arg("model", |model| model.help("A model, or an automaton in DOT or OpenFst text")))]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A sequence may end in the markings where EXPR holds; `true` allows all [default: the dead ones]
    #[arg(long, value_name = "EXPR")]
    halt: Option<String>,
    /// Read the transitions' labels from FILE [default: MODEL's name with .labels, if there is one]
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// List the N shortest sequences
    #[arg(long, value_name = "N", default_value = "0", hide_default_value = true, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    list: u32,
    /// The run directory. If it holds a run of the same model and parameters, that run is used
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    service: ServiceArgs,
    #[command(flatten)]
    outputs: OutputArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Comparison")]
struct ServiceArgs {
    /// Exit with 1 if MODEL does what this model or automaton forbids. --set goes to whichever of the two has the name
    #[arg(long, value_name = "SERVICE")]
    against: Option<PathBuf>,
    /// As --set, for the service alone
    #[arg(long, value_name = "NAME=EXPR", requires = "against", value_parser = values::assignment)]
    against_set: Vec<(String, String)>,
    /// As --halt, for the service
    #[arg(long, value_name = "EXPR", requires = "against")]
    against_halt: Option<String>,
    /// As --labels, for the service
    #[arg(long, value_name = "FILE", requires = "against")]
    against_labels: Option<PathBuf>,
    /// As --dir, for the service
    #[arg(long, value_name = "DIR", requires = "against")]
    against_dir: Option<PathBuf>,
    /// Show a shortest sequence for up to N kinds of difference, each way
    #[arg(long, value_name = "N", default_value = "10", requires = "against")]
    examples: usize,
    /// In charts, put these transitions on one lifeline, such as 'Client=Send*,Retry'
    #[arg(long, value_name = "NAME=TRANSITIONS", requires = "against", value_parser = values::assignment)]
    lifeline: Vec<(String, String)>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Export")]
struct OutputArgs {
    /// Write each offence's message sequence chart here, as offence-N.svg and for Mermaid as offence-N.mmd
    #[arg(long, value_name = "DIR", requires = "against")]
    charts: Option<PathBuf>,
    /// Write the minimal automaton for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Write the minimal automaton as OpenFst text, and its symbols beside it as .syms
    #[arg(long, value_name = "FILE")]
    fst: Option<PathBuf>,
    /// As --fst, for the whole state space with its silent arcs
    #[arg(long, value_name = "FILE")]
    fst_unminimised: Option<PathBuf>,
}

pub fn run(args: Args) -> Exit {
    let (
        service,
        OutputArgs {
            charts,
            dot,
            fst,
            fst_unminimised,
        },
    ) = (args.service, args.outputs);
    let files = LanguageFiles {
        charts,
        dot,
        fst,
        fst_unminimised,
    };
    let inputs = [&args.model.model].into_iter().chain(&service.against);
    files.check(&Vec::from_iter(inputs.map(PathBuf::as_path)))?;
    let task = LanguageTask {
        observation: ObservationOptions {
            halt: args.halt,
            labels: args.labels,
            lifelines: service.lifeline,
        },
        service: service.against.map(|path| Service {
            path,
            set: service.against_set,
            observation: ObservationOptions {
                halt: service.against_halt,
                labels: service.against_labels,
                lifelines: Vec::new(),
            },
            directory: service.against_dir,
        }),
        listed_sequences: args.list as usize,
        examples: service.examples,
        keeps_unminimised: files.fst_unminimised.is_some(),
    };
    let job = Job {
        task: Task::Language(task.into()),
        ..args.run.job(ModelInput::File(args.model.file()), args.dir)
    };
    let mut runner = Runner::start("stopping with a checkpoint")?;
    let mut report = runner.run(Some(&args.run.cluster), || Ok(job));
    if let Some(Err(error)) = report.language.as_ref().map(|result| files.write(result)) {
        report.fail(error);
    }
    let code = runner.print(&report, args.run.json)?;
    let comparison = report
        .language
        .and_then(|result| result.observation?.comparison);
    if code == ExitCode::Violation
        && !args.run.json
        && comparison.is_some_and(|found| !found.evidence.is_empty())
    {
        console::note(&match files.charts {
            Some(folder) => format!(
                "The traces' charts are in {}. If they mix up the parties, see --lifeline.",
                folder.display()
            ),
            None => "--charts DIR draws these traces as message sequence charts.".into(),
        });
    }
    Ok(code)
}
