//! Finds the states of a set that meet a condition.
//!
//! A predicate is tested with what is known of a set. If it asks for more, the set is split by the
//! answer, and each part that is still undecided is treated in the same way.

use crate::budget::{Abort, Result};
use crate::forest::Set;
use crate::space::{Space, Sum};
use statefleet_diagnostics::{Diagnostic, Snippet, interrupt};
use statefleet_logic::{Condition, Properties};
use statefleet_model::{Knowledge, Model, PartialObserver, Parts, Question, Undecided};

/// A test takes about as long as so many steps, beside its instructions.
const TEST_STEPS: usize = 48;
const INSTRUCTIONS_PER_STEP: u64 = 4;
/// So many sums in a row are tested to save filtering by each, or more if filtering costs more.
const SUMS_AT_ONCE: usize = 1 << 12;
/// If more combinations than this ask for further slots, all the slots are listed together.
const MOST_UNDECIDED: usize = 32;

pub struct Conditions {
    predicates: Vec<Snippet>,
    observer: Option<Box<dyn PartialObserver>>,
    /// A predicate has failed in these states. No result can be trusted for them.
    pub failing: Set,
}

/// The test of one part of a predicate.
struct PartTest<'a> {
    conditions: &'a mut Conditions,
    predicate: usize,
    part: usize,
    known: Knowledge,
}

type Outcome = std::result::Result<bool, Undecided>;

/// Combines `parts` tests, each of which sees only the states that the earlier ones leave undecided.
fn junction(
    space: &mut Space,
    parts: Parts,
    asked: &Set,
    mut test: impl FnMut(&mut Space, usize, &Set) -> Result<Set>,
) -> Result<Set> {
    let mut open = asked.clone();
    let (Parts::All(count) | Parts::Any(count)) = parts;
    for part in 0..count {
        if open.is_empty() {
            break;
        }
        let passed = test(space, part, &open)?;
        open = match parts {
            Parts::All(_) => passed,
            Parts::Any(_) => space.difference(&open, &passed)?,
        };
    }
    match parts {
        Parts::All(_) => Ok(open),
        Parts::Any(_) => space.difference(asked, &open),
    }
}

impl Conditions {
    pub fn new(model: &dyn Model, properties: &Properties, space: &mut Space) -> Result<Self> {
        let conditions = properties.conditions().into_iter();
        let predicates = Vec::from_iter(conditions.flat_map(Condition::predicates));
        let observer = (!predicates.is_empty())
            .then(|| model.partial_observer(&properties.declarations, &predicates));
        Ok(Self {
            observer: observer
                .transpose()
                .map_err(|mut errors| errors.swap_remove(0))?,
            predicates: predicates.into_iter().cloned().collect(),
            failing: space.empty(),
        })
    }

    pub fn meeting(
        &mut self,
        space: &mut Space,
        condition: &Condition,
        asked: &Set,
    ) -> Result<Set> {
        match condition {
            Condition::Not(inner) => {
                let passed = self.meeting(space, inner, asked)?;
                space.difference(asked, &passed)
            }
            Condition::All(parts) | Condition::Any(parts) => {
                let kind = match condition {
                    Condition::All(_) => Parts::All(parts.len()),
                    _ => Parts::Any(parts.len()),
                };
                junction(space, kind, asked, |space, part, open| {
                    self.meeting(space, &parts[part], open)
                })
            }
            Condition::Dead => self.answering_yes(space, &Question::Dead, asked),
            Condition::Enabled(transitions) => {
                self.answering_yes(space, &Question::Enabled(transitions.clone()), asked)
            }
            Condition::AtMost(less, more) => {
                let mut sum = Sum::default();
                let room = i128::from(more.constant)
                    - i128::from(less.constant)
                    - space.add_tokens(&mut sum, &less.places, 1)?
                    - space.add_tokens(&mut sum, &more.places, -1)?;
                space.with_sum(asked, &sum, i128::MIN..=room)
            }
            Condition::Predicate(text) => {
                let predicate = self.predicates.iter().position(|own| own == text);
                let predicate = predicate.expect("all predicates have been compiled");
                self.observer().begin(&space.meaning.numbering);
                self.answering_yes(space, &Question::Holds(predicate), asked)
            }
        }
    }

    fn observer(&mut self) -> &mut dyn PartialObserver {
        self.observer.as_deref_mut().expect("there is a predicate")
    }

    fn answering_yes(
        &mut self,
        space: &mut Space,
        question: &Question,
        asked: &Set,
    ) -> Result<Set> {
        match question {
            Question::Dead => space.sources(asked).and_then(|own| space.dead(&own)),
            Question::Enabled(wanted) => space
                .sources(asked)
                .and_then(|own| space.enabled(&own, wanted)),
            &Question::Holds(predicate) => junction(
                space,
                self.observer().parts(predicate),
                asked,
                |space, part, open| {
                    let mut test = PartTest {
                        conditions: self,
                        predicate,
                        part,
                        known: Knowledge::default(),
                    };
                    let outcome = test.outcome(space)?;
                    test.settle(space, outcome, open)
                },
            ),
            _ => Err(Diagnostic::internal("a question has no yes or no").into()),
        }
    }
}

impl PartTest<'_> {
    fn outcome(&mut self, space: &mut Space) -> Result<Outcome> {
        let (observer, numbering) = (self.conditions.observer(), &space.meaning.numbering);
        let before = observer.instructions();
        let outcome = observer.test(numbering, self.predicate, self.part, &self.known);
        let steps = (observer.instructions() - before) / INSTRUCTIONS_PER_STEP;
        let values: usize = self.known.0.iter().map(|own| own.1.len()).sum();
        space.forest.spend(TEST_STEPS + steps as usize + values)?;
        // An interrupted evaluation fails, which says nothing about the predicate.
        interrupt::reason().map_or(Ok(outcome), |reason| Err(Abort::Stopped(reason)))
    }

    /// Runs `work` while these further answers are known.
    fn knowing<T>(
        &mut self,
        answers: impl IntoIterator<Item = (Question, Vec<u64>)>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = self.known.0.len();
        self.known.0.extend(answers);
        let result = work(self);
        self.known.0.truncate(before);
        result
    }

    /// Returns the states of `set` that pass, given the outcome of the test with what is known.
    fn settle(&mut self, space: &mut Space, outcome: Outcome, set: &Set) -> Result<Set> {
        match outcome {
            _ if set.is_empty() => Ok(set.clone()),
            Ok(true) => Ok(set.clone()),
            Ok(false) => Ok(space.empty()),
            Err(Undecided::Fails) => {
                self.conditions.failing = space.union(&self.conditions.failing, set)?;
                Ok(space.empty())
            }
            Err(Undecided::Asks(Question::Values(slots))) => {
                self.split_by_values(space, vec![slots], set)
            }
            Err(Undecided::Asks(Question::Sum { slots, measure })) => {
                self.split_by_sum(space, slots, measure, set)
            }
            Err(Undecided::Asks(question)) => {
                let yes = self.conditions.answering_yes(space, &question, set)?;
                let no = space.difference(set, &yes)?;
                let [no, yes] = [(0, no), (1, yes)].map(|(answer, part)| {
                    self.knowing([(question.clone(), vec![answer])], |test| {
                        test.test(space, &part)
                    })
                });
                space.union(&no?, &yes?)
            }
        }
    }

    fn test(&mut self, space: &mut Space, set: &Set) -> Result<Set> {
        let outcome = self.outcome(space)?;
        self.settle(space, outcome, set)
    }

    fn split_by_sum(
        &mut self,
        space: &mut Space,
        slots: Vec<usize>,
        measure: usize,
        set: &Set,
    ) -> Result<Set> {
        let (mut sum, observer) = (Sum::default(), self.conditions.observer());
        space.add_to_sum(&mut sum, &slots, 1, |space, slot, value| {
            Ok(observer.weight(&space.meaning.numbering, measure, slot, value)?)
        })?;
        let question = Question::Sum { slots, measure };
        let answer = |total: i128| [(question.clone(), vec![total.try_into().unwrap_or(u64::MAX)])];
        let (mut open, mut passed) = (set.clone(), space.empty());
        while !open.is_empty() {
            let layers = space.layers(&open);
            space.forest.spend(layers.edges())?;
            let (least, most) = sum.range(&layers);
            let at_once = SUMS_AT_ONCE.max(layers.edges() / 8) as i128;
            drop(layers);
            let (outcome, mut last) = (
                self.knowing(answer(least), |test| test.outcome(space))?,
                least,
            );
            while let Ok(truth) = outcome
                && last < most.min(least + at_once)
                && self
                    .knowing(answer(last + 1), |test| test.outcome(space))?
                    .ok()
                    == Some(truth)
            {
                last += 1;
            }
            let part = space.with_sum(&open, &sum, least..=last)?;
            open = space.difference(&open, &part)?;
            let part = self.knowing(answer(least), |test| test.settle(space, outcome, &part))?;
            passed = space.union(&passed, &part)?;
        }
        Ok(passed)
    }

    /// Tests each combination of the values that are `asked` for.
    fn split_by_values(
        &mut self,
        space: &mut Space,
        mut asked: Vec<Vec<usize>>,
        set: &Set,
    ) -> Result<Set> {
        let projection = space.projection(&asked.concat());
        let projected = space.project(set, &projection)?;
        let answers = |space: &Space, state: &[u32]| {
            Vec::from_iter(asked.iter().map(|slots| {
                let values = slots.iter().map(|&slot| space.slot_value(state, slot));
                (Question::Values(slots.clone()), values.collect())
            }))
        };
        let (mut undecided, mut further) = (Vec::new(), None);
        let [passing, failing] = space.deal(&projected, &mut |space, state| {
            if further.is_some() {
                return Ok(None);
            }
            Ok(
                match self.knowing(answers(space, state), |test| test.outcome(space))? {
                    Ok(truth) => truth.then_some(0),
                    Err(Undecided::Fails) => Some(1),
                    Err(Undecided::Asks(Question::Values(slots)))
                        if undecided.len() >= MOST_UNDECIDED =>
                    {
                        further = Some(slots);
                        None
                    }
                    Err(Undecided::Asks(_)) => {
                        undecided.push(state.to_vec());
                        None
                    }
                },
            )
        })?;
        if let Some(slots) = further {
            asked.push(slots);
            return self.split_by_values(space, asked, set);
        }
        let failing = space.restrict(set, &projection, &failing)?;
        self.settle(space, Err(Undecided::Fails), &failing)?;
        let mut passed = space.restrict(set, &projection, &passing)?;
        for state in undecided {
            let part = space.restrict_to(set, &projection, &state)?;
            let part = self.knowing(answers(space, &state), |test| test.test(space, &part))?;
            passed = space.union(&passed, &part)?;
        }
        Ok(passed)
    }
}
