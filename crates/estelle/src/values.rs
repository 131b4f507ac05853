//! The bytes of a slot's values. Run directories hold them, so they never change.
//!
//! All numbers are LEB128. A cell is 0 if it is unset, and otherwise its zigzag code plus 1.
//!
//! - An instance is its cells, of which the first is its control state.
//! - A message is cells too: the receiver's interaction point, the interaction, and its arguments.
//! - A queue is its length, and then each message after the number of its bytes.

use crate::types::UNSET;
use statefleet_model::varint::{put, take, unzigzag, zigzag};

pub const EMPTY_QUEUE: &[u8] = &[0];

pub struct Message {
    pub port: usize,
    pub interaction: usize,
    pub arguments: Vec<i64>,
}

pub fn encode(cells: impl Iterator<Item = i64>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(cells.size_hint().0);
    cells.for_each(|cell| put(zigzag(cell).wrapping_add(1), &mut bytes));
    bytes
}

#[inline]
pub fn cells(mut bytes: &[u8]) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || {
        let code = take(&mut bytes)?.checked_sub(1);
        Some(code.map_or(UNSET, unzigzag))
    })
}

#[inline]
pub fn control_state(instance: &[u8]) -> usize {
    cells(instance).next().unwrap_or(0) as usize
}

#[inline]
pub fn length(mut queue: &[u8]) -> usize {
    take(&mut queue).unwrap_or(0) as usize
}

/// Returns the messages of a queue, from its head.
pub fn messages(mut queue: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    take(&mut queue);
    std::iter::from_fn(move || {
        let length = take(&mut queue)? as usize;
        queue.split_off(..length)
    })
}

pub fn queue<'a>(messages: impl Iterator<Item = &'a [u8]> + Clone) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(32);
    put(messages.clone().count() as u64, &mut bytes);
    for message in messages {
        put(message.len() as u64, &mut bytes);
        bytes.extend_from_slice(message);
    }
    bytes
}

/// Returns each message that a queue holds, with how often it does.
pub fn multiplicities(queue: &[u8]) -> Vec<(&[u8], usize)> {
    let mut sorted = Vec::from_iter(messages(queue));
    sorted.sort_unstable();
    sorted
        .chunk_by(|a, b| a == b)
        .map(|alike| (alike[0], alike.len()))
        .collect()
}

impl Message {
    pub fn decode(bytes: &[u8]) -> Self {
        let mut cells = cells(bytes);
        let mut next = || cells.next().unwrap_or(0) as usize;
        Self {
            port: next(),
            interaction: next(),
            arguments: cells.collect(),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let head = [self.port as i64, self.interaction as i64];
        encode(head.into_iter().chain(self.arguments.iter().copied()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stored_form_is_fixed() {
        let written = [0, -1, 64, UNSET];
        assert_eq!(encode(written.into_iter()), [1, 2, 0x81, 1, 0]);
        assert!(cells(&[1, 2, 0x81, 1, 0]).eq(written));
        let message = Message {
            port: 1,
            interaction: 0,
            arguments: vec![2],
        }
        .encode();
        assert_eq!(
            queue([&message[..]; 2].into_iter()),
            [2, 3, 3, 1, 5, 3, 3, 1, 5]
        );
        assert_eq!(queue([].into_iter()), EMPTY_QUEUE);
    }
}
