//! A hash table whose key is some slots of a row, taken as masked words without decoding.
//!
//! A slot's new bits are zero in all earlier states, so entries stay right when slots widen.

use statefleet_model::Layout;
use std::cell::Cell;

/// Rows up to this long are keyed on all their words, so that loops over a key have a fixed length.
const SHORT_ROW_WORDS: usize = 4;
const FEWEST_ENTRIES: usize = 4;
/// Smaller tables are kept a quarter full, so that the first probe nearly always decides.
const SMALL_ENTRIES: usize = 2048;

/// The bits of one word that are in the key.
#[derive(Clone, Copy)]
struct MaskedWord {
    word: usize,
    mask: u64,
}

/// Holds `P` words for each key, of which the last is never zero.
///
/// The `W` of a method is the length of a short row, or 0 for any row.
pub(super) struct Memo<const P: usize> {
    parts: Vec<MaskedWord>,
    /// Each entry is its key and then its payload.
    entries: Vec<u64>,
    shift: u32,
    len: usize,
    /// So many look-ups have succeeded since the table was last emptied.
    hits: Cell<usize>,
    /// When `parts` was made, the key had so many pieces and a short row so many words.
    keyed_for: (usize, usize),
}

#[inline(always)]
fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl<const P: usize> Memo<P> {
    pub fn new() -> Self {
        let mut memo = Self {
            parts: Vec::new(),
            entries: Vec::new(),
            shift: 0,
            len: 0,
            hits: Cell::new(0),
            keyed_for: (0, 0),
        };
        memo.clear();
        memo
    }

    pub fn clear(&mut self) {
        self.allocate(FEWEST_ENTRIES);
        self.hits.set(0);
    }

    /// Returns the former entries.
    fn allocate(&mut self, entries: usize) -> Vec<u64> {
        (self.shift, self.len) = (u64::BITS - entries.ilog2(), 0);
        std::mem::replace(&mut self.entries, vec![0; entries * (self.parts.len() + P)])
    }

    /// Keys the table on `slots`. It is emptied if that takes other words than before, and
    /// then `bytes` is corrected for its new size.
    pub fn key_on(
        &mut self,
        layout: &Layout,
        slots: impl Iterator<Item = usize> + Clone,
        bytes: &mut usize,
    ) {
        let whole = match layout.words() {
            words @ ..=SHORT_ROW_WORDS => words,
            _ => 0,
        };
        let pieces = slots.flat_map(|slot| layout.pieces(slot));
        let shape = (pieces.clone().count(), whole);
        if std::mem::replace(&mut self.keyed_for, shape) == shape {
            return;
        }
        let mut parts: Vec<MaskedWord> = (0..whole)
            .map(|word| MaskedWord { word, mask: 0 })
            .collect();
        parts.extend(pieces.map(|piece| MaskedWord {
            word: piece.word as usize,
            mask: piece.mask() << piece.shift,
        }));
        parts.sort_by_key(|part| part.word);
        parts.dedup_by(|next, kept| {
            if next.word == kept.word {
                kept.mask |= next.mask;
            }
            next.word == kept.word
        });
        let is_same = (parts.iter().map(|p| p.word)).eq(self.parts.iter().map(|p| p.word));
        self.parts = parts;
        if !is_same {
            *bytes = bytes.saturating_sub(self.memory_bytes());
            self.clear();
            *bytes += self.memory_bytes();
        }
    }

    pub fn key_words(&self) -> usize {
        self.parts.len()
    }

    /// Adds to `flips`, a word for each of the key, the bits that turn a slot of `row` into
    /// `after`.
    pub fn add_flips(
        &self,
        layout: &Layout,
        row: &[u64],
        slot: usize,
        after: u64,
        flips: &mut [u64],
    ) {
        let mut difference = layout.get(row, slot) ^ after;
        for piece in layout.pieces(slot) {
            let part = self
                .parts
                .partition_point(|part| part.word < piece.word as usize);
            flips[part] ^= (difference & piece.mask()) << piece.shift;
            difference = difference.unbounded_shr(piece.bits.into());
        }
    }

    #[inline(always)]
    pub fn flip<const W: usize>(&self, flips: &[u64], row: &mut [u64]) {
        if W == 0 {
            (self.parts.iter().zip(flips)).for_each(|(part, flip)| row[part.word] ^= flip);
        } else {
            (row[..W].iter_mut().zip(&flips[..W])).for_each(|(word, flip)| *word ^= flip);
        }
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    /// Returns where the entry of a key is, or the empty one where it would go.
    #[inline(always)]
    fn locate(&self, words: usize, key: impl Fn(usize) -> u64) -> (usize, [u64; P]) {
        let stride = words + P;
        let hash = (0..words).fold(0, |hash, part| mix(hash, key(part)));
        let mut start = (hash >> self.shift) as usize * stride;
        loop {
            let entry = &self.entries[start..start + stride];
            let payload: [u64; P] = std::array::from_fn(|word| entry[words + word]);
            let difference = (0..words).fold(0, |bits, part| bits | entry[part] ^ key(part));
            if difference == 0 || payload[P - 1] == 0 {
                return (start, payload);
            }
            start += stride;
            if start == self.entries.len() {
                start = 0;
            }
        }
    }

    #[inline(always)]
    pub fn get<const W: usize>(&self, row: &[u64]) -> Option<[u64; P]> {
        let (_, payload) = if W == 0 {
            let key = |part: usize| row[self.parts[part].word] & self.parts[part].mask;
            self.locate(self.parts.len(), key)
        } else {
            let parts = &self.parts[..W];
            let key: [u64; W] = std::array::from_fn(|word| row[word] & parts[word].mask);
            self.locate(W, |part| key[part])
        };
        (payload[P - 1] != 0).then(|| {
            self.hits.set(self.hits.get() + 1);
            payload
        })
    }

    /// Adds or replaces the entry of `row`. Returns the bytes by which the table grew.
    pub fn set(&mut self, row: &[u64], payload: [u64; P]) -> usize {
        let (before, words) = (self.memory_bytes(), self.parts.len());
        let capacity = 1_usize << (u64::BITS - self.shift);
        let is_full = self.len >= capacity / if capacity < SMALL_ENTRIES { 4 } else { 2 };
        if is_full && capacity >= SMALL_ENTRIES && self.hits.get() < self.len / 64 {
            // Keys that hardly ever come again, such as a counter's, are not worth leaving the cache for.
            self.entries.fill(0);
            self.hits.set(0);
            self.len = 0;
        } else if is_full {
            let len = self.len;
            for entry in self.allocate(2 * capacity).chunks_exact(words + P) {
                if entry[words + P - 1] != 0 {
                    let (start, _) = self.locate(words, |part| entry[part]);
                    self.entries[start..][..words + P].copy_from_slice(entry);
                }
            }
            self.len = len;
        }
        let key = |part: usize| row[self.parts[part].word] & self.parts[part].mask;
        let (start, former) = self.locate(words, key);
        self.len += usize::from(former[P - 1] == 0);
        (0..words).for_each(|part| self.entries[start + part] = key(part));
        self.entries[start + words..][..P].copy_from_slice(&payload);
        self.memory_bytes() - before
    }
}
