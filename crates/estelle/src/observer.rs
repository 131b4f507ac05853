//! Evaluates the four errors and the user's predicates, and counts what waits in queues.

use crate::check::{BodyScopes, Observation, Predicate};
use crate::logical_errors::{ErrorDetector, ExpandedState, LogicalError};
use crate::machine::{Machine, Memory};
use crate::system::{State, System};
use crate::text::Text;
use crate::{check, values};
use rustc_hash::FxHashMap;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{Batch, Observer};
use std::sync::Arc;

/// A cached answer takes about this many bytes beside its key.
const ENTRY_BYTES: usize = 96;

pub struct SystemObserver {
    system: Arc<System>,
    /// The slot of each place of the outline.
    slots: Vec<usize>,
    detector: ErrorDetector,
    tests: Vec<CompiledPredicate>,
    /// The cached answers of each predicate may take this many bytes.
    cache_bytes: usize,
    memory: Memory,
    /// The cache key: a predicate's observations, and then the numbers of its instances' values.
    key: Vec<i64>,
}

pub enum CompiledPredicate {
    LogicalError(LogicalError),
    User {
        predicate: Box<Predicate>,
        text: Text,
        answers: FxHashMap<Box<[i64]>, bool>,
    },
}

pub fn compile(
    system: &System,
    names: &BodyScopes,
    declarations: &[Snippet],
    predicates: &[&Snippet],
) -> Result<Vec<CompiledPredicate>, Vec<Diagnostic>> {
    let (mut tests, mut errors) = (Vec::new(), Vec::new());
    if let Some(declaration) = declarations.first() {
        let text = system.program.text.followed_by(declaration);
        let message = "a property file for Estelle holds only `require` statements";
        let help = "predicates can use the specification's constants and functions";
        errors.push(text.diagnostic(text.whole().syntax_error(message).help(help)));
    }
    for snippet in predicates {
        if let Some(error) = LogicalError::of(snippet) {
            tests.push(CompiledPredicate::LogicalError(error));
            continue;
        }
        let text = system.program.text.followed_by(snippet);
        match check::predicate(system, names, &text) {
            Ok(predicate) => tests.push(CompiledPredicate::User {
                predicate: Box::new(predicate),
                text,
                answers: FxHashMap::default(),
            }),
            Err(error) => errors.push(text.diagnostic(error)),
        }
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    Ok(tests)
}

impl SystemObserver {
    pub fn new(
        system: &Arc<System>,
        names: &BodyScopes,
        slots: &[usize],
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Self, Vec<Diagnostic>> {
        let tests = compile(system, names, declarations, predicates)?;
        let written = tests
            .iter()
            .filter(|test| matches!(test, CompiledPredicate::User { .. }))
            .count();
        Ok(Self {
            system: Arc::clone(system),
            slots: slots.to_vec(),
            detector: ErrorDetector::new(system),
            tests,
            cache_bytes: cache_bytes / written.max(1),
            memory: Memory::default(),
            key: Vec::new(),
        })
    }
}

/// Counts the interactions in a queue that wait at `port`, or only those of one kind.
pub fn waiting(queue: &[u8], port: usize, interaction: Option<usize>) -> usize {
    let is_counted = |message: &&[u8]| {
        let mut cells = values::cells(message);
        cells.next() == Some(port as i64)
            && interaction.is_none_or(|wanted| cells.next() == Some(wanted as i64))
    };
    values::messages(queue).filter(is_counted).count()
}

fn observe(observation: &Observation, detector: &ErrorDetector, expanded: ExpandedState) -> i64 {
    let (system, state, transitions) = (expanded.system, expanded.state, expanded.transitions);
    match *observation {
        Observation::Waiting {
            instance,
            port,
            interaction,
        } => system.layouts[instance].queue_at[port].map_or(0, |queue| {
            waiting(state.value(system.queue_slot(queue)), port, interaction) as i64
        }),
        Observation::Enabled(ref wanted) => transitions
            .iter()
            .any(|&transition| wanted.contains(&(transition as usize)))
            .into(),
        Observation::Dead => transitions.is_empty().into(),
        Observation::Has(error) => detector.detects(error, expanded).into(),
    }
}

impl Observer for SystemObserver {
    fn test(&mut self, predicate: usize, batch: Batch, source: usize) -> Result<bool, Diagnostic> {
        let (system, state) = (&*self.system, State::in_batch(batch, source));
        let expanded = ExpandedState {
            system,
            state,
            transitions: &batch.expansion.transitions[batch.expansion.arcs(source)],
        };
        let (predicate, text, answers) = match &mut self.tests[predicate] {
            CompiledPredicate::LogicalError(error) => {
                return Ok(self.detector.detects(*error, expanded));
            }
            CompiledPredicate::User {
                predicate,
                text,
                answers,
            } => (predicate, text, answers),
        };
        self.key.clear();
        let observations = predicate.observations.iter();
        self.key
            .extend(observations.map(|observation| observe(observation, &self.detector, expanded)));
        let instances = predicate.instances.iter();
        self.key
            .extend(instances.map(|&slot| state.number(slot) as i64));
        if let Some(&answer) = answers.get(&self.key[..]) {
            return Ok(answer);
        }
        for &instance in &predicate.instances {
            system.decode(instance, state, &mut self.memory.cells);
        }
        let mut machine = Machine::new(&system.program, &system.instances, &mut self.memory);
        machine.observations = &self.key;
        let answer = machine.holds(&predicate.condition).map_err(|error| {
            let mut error = match text.has(error.span()) {
                true => text.diagnostic(error),
                false => system.program.text.diagnostic(error),
            };
            error.message += ", in a property";
            error
        })?;
        if answers.len() * (ENTRY_BYTES + size_of_val(&self.key[..])) > self.cache_bytes {
            answers.clear();
        }
        answers.insert(self.key[..].into(), answer);
        Ok(answer)
    }

    fn count_tokens(
        &mut self,
        place: usize,
        batch: Batch,
        counts: &mut [u64],
    ) -> Result<(), Diagnostic> {
        let slot = self.slots[place];
        for (source, count) in counts.iter_mut().enumerate() {
            let value = State::in_batch(batch, source).value(slot);
            *count += if slot < self.system.instances.len() {
                1
            } else {
                values::length(value) as u64
            };
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        Vec::new()
    }
}
