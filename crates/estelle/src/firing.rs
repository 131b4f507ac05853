//! The firing rule: what one instance offers in a state, and what each offer does.

use crate::code::{STATE_CELL, TransitionRule};
use crate::limits::MAX_OUTCOMES;
use crate::machine::{Machine, Memory};
use crate::system::{State, System};
use crate::text::Result;
use crate::values::{self, Message};
use statefleet_diagnostics::Diagnostic;

#[derive(Default)]
pub struct Offer {
    /// True if any transition is enabled, even one that was not chosen.
    pub is_enabled: bool,
    pub firings: Vec<Firing>,
}

pub struct Firing {
    /// The transition's number in the outline.
    pub transition: usize,
    /// The cells of the names that `any` and `when` have bound, at their places in the frame.
    pub binding: Vec<i64>,
    /// The new values of the instances that the transition can access.
    pub accessed: Vec<Vec<u8>>,
    pub changes: Vec<QueueChange>,
}

/// What a firing does to one queue.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct QueueChange {
    pub queue: usize,
    pub takes_head: bool,
    pub appended: Vec<Vec<u8>>,
}

struct OfferBuilder<'a> {
    system: &'a System,
    state: State<'a>,
    instance: usize,
    /// The cells of the accessed instances before any firing.
    before: Vec<i64>,
    offer: Offer,
}

impl QueueChange {
    pub fn apply(&self, queue: &[u8]) -> Vec<u8> {
        let kept = values::messages(queue).skip(self.takes_head.into());
        values::queue(kept.chain(self.appended.iter().map(Vec::as_slice)))
    }
}

impl System {
    /// Fires an instance's enabled transitions of the highest priority, as far as they are
    /// `chosen`.
    pub fn offer(
        &self,
        instance: usize,
        state: State,
        chosen: Option<&[bool]>,
        memory: &mut Memory,
    ) -> std::result::Result<Offer, Diagnostic> {
        let layout = &self.layouts[instance];
        let rules = &self.body(instance).transitions;
        let mut before = Vec::new();
        for &member in &layout.accessed {
            self.decode(member, state, &mut memory.cells);
            before.extend_from_slice(&memory.cells[self.cells_of(member)]);
        }
        let control = before[STATE_CELL] as usize;
        let mut builder = OfferBuilder {
            system: self,
            state,
            instance,
            before,
            offer: Offer::default(),
        };
        let mut machine = Machine::new(&self.program, &self.instances, memory);
        machine.instance = instance;
        let mut priority = 0;
        for &number in &self.by_priority[self.instances[instance].body] {
            let (rule, transition) = (&rules[number], layout.transitions.start + number);
            if builder.offer.is_enabled && rule.priority > priority {
                break;
            }
            priority = rule.priority;
            if rule.starts_from(control) {
                let fired = chosen
                    .is_none_or(|chosen| chosen[transition])
                    .then_some(transition);
                machine.open_frame(rule, 0);
                let tried = machine.search(&rule.any, &mut |machine| {
                    builder.try_rule(machine, rule, fired).map(|()| false)
                });
                tried.map_err(|error| self.error_in_transition(error, instance, number))?;
            }
        }
        Ok(builder.offer)
    }

    /// Finds a queue beyond its capacity. Nothing follows such a state, so the search is finite.
    pub fn overflowing_queue(&self, state: State) -> Option<usize> {
        (0..self.queues.len())
            .find(|&queue| values::length(state.value(self.queue_slot(queue))) > self.capacity)
    }

    /// Returns every firing of a state, without any cache. An instance that offers a firing holds
    /// back its descendants.
    pub fn firings(&self, state: State) -> std::result::Result<Vec<Firing>, Diagnostic> {
        let (mut firings, mut instance, mut memory) = (Vec::new(), 0, Memory::default());
        while instance < self.instances.len() && self.overflowing_queue(state).is_none() {
            let offer = self.offer(instance, state, None, &mut memory)?;
            instance = 1 + if offer.is_enabled {
                self.layouts[instance].last
            } else {
                instance
            };
            firings.extend(offer.firings);
        }
        Ok(firings)
    }
}

impl OfferBuilder<'_> {
    /// Fires `rule` if it is enabled with the values of its `any` clause that are in the frame.
    fn try_rule(
        &mut self,
        machine: &mut Machine,
        rule: &TransitionRule,
        transition: Option<usize>,
    ) -> Result<()> {
        let (system, mut taken) = (self.system, None);
        if let Some(when) = &rule.when {
            let port = machine.select(&when.port)?;
            let Some(queue) = system.layouts[self.instance].queue_at[port] else {
                return Ok(());
            };
            match values::messages(self.state.value(system.queue_slot(queue)))
                .next()
                .map(Message::decode)
            {
                Some(head) if (head.port, head.interaction) == (port, when.interaction) => {
                    machine.memory.frame()[when.offset..][..head.arguments.len()]
                        .copy_from_slice(&head.arguments);
                }
                _ => return Ok(()),
            }
            taken = Some(queue);
        }
        if !machine.is_provided(rule)? {
            return Ok(());
        }
        self.offer.is_enabled = true;
        let Some(transition) = transition else {
            return Ok(());
        };
        let frame = machine.memory.frame().to_vec();
        loop {
            if self.offer.firings.len() == MAX_OUTCOMES {
                return Err(rule
                    .span
                    .limit_error(format!("one state has more than {MAX_OUTCOMES} successors")));
            }
            machine.count_steps((self.before.len() + frame.len()) / 2, rule.span)?;
            machine.run(rule)?;
            let bound = rule
                .bound
                .iter()
                .map(|(_, offset, ty)| offset + ty.cells())
                .max();
            self.record(
                machine.memory,
                transition,
                frame[..bound.unwrap_or(0)].to_vec(),
                taken,
            );
            machine.memory.frame().copy_from_slice(&frame);
            if !machine.memory.choose_again() {
                return Ok(());
            }
        }
    }

    /// Adds the firing that has just run to the offer, and puts the cells back as they were.
    fn record(
        &mut self,
        memory: &mut Memory,
        transition: usize,
        binding: Vec<i64>,
        taken: Option<usize>,
    ) {
        let (system, mut before) = (self.system, &self.before[..]);
        let accessed = system.layouts[self.instance]
            .accessed
            .iter()
            .map(|&member| {
                let value = system.encode(member, &memory.cells);
                let cells = system.cells_of(member);
                let (own, rest) = before.split_at(cells.len());
                memory.cells[cells].copy_from_slice(own);
                before = rest;
                value
            });
        let accessed = accessed.collect();
        let mut changes = Vec::from_iter(taken.map(|queue| QueueChange {
            queue,
            takes_head: true,
            appended: Vec::new(),
        }));
        for (queue, message) in memory
            .outputs
            .drain(..)
            .filter_map(|output| system.deliver(&output))
        {
            match changes.iter_mut().find(|change| change.queue == queue) {
                Some(change) => change.appended.push(message),
                None => changes.push(QueueChange {
                    queue,
                    takes_head: false,
                    appended: vec![message],
                }),
            }
        }
        self.offer.firings.push(Firing {
            transition,
            binding,
            accessed,
            changes,
        });
    }
}
