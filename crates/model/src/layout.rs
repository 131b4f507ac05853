//! Where each slot's bits lie in a row.
//!
//! Bits are only ever added, and new bits are zero in every earlier state. So a stored row stays
//! valid for the whole run, once it is padded with zero words.
//!
//! Beside its number of up to 64 bits, a slot can have *inline words*, which hold a byte string.

mod inline;

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Adjacent bits of one word that belong to one slot. In a growth, 0 bits stand for an inline word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Piece {
    pub slot: u32,
    pub word: u32,
    pub shift: u8,
    pub bits: u8,
}

impl Piece {
    /// Returns the piece's bits, moved down to bit 0.
    #[inline]
    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// Each slot's pieces, least significant first.
    slots: Vec<Vec<Piece>>,
    /// The inline words of each slot that has any, in order.
    inline_words: BTreeMap<usize, Vec<u32>>,
    used_bits: Vec<u8>,
    history: Vec<Piece>,
}

impl Layout {
    /// Lays out slots of these widths (0 to 64 bits), each in one piece, in the first word with
    /// room.
    pub fn new(slot_bits: &[u32]) -> Self {
        let mut layout = Self {
            slots: vec![Vec::new(); slot_bits.len()],
            inline_words: BTreeMap::new(),
            used_bits: vec![0],
            history: Vec::new(),
        };
        let mut first_open = 0;
        for (slot, &bits) in slot_bits.iter().enumerate() {
            while layout.used_bits.get(first_open) == Some(&64) {
                first_open += 1;
            }
            // Looking back a few words fills gaps and keeps huge nets linear.
            first_open = first_open.max(layout.words().saturating_sub(8));
            layout.append(slot, bits, first_open);
        }
        layout
    }

    /// Returns the length of a row, which is at least 1.
    #[inline]
    pub fn words(&self) -> usize {
        self.used_bits.len()
    }

    /// Returns how many low bits of the last word belong to slots.
    pub fn last_word_bits(&self) -> u32 {
        self.used_bits[self.words() - 1].into()
    }

    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    /// Returns a number that changes whenever a slot gains bits.
    #[inline]
    pub fn revision(&self) -> usize {
        self.history.len()
    }

    /// Returns a slot's pieces, the least significant first.
    #[inline]
    pub fn pieces(&self, slot: usize) -> &[Piece] {
        &self.slots[slot]
    }

    /// Lists all the bits of a slot, inline words included, as words of the row with their masks.
    pub fn masks(&self, slot: usize) -> impl Iterator<Item = (usize, u64)> {
        let of_piece = |piece: &Piece| (piece.word as usize, piece.mask() << piece.shift);
        let inline = self
            .inline_words(slot)
            .iter()
            .map(|&word| (word as usize, u64::MAX));
        self.slots[slot].iter().map(of_piece).chain(inline)
    }

    pub fn bits(&self, slot: usize) -> u32 {
        let pieces = self.slots[slot].iter();
        pieces.map(|piece| u32::from(piece.bits)).sum()
    }

    #[inline]
    pub fn get(&self, row: &[u64], slot: usize) -> u64 {
        let (mut value, mut filled) = (0, 0);
        for piece in &self.slots[slot] {
            value |= (row[piece.word as usize] >> piece.shift & piece.mask()) << filled;
            filled += piece.bits;
        }
        value
    }

    /// Reads a slot of each of `rows` into `values`.
    pub fn column(&self, rows: &[u64], slot: usize, values: &mut Vec<u64>) {
        values.clear();
        values.resize(rows.len() / self.words(), 0);
        for piece in self.slots[slot].iter().rev() {
            let (word, mask) = (piece.word as usize, piece.mask());
            for (value, row) in values.iter_mut().zip(rows.chunks_exact(self.words())) {
                *value = value.wrapping_shl(piece.bits.into()) | row[word] >> piece.shift & mask;
            }
        }
    }

    /// Stores `value`. Returns false if it does not fit; the row is then of no use.
    #[inline]
    #[must_use]
    pub fn set(&self, row: &mut [u64], slot: usize, mut value: u64) -> bool {
        for piece in &self.slots[slot] {
            let word = &mut row[piece.word as usize];
            *word = *word & !(piece.mask() << piece.shift) | (value & piece.mask()) << piece.shift;
            value = value.unbounded_shr(piece.bits.into());
        }
        value == 0
    }

    /// Gives `slot` at least `bits` bits.
    pub(crate) fn widen(&mut self, slot: usize, bits: u32) {
        let present = self.bits(slot);
        if bits > present {
            // Each piece costs time in every state, so a slot that keeps growing takes larger
            // steps.
            let step = 1 + self.slots[slot].len() as u32 / 2;
            self.append(slot, bits.max(present + step).min(64) - present, 0);
        }
    }

    fn append(&mut self, slot: usize, bits: u32, first_word: usize) {
        if bits == 0 {
            return;
        }
        let has_room = |&word: &usize| u32::from(self.used_bits[word]) + bits <= 64;
        let words = self.words();
        let word = (first_word..words).find(has_room).unwrap_or(words);
        let shift = self.used_bits.get(word).copied().unwrap_or(0);
        let piece = Piece {
            slot: slot as u32,
            word: word as u32,
            shift,
            bits: bits as u8,
        };
        assert!(self.add(piece), "a slot has at most 64 bits");
    }

    /// Adds a piece that another process chose. Returns false if it cannot be the next one.
    pub(crate) fn add(&mut self, piece: Piece) -> bool {
        let (slot, word) = (piece.slot as usize, piece.word as usize);
        let fits = slot < self.slots.len()
            && word <= self.words()
            && piece.shift == self.used_bits.get(word).copied().unwrap_or(0)
            && (piece.bits > 0 || piece.shift == 0)
            && u32::from(piece.shift).max(self.bits(slot)) + u32::from(piece.bits) <= 64;
        if fits {
            if word == self.words() {
                self.used_bits.push(0);
            }
            if piece.bits == 0 {
                self.used_bits[word] = 64;
                self.inline_words.entry(slot).or_default().push(piece.word);
            } else {
                self.used_bits[word] += piece.bits;
                self.slots[slot].push(piece);
            }
            self.history.push(piece);
        }
        fits
    }

    pub(crate) fn pieces_since(&self, revision: usize) -> &[Piece] {
        &self.history[revision..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_widened_slot_keeps_old_rows_valid() {
        let mut layout = Layout::new(&[3, 60, 0]);
        let mut row = vec![0];
        assert!(layout.set(&mut row, 0, 5) && layout.set(&mut row, 1, 1 << 59));
        assert!(!layout.set(&mut row.clone(), 0, 8));
        assert!(!layout.set(&mut row.clone(), 2, 1));

        layout.widen(0, 10);
        row.resize(layout.words(), 0);
        assert_eq!((layout.words(), layout.get(&row, 0)), (2, 5));
        assert!(layout.set(&mut row, 0, 1023));
        assert_eq!((layout.get(&row, 0), layout.get(&row, 1)), (1023, 1 << 59));
    }

    #[test]
    fn a_piece_that_overlaps_another_is_refused() {
        let mut layout = Layout::new(&[4, 0]);
        assert!(!layout.add(Piece {
            slot: 1,
            word: 0,
            shift: 3,
            bits: 1
        }));
        assert!(layout.add(Piece {
            slot: 1,
            word: 0,
            shift: 4,
            bits: 1
        }));
    }
}
