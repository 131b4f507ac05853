//! Turns an earlier version's states into the present one's, slot by slot and by name.

use super::matching::Matching;
use crate::code::STATE_CELL;
use crate::system::System;
use crate::types::{HostType, Ordinal, Type, UNSET};
use crate::values::{self, EMPTY_QUEUE, Message};
use rustc_hash::FxHashMap;
use statefleet_model::{GrowthRequest, Image, Numbering, Translator};

/// An entry of the cache takes about this many bytes.
const ENTRY_BYTES: usize = 64;

pub struct NameTranslator<'a> {
    matching: &'a Matching,
    /// For each present slot, the earlier one. A new queue has none.
    origins: Vec<Option<usize>>,
    /// The earlier slots of queues that are gone.
    dropped: Vec<usize>,
    /// Maps a present slot and an earlier number to the present number, if the value has an image.
    numbers: FxHashMap<(u32, u32), Option<u32>>,
    cache_bytes: usize,
}

fn is_same(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

fn queue_key(system: &System, queue: usize) -> Option<String> {
    let queue = &system.queues[queue];
    queue
        .port
        .map(|port| system.body(queue.owner).port_name(port).to_lowercase())
}

fn ordinal(value: i64, from: &Ordinal, to: &Ordinal) -> Option<i64> {
    let value = match (&from.kind, &to.kind) {
        _ if value == UNSET => return Some(UNSET),
        (from, to) if from == to => value,
        (HostType::Enumeration(from), HostType::Enumeration(to)) => {
            to.iter()
                .position(|name| is_same(name, &from[value as usize]))? as i64
        }
        _ => return None,
    };
    to.has(value).then_some(value)
}

/// A value whose type has changed is carried over only if it is an ordinal.
fn convert(cells: &[i64], from: &Type, to: &Type) -> Option<Vec<i64>> {
    match (from, to) {
        (Type::Ordinal(from), Type::Ordinal(to)) => Some(vec![ordinal(cells[0], from, to)?]),
        _ => (from == to).then(|| cells.to_vec()),
    }
}

impl<'a> NameTranslator<'a> {
    pub fn new(matching: &'a Matching, cache_bytes: usize) -> Self {
        let (earlier, present) = (&*matching.earlier, &*matching.present);
        let queues = present.queues.iter().enumerate().map(|(queue, own)| {
            let mut candidates = earlier.layouts[matching.origins[own.owner]].queues.clone();
            let key = queue_key(present, queue);
            candidates
                .find(|&other| queue_key(earlier, other) == key)
                .map(|other| earlier.queue_slot(other))
        });
        let origins = Vec::from_iter(matching.origins.iter().copied().map(Some).chain(queues));
        let dropped = (0..earlier.slot_count())
            .filter(|&slot| !origins.contains(&Some(slot)))
            .collect();
        Self {
            matching,
            origins,
            dropped,
            numbers: FxHashMap::default(),
            cache_bytes,
        }
    }

    fn instance(&self, instance: usize, value: &[u8]) -> Option<Vec<u8>> {
        let earlier = &*self.matching.earlier;
        let present = &*self.matching.present;
        let origin = self.matching.origins[instance];
        let old = earlier.body(origin);
        let new = present.body(instance);
        let before = Vec::from_iter(values::cells(value));
        let name = earlier.state_name(origin, before[STATE_CELL] as usize);
        let state = (0..new.state_count())
            .find(|&state| is_same(present.state_name(instance, state), name))?;
        let was_live = &earlier.live[earlier.instances[origin].body][before[STATE_CELL] as usize];
        let is_live = &present.live[present.instances[instance].body][state];
        let mut cells = vec![UNSET; new.variables.cells];
        cells[STATE_CELL] = state as i64;
        let fields = new.variables.list.iter();
        for field in fields.filter(|field| is_live.contains_any_in_range(field.range())) {
            let former = old.variables.get(&field.key)?;
            let converted = convert(&before[former.range()], &former.ty, &field.ty)?;
            for (offset, value) in converted.into_iter().enumerate() {
                if is_live[field.offset + offset] {
                    cells[field.offset + offset] =
                        was_live[former.offset + offset].then_some(value)?;
                }
            }
        }
        Some(values::encode(cells.into_iter()))
    }

    fn message(&self, queue: usize, bytes: &[u8]) -> Option<Vec<u8>> {
        let earlier = &*self.matching.earlier;
        let present = &*self.matching.present;
        let before = Message::decode(bytes);
        let (owner, mut arguments) = (present.queues[queue].owner, Vec::new());
        let (origin, body) = (self.matching.origins[owner], present.body(owner));
        let port_name = earlier.body(origin).port_name(before.port);
        let former = earlier.interaction(origin, before.port, before.interaction);
        let port = (0..body.port_count()).find(|&port| {
            present.layouts[owner].queue_at[port] == Some(queue)
                && is_same(&body.port_name(port), &port_name)
        })?;
        let ports = body.ports_of(port);
        let channel = &present.program.channels[ports.channel];
        let mut candidates = channel.interactions.iter().enumerate();
        let (interaction, own) = candidates.find(|(_, other)| {
            other.is_sent_by[1 - ports.role] && is_same(&other.name, &former.name)
        })?;
        (own.parameters.list.len() == former.parameters.list.len()).then_some(())?;
        for (from, to) in former.parameters.list.iter().zip(&own.parameters.list) {
            arguments.extend(convert(&before.arguments[from.range()], &from.ty, &to.ty)?);
        }
        let message = Message {
            port,
            interaction,
            arguments,
        };
        Some(message.encode())
    }

    fn value(&self, slot: usize, value: &[u8]) -> Option<Vec<u8>> {
        let Some(queue) = slot.checked_sub(self.matching.origins.len()) else {
            return self.instance(slot, value);
        };
        let messages: Vec<_> = values::messages(value)
            .map(|message| self.message(queue, message))
            .collect::<Option<_>>()?;
        Some(values::queue(messages.iter().map(Vec::as_slice)))
    }
}

impl Translator for NameTranslator<'_> {
    fn translate(
        &mut self,
        (before, row): (&Numbering, &[u64]),
        numbering: &Numbering,
        image: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Image {
        let number_in = |slot| before.layout().get(row, slot);
        let has_messages = |&slot: &usize| before.value(slot, number_in(slot)) != EMPTY_QUEUE;
        if self.dropped.iter().any(has_messages) {
            return Image::Missing;
        }
        if self.numbers.len() * ENTRY_BYTES > self.cache_bytes {
            self.numbers.clear();
        }
        let mut wanted = Vec::new();
        for (slot, origin) in self.origins.iter().enumerate() {
            let key = (slot as u32, origin.map_or(0, number_in) as u32);
            let number = match self.numbers.get(&key) {
                Some(&known) => known,
                None => {
                    let old = origin.map(|origin| before.value(origin, key.1.into()));
                    let value = self.value(slot, old.unwrap_or(EMPTY_QUEUE));
                    let number = value
                        .as_ref()
                        .and_then(|value| numbering.number(slot, value))
                        .map(|number| number as u32);
                    if let (Some(value), None) = (value, number) {
                        wanted.push((slot, value));
                        continue;
                    }
                    self.numbers.insert(key, number);
                    number
                }
            };
            if !number.is_some_and(|number| numbering.layout().set(image, slot, number.into())) {
                return Image::Missing;
            }
        }
        if wanted.is_empty() {
            return Image::Written;
        }
        for (slot, value) in wanted {
            requests.value(slot, value);
        }
        Image::Parked
    }
}
