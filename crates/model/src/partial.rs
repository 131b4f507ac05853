//! Predicates on a state of which little is known, so that one evaluation decides a whole set.
//!
//! An evaluation stops at the first thing that it lacks and asks for it. The caller splits its set of
//! states by the answer, and evaluates again for each part.

use crate::Numbering;
use statefleet_diagnostics::Diagnostic;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Question {
    /// Asks for the value of each of these slots.
    Values(Vec<usize>),
    /// Asks for the sum of these slots' [weights](PartialObserver::weight) under a measure.
    Sum {
        slots: Vec<usize>,
        measure: usize,
    },
    /// The answer is 1 if one of these transitions can occur, and otherwise 0.
    Enabled(Vec<u32>),
    Dead,
    /// Asks whether another predicate of the same observer holds.
    Holds(usize),
}

/// The questions that have been answered, with their answers.
#[derive(Clone, Debug, Default)]
pub struct Knowledge(pub Vec<(Question, Vec<u64>)>);

#[derive(Debug)]
pub enum Undecided {
    Asks(Question),
    /// The evaluation fails in every state with these answers.
    Fails,
}

/// A predicate has so many parts, which are tested in order until one decides it.
#[derive(Clone, Copy, Debug)]
pub enum Parts {
    All(usize),
    Any(usize),
}

pub trait PartialObserver: Send {
    fn parts(&self, predicate: usize) -> Parts;

    /// Is called before the tests of each set of states, all of whose values `numbering` has.
    fn begin(&mut self, _numbering: &Numbering) {}

    fn test(
        &mut self,
        numbering: &Numbering,
        predicate: usize,
        part: usize,
        known: &Knowledge,
    ) -> Result<bool, Undecided>;

    /// Returns how many instructions all tests have run, where that can differ much from test to test.
    fn instructions(&self) -> u64 {
        0
    }

    fn weight(
        &mut self,
        numbering: &Numbering,
        measure: usize,
        slot: usize,
        value: u64,
    ) -> Result<u64, Diagnostic>;
}

impl Knowledge {
    pub fn answer(&self, question: Question) -> Result<&[u64], Undecided> {
        match self.0.iter().find(|(asked, _)| *asked == question) {
            Some((_, answer)) => Ok(answer),
            None => Err(Undecided::Asks(question)),
        }
    }

    pub fn number(&self, question: Question) -> Result<u64, Undecided> {
        match &question {
            Question::Sum { slots, .. } if slots.is_empty() => Ok(0),
            _ => Ok(self.answer(question)?[0]),
        }
    }

    pub fn is_true(&self, question: Question) -> Result<bool, Undecided> {
        Ok(self.number(question)? > 0)
    }

    pub fn values(&self, slots: &[usize]) -> Result<&[u64], Undecided> {
        match slots {
            [] => Ok(&[]),
            _ => self.answer(Question::Values(slots.to_vec())),
        }
    }
}
