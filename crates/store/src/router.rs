//! Sorts records into buffers by the hash of their rows.

use crate::rows::{Width, set_bits, with_width};
use crate::shard::{SHARD_COUNT, ShardSet, hash, shard};
use statefleet_sys::vectorised;
use wide::{CmpEq, i8x16};

const FEW_BUFFERS: usize = 4;

/// Gives each row a buffer. Some sets of shards have one each. The rows of all other shards are
/// spread evenly over the buffers that follow, one for each lane.
///
/// A row's lane does not depend on its shard, so no state changes lanes when shards come or go.
pub struct Router {
    /// The buffer for each run of 2 to the power of `shift` shards, or `first_lane`.
    table: Box<[u8]>,
    shift: u32,
    first_lane: usize,
    lanes: usize,
}

impl Router {
    /// There must be fewer than 256 `sets`, and without lanes they must cover all rows to come.
    pub fn new(sets: &[ShardSet], lanes: usize) -> Self {
        let first_lane = u8::try_from(sets.len()).expect("few sets");
        // A short table stays in the cache.
        let ranges = sets.iter().flat_map(ShardSet::ranges);
        let ends = ranges.fold(SHARD_COUNT as u32, |bits, range| {
            bits | range.start | range.end
        });
        let shift = ends.trailing_zeros();
        let mut table = vec![first_lane; SHARD_COUNT >> shift];
        for (set, buffer) in sets.iter().zip(0..) {
            for range in set.ranges() {
                table[(range.start >> shift) as usize..(range.end >> shift) as usize].fill(buffer);
            }
        }
        Self {
            table: table.into(),
            shift,
            first_lane: sets.len(),
            lanes,
        }
    }

    /// Appends each record to the buffer for its row. With `are_tagged`, a record has one more word
    /// than its row.
    pub fn route(&self, records: &[u64], words: usize, are_tagged: bool, buffers: &mut [Vec<u64>]) {
        if let [only] = buffers {
            return only.extend_from_slice(records);
        }
        with_width!(words, |width| match are_tagged {
            true => vectorised(
                #[inline(always)]
                || self.route_records::<1>(records, buffers, width)
            ),
            false => vectorised(
                #[inline(always)]
                || self.route_records::<0>(records, buffers, width)
            ),
        });
    }

    #[inline(always)]
    fn buffer_of(&self, hash: u64) -> usize {
        let buffer = usize::from(self.table[shard(hash) >> self.shift]);
        // The filter of spilled states reads these bits too, so they are mixed again.
        let mixed = (hash as u32).wrapping_mul(0x9e37_79b9);
        let lane = ((u64::from(mixed) * self.lanes as u64) >> 32) as usize;
        buffer + std::hint::select_unpredictable(buffer == self.first_lane, lane, 0)
    }

    #[inline(always)]
    fn route_records<const TAG_WORDS: usize>(
        &self,
        records: &[u64],
        buffers: &mut [Vec<u64>],
        width: impl Width,
    ) {
        let stride = width.get() + TAG_WORDS;
        if buffers.len() > FEW_BUFFERS || records.len() < 8 * stride {
            for record in records.chunks_exact(stride) {
                buffers[self.buffer_of(hash(record, width))].extend_from_slice(record);
            }
            return;
        }
        // With few buffers, a pass for each is faster than choosing one for every record.
        for strip in records.chunks(64 * stride) {
            let (mut choices, count) = ([0_u8; 64], strip.len() / stride);
            for (choice, record) in choices.iter_mut().zip(strip.chunks_exact(stride)) {
                *choice = self.buffer_of(hash(record, width)) as u8;
            }
            for (index, buffer) in buffers.iter_mut().enumerate() {
                let sixteens = bytemuck::cast::<_, [i8x16; 4]>(choices)
                    .map(|some| some.cmp_eq(i8x16::splat(index as i8)).move_mask() as u16);
                let chosen: u64 = bytemuck::cast(sixteens);
                let (chosen, start) = (chosen & u64::MAX >> (64 - count), buffer.len());
                buffer.resize(start + chosen.count_ones() as usize * stride, 0);
                for (record, index) in buffer[start..]
                    .chunks_exact_mut(stride)
                    .zip(set_bits(chosen))
                {
                    record.copy_from_slice(&strip[index * stride..][..stride]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ShardFilter;

    #[test]
    fn counters_in_any_position_spread_evenly_over_sets_and_lanes() {
        for (shift, sets, lanes) in [(0, 0, 3), (20, 1, 2), (48, 2, 1), (0, 3, 3)] {
            let rows = Vec::from_iter((0..10_000 * (sets + lanes) as u64).map(|n| n << shift));
            let sets = &ShardSet::all().split(sets + lanes)[..sets];
            let mut buffers = vec![Vec::new(); sets.len() + lanes];
            Router::new(sets, lanes).route(&rows, 1, false, &mut buffers);
            assert!(buffers.iter().all(|rows| rows.len().abs_diff(10_000) < 500));
            for (set, rows) in sets.iter().zip(&buffers) {
                let filter = ShardFilter::new(set);
                assert!(rows.iter().all(|&row| filter.contains(&[row])));
            }
        }
    }
}
