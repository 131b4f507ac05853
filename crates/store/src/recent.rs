//! Drops successors that this thread has sent a moment ago.
//!
//! Concurrent transitions make the same successor from neighbouring states, so a small cache saves
//! many probes and much traffic. It compares whole rows and never drops one that was not sent.

use crate::rows::{Width, set_bits, with_width};

pub struct RecentFilter {
    words: usize,
    rows: Vec<u64>,
}

/// Chooses a row's entry, more cheaply than the state hash. A collision only lets a repeat through.
#[inline(always)]
fn entry_of(row: &[u64], entry_bits: u32, width: impl Width) -> usize {
    let mut mixed = 0_u64;
    for word in &row[..width.get()] {
        mixed = (mixed.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    (mixed >> (64 - entry_bits)) as usize
}

impl RecentFilter {
    pub fn new(words: usize, bytes: usize) -> Self {
        let mut rows = vec![0; words << (bytes / 8 / words).max(64).ilog2()];
        // Only the zero row could be mistaken for an unused entry. So its entry, the first, gets a
        // row that is looked up elsewhere.
        rows[words - 1] = 1;
        Self { words, rows }
    }

    pub fn drop_repeats(&mut self, rows: &mut Vec<u64>) {
        let kept = with_width!(self.words, |width| keep_unsent(&mut self.rows, rows, width));
        rows.truncate(kept * self.words);
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn keep_unsent(sent: &mut [u64], rows: &mut [u64], width: impl Width) -> usize {
    let entry_bits = (sent.len() / width.get()).ilog2();
    let count = rows.len() / width.get();
    let mut kept = 0;
    for first in (0..count).step_by(64) {
        let mut unsent = 0;
        let strip = &rows[first * width.get()..count.min(first + 64) * width.get()];
        for index in (0..strip.len() / width.get()).rev() {
            let row = width.row(strip, index);
            let entry = width.row_mut(sent, entry_of(row, entry_bits, width));
            unsent = unsent << 1 | u64::from(!width.equal(entry, row));
            entry.copy_from_slice(row);
        }
        for index in set_bits(unsent) {
            width.copy(rows, first + index, kept);
            kept += 1;
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_repeats_are_dropped() {
        let mut rows = vec![0, 0, 0, 0, 1, 0, 1, 0, 1, 1];
        RecentFilter::new(2, 0).drop_repeats(&mut rows);
        assert_eq!(rows, [0, 0, 1, 0, 1, 1]);
    }
}
