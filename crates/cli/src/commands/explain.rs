use crate::console::Exit;
use crate::flags::model::ModelArgs;
use crate::flags::values;
use crate::jobs::Runner;
use statefleet_verify::{Engine, Job, MarkingPart, ModelInput, Task};
use std::time::Duration;

/// Search backward for how a partly known marking could have come about
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// PLACE holds these tokens, and perhaps others. Places that are not named hold anything
    #[arg(long, value_name = "PLACE=EXPR", value_parser = values::assignment)]
    marking: Vec<(String, String)>,
    /// More places for --marking
    #[arg(value_name = "PLACE=EXPR", value_parser = values::assignment, requires = "marking")]
    more: Vec<(String, String)>,
    /// PLACE holds these tokens and no others. With an empty EXPR, it is empty
    #[arg(long, value_name = "PLACE=EXPR", value_parser = values::assignment)]
    exactly: Vec<(String, String)>,
    /// Give up once more than N markings have been found
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = clap::value_parser!(u64).range(1..))]
    max_states: u64,
    /// Give up after this long, such as 90s or 8h
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    time_limit: Option<Duration>,
    /// Print one JSON document, errors included
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Exit {
    let covered = args
        .marking
        .into_iter()
        .chain(args.more)
        .map(|pair| (pair, false));
    let places = covered.chain(args.exactly.into_iter().map(|pair| (pair, true)));
    let places = places.map(|((place, expression), is_exact)| MarkingPart {
        place,
        expression,
        is_exact,
    });
    let mut job = Job::new(ModelInput::File(args.model.file()));
    (job.engine, job.task) = (Engine::Backward, Task::Explain(places.collect()));
    (job.limits.max_states, job.limits.time) = (Some(args.max_states), args.time_limit);
    let mut runner = Runner::start("stopping")?;
    let report = runner.run(None, || Ok(job));
    runner.print(&report, args.json)
}
