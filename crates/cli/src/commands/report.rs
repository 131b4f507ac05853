use crate::exploration::{
    RunArgs, {self},
};
use crate::exports::ExportArgs;
use crate::questions::{QuestionArgs, Questions};
use crate::shipment::Shipment;
use crate::verification::Subject;
use crate::{Errors, Exit, console};
use statefleet_analysis::{Depth, Inquiry};
use statefleet_coordinator::RunDirectory;
use statefleet_diagnostics::Snippet;
use statefleet_logic::Condition;
use std::path::PathBuf;

/// Report on a stored run, or ask it new questions, without exploring again
#[derive(clap::Args)]
#[group(skip)]
#[command(mut_arg("max_states", |flag| flag.hide(true)), mut_arg("checkpoint_every", |flag| flag.hide(true)))]
pub struct Args {
    /// The run directory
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
    exploration::explore(&args.run, &args.exports, || Ok((prepare(&args)?, None)))
}

fn prepare(args: &Args) -> Result<Subject, Errors> {
    let asked = args.questions.read(None)?;
    let directory = RunDirectory::open_existing(&args.dir)?;
    let (shipment, stored) = (
        Shipment::of_run(&directory)?,
        Questions::of_run(&directory)?,
    );
    let inquiry = inquiry(args);
    // With nothing new to answer, this is the report that the run itself was asked for.
    let repeats_the_run =
        !asked.has_properties() && inquiry.is_empty() && args.exports.exports()?.is_empty();
    let mut questions = if repeats_the_run {
        stored.clone()
    } else {
        stored.settings()
    };
    let is_brief = !repeats_the_run && args.questions.analysis.is_none();
    questions.add(asked);
    let mut wishes = questions.wishes(
        repeats_the_run.then_some(&shipment.source),
        &*shipment.model,
    )?;
    if !questions.has_property_files() {
        // New predicates may use the functions of the run's own property files.
        wishes.properties.declarations = stored
            .wishes(None, &*shipment.model)?
            .properties
            .declarations;
    }
    wishes.depth = is_brief.then_some(Depth::Basic).or(wishes.depth);
    wishes.is_read_only = true;
    wishes.inquiry = inquiry;
    console::report_warnings(&wishes.check(&*shipment.model)?);
    Ok(Subject {
        shipment,
        directory: Some(directory),
        wishes,
        questions: None,
        is_brief,
        asks_anew: !repeats_the_run || args.questions.analysis.is_some(),
    })
}

fn inquiry(args: &Args) -> Inquiry {
    let found = args.find.iter().map(|text| {
        Condition::Predicate(Snippet {
            file: "--find".into(),
            line: 1,
            lead: String::new(),
            text: text.clone(),
        })
    });
    let conditions = Vec::from_iter(
        args.dead_markings
            .then_some(Condition::Dead)
            .into_iter()
            .chain(found),
    );
    Inquiry {
        matching: (!conditions.is_empty()).then_some((Condition::All(conditions), args.limit)),
        shown: args.show.clone(),
        traced: args.path_to.clone(),
    }
}
