//! A system as events on its slots, for decision diagrams.
//!
//! An instance's offer depends on the instances that it accesses and on the heads of its queues. Each
//! of its firings is an event that asks for just those, whatever waits behind the heads.

use crate::firing::QueueChange;
use crate::machine::Memory;
use crate::system::{State, System};
use crate::values;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_model::{
    Action, Decomposition, Event, Grouping, Learner, LearningError, Needs, Numbering, PlaceSlots,
    PriorityClass, TokenCounts,
};
use std::sync::Arc;

/// An entry of the learner's tables takes about so many bytes.
const ENTRY_BYTES: usize = 256;

struct SystemLearner {
    system: Arc<System>,
    /// Each read set belongs to one of these instances.
    active: Vec<usize>,
    memory: Memory,
    /// The number of a head is its key. An empty queue has the head `None`.
    heads: FxHashMap<Option<Vec<u8>>, u32>,
    changes: Vec<GuardedChange>,
    change_numbers: FxHashMap<GuardedChange, u32>,
}

/// A change of a queue, with the head that the queue must have if it is the instance's own.
type GuardedChange = (Option<u32>, QueueChange);

/// `shown` has the slot of each place of the outline.
pub fn of(system: &Arc<System>, shown: &[usize]) -> Decomposition {
    let instances = 0..system.instances.len();
    let active = Vec::from_iter(instances.filter(|&own| !system.transitions_of(own).is_empty()));
    let (mut class_of, mut lower_classes) = (Vec::new(), Vec::new());
    let mut class_below = FxHashMap::default();
    for &instance in &active {
        let above = system.ancestors(instance).find(|own| active.contains(own));
        let class = above.map_or(0, |above| {
            *class_below.entry(above).or_insert_with(|| {
                let rivals = system.transitions_of(above);
                lower_classes.push(PriorityClass {
                    below: class_of[rivals.start],
                    rivals: rivals.map(|transition| transition as u32).collect(),
                });
                lower_classes.len() as u32
            })
        });
        class_of.resize(system.transitions_of(instance).end, class);
    }
    let place = |&slot: &usize| PlaceSlots {
        slots: vec![slot],
        constant_tokens: 0,
    };
    let shared = Arc::clone(system);
    Decomposition {
        is_count: vec![false; system.slot_count()],
        read_sets: Vec::from_iter(active.iter().map(|&own| read_slots(system, own).collect())),
        groupings: vec![Grouping {
            name: "instances and queues",
            groups: Vec::new(),
        }],
        places: shown.iter().map(place).collect(),
        class_of,
        lower_classes,
        has_halting_values: !system.queues.is_empty(),
        new_learner: Some(Box::new(move || {
            Box::new(SystemLearner {
                system: Arc::clone(&shared),
                active: active.clone(),
                memory: Memory::default(),
                heads: FxHashMap::default(),
                changes: Vec::new(),
                change_numbers: FxHashMap::default(),
            })
        })),
        ..Decomposition::default()
    }
}

fn read_slots(system: &System, instance: usize) -> impl Iterator<Item = usize> {
    let layout = &system.layouts[instance];
    let queues = layout.queues.clone().map(|queue| system.queue_slot(queue));
    layout.accessed.iter().copied().chain(queues)
}

impl SystemLearner {
    fn is_queue(&self, slot: usize) -> bool {
        slot >= self.system.instances.len()
    }

    fn head(&mut self, queue: &[u8]) -> u32 {
        let (head, next) = (values::messages(queue).next(), self.heads.len() as u32);
        *self.heads.entry(head.map(<[u8]>::to_vec)).or_insert(next)
    }

    fn action(&mut self, head: Option<u32>, change: QueueChange) -> (usize, Action) {
        let slot = self.system.queue_slot(change.queue);
        let is_neutral = !change.takes_head && change.appended.is_empty();
        let change = *(self.change_numbers.entry((head, change))).or_insert_with_key(|new| {
            self.changes.push(new.clone());
            self.changes.len() as u32 - 1
        });
        let action = Action::Opaque {
            change,
            needs: head.map_or(Needs::Nothing, Needs::Key),
            is_neutral,
        };
        (slot, action)
    }

    /// Returns the actions on queues: the `changes`, and a test of each of the instance's `heads`.
    fn queue_actions(
        &mut self,
        heads: &[(usize, u32)],
        mut changes: Vec<QueueChange>,
    ) -> Vec<(usize, Action)> {
        for &(queue, _) in heads {
            if changes.iter().all(|change| change.queue != queue) {
                changes.push(QueueChange {
                    queue,
                    takes_head: false,
                    appended: Vec::new(),
                });
            }
        }
        let actions = changes.into_iter().map(|change| {
            let head = heads.iter().find(|(queue, _)| *queue == change.queue);
            self.action(head.map(|own| own.1), change)
        });
        actions.collect()
    }
}

impl Learner for SystemLearner {
    fn meet(
        &mut self,
        numbering: &mut Numbering,
        slot: usize,
        value: u64,
        _: &mut Vec<Event>,
    ) -> Result<Vec<u32>, LearningError> {
        let head = (self.is_queue(slot)).then(|| self.head(numbering.value(slot, value)));
        Ok(Vec::from_iter(head))
    }

    fn view(
        &mut self,
        numbering: &Numbering,
        _: usize,
        slot: usize,
        value: u64,
    ) -> Result<Option<u64>, Diagnostic> {
        Ok(Some(match self.is_queue(slot) {
            true => self.head(numbering.value(slot, value)).into(),
            false => value,
        }))
    }

    fn learn(
        &mut self,
        numbering: &mut Numbering,
        read_set: usize,
        values: &[u64],
        events: &mut Vec<Event>,
    ) -> Result<(), LearningError> {
        let (system, instance) = (Arc::clone(&self.system), self.active[read_set]);
        let layout = &system.layouts[instance];
        let row = numbering.row(read_slots(&system, instance).zip(values.iter().copied()));
        let row = &row.ok_or_else(|| Diagnostic::internal("a value has no number"))?;
        let state = State { numbering, row };
        let head = |queue| (queue, self.head(state.value(system.queue_slot(queue))));
        let heads = Vec::from_iter(layout.queues.clone().map(head));
        let offer = system.offer(instance, state, None, &mut self.memory);
        interrupt::check()?;
        let before = || layout.accessed.iter().copied().zip(values.iter().copied());
        let Ok(offer) = offer else {
            // An evaluation that was given up may have left its outputs and choices behind.
            self.memory = Memory::default();
            let mut actions = self.queue_actions(&heads, Vec::new());
            actions.extend(before().map(|(slot, from)| (slot, Action::Replace { from, to: from })));
            events.push(Event {
                transition: layout.transitions.start as u32,
                actions,
                fails: true,
            });
            return Ok(());
        };
        for firing in offer.firings {
            let mut actions = self.queue_actions(&heads, firing.changes);
            for ((slot, from), after) in before().zip(&firing.accessed) {
                let to = numbering.intern(slot, after);
                actions.push((slot, Action::Replace { from, to }));
            }
            events.push(Event {
                transition: firing.transition as u32,
                actions,
                fails: false,
            });
        }
        Ok(())
    }

    fn apply(
        &mut self,
        numbering: &mut Numbering,
        slot: usize,
        change: u32,
        value: u64,
    ) -> Result<Option<u64>, Diagnostic> {
        let before = numbering.value(slot, value);
        let wanted = self.changes[change as usize].0;
        if wanted.is_some_and(|wanted| wanted != self.head(before)) {
            return Ok(None);
        }
        let after = self.changes[change as usize].1.apply(before);
        Ok(Some(numbering.intern(slot, &after)))
    }

    fn tokens(
        &mut self,
        numbering: &Numbering,
        slot: usize,
        value: u64,
    ) -> Result<TokenCounts, Diagnostic> {
        let (all, of_one_colour) = if self.is_queue(slot) {
            let queue = numbering.value(slot, value);
            let counts = values::multiplicities(queue).into_iter().map(|own| own.1);
            (
                values::length(queue) as u64,
                counts.max().unwrap_or(0) as u64,
            )
        } else {
            let tokens = self.system.has_behaviour(slot).into();
            (tokens, tokens)
        };
        Ok(TokenCounts { all, of_one_colour })
    }

    fn halts(&self, numbering: &Numbering, slot: usize, value: u64) -> bool {
        self.is_queue(slot) && values::length(numbering.value(slot, value)) > self.system.capacity
    }

    fn memory_bytes(&self) -> usize {
        (self.heads.len() + self.changes.len()) * ENTRY_BYTES
    }
}
