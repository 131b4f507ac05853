//! Chooses how each property is decided.

use crate::{AnalysisOptions, Answers};
use statefleet_logic::{Claim, Condition, Findings, Formula, Goal, Queries, Query};
use statefleet_results::Value;
use statefleet_rundir::{Checkpoint, Notes};

pub struct Plan<'a> {
    pub queries: Queries,
    /// The list has an entry for each property.
    pub methods: Vec<Method<'a>>,
}

#[derive(Clone, Copy)]
pub enum Method<'a> {
    /// The value is `if_found` if the query finds a state, and the opposite if none exists.
    Reachability {
        query: usize,
        if_found: bool,
    },
    Maximum {
        query: usize,
    },
    /// The graph decides the formula. If it is about a home space, that has the given condition.
    StateGraph(&'a Formula, Option<&'a Condition>),
}

impl<'a> Plan<'a> {
    pub fn of(options: &'a AnalysisOptions, has_one_initial: bool) -> Self {
        let mut list = Vec::new();
        let mut ask = |goal, is_decisive| {
            list.push(Query { goal, is_decisive });
            list.len() - 1
        };
        let properties = options.properties.list.iter();
        let methods = properties.map(|property| match &property.claim {
            Claim::Bound(places) => Method::Maximum {
                query: ask(Goal::MostTokens(places.clone()), false),
            },
            _ if let Some((if_found, condition)) = property.as_reachability(has_one_initial) => {
                let is_decisive = property.is_required && !if_found && !options.keeps_going;
                let query = ask(Goal::Meets(condition.clone()), is_decisive);
                Method::Reachability { query, if_found }
            }
            Claim::Holds(formula) => match formula.as_reachability() {
                Some((false, cut_off))
                    if let Some((false, Formula::State(home))) = cut_off.as_reachability() =>
                {
                    Method::StateGraph(formula, Some(home))
                }
                _ => Method::StateGraph(formula, None),
            },
        });
        let methods = methods.collect();
        let declarations = options.properties.declarations.clone();
        Self {
            queries: Queries { declarations, list },
            methods,
        }
    }
}

impl Method<'_> {
    /// Returns the value that follows from the search alone, if there is one.
    pub fn value(self, findings: &Findings, is_complete: bool) -> Option<Value> {
        match self {
            Self::Reachability { query, if_found } => match findings.get(query) {
                Some(_) => Some(Value::Truth(if_found)),
                None => is_complete.then_some(Value::Truth(!if_found)),
            },
            Self::Maximum { query } => {
                let fullest = findings.get(query).filter(|_| is_complete)?;
                Some(Value::Number(fullest.tokens))
            }
            Self::StateGraph(..) => None,
        }
    }
}

/// Returns the truth of each property, where a stored run has noted it. No state is looked at.
pub fn stored_truths(
    options: &AnalysisOptions,
    checkpoint: &Checkpoint,
    notes: &Notes,
) -> Vec<Option<bool>> {
    let (plan, mut answers) = (Plan::of(options, true), Answers::default());
    let (findings, untested) = notes.findings(&plan.queries);
    answers.restore(&notes.answers);
    let methods = plan.methods.iter().zip(&options.properties.list);
    let truths = methods.map(|(method, property)| {
        let key = options.key(property);
        let stored = answers.decided.iter().find(|(own, _)| *own == key);
        let decided = stored.map(|(_, truth)| *truth);
        match method {
            Method::StateGraph(..) => decided,
            // With several initial states, it was the graph that decided.
            _ if property.kind.is_for_every_initial_state && decided.is_some() => decided,
            Method::Reachability { query, .. } if untested.contains(query) => None,
            _ => method.value(&findings, checkpoint.is_complete())?.truth(),
        }
    });
    truths.collect()
}
