//! Which property is decided where.

use crate::{Value, Wishes};
use statefleet_logic::{Claim, Condition, Findings, Formula, Goal, Queries, Query};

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
