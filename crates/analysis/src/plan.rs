//! Which property is decided where.

use crate::{Answers, Wishes};
use statefleet_logic::{Claim, Condition, Findings, Formula, Goal, Queries, Query};
use statefleet_results::Value;
use statefleet_rundir::{Checkpoint, Notes};

pub struct Plan<'a> {
    pub queries: Queries,
    /// By property.
    pub methods: Vec<Method<'a>>,
}

#[derive(Clone, Copy)]
pub enum Method<'a> {
    /// The value is this truth if the query finds a state, and the other if a whole search finds none.
    Sighting {
        query: usize,
        if_found: bool,
    },
    Maximum {
        query: usize,
    },
    /// With the condition of the home space, if the formula says that there is one.
    Graph(&'a Formula, Option<&'a Condition>),
}

impl<'a> Plan<'a> {
    pub fn of(wishes: &'a Wishes, has_one_initial: bool) -> Self {
        let mut list = Vec::new();
        let mut ask = |goal, is_decisive| {
            list.push(Query { goal, is_decisive });
            list.len() - 1
        };
        let methods = wishes
            .properties
            .list
            .iter()
            .map(|property| match &property.claim {
                Claim::Bound(places) => Method::Maximum {
                    query: ask(Goal::MostTokens(places.clone()), false),
                },
                Claim::Holds(formula) => match formula.as_reachability() {
                    // CTL must hold in each initial state, and a sighting does not say which led to it.
                    Some((true, _))
                        if property.kind.is_for_every_initial_state && !has_one_initial =>
                    {
                        Method::Graph(formula, None)
                    }
                    Some((if_found, Formula::State(condition))) => {
                        let is_decisive = property.is_required && !if_found && !wishes.keeps_going;
                        let query = ask(Goal::Meets(condition.clone()), is_decisive);
                        Method::Sighting { query, if_found }
                    }
                    Some((false, stranded))
                        if let Some((false, Formula::State(home))) = stranded.as_reachability() =>
                    {
                        Method::Graph(formula, Some(home))
                    }
                    _ => Method::Graph(formula, None),
                },
            });
        let methods = methods.collect();
        let declarations = wishes.properties.declarations.clone();
        Self {
            queries: Queries { declarations, list },
            methods,
        }
    }
}

impl Method<'_> {
    /// What the search says, if anything.
    pub fn value(self, findings: &Findings, is_complete: bool) -> Option<Value> {
        match self {
            Self::Sighting { query, if_found } => match findings.get(query) {
                Some(_) => Some(Value::Truth(if_found)),
                None => is_complete.then_some(Value::Truth(!if_found)),
            },
            Self::Maximum { query } => findings
                .get(query)
                .filter(|_| is_complete)
                .map(|fullest| Value::Number(fullest.tokens)),
            Self::Graph(..) => None,
        }
    }
}

/// The truth of each property, where a stored run has noted it. No state is looked at.
pub fn stored_truths(wishes: &Wishes, checkpoint: &Checkpoint, notes: &Notes) -> Vec<Option<bool>> {
    let (plan, mut answers) = (Plan::of(wishes, true), Answers::default());
    let (findings, untested) = notes.findings(&plan.queries);
    answers.take_up(&notes.answers);
    let methods = plan.methods.iter().zip(&wishes.properties.list);
    let truths = methods.map(|(method, property)| {
        let key = wishes.key(property);
        let decided = answers
            .decided
            .iter()
            .find(|(own, _)| *own == key)
            .map(|(_, truth)| *truth);
        match method {
            Method::Graph(..) => decided,
            // With several initial states, it was the graph that decided.
            _ if property.kind.is_for_every_initial_state && decided.is_some() => decided,
            Method::Sighting { query, .. } if untested.contains(query) => None,
            _ => method.value(&findings, checkpoint.is_complete())?.truth(),
        }
    });
    truths.collect()
}
