//! The compressed form of some arcs of one chunk of nodes. Any node's arcs can be read without the
//! others.
//!
//! ```text
//! block = header starts prefixes codes       the last three are fields of bits, without padding
//! key   = transition id                      the id has as many bits as the block's largest
//! code  = index of the key's prefix, then the key's low bits
//! ```
//!
//! Nodes are numbered in the order of their rows, so one transition mostly joins the nodes of a
//! chunk to nodes that are near each other too, and their keys share a few prefixes. Where they do
//! not, a code is the whole key.

use super::nodes::{CHUNK_NODES, ID_BITS, ID_MASK, arc};
use std::ops::Range;

pub const MOST_ARCS: usize = 1 << 12;
/// A field is read by loading eight bytes, so a reader needs this many after the block.
pub const PADDING_BYTES: usize = 8;

const HEADER_BYTES: usize = 7;
/// Within these bounds no field has more than 56 bits, which one load covers at any alignment.
const LEAST_LOW_BITS: u32 = 8;
const MOST_LOW_BITS: u32 = 44;
/// The best number of low bits is sought again after this many blocks.
const TUNING_PERIOD: usize = 256;
const TABLE_SLOTS: usize = 2 * MOST_ARCS;

pub struct Encoder {
    low_bits: u32,
    blocks: usize,
    keys: Vec<u64>,
    codes: Vec<u64>,
    prefixes: Vec<u64>,
    /// An open-addressed table of indices into `prefixes`, each plus one, and its slots in use.
    table: Box<[u16; TABLE_SLOTS]>,
    used_slots: Vec<usize>,
}

pub struct Block<'a> {
    fields: &'a [u8],
    id_bits: u32,
    low_bits: u32,
    start_bits: u32,
    prefix_bits: u32,
    code_bits: u32,
    prefix_count: usize,
}

fn bits_of(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

#[inline(always)]
fn mask(bits: u32) -> u64 {
    (1 << bits) - 1
}

impl Default for Encoder {
    fn default() -> Self {
        Self {
            low_bits: LEAST_LOW_BITS,
            blocks: 0,
            keys: Vec::new(),
            codes: Vec::new(),
            prefixes: Vec::new(),
            table: Box::new([0; TABLE_SLOTS]),
            used_slots: Vec::new(),
        }
    }
}

impl Encoder {
    /// Appends a block of 1 to [`MOST_ARCS`] arcs. Node `n` has those from `starts[n]` up to the
    /// next start.
    pub fn encode(&mut self, arcs: &[u64], starts: &[u64; CHUNK_NODES + 1], out: &mut Vec<u8>) {
        let all_bits = arcs.iter().fold(0, |bits, arc| bits | arc);
        let id_bits = bits_of(all_bits & ID_MASK);
        let key_bits = id_bits + bits_of(all_bits >> ID_BITS);
        self.keys.clear();
        (self.keys).extend(
            arcs.iter()
                .map(|arc| arc >> ID_BITS << id_bits | arc & ID_MASK),
        );

        let whole = key_bits.clamp(LEAST_LOW_BITS, MOST_LOW_BITS);
        if self.blocks.is_multiple_of(TUNING_PERIOD) {
            let choices = (LEAST_LOW_BITS..whole).step_by(2).chain([whole]);
            let best = choices.min_by_key(|&low_bits| self.split(low_bits, key_bits));
            self.low_bits = best.unwrap_or(whole);
        }
        self.blocks += 1;
        let mut low_bits = self.low_bits.min(whole);
        if self.split(low_bits, key_bits) > arcs.len() * key_bits as usize && low_bits < whole {
            low_bits = whole;
            self.split(low_bits, key_bits);
        }

        let start_bits = bits_of(arcs.len() as u64);
        let (prefix_bits, code_bits) = self.field_bits(low_bits, key_bits);
        out.extend([id_bits, low_bits, start_bits, prefix_bits, code_bits].map(|bits| bits as u8));
        out.extend((self.prefixes.len() as u16).to_le_bytes());
        pack(
            [
                (starts, start_bits),
                (&self.prefixes, prefix_bits),
                (&self.codes, code_bits),
            ],
            out,
        );
    }

    /// Splits the keys into prefixes and codes, and returns the bits that those take.
    fn split(&mut self, low_bits: u32, key_bits: u32) -> usize {
        for slot in self.used_slots.drain(..) {
            self.table[slot] = 0;
        }
        self.prefixes.clear();
        self.codes.resize(self.keys.len(), 0);
        for (code, &key) in self.codes.iter_mut().zip(&self.keys) {
            let prefix = key >> low_bits;
            let hash = prefix.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let mut slot = (hash >> (u64::BITS - TABLE_SLOTS.ilog2())) as usize;
            let index = loop {
                match usize::from(self.table[slot]).checked_sub(1) {
                    Some(index) if self.prefixes[index] == prefix => break index,
                    Some(_) => slot = (slot + 1) % TABLE_SLOTS,
                    None => {
                        self.prefixes.push(prefix);
                        self.used_slots.push(slot);
                        self.table[slot] = self.prefixes.len() as u16;
                    }
                }
            };
            *code = (index as u64) << low_bits | key & mask(low_bits);
        }
        let (prefix_bits, code_bits) = self.field_bits(low_bits, key_bits);
        self.prefixes.len() * prefix_bits as usize + self.codes.len() * code_bits as usize
    }

    /// Returns the bits of a prefix and of a code.
    fn field_bits(&self, low_bits: u32, key_bits: u32) -> (u32, u32) {
        let index_bits = bits_of(self.prefixes.len() as u64 - 1);
        (key_bits.saturating_sub(low_bits), low_bits + index_bits)
    }
}

/// Appends lists of fields, each list with the bits of one field.
fn pack(lists: [(&[u64], u32); 3], out: &mut Vec<u8>) {
    let bits: usize = lists
        .iter()
        .map(|&(list, bits)| list.len() * bits as usize)
        .sum();
    let (mut at, end) = (out.len(), out.len() + bits.div_ceil(8));
    out.resize(end + PADDING_BYTES, 0);
    let (bytes, mut word, mut held) = (&mut out[..], 0, 0);
    for (list, bits) in lists {
        for field in list {
            word |= field << held;
            held += bits;
            bytes[at..at + 8].copy_from_slice(&word.to_le_bytes());
            at += held as usize / 8;
            word >>= held & !7;
            held &= 7;
        }
    }
    out.truncate(end);
}

impl<'a> Block<'a> {
    /// Reads the header of a block that is followed by its padding.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        let (header, fields) = bytes.split_at(HEADER_BYTES);
        Self {
            fields,
            id_bits: header[0].into(),
            low_bits: header[1].into(),
            start_bits: header[2].into(),
            prefix_bits: header[3].into(),
            code_bits: header[4].into(),
            prefix_count: u16::from_le_bytes([header[5], header[6]]).into(),
        }
    }

    /// Returns the positions of the arcs of the chunk's node with this index.
    #[inline(always)]
    pub fn positions(&self, node: usize) -> Range<usize> {
        let start = |node| self.field(0, node, self.start_bits) as usize;
        start(node)..start(node + 1)
    }

    #[inline(always)]
    pub fn arc(&self, position: usize) -> u64 {
        let codes = self.prefixes_at() + self.prefix_count * self.prefix_bits as usize;
        let code = self.field(codes, position, self.code_bits);
        let key = self.least_key((code >> self.low_bits) as usize) | code & mask(self.low_bits);
        arc((key >> self.id_bits) as u32, key & mask(self.id_bits))
    }

    /// Returns false only if no arc has this transition.
    pub fn may_have(&self, transition: u32) -> bool {
        (0..self.prefix_count).any(|index| {
            let least = self.least_key(index);
            let transitions = least >> self.id_bits..=(least | mask(self.low_bits)) >> self.id_bits;
            transitions.contains(&transition.into())
        })
    }

    #[inline(always)]
    fn least_key(&self, prefix: usize) -> u64 {
        self.field(self.prefixes_at(), prefix, self.prefix_bits) << self.low_bits
    }

    #[inline(always)]
    fn prefixes_at(&self) -> usize {
        (CHUNK_NODES + 1) * self.start_bits as usize
    }

    #[inline(always)]
    fn field(&self, first_bit: usize, index: usize, bits: u32) -> u64 {
        let at = first_bit + index * bits as usize;
        let bytes = self.fields[at / 8..at / 8 + 8]
            .try_into()
            .expect("eight bytes");
        u64::from_le_bytes(bytes) >> (at % 8) & mask(bits)
    }
}

#[cfg(test)]
mod tests {
    use super::super::nodes::transition_of;
    use super::*;

    /// Checks that the arcs come back, and returns the size of their block.
    fn round_trip(encoder: &mut Encoder, arcs: &[u64]) -> usize {
        let starts = std::array::from_fn(|node| (node * arcs.len() / CHUNK_NODES) as u64);
        let mut bytes = Vec::new();
        encoder.encode(arcs, &starts, &mut bytes);
        let len = bytes.len();
        bytes.extend([0xff; PADDING_BYTES]);
        let block = Block::new(&bytes);
        for node in 0..CHUNK_NODES {
            let read = Vec::from_iter(block.positions(node).map(|at| block.arc(at)));
            assert_eq!(read, arcs[starts[node] as usize..starts[node + 1] as usize]);
        }
        assert!(
            arcs.iter()
                .take(50)
                .all(|&arc| block.may_have(transition_of(arc)))
        );
        len
    }

    #[test]
    fn arcs_of_any_size_come_back_and_take_little_more_than_their_bits() {
        let (mut random, mut encoder) = (fastrand::Rng::with_seed(1), Encoder::default());
        for _ in 0..1500 {
            let (transition_bits, id_bits) = (random.u32(..=24), random.u32(..=ID_BITS));
            let count = [1, random.usize(1..200), MOST_ARCS][random.usize(..3)];
            let any = |_| {
                arc(
                    random.u32(..1 << transition_bits),
                    random.u64(..1 << id_bits),
                )
            };
            let bytes = round_trip(&mut encoder, &Vec::from_iter((0..count).map(any)));
            let key_bits = (transition_bits + id_bits).max(LEAST_LOW_BITS);
            let index_bits = if key_bits > MOST_LOW_BITS { 12 } else { 0 };
            assert!(bytes <= 120 + count * (key_bits + index_bits) as usize / 8);
        }
    }

    #[test]
    fn arcs_to_nodes_near_each_other_take_two_bytes() {
        let near = |index: u64| arc(index as u32 % 10, index % 10 * 123_456_789 + index / 10);
        let arcs = Vec::from_iter((0..640).map(near));
        assert!(round_trip(&mut Encoder::default(), &arcs) < 2 * arcs.len());
    }
}
