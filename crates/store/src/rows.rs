//! Rows of words in flat slices: comparing, sorting, and compiling loops for common widths.
//!
//! Rows order as integers whose last word is the most significant, so padding keeps their order.

mod tagged;

use statefleet_model::Layout;
use std::cmp::Ordering;

pub use tagged::{TaggedRows, sort_tagged, with_tags};

/// The length of a row, and how many low bits of its last word can be set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowShape {
    pub words: usize,
    pub last_bits: u32,
}

impl RowShape {
    /// This is the shape of a layout without bits.
    pub const BLANK: Self = Self {
        words: 1,
        last_bits: 0,
    };

    pub fn of(layout: &Layout) -> Self {
        Self {
            words: layout.words(),
            last_bits: layout.last_word_bits(),
        }
    }
}

/// A row length. Loops that are generic over it unroll when it is [`Fixed`].
///
/// They count with indices, because iterator adapters hide the length from the optimiser.
pub trait Width: Copy {
    fn get(self) -> usize;

    #[inline(always)]
    fn row(self, rows: &[u64], index: usize) -> &[u64] {
        &rows[index * self.get()..index * self.get() + self.get()]
    }

    #[inline(always)]
    fn row_mut(self, rows: &mut [u64], index: usize) -> &mut [u64] {
        &mut rows[index * self.get()..index * self.get() + self.get()]
    }

    #[inline(always)]
    fn copy(self, rows: &mut [u64], from: usize, to: usize) {
        for word in 0..self.get() {
            rows[to * self.get() + word] = rows[from * self.get() + word];
        }
    }

    /// Compares without an early exit, which would be a branch that the processor cannot predict.
    #[inline(always)]
    fn equal(self, a: &[u64], b: &[u64]) -> bool {
        let mut difference = 0;
        for word in 0..self.get() {
            difference |= a[word] ^ b[word];
        }
        difference == 0
    }

    #[inline(always)]
    fn is_zero(self, row: &[u64]) -> bool {
        let mut any = 0;
        for word in &row[..self.get()] {
            any |= word;
        }
        any == 0
    }

    #[inline(always)]
    fn less(self, a: &[u64], b: &[u64]) -> bool {
        let mut below = false;
        for word in 0..self.get() {
            below = (a[word] < b[word]) | ((a[word] == b[word]) & below);
        }
        below
    }

    /// Returns the index of the last of the sorted `rows` that is not above `key`, or 0.
    #[inline(always)]
    fn floor(self, rows: &[u64], key: &[u64]) -> usize {
        let (mut base, mut count) = (0, rows.len() / self.get());
        while count > 1 {
            let half = count / 2;
            let above = self.less(key, self.row(rows, base + half));
            base = std::hint::select_unpredictable(above, base, base + half);
            count -= half;
        }
        base
    }
}

#[derive(Clone, Copy)]
pub struct Fixed<const WORDS: usize>;

impl<const WORDS: usize> Width for Fixed<WORDS> {
    #[inline(always)]
    fn get(self) -> usize {
        WORDS
    }
}

impl Width for usize {
    #[inline(always)]
    fn get(self) -> usize {
        self
    }
}

/// Evaluates `$body` with `$width` bound to the fastest [`Width`] of `$words` words.
macro_rules! with_width {
    ($words:expr, |$width:ident| $body:expr) => {
        with_width!(@each $words, $width, $body, 1 2 3 4)
    };
    (@each $words:expr, $width:ident, $body:expr, $($fixed:literal)*) => {
        match $words {
            $($fixed => {
                let $width = $crate::rows::Fixed::<$fixed>;
                $body
            })*
            $width => $body,
        }
    };
}
pub(crate) use with_width;

/// Returns the positions of the set bits of `mask`, rising.
///
/// Hot loops first test 64 rows into a mask, and then act on the few that it marks. That needs no
/// branch on a test, and no store whose address waits for one, which stalls every later load on
/// processors that have speculative store bypass turned off.
#[inline(always)]
pub fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}

fn compare(a: &[u64], b: &[u64]) -> Ordering {
    a.iter().rev().cmp(b.iter().rev())
}

/// Sorts in place, since the rows may fill most of the memory budget.
pub fn sort(rows: &mut [u64], words: usize) {
    fn sort_fixed<const WORDS: usize>(rows: &mut [u64]) {
        let rows = rows.as_chunks_mut::<WORDS>().0;
        rows.sort_unstable_by(|a, b| compare(a, b));
    }
    match words {
        1 => rows.sort_unstable(),
        2 => {
            let pairs = rows.as_chunks_mut::<2>().0;
            pairs.sort_unstable_by_key(|&[low, high]| u128::from(high) << 64 | u128::from(low));
        }
        3 => sort_fixed::<3>(rows),
        4 => sort_fixed::<4>(rows),
        _ => sort_through_indices(rows, words),
    }
}

fn sort_through_indices(rows: &mut [u64], words: usize) {
    let count = u32::try_from(rows.len() / words).expect("a table holds fewer than 2^32 rows");
    let mut sources: Vec<u32> = (0..count).collect();
    sources.sort_unstable_by(|&a, &b| {
        compare(words.row(rows, a as usize), words.row(rows, b as usize))
    });
    let mut lifted = vec![0; words];
    for start in 0..sources.len() {
        lifted.copy_from_slice(words.row(rows, start));
        let mut hole = start;
        loop {
            let source = std::mem::replace(&mut sources[hole], hole as u32) as usize;
            if source == start {
                break;
            }
            words.copy(rows, source, hole);
            hole = source;
        }
        rows[hole * words..][..words].copy_from_slice(&lifted);
    }
}

/// Copies `rows`, each extended with zeros to `new_words`.
pub fn padded(rows: &[u64], words: usize, new_words: usize) -> Vec<u64> {
    let mut wider = vec![0; rows.len() / words * new_words];
    let wider_rows = wider.chunks_exact_mut(new_words);
    for (to, from) in wider_rows.zip(rows.chunks_exact(words)) {
        to[..words].copy_from_slice(from);
    }
    wider
}

/// Asks for the cache line of `items[index]` without waiting for it. Any index is harmless.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch of any address affects only the cache.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch of any address affects only the cache.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{0}]", in(reg) address, options(nostack, readonly));
    }
    let _ = address;
}

/// Drops the rows that `keeps` refuses. It is asked about each in order.
#[inline]
pub fn retain(rows: &mut Vec<u64>, words: usize, mut keeps: impl FnMut(&[u64]) -> bool) {
    let mut kept = 0;
    with_width!(words, |width| for index in 0..rows.len() / words {
        let is_kept = keeps(width.row(rows, index));
        width.copy(rows, index, kept);
        kept += usize::from(is_kept);
    });
    rows.truncate(kept * words);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_sorts_by_its_last_word_first() {
        let mut random = fastrand::Rng::with_seed(1);
        for words in 1..8 {
            let mut rows: Vec<u64> = (0..words * 500).map(|_| random.u64(..3)).collect();
            let mut expected: Vec<Vec<u64>> = rows.chunks(words).map(<[u64]>::to_vec).collect();
            expected.sort_by_key(|row| row.iter().rev().copied().collect::<Vec<_>>());
            sort(&mut rows, words);
            assert_eq!(rows, expected.concat(), "{words} words");
            assert!(
                expected
                    .windows(2)
                    .all(|pair| !words.less(&pair[1], &pair[0]))
            );
        }
    }
}
