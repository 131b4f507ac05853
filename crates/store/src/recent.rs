//! Drops successors that this thread has sent a moment ago.
//!
//! Concurrent transitions make the same successor from neighbouring states, so a small cache saves
//! many probes and much traffic. It compares whole rows and never drops one that was not sent.

use crate::rows::{Width, set_bits, with_width};

const TRIAL_ROWS: usize = 1 << 16;

pub struct RecentFilter {
    words: usize,
    rows: Vec<u64>,
    /// So many rows of the present trial have been looked up, and so many of them were not dropped.
    tried: usize,
    kept: usize,
    /// After a trial that dropped too few to pay, so many rows pass unseen.
    rows_to_pass: usize,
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
        Self {
            words,
            rows,
            tried: 0,
            kept: 0,
            rows_to_pass: 0,
        }
    }

    /// `labels` has an entry for each row, and loses those of the dropped ones.
    pub fn drop_repeats(&mut self, rows: &mut Vec<u64>, labels: &mut Vec<u32>) {
        if self.rows_to_pass > 0 {
            self.rows_to_pass = self.rows_to_pass.saturating_sub(labels.len());
            return;
        }
        let kept = with_width!(self.words, |width| keep_unsent(
            &mut self.rows,
            rows,
            labels,
            width
        ));
        (self.tried, self.kept) = (self.tried + labels.len(), self.kept + kept);
        rows.truncate(kept * self.words);
        labels.truncate(kept);
        if self.tried >= TRIAL_ROWS {
            self.rows_to_pass = usize::from(self.kept > self.tried / 4 * 3) * 15 * TRIAL_ROWS;
            (self.tried, self.kept) = (0, 0);
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn keep_unsent(sent: &mut [u64], rows: &mut [u64], labels: &mut [u32], width: impl Width) -> usize {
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
            labels[kept] = labels[first + index];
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
        let mut labels = vec![0, 1, 2, 3, 4];
        RecentFilter::new(2, 0).drop_repeats(&mut rows, &mut labels);
        assert_eq!(labels.len(), 3);
        assert_eq!(rows, [0, 0, 1, 0, 1, 1]);
    }
}
