//! A set of reachable states, in the form in which a run directory keeps it.
//!
//! Run directories hold these types, so their fields never change: a new form is a new variant. Events
//! are not kept, since learning them again from the set takes little time.

use crate::budget::{Budget, Result};
use crate::forest::{Set, TERMINAL};
use crate::layers::{Layer, Layers};
use crate::order::Order;
use crate::space::{Space, Subject};
use crate::variable::Part;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Growth, Numbering, codec, varint};
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
enum StoredForm<Current> {
    Version1(Current),
}

#[derive(Serialize, Deserialize)]
pub struct StoredDiagram {
    pub(crate) order: Order,
    numbering: Growth,
    /// Each level has the values that its edges stand for, as LEB128 numbers: a value's depth, how many
    /// parts it has, and the parts.
    values: Vec<Vec<u8>>,
    /// The set has no state with a halting value.
    #[serde(skip)]
    layers: Layers,
    is_complete: bool,
}

fn damaged() -> Diagnostic {
    Diagnostic::io("the run's decision diagram does not fit its model")
        .with_help("the run is damaged, or was made by a newer release of statefleet")
}

impl StoredDiagram {
    pub(crate) fn of(space: &Space, set: &Set, order: &Order, is_complete: bool) -> Self {
        let mut layers = space.layers(set);
        let values = layers
            .0
            .iter_mut()
            .zip(&space.variables)
            .map(|(layer, variable)| {
                let taken = layer.values();
                for edge in &mut layer.edges {
                    edge.value = taken.partition_point(|&own| own < edge.value) as u32;
                }
                let mut bytes = Vec::new();
                for &value in &taken {
                    let (parts, depth) =
                        (variable.parts(value), variable.depth(value).unwrap_or(0));
                    let parts = parts
                        .iter()
                        .flat_map(|&(position, value)| [position.into(), value]);
                    let numbers = [depth.into(), variable.parts(value).len() as u64]
                        .into_iter()
                        .chain(parts);
                    numbers.for_each(|number| varint::put(number, &mut bytes));
                }
                bytes
            });
        Self {
            order: order.clone(),
            numbering: space.meaning.numbering.whole(),
            values: values.collect(),
            layers,
            is_complete,
        }
    }

    /// Returns true if no further state can be reached.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// The layers follow one by one, since the codec limits the size of a single value.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = codec::encode(&StoredForm::Version1(self));
        (self.layers.0.iter()).for_each(|layer| bytes.extend(codec::encode(layer)));
        bytes
    }

    /// Reads a diagram, and checks all that does not depend on the model.
    pub fn decode(bytes: &[u8]) -> std::result::Result<Self, Diagnostic> {
        let (form, mut used) =
            codec::decode_start::<StoredForm<Self>>(bytes).map_err(|_| damaged())?;
        let StoredForm::Version1(mut stored) = form;
        while used < bytes.len() && stored.layers.0.len() <= stored.values.len() {
            let (layer, more) = codec::decode_start(&bytes[used..]).map_err(|_| damaged())?;
            stored.layers.0.push(layer);
            used += more;
        }
        stored
            .is_well_formed()
            .then_some(stored)
            .ok_or_else(damaged)
    }

    fn is_well_formed(&self) -> bool {
        let (layers, variables) = (&self.layers.0, &self.order.variables);
        let mut slots = variables.concat();
        slots.sort_unstable();
        let has_sound_level = |(level, own): (usize, &Vec<usize>)| {
            let (mut bytes, mut values) = (&self.values[level][..], 0);
            while !bytes.is_empty() {
                values += 1;
                if take_value(&mut bytes, own.len()).is_none() {
                    return false;
                }
            }
            is_sound_layer(&layers[level], values, layers[level - 1].len())
        };
        slots.iter().copied().eq(0..slots.len())
            && layers.len() == variables.len() + 1
            && self.values.len() == layers.len()
            && layers[0].len() <= 1
            && layers[variables.len()].len() == layers[0].len()
            && (1..).zip(variables.iter().rev()).all(has_sound_level)
    }

    /// `first` is the numbering with which the model starts.
    pub(crate) fn restore(
        &self,
        subject: &Arc<Subject>,
        first: &Numbering,
        budget: Budget,
    ) -> Result<(Space, Set)> {
        let is_count = &subject.decomposition.is_count;
        let mut numbering = Numbering::blank(is_count.len());
        if self.order.variables.concat().len() != is_count.len()
            || !numbering.apply(&self.numbering)
            || !(0..is_count.len()).all(|slot| has_first_values(&numbering, first, slot))
        {
            return Err(damaged().into());
        }
        let mut space = Space::new(subject, &self.order.variables, numbering, budget);
        space.add_first_events()?;
        let mut below = vec![TERMINAL; self.layers[0].len()];
        for level in 1..=space.top() {
            let (mut numbers, mut bytes) = (Vec::new(), &self.values[level][..]);
            while let Some((parts, depth)) =
                take_value(&mut bytes, space.variables[level].slots.len())
            {
                let (variable, numbering) = (&mut space.variables[level], &space.meaning.numbering);
                let is_known = |&(position, value): &Part| {
                    let slot = variable.slots[position as usize];
                    is_count[slot] || value < numbering.value_count(slot) as u64
                };
                let zeros = (0..variable.slots.len() as u32).map(|position| (position, 0));
                if !zeros
                    .chain(parts.iter().copied())
                    .all(|part| is_known(&part))
                {
                    return Err(damaged().into());
                }
                numbers.push(variable.intern(&parts, &space.meaning));
                space.confirm(level, numbers[numbers.len() - 1], depth)?;
            }
            let mut nodes = Vec::new();
            for edges in self.layers[level].nodes() {
                let forest = &mut space.forest;
                (edges.iter()).for_each(|own| {
                    forest.push(numbers[own.value as usize], below[own.child as usize])
                });
                forest.normalise(0)?;
                forest.spend(edges.len())?;
                nodes.push(forest.make(level, 0));
            }
            below = nodes;
        }
        let set = space.forest.hold(below.pop().unwrap_or_default());
        Ok((space, set))
    }
}

/// Takes the parts and the depth of a value off the front of `bytes`, for a variable of so many slots.
fn take_value(bytes: &mut &[u8], slots: usize) -> Option<(Vec<Part>, u32)> {
    let (depth, count) = (varint::take(bytes)?.try_into().ok()?, varint::take(bytes)?);
    let parts =
        (0..count).map(|_| Some((varint::take(bytes)?.try_into().ok()?, varint::take(bytes)?)));
    let parts: Vec<Part> = parts.collect::<Option<_>>()?;
    let is_sound = parts.is_sorted_by(|a, b| a.0 < b.0)
        && parts
            .iter()
            .all(|part| (part.0 as usize) < slots && part.1 != 0);
    is_sound.then_some((parts, depth))
}

fn is_sound_layer(layer: &Layer, values: usize, nodes_below: usize) -> bool {
    layer.ends.first() != Some(&0)
        && layer.ends.is_sorted_by(|a, b| a < b)
        && layer.ends.last().map_or(0, |&end| end as usize) == layer.edges.len()
        && (layer.edges.iter())
            .all(|own| (own.value as usize) < values && (own.child as usize) < nodes_below)
}

fn has_first_values(numbering: &Numbering, first: &Numbering, slot: usize) -> bool {
    (0..first.value_count(slot) as u64)
        .all(|own| numbering.number(slot, first.value(slot, own)) == Some(own))
}
