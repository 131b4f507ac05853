mod forms;

use crate::options::{
    ModelArgs, {self},
};
use crate::signals::{
    Warning, {self},
};
use crate::ticker::Ticker;
use crate::{Exit, console, exploration, usage_error};
use forms::Finding;
use statefleet_backward::{Limits, Mention, Progress, Stop, Target};
use statefleet_render::units::count;
use statefleet_sys::machine;
use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

const READING_PAUSE: Duration = Duration::from_millis(250);

/// Search backward for how a partly known marking could have come about
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// PLACE holds these tokens, and perhaps others. Places that are not named hold anything
    #[arg(long, value_name = "PLACE=EXPR", value_parser = options::assignment)]
    marking: Vec<(String, String)>,
    /// More places for --marking
    #[arg(value_name = "PLACE=EXPR", value_parser = options::assignment, requires = "marking")]
    more: Vec<(String, String)>,
    /// PLACE holds these tokens and no others. With an empty EXPR, it is empty
    #[arg(long, value_name = "PLACE=EXPR", value_parser = options::assignment)]
    exactly: Vec<(String, String)>,
    /// Give up once more than N markings have been found
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = clap::value_parser!(u64).range(1..))]
    max_states: u64,
    /// Give up after this long, such as 90s or 8h
    #[arg(long, value_name = "DURATION", value_parser = options::duration)]
    time_limit: Option<Duration>,
    /// Print one JSON document, errors included
    #[arg(long)]
    json: bool,
}

/// Shows progress, and watches the time and the memory.
struct Overseer {
    started: Instant,
    time_limit: Option<Duration>,
    memory_bytes: u64,
    next_reading: Cell<Duration>,
    ticker: RefCell<Ticker>,
}

pub fn run(args: Args) -> Exit {
    let overseer = Overseer::new(args.time_limit);
    console::start_log(log::LevelFilter::Info);
    let runtime = exploration::runtime()?;
    let stop = runtime.block_on(async { signals::watch(Warning::Stop, "stopping") })?;

    let mentions = args.mentions();
    if mentions.is_empty() {
        let help = "name its tokens with --marking PLACE=EXPR; `statefleet lint` lists the places";
        return Err(usage_error("there is no marking to explain")
            .with_help(help)
            .into());
    }
    let (net, meanings) = args.model.read()?.flatten(&mentions)?;
    let (mut target, mut warnings) = (Target::default(), net.warnings.clone());
    for (Mention { flag, place, .. }, meaning) in mentions.iter().zip(meanings) {
        let is_exact = *flag == "--exactly";
        if !is_exact && meaning.iter().all(|(_, tokens)| tokens.is_empty()) {
            let message = format!("{flag} {place} names no token, so the place may hold anything");
            let help = format!("to ask that it is empty, use --exactly {place}=");
            warnings.push(usage_error(message).with_help(help));
        }
        target.add(&net, meaning, is_exact)?;
    }
    console::report_warnings(&warnings);

    let limits = Limits {
        max_states: args.max_states,
        poll: &|progress| match *stop.borrow() {
            true => Some(Stop::Signal),
            false => overseer.poll(progress),
        },
    };
    let explanation = statefleet_backward::explain(&net, &target, limits);
    let elapsed = overseer.started.elapsed();
    // The live line makes way for the answer.
    drop(overseer);
    let finding = Finding::new(&net, &target, explanation, args.max_states);
    console::print(&match args.json {
        true => format!("{:#}", finding.to_json(elapsed)),
        false => finding.to_string(),
    })?;
    Ok(finding.exit_code())
}

impl Args {
    fn mentions(&self) -> Vec<Mention> {
        let covered = self.marking.iter().chain(&self.more);
        let covered = covered.map(|pair| ("--marking", pair));
        let all = covered.chain(self.exactly.iter().map(|pair| ("--exactly", pair)));
        let mention = |(flag, (place, expression)): (_, &(String, String))| Mention {
            flag,
            place: place.clone(),
            expression: expression.clone(),
        };
        all.map(mention).collect()
    }
}

impl Overseer {
    fn new(time_limit: Option<Duration>) -> Self {
        Self {
            started: Instant::now(),
            time_limit,
            memory_bytes: machine::default_memory_bytes(1),
            next_reading: Cell::default(),
            ticker: Ticker::new().into(),
        }
    }

    fn poll(&self, progress: Progress) -> Option<Stop> {
        let elapsed = self.started.elapsed();
        if elapsed >= self.next_reading.get() {
            self.next_reading.set(elapsed + READING_PAUSE);
            let phase = match progress.markings {
                0 => "finding the colours that can arise".into(),
                _ => format!(
                    "depth {}, markings searched: {}",
                    count(progress.depth),
                    forms::searched(progress)
                ),
            };
            self.ticker
                .borrow_mut()
                .show(phase, serde_json::Value::Null);
            if machine::resident_bytes().0 > self.memory_bytes {
                return Some(Stop::Memory);
            }
        }
        let is_late = self.time_limit.is_some_and(|limit| elapsed >= limit);
        is_late.then_some(Stop::TimeLimit)
    }
}
