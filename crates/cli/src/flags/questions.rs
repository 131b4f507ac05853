//! The flags that say what is asked of a state space.

use super::values::depth;
use clap::{Arg, ArgAction, ArgMatches, Command};
use statefleet_verify::{Depth, QuestionRequest, REQUIREMENT_KINDS, Requirement};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Analysis and requirements")]
pub struct QuestionArgs {
    /// `full` adds components, home markings, liveness, fairness and multiset bounds [default: full up to a million markings]
    #[arg(long, value_name = "basic|full", value_parser = depth)]
    analysis: Option<Depth>,
    /// Leave fairness out of a full analysis
    #[arg(long)]
    no_fairness: bool,
    #[command(flatten)]
    requirements: RequirementArgs,
    /// Read requirements from FILE [default: MODEL's name with .props, if there is one]
    #[arg(long, value_name = "FILE")]
    properties: Vec<PathBuf>,
    /// Answer the questions in a file of the Model Checking Contest; they never fail the run
    #[arg(long, value_name = "FILE")]
    formulas: Vec<PathBuf>,
    /// Search on after a requirement is violated
    #[arg(long)]
    keep_going: bool,
}

/// There is one flag for each kind of requirement.
struct RequirementArgs(Vec<Requirement>);

impl QuestionArgs {
    pub fn request(&self) -> QuestionRequest {
        QuestionRequest {
            analysis: self.analysis,
            no_fairness: self.no_fairness,
            keep_going: self.keep_going,
            requirements: self.requirements.0.clone(),
            property_files: self.properties.clone(),
            formula_files: self.formulas.clone(),
        }
    }
}

impl clap::Args for RequirementArgs {
    fn augment_args(command: Command) -> Command {
        command.args(REQUIREMENT_KINDS.iter().map(|kind| {
            let name = kind.property.name;
            let flag = Arg::new(name)
                .long(name)
                .value_name(kind.value_name)
                .help(kind.help);
            match kind.optional_body_after {
                Some(_) => flag.num_args(0..=1).require_equals(true),
                None => flag.action(ArgAction::Append),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for RequirementArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let all = REQUIREMENT_KINDS.iter().flat_map(|&kind| {
            let given = matches
                .get_occurrences::<String>(kind.property.name)
                .into_iter()
                .flatten();
            given.map(move |mut body| Requirement(kind, body.next().cloned()))
        });
        Ok(Self(all.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|read| *self = read)
    }
}
