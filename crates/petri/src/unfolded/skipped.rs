//! Counts how often each bit is set in many masks, without visiting the bits.

use super::program::SlotFiring;
use statefleet_model::BATCH_ROWS;

const PLANES: usize = BATCH_ROWS.ilog2() as usize + 1;

/// Plane `n` has bit `n` of the count of each firing of a block. It holds the masks of one batch.
#[derive(Clone)]
pub(super) struct SkippedCounts<const B: usize>([[u64; B]; PLANES]);

/// Adds two masks to a plane, and returns the carries.
#[inline(always)]
fn add_pair<const B: usize>(plane: &mut [u64; B], a: [u64; B], b: [u64; B]) -> [u64; B] {
    std::array::from_fn(|word| {
        let either = a[word] ^ b[word];
        let carries = a[word] & b[word] | either & plane[word];
        plane[word] ^= either;
        carries
    })
}

impl<const B: usize> SkippedCounts<B> {
    pub const ZERO: Self = Self([[0; B]; PLANES]);

    #[inline(always)]
    pub fn add(&mut self, masks: &[[[u64; B]; 4]]) {
        let [ones, twos, higher @ ..] = &mut self.0;
        for &[a, b, c, d] in masks {
            let pairs = (add_pair(ones, a, b), add_pair(ones, c, d));
            let fours = add_pair(twos, pairs.0, pairs.1);
            higher
                .iter_mut()
                .fold(fours, |carries, plane| add_pair(plane, carries, [0; B]));
        }
    }

    /// Moves the counts to `out`, under the transitions of the block's `firings`.
    pub fn drain(&mut self, firings: &[SlotFiring], out: &mut Vec<(u32, u32)>) {
        let planes = std::mem::replace(self, Self::ZERO).0;
        for word in 0..B {
            let mut any = planes.iter().fold(0, |bits, plane| bits | plane[word]);
            while any != 0 {
                let bit = any.trailing_zeros() as usize;
                any &= any - 1;
                let count = (planes.iter().rev())
                    .fold(0, |count, plane| 2 * count + (plane[word] >> bit & 1));
                out.push((firings[64 * word + bit].transition, count as u32));
            }
        }
    }
}
