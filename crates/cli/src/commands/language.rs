mod outputs;
mod side;

pub use side::label_rules;

use crate::exploration::{
    RunArgs, {self},
};
use crate::monitoring::{
    live, {self},
};
use crate::options::{
    ModelArgs, {self},
};
use crate::signals::{
    Warning, {self},
};
use crate::{Errors, Exit, cluster, console, progress, usage_error};
use outputs::OutputArgs;
use side::{Choices, Setting, Side};
use statefleet_analysis::LanguageWishes;
use statefleet_coordinator::{Fleet, Progress};
use statefleet_formats::Overrides;
use statefleet_render::{Detail, LanguageReport, Sequel, ServiceLanguage};
use std::path::PathBuf;
use std::time::Instant;
use tokio::sync::watch;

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
    #[arg(long, value_name = "NAME=EXPR", requires = "against", value_parser = options::assignment)]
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
    #[arg(long, value_name = "NAME=TRANSITIONS", requires = "against", value_parser = options::assignment)]
    lifeline: Vec<(String, String)>,
}

pub fn run(args: Args) -> Exit {
    let started = Instant::now();
    console::start_log(log::LevelFilter::Info);
    let inputs = [Some(&args.model.model), args.service.against.as_ref()];
    let inputs = Vec::from_iter(inputs.into_iter().flatten().map(PathBuf::as_path));
    args.outputs.check(&inputs)?;
    let (report, dir_flag) = exploration::runtime()?.block_on(async {
        let stop = signals::watch(Warning::Stop, "stopping with a checkpoint")?;
        let (model, service) = args.sides()?;
        let (progress, shown) = watch::channel(Progress::default());
        args.run.cluster.serve_monitors().await?;
        monitoring::follow_run(&model.name, shown.clone());
        let setting = Setting {
            flags: &args.run,
            min_workers: args.run.cluster.min_workers(),
            started,
            stop: stop.subscribe(),
            progress,
        };
        let (report, flag) =
            progress::show_during(shown, compare(&args, model, service, &setting)).await?;
        let (words, outcome) = report.run().headline();
        live::conclude(match report.exit_code() {
            0 => ("The language is complete".into(), "passed"),
            1 => (
                "The model does what the service forbids".into(),
                "violation",
            ),
            _ => (words, outcome),
        })
        .await;
        Ok::<_, Errors>((report, flag))
    })?;

    if args.run.json {
        console::print(&report.to_json())?;
    } else {
        if report.has_figures() {
            console::print(&report.to_string())?;
        }
        exploration::print_errors(report.run());
        args.outputs.mention_charts(&report);
    }
    if let Some((directory, Sequel::Search | Sequel::Analysis)) = report.run().sequel() {
        let path = crate::verification::quoted(&directory.to_string_lossy());
        console::note(&format!(
            "The language is not finished. To go on, repeat the command with: {dir_flag} {path}"
        ));
    }
    Ok(report.exit_code())
}

/// The report, and the flag that names the directory of its run.
async fn compare(
    args: &Args,
    model: Side,
    service: Option<Side>,
    setting: &Setting<'_>,
) -> Result<(LanguageReport, &'static str), Errors> {
    let workers = &args.run.cluster;
    let mut known = None;
    if let Some(side) = service {
        // A service is small beside its protocol, so it needs no cluster.
        let embed = |model| cluster::embedded(&workers.resources, model);
        let mut fleet = side.model().map_or_else(Fleet::default, embed);
        let (name, parameters) = (side.name.clone(), side.parameters.clone());
        let wishes = LanguageWishes::default();
        let alone = Setting {
            min_workers: 1,
            ..setting.clone()
        };
        let (run, observed) = side.observe(&mut fleet, wishes, &alone).await;
        fleet.close().await;
        let Some(observation) = observed else {
            return Ok((LanguageReport::unfinished(&name, run), "--against-dir"));
        };
        known = Some(ServiceLanguage {
            name,
            parameters,
            language: observation.language,
        });
    }

    let name = model.name.clone();
    let wishes = LanguageWishes {
        service: known.as_ref().map(|service| &service.language),
        most_traces: args.service.examples,
        name: &name,
        keeps_unminimised: args.outputs.wants_unminimised(),
    };
    let (run, observed) = match model.model() {
        Some(compiled) => {
            let mut cluster = workers.start(compiled).await?;
            let result = model.observe(&mut cluster.fleet, wishes, setting).await;
            cluster.close().await;
            result
        }
        None => model.observe(&mut Fleet::default(), wishes, setting).await,
    };
    let Some(observation) = observed else {
        return Ok((LanguageReport::unfinished(&name, run), "--dir"));
    };
    let exported = args.outputs.write_automata(&observation);
    let detail = Detail {
        sequences: args.list as usize,
        examples: args.service.examples,
    };
    let mut report = LanguageReport::new(run, observation, known.as_ref(), detail);
    if let Err(error) = exported.and(args.outputs.write_charts(&report)) {
        report.fail(error);
    }
    Ok((report, "--dir"))
}

impl Args {
    /// Finds the faults of both before any search starts, or any directory is made.
    fn sides(&self) -> Result<(Side, Option<Side>), Errors> {
        let (flags, service) = (&self.model.overrides, &self.service);
        let [own, other] = [&self.dir, &service.against_dir].map(|directory| {
            let path = directory.as_ref()?;
            path.canonicalize().or(std::path::absolute(path)).ok()
        });
        if own.is_some() && own == other {
            return Err(usage_error("--dir and --against-dir name the same directory").into());
        }
        let mut own = Choices {
            path: &self.model.model,
            prefix: "--",
            overrides: flags.overrides(),
            use_folders: &flags.use_dir,
            halt: self.halt.as_deref(),
            labels: self.labels.as_deref(),
            directory: self.dir.as_deref(),
            lifelines: &service.lifeline,
        };
        let other = service.against.as_deref().map(|path| {
            let mut other = Choices {
                path,
                prefix: "--against-",
                overrides: Overrides::default(),
                use_folders: &flags.use_dir,
                halt: service.against_halt.as_deref(),
                labels: service.against_labels.as_deref(),
                directory: service.against_dir.as_deref(),
                lifelines: &[],
            };
            own.share_parameters(&mut other);
            let set = &mut other.overrides.set;
            set.retain(|(name, _)| service.against_set.iter().all(|(own, _)| own != name));
            set.extend(service.against_set.iter().cloned());
            other
        });
        let (mut model, mut service) =
            (own.load()?, other.as_ref().map(Choices::load).transpose()?);
        if let Some((service, choices)) = service.as_mut().zip(other) {
            service.make_directory(&choices)?;
        }
        model.make_directory(&own)?;
        Ok((model, service))
    }
}
