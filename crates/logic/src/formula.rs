//! Conditions on single states, and the formulas of CTL that are made of them.
//!
//! Places and transitions are indices into the model's outline.

use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Snippet;

/// A constant plus the tokens on some places.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TokenSum {
    pub constant: u64,
    pub places: Vec<u32>,
}

/// A statement that is true or false of one state.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Condition {
    Not(Box<Condition>),
    /// The parts are tested in order, until one is false.
    All(Vec<Condition>),
    /// The parts are tested in order, until one is true.
    Any(Vec<Condition>),
    Dead,
    /// One of these transitions can occur.
    Enabled(Vec<u32>),
    AtMost(TokenSum, TokenSum),
    Predicate(Snippet),
}

/// A formula of CTL. A dead state has no next one, and ends the paths that reach it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    State(Condition),
    Not(Box<Formula>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    ExistsNext(Box<Formula>),
    Until(PathQuantifier, Box<Formula>, Box<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathQuantifier {
    Some,
    All,
}

impl Condition {
    pub fn predicates(&self) -> Vec<&Snippet> {
        match self {
            Self::Not(inner) => inner.predicates(),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().flat_map(Self::predicates).collect()
            }
            Self::Predicate(text) => vec![text],
            Self::Dead | Self::Enabled(_) | Self::AtMost(..) => Vec::new(),
        }
    }
}

impl std::ops::Not for Condition {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }
}

impl std::ops::Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::State(condition) => Self::State(!condition),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }
}

/// These constructors keep a part without temporal operators as one [`Formula::State`].
impl Formula {
    pub const TRUE: Self = Self::State(Condition::All(Vec::new()));

    pub fn all(parts: Vec<Self>) -> Self {
        Self::join(parts, Self::All, Condition::All)
    }

    pub fn any(parts: Vec<Self>) -> Self {
        Self::join(parts, Self::Any, Condition::Any)
    }

    pub fn next(paths: PathQuantifier, then: Self) -> Self {
        match paths {
            PathQuantifier::Some => Self::ExistsNext(Box::new(then)),
            PathQuantifier::All => !Self::ExistsNext(Box::new(!then)),
        }
    }

    pub fn until(paths: PathQuantifier, before: Self, goal: Self) -> Self {
        Self::Until(paths, Box::new(before), Box::new(goal))
    }

    pub fn finally(paths: PathQuantifier, goal: Self) -> Self {
        Self::until(paths, Self::TRUE, goal)
    }

    pub fn globally(paths: PathQuantifier, kept: Self) -> Self {
        match paths {
            PathQuantifier::Some => !Self::finally(PathQuantifier::All, !kept),
            PathQuantifier::All => !Self::finally(PathQuantifier::Some, !kept),
        }
    }

    /// If the formula says that a goal can be reached, returns true and the goal. If it says that
    /// the goal cannot, returns false and the goal.
    pub fn as_reachability(&self) -> Option<(bool, &Self)> {
        match self {
            Self::Until(PathQuantifier::Some, before, goal) if **before == Self::TRUE => {
                Some((true, goal))
            }
            Self::Not(inner) => inner.as_reachability().map(|(can, goal)| (!can, goal)),
            _ => None,
        }
    }

    pub fn operands(&self) -> Vec<&Self> {
        match self {
            Self::State(_) => Vec::new(),
            Self::Not(inner) | Self::ExistsNext(inner) => vec![inner],
            Self::All(parts) | Self::Any(parts) => parts.iter().collect(),
            Self::Until(_, before, goal) => vec![before, goal],
        }
    }

    /// Returns the largest parts without temporal operators, from left to right.
    pub fn conditions(&self) -> Vec<&Condition> {
        match self {
            Self::State(condition) => vec![condition],
            _ => (self.operands().into_iter().flat_map(Self::conditions)).collect(),
        }
    }

    fn join(
        mut parts: Vec<Self>,
        formulas: fn(Vec<Self>) -> Self,
        conditions: fn(Vec<Condition>) -> Condition,
    ) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        // Within one condition, an earlier part can spare a later one from being evaluated.
        let mut joined = Vec::new();
        let mut parts = parts.into_iter().peekable();
        while parts.peek().is_some() {
            let mut plain = Vec::new();
            while let Some(Self::State(condition)) =
                parts.next_if(|part| matches!(part, Self::State(_)))
            {
                plain.push(condition);
            }
            let condition = match plain.len() {
                0 | 1 => plain.pop(),
                _ => Some(conditions(plain)),
            };
            joined.extend(condition.map(Self::State));
            joined.extend(parts.next());
        }
        match joined.len() {
            0 => Self::State(conditions(Vec::new())),
            1 => joined.remove(0),
            _ => formulas(joined),
        }
    }
}
