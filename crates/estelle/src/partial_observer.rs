//! Decides the four errors and the user's predicates for sets of states, by asking about them.
//!
//! Each error is also a predicate of its own, after the given ones, for those that mention it.

use crate::check::{BodyScopes, Observation};
use crate::logical_errors::{ErrorDetector, LogicalError};
use crate::machine::{Machine, Memory};
use crate::observer::{CompiledPredicate, compile, waiting};
use crate::system::{State, System};
use crate::values;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{Knowledge, Numbering, PartialObserver, Parts, Question, Undecided};
use std::ops::Range;
use std::sync::Arc;

pub struct PartialSystemObserver {
    system: Arc<System>,
    detector: ErrorDetector,
    predicates: Vec<CompiledPredicate>,
    measures: Vec<Measure>,
    memory: Memory,
}

/// What is added up over some slots.
#[derive(Clone, Copy, PartialEq)]
enum Measure {
    /// Counts what waits at an interaction point, or only the interactions of one kind.
    Waiting(usize, Option<usize>),
    FilledQueues,
    OverflowingQueues,
    UnfinishedInstances,
    /// Counts 1 if the lockable instance with this position is in a state in which it can be locked.
    LockableState(usize),
}

fn enabled(transitions: impl Iterator<Item = usize>) -> Question {
    Question::Enabled(transitions.map(|transition| transition as u32).collect())
}

impl PartialSystemObserver {
    pub fn new(
        system: &Arc<System>,
        names: &BodyScopes,
        declarations: &[Snippet],
        predicates: &[&Snippet],
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut predicates = compile(system, names, declarations, predicates)?;
        predicates.extend(LogicalError::ALL.map(CompiledPredicate::LogicalError));
        Ok(Self {
            system: Arc::clone(system),
            detector: ErrorDetector::new(system),
            predicates,
            measures: Vec::new(),
            memory: Memory::default(),
        })
    }

    fn sum(&mut self, measure: Measure, slots: Range<usize>) -> Question {
        let position = self.measures.iter().position(|own| *own == measure);
        self.measures.extend(position.is_none().then_some(measure));
        Question::Sum {
            slots: slots.collect(),
            measure: position.unwrap_or(self.measures.len() - 1),
        }
    }

    fn sum_of_queues(&mut self, measure: Measure, queues: Range<usize>) -> Question {
        let slot = |queue| self.system.queue_slot(queue);
        self.sum(measure, slot(queues.start)..slot(queues.end))
    }

    fn overflows(&mut self, known: &Knowledge) -> Result<bool, Undecided> {
        known.is_true(self.sum_of_queues(Measure::OverflowingQueues, 0..self.system.queues.len()))
    }

    /// True if no ancestor holds the instance back, but it has no enabled transition.
    fn is_stuck(&mut self, instance: usize, known: &Knowledge) -> Result<bool, Undecided> {
        let instances = self.system.ancestors(instance).chain([instance]);
        let question = enabled(instances.flat_map(|own| self.system.transitions_of(own)));
        Ok(!known.is_true(question)? && !self.overflows(known)?)
    }

    /// An unspecified reception has a part for each queue, and a lock one for each lockable instance.
    fn has(
        &mut self,
        error: LogicalError,
        part: usize,
        known: &Knowledge,
    ) -> Result<bool, Undecided> {
        let (queues, instances) = (self.system.queues.len(), self.system.instances.len());
        Ok(match error {
            LogicalError::Deadlock => {
                !known.is_true(self.sum_of_queues(Measure::FilledQueues, 0..queues))?
                    && known.is_true(Question::Dead)?
                    && (!self.detector.has_terminal_states
                        || known.is_true(self.sum(Measure::UnfinishedInstances, 0..instances))?)
            }
            LogicalError::UnspecifiedReception => {
                known.is_true(self.sum_of_queues(Measure::FilledQueues, part..part + 1))?
                    && self.is_stuck(self.system.queues[part].owner, known)?
            }
            LogicalError::TransmittedLock => {
                let instance = self.detector.lockable[part].0;
                known.is_true(self.sum(Measure::LockableState(part), instance..instance + 1))?
                    && self.is_stuck(instance, known)?
            }
            LogicalError::ChannelOverflow => self.overflows(known)?,
        })
    }

    fn observe(&mut self, observation: Observation, known: &Knowledge) -> Result<u64, Undecided> {
        known.number(match observation {
            Observation::Waiting {
                instance,
                port,
                interaction,
            } => {
                let queue = self.system.layouts[instance].queue_at[port];
                let queues = queue.map_or(0..0, |queue| queue..queue + 1);
                self.sum_of_queues(Measure::Waiting(port, interaction), queues)
            }
            Observation::Enabled(transitions) => enabled(transitions),
            Observation::Dead => Question::Dead,
            Observation::Has(error) => {
                Question::Holds(self.predicates.len() - LogicalError::ALL.len() + error as usize)
            }
        })
    }
}

impl PartialObserver for PartialSystemObserver {
    fn parts(&self, predicate: usize) -> Parts {
        Parts::Any(match self.predicates[predicate] {
            CompiledPredicate::LogicalError(LogicalError::UnspecifiedReception) => {
                self.system.queues.len()
            }
            CompiledPredicate::LogicalError(LogicalError::TransmittedLock) => {
                self.detector.lockable.len()
            }
            _ => 1,
        })
    }

    fn test(
        &mut self,
        numbering: &Numbering,
        predicate: usize,
        part: usize,
        known: &Knowledge,
    ) -> Result<bool, Undecided> {
        let observations = match &self.predicates[predicate] {
            CompiledPredicate::LogicalError(error) => return self.has(*error, part, known),
            CompiledPredicate::User { predicate, .. } => predicate.observations.clone(),
        };
        let observed = (observations.into_iter()).map(|own| Ok(self.observe(own, known)? as i64));
        let observed = observed.collect::<Result<Vec<_>, _>>()?;
        let CompiledPredicate::User { predicate, .. } = &self.predicates[predicate] else {
            unreachable!("an error has been decided above");
        };
        let (system, instances) = (&*self.system, predicate.instances.iter().copied());
        let values = known.values(&predicate.instances)?.iter().copied();
        let row = &numbering
            .row(instances.clone().zip(values))
            .ok_or(Undecided::Fails)?;
        instances
            .for_each(|own| system.decode(own, State { numbering, row }, &mut self.memory.cells));
        let mut machine = Machine::new(&system.program, &system.instances, &mut self.memory);
        machine.observations = &observed;
        machine
            .holds(&predicate.condition)
            .map_err(|_| Undecided::Fails)
    }

    fn weight(
        &mut self,
        numbering: &Numbering,
        measure: usize,
        slot: usize,
        value: u64,
    ) -> Result<u64, Diagnostic> {
        let (system, value) = (&*self.system, numbering.value(slot, value));
        Ok(match self.measures[measure] {
            Measure::Waiting(port, interaction) => waiting(value, port, interaction) as u64,
            Measure::FilledQueues => (values::length(value) > 0).into(),
            Measure::OverflowingQueues => (values::length(value) > system.capacity).into(),
            Measure::UnfinishedInstances => system
                .is_unfinished(slot, values::control_state(value))
                .into(),
            Measure::LockableState(position) => {
                self.detector.lockable[position].1[values::control_state(value)].into()
            }
        })
    }
}
