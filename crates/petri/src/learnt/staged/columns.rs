//! The values that nodes read, for all states of a strip.
//!
//! Each slot is a *column* with its own number. Further columns join narrow slots of a split place, so
//! that one look-up serves them all.

use super::edges::VALUE_BITS;
use crate::learnt::STRIP;
use crate::learnt::split_places::narrow_groups;
use crate::slots::Slots;
use statefleet_model::{Layout, Piece};

/// A joint column that has grown wider than this has too many values to be worth remembering.
const MOST_JOINT_BITS: u32 = 14;
const _: () = assert!(MOST_JOINT_BITS <= VALUE_BITS);

#[derive(Default)]
pub(super) struct Columns {
    /// Each slot has here the joint column that includes it, or else itself.
    joint_of: Vec<usize>,
    /// Each joint column has its pieces here, in the order in which it got them. So a value keeps its
    /// meaning when a slot widens.
    joint_pieces: Vec<Vec<Piece>>,
    /// The columns that some node reads, and for each column whether it is among those.
    wanted: Vec<usize>,
    is_wanted: Vec<bool>,
    pub values: Vec<[u32; STRIP]>,
    words: Vec<[u64; STRIP]>,
    states: usize,
}

impl Columns {
    pub fn new(slots: &Slots, layout: &Layout) -> Self {
        let (mut joint_of, mut count) = (Vec::from_iter(0..slots.all.len()), slots.all.len());
        let groups =
            (0..slots.place_count()).flat_map(|place| narrow_groups(layout, slots.of_place(place)));
        for group in groups.filter(|group| group.len() > 1) {
            if group.iter().map(|&slot| layout.bits(slot)).sum::<u32>() <= MOST_JOINT_BITS {
                group.iter().for_each(|&slot| joint_of[slot] = count);
                count += 1;
            }
        }
        let mut columns = Self {
            joint_pieces: vec![Vec::new(); count - joint_of.len()],
            joint_of,
            is_wanted: vec![false; count],
            values: vec![[0; STRIP]; count],
            words: vec![[0; STRIP]; layout.words()],
            ..Self::default()
        };
        columns.follow(layout);
        columns
    }

    /// Takes in the new pieces of a layout. Returns false if the columns must be made anew.
    pub fn follow(&mut self, layout: &Layout) -> bool {
        for (slot, &joint) in self
            .joint_of
            .iter()
            .enumerate()
            .filter(|(slot, joint)| slot != *joint)
        {
            let pieces = &mut self.joint_pieces[joint - self.joint_of.len()];
            let known = pieces
                .iter()
                .filter(|piece| piece.slot as usize == slot)
                .count();
            pieces.extend(&layout.pieces(slot)[known..]);
        }
        let bits = |pieces: &Vec<Piece>| {
            pieces
                .iter()
                .map(|piece| u32::from(piece.bits))
                .sum::<u32>()
        };
        self.words.len() == layout.words()
            && self
                .joint_pieces
                .iter()
                .all(|pieces| bits(pieces) <= MOST_JOINT_BITS)
    }

    pub fn joint_of(&self, slot: usize) -> usize {
        self.joint_of[slot]
    }

    pub fn is_joint(&self, column: usize) -> bool {
        column >= self.joint_of.len()
    }

    /// Makes sure that a column is read, in the present strip too.
    pub fn want(&mut self, column: usize, layout: &Layout) {
        if !std::mem::replace(&mut self.is_wanted[column], true) {
            self.wanted.push(column);
            self.read_column(column, layout);
        }
    }

    #[inline(always)]
    pub fn read(&mut self, layout: &Layout, rows: &[u64]) {
        for (state, row) in rows.chunks_exact(layout.words()).enumerate() {
            (self.words.iter_mut().zip(row))
                .for_each(|(column, &word)| column[state % STRIP] = word);
        }
        self.states = rows.len() / layout.words();
        for index in 0..self.wanted.len() {
            self.read_column(self.wanted[index], layout);
        }
    }

    #[inline(always)]
    fn read_column(&mut self, column: usize, layout: &Layout) {
        let pieces = match column.checked_sub(self.joint_of.len()) {
            Some(joint) => &self.joint_pieces[joint],
            None => layout.pieces(column),
        };
        let (values, mut filled) = (&mut self.values[column][..self.states], 0);
        let adjoin = |a: &Piece, b: &Piece| (a.word, a.shift + a.bits) == (b.word, b.shift);
        for run in pieces.chunk_by(adjoin) {
            let piece = Piece {
                bits: run.iter().map(|piece| piece.bits).sum(),
                ..run[0]
            };
            let (mask, kept) = (piece.mask() as u32, u32::from(filled > 0).wrapping_neg());
            for (value, word) in values.iter_mut().zip(&self.words[piece.word as usize]) {
                *value = *value & kept | ((word >> piece.shift) as u32 & mask) << filled;
            }
            filled += piece.bits;
        }
    }
}
