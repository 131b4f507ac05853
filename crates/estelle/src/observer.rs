//! Evaluates the four errors and the user's predicates, and counts what waits in queues.

use crate::check::{self, Fact, Names, Predicate};
use crate::errors::{Error, Judge, Scene};
use crate::machine::{Machine, Memory};
use crate::system::{State, System};
use crate::text::Text;
use crate::values;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{Batch, Observer};
use std::sync::Arc;

/// What a remembered answer takes beside its key, about.
const ENTRY_BYTES: usize = 96;

pub struct SystemObserver {
    system: Arc<System>,
    /// By place of the outline.
    slots: Vec<usize>,
    judge: Judge,
    tests: Vec<Test>,
    /// For each predicate's answers.
    cache_bytes: usize,
    memory: Memory,
    /// A predicate's facts, and then the numbers of its instances.
    key: Vec<i64>,
}

enum Test {
    Error(Error),
    Written {
        predicate: Box<Predicate>,
        text: Text,
        answers: FxHashMap<Box<[i64]>, bool>,
    },
}

impl SystemObserver {
    pub fn new(
        system: &Arc<System>,
        names: &Names,
        slots: &[usize],
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (mut tests, mut errors) = (Vec::new(), Vec::new());
        if let Some(declaration) = declarations.first() {
            let text = system.program.text.followed_by(declaration);
            let message = "a property file for Estelle holds only `require` statements";
            let help = "predicates can use the specification's constants and functions";
            errors.push(text.diagnostic(text.whole().syntax_error(message).help(help)));
        }
        for snippet in predicates {
            if let Some(error) = Error::of(snippet) {
                tests.push(Test::Error(error));
                continue;
            }
            let text = system.program.text.followed_by(snippet);
            match check::predicate(system, names, &text) {
                Ok(predicate) => tests.push(Test::Written {
                    predicate: Box::new(predicate),
                    text,
                    answers: FxHashMap::default(),
                }),
                Err(fault) => errors.push(text.diagnostic(fault)),
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        let written = tests
            .iter()
            .filter(|test| matches!(test, Test::Written { .. }))
            .count();
        Ok(Self {
            system: Arc::clone(system),
            slots: slots.to_vec(),
            judge: Judge::new(system),
            tests,
            cache_bytes: cache_bytes / written.max(1),
            memory: Memory::default(),
            key: Vec::new(),
        })
    }
}

fn find_out(fact: &Fact, judge: &Judge, scene: Scene) -> i64 {
    let (system, state, transitions) = (scene.system, scene.state, scene.transitions);
    match *fact {
        Fact::Waiting {
            instance,
            port,
            interaction,
        } => system.wiring[instance].queue_at[port].map_or(0, |queue| {
            let is_counted = |message: &&[u8]| {
                let mut cells = values::cells(message);
                cells.next() == Some(port as i64)
                    && interaction.is_none_or(|wanted| cells.next() == Some(wanted as i64))
            };
            values::messages(state.value(system.queue_slot(queue)))
                .filter(is_counted)
                .count() as i64
        }),
        Fact::Enabled(ref wanted) => transitions
            .iter()
            .any(|&transition| wanted.contains(&(transition as usize)))
            .into(),
        Fact::Dead => transitions.is_empty().into(),
        Fact::Has(error) => judge.finds(error, scene).into(),
    }
}

impl Observer for SystemObserver {
    fn test(&mut self, predicate: usize, batch: Batch, source: usize) -> Result<bool, Diagnostic> {
        let (system, state) = (&*self.system, State::in_batch(batch, source));
        let scene = Scene {
            system,
            state,
            transitions: &batch.expansion.transitions[batch.expansion.arcs(source)],
        };
        let (predicate, text, answers) = match &mut self.tests[predicate] {
            Test::Error(error) => return Ok(self.judge.finds(*error, scene)),
            Test::Written {
                predicate,
                text,
                answers,
            } => (predicate, text, answers),
        };
        self.key.clear();
        let facts = predicate.facts.iter();
        self.key
            .extend(facts.map(|fact| find_out(fact, &self.judge, scene)));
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
        machine.facts = &self.key;
        let answer = machine.holds(&predicate.condition).map_err(|fault| {
            let mut error = match text.has(fault.span()) {
                true => text.diagnostic(fault),
                false => system.program.text.diagnostic(fault),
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
