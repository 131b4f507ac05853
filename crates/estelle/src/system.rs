//! A specification after its initialisation: instances, queues, and a slot for each.
//!
//! An instance's slot has its own number. Those of the queues follow.

use crate::code::{Body, Program, STATE_CELL, TransitionRule};
use crate::instances::{Instance, Port, peer};
use crate::machine::Output;
use crate::text::SpannedError;
use crate::types::{Field, UNSET};
use crate::values::{self, Message};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Batch, Numbering, Parameter};
use std::ops::Range;

pub struct System {
    pub program: Program,
    pub constants: Vec<Parameter>,
    pub instances: Vec<Instance>,
    /// The layout of each instance.
    pub layouts: Vec<InstanceLayout>,
    pub queues: Vec<Queue>,
    pub capacity: usize,
    /// The live cells, by body and control state.
    pub live: Vec<Vec<FixedBitSet>>,
    /// The transitions of each body, with the highest priority first.
    pub by_priority: Vec<Vec<usize>>,
    /// For each instance and control state, true if the state is terminal.
    pub terminal: Vec<Vec<bool>>,
    /// The value of each slot, in each initial state.
    pub initial: Vec<Vec<Vec<u8>>>,
    pub warnings: Vec<Diagnostic>,
}

pub struct InstanceLayout {
    pub transitions: Range<usize>,
    /// The queues that the instance owns.
    pub queues: Range<usize>,
    /// For each interaction point, the queue at which interactions for it wait, if any can come.
    pub queue_at: Vec<Option<usize>>,
    /// The instances whose cells its transitions can touch. The instance itself comes first.
    pub accessed: Vec<usize>,
    /// The instance's last descendant, or the instance itself if it has no children.
    pub last: usize,
}

pub struct Queue {
    pub name: String,
    pub owner: usize,
    /// The interaction point of an individual queue. The common queue has none.
    pub port: Option<usize>,
}

/// One global state.
#[derive(Clone, Copy)]
pub struct State<'a> {
    pub numbering: &'a Numbering,
    pub row: &'a [u64],
}

impl<'a> State<'a> {
    #[inline]
    pub fn in_batch(batch: Batch<'a>, source: usize) -> Self {
        let (numbering, row) = (batch.numbering, batch.row(source));
        Self { numbering, row }
    }

    #[inline]
    pub fn number(self, slot: usize) -> u64 {
        self.numbering.layout().get(self.row, slot)
    }

    #[inline]
    pub fn value(self, slot: usize) -> &'a [u8] {
        self.numbering.value(slot, self.number(slot))
    }
}

impl System {
    #[inline]
    pub fn body(&self, instance: usize) -> &Body {
        &self.program.bodies[self.instances[instance].body]
    }

    pub fn transitions_of(&self, instance: usize) -> Range<usize> {
        self.layouts[instance].transitions.clone()
    }

    /// Returns the instance and the code of a transition, given its number in the outline.
    pub fn transition(&self, number: usize) -> (usize, &TransitionRule) {
        let is_earlier = |layout: &InstanceLayout| layout.transitions.end <= number;
        let instance = self.layouts.partition_point(is_earlier);
        let first = self.layouts[instance].transitions.start;
        (instance, &self.body(instance).transitions[number - first])
    }

    /// Returns the ancestors of an instance, from its parent upward.
    pub fn ancestors(&self, instance: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.instances[instance].parent, |&parent| {
            self.instances[parent].parent
        })
    }

    #[inline]
    pub fn queue_slot(&self, queue: usize) -> usize {
        self.instances.len() + queue
    }

    pub fn slot_count(&self) -> usize {
        self.queue_slot(self.queues.len())
    }

    pub fn cell_count(&self) -> usize {
        self.cells_of(self.instances.len() - 1).end
    }

    pub fn cells_of(&self, instance: usize) -> Range<usize> {
        let base = self.instances[instance].base;
        base..base + self.body(instance).variables.cells
    }

    /// True if a variable keeps its value in every state.
    pub fn is_kept(&self, instance: usize, variable: &Field) -> bool {
        self.live[self.instances[instance].body]
            .iter()
            .all(|live| live.contains_all_in_range(variable.range()))
    }

    /// Encodes an instance's value with its dead variables reset. `cells` are those of all
    /// instances.
    pub fn encode(&self, instance: usize, cells: &[i64]) -> Vec<u8> {
        let own = &cells[self.cells_of(instance)];
        let live = &self.live[self.instances[instance].body][own[STATE_CELL] as usize];
        let kept = |(cell, &value): (usize, &i64)| if live.contains(cell) { value } else { UNSET };
        values::encode(own.iter().enumerate().map(kept))
    }

    pub fn decode(&self, instance: usize, state: State, cells: &mut Vec<i64>) {
        cells.resize(self.cell_count(), UNSET);
        let own = &mut cells[self.cells_of(instance)];
        for (cell, value) in own.iter_mut().zip(values::cells(state.value(instance))) {
            *cell = value;
        }
    }

    /// Returns the receiving end of a link, and its queue.
    pub fn destination(&self, from: Port) -> Option<(Port, usize)> {
        let (instance, port) = peer(&self.instances, from)?;
        Some(((instance, port), self.layouts[instance].queue_at[port]?))
    }

    /// Returns the queue that gets an output, and the message, unless it is lost.
    pub fn deliver(&self, output: &Output) -> Option<(usize, Vec<u8>)> {
        let ((_, port), queue) = self.destination((output.instance, output.port))?;
        let message = Message {
            port,
            interaction: output.interaction,
            arguments: output.arguments.clone(),
        };
        Some((queue, message.encode()))
    }

    pub fn error_in_transition(
        &self,
        error: SpannedError,
        instance: usize,
        rule: usize,
    ) -> Diagnostic {
        let mut error = self.program.text.diagnostic(error);
        error.message += &format!(", in {}", self.transition_name(instance, rule));
        error
    }

    pub fn transition_name(&self, instance: usize, rule: usize) -> String {
        let name = &self.body(instance).transitions[rule].name;
        format!("{}.{name}", self.instances[instance].name)
    }

    /// True if an instance has states, and `control` is not a terminal one.
    pub fn is_unfinished(&self, instance: usize, control: usize) -> bool {
        !self.body(instance).states.is_empty() && !self.terminal[instance][control]
    }

    /// True if an instance is more than a container for others.
    pub fn has_behaviour(&self, instance: usize) -> bool {
        let body = self.body(instance);
        let has_values = self.live[self.instances[instance].body][0].count_ones(..) > 1;
        !body.transitions.is_empty() || !body.states.is_empty() || has_values
    }
}
