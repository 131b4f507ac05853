//! The hash of a state, and sets of the shards that follow from it.
//!
//! The hash ignores trailing zero words, so a state keeps its shard when rows grow.

use crate::rows::Width;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Every worker owns a shard at least, so this is also the most workers that a run can have.
pub const SHARD_COUNT: usize = 1 << 16;
/// This must be raised with any change to the shard of a row, and so must the protocol's version.
/// A segment that was cut under another version counts as holding every shard.
pub const SHARDING_VERSION: u32 = 1;

#[inline(always)]
fn folded_product(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

/// Hashes a row. The low 16 bits choose the shard, so tables use the high ones.
#[inline(always)]
pub fn hash(row: &[u64], width: impl Width) -> u64 {
    let (mut sum, mut factor) = (0x243f_6a88_85a3_08d3_u64, 0x9e37_79b9_7f4a_7c15_u64);
    for &word in &row[..width.get()] {
        sum = sum.wrapping_add(folded_product(word, factor));
        factor = factor.wrapping_mul(0xd134_2543_de82_ef95);
    }
    folded_product(sum, 0xa076_1d64_78bd_642f)
}

/// Maps a hash to `0..count`, keeping the order of hashes.
#[inline(always)]
pub fn scale(hash: u64, count: usize) -> usize {
    ((u128::from(hash) * count as u128) >> 64) as usize
}

#[inline(always)]
pub fn shard(hash: u64) -> usize {
    hash as usize % SHARD_COUNT
}

/// Returns which of `partitions` equal ranges of shards a row is in.
#[inline]
pub fn owner(row: &[u64], partitions: usize) -> usize {
    shard(hash(row, row.len())) * partitions / SHARD_COUNT
}

/// Some shards, as rising ranges with gaps between them. Run directories hold this type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<Range<u32>>", into = "Vec<Range<u32>>")]
pub struct ShardSet(Vec<Range<u32>>);

impl ShardSet {
    pub fn all() -> Self {
        Self::from_iter(Some(0..SHARD_COUNT as u32))
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<u32>> {
        self.0.iter().cloned()
    }

    pub fn len(&self) -> usize {
        self.ranges().map(|range| range.len()).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, shard: u32) -> bool {
        self.ranges().any(|range| range.contains(&shard))
    }

    pub fn union(&self, other: &Self) -> Self {
        self.ranges().chain(other.ranges()).collect()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let overlaps = self.ranges().flat_map(|own| {
            let first = other.0.partition_point(|range| range.end <= own.start);
            let touching = other.0[first..].iter();
            let touching = touching.take_while(move |range| range.start < own.end);
            touching.map(move |range| range.start.max(own.start)..range.end.min(own.end))
        });
        overlaps.collect()
    }

    pub fn complement(&self) -> Self {
        let starts = [0].into_iter().chain(self.ranges().map(|range| range.end));
        let ends = self.ranges().map(|range| range.start);
        let gaps = starts.zip(ends.chain([SHARD_COUNT as u32]));
        gaps.map(|(start, end)| start..end).collect()
    }

    /// Removes the `count` lowest shards, or all if there are fewer, and returns them.
    pub fn take_lowest(&mut self, mut count: usize) -> Self {
        let mut taken = Vec::new();
        for range in &mut self.0 {
            if count == 0 {
                break;
            }
            let some = count.min(range.len());
            taken.push(range.start..range.start + some as u32);
            (range.start, count) = (range.start + some as u32, count - some);
        }
        self.0.retain(|range| !range.is_empty());
        Self(taken)
    }

    /// Cuts the set into at most `count` parts of nearly equal size.
    pub fn split(mut self, count: usize) -> Vec<Self> {
        let parts = (1..=count)
            .rev()
            .map(|left| self.take_lowest(self.len().div_ceil(left)));
        parts.filter(|part| !part.is_empty()).collect()
    }
}

/// The ranges may overlap and come in any order.
impl FromIterator<Range<u32>> for ShardSet {
    fn from_iter<I: IntoIterator<Item = Range<u32>>>(ranges: I) -> Self {
        let within = |range: Range<u32>| range.start..range.end.min(SHARD_COUNT as u32);
        let mut ranges = Vec::from_iter(ranges.into_iter().map(within));
        ranges.retain(|range| !range.is_empty());
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            if touches {
                earlier.end = earlier.end.max(later.end);
            }
            touches
        });
        Self(ranges)
    }
}

impl From<Vec<Range<u32>>> for ShardSet {
    fn from(ranges: Vec<Range<u32>>) -> Self {
        Self::from_iter(ranges)
    }
}

impl From<ShardSet> for Vec<Range<u32>> {
    fn from(set: ShardSet) -> Self {
        set.0
    }
}

/// Tells quickly whether a row is in a [`ShardSet`].
pub struct ShardFilter(Box<[u64; SHARD_COUNT / 64]>);

impl ShardFilter {
    pub fn new(shards: &ShardSet) -> Self {
        let mut bits = Box::new([0; SHARD_COUNT / 64]);
        for shard in shards.ranges().flatten() {
            bits[shard as usize / 64] |= 1 << (shard % 64);
        }
        Self(bits)
    }

    #[inline]
    pub fn contains(&self, row: &[u64]) -> bool {
        let shard = shard(hash(row, row.len()));
        self.0[shard / 64] >> (shard % 64) & 1 == 1
    }

    /// Drops the rows of other shards.
    pub fn retain(&self, rows: &mut Vec<u64>, words: usize) {
        crate::rows::retain(rows, words, |row| self.contains(row));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn padding_keeps_the_hash_and_word_order_changes_it() {
        assert_eq!(hash(&[7], 1), hash(&[7, 0, 0], 3));
        assert_ne!(hash(&[7, 1], 2), hash(&[1, 7], 2));
    }

    #[test]
    fn shards_do_not_change_under_one_version() {
        let shards = [[1, 0], [7, 1], [u64::MAX, 9]].map(|row| shard(hash(&row, 2)));
        assert_eq!((SHARDING_VERSION, shards), (1, [62_300, 27_374, 24_397]));
    }

    #[test]
    fn sets_of_ranges_behave_like_sets_of_shards() {
        let mut random = fastrand::Rng::with_seed(1);
        let plain = |set: &ShardSet| BTreeSet::from_iter(set.ranges().flatten());
        for _ in 0..200 {
            let [a, b] = [(); 2].map(|()| {
                let count = random.usize(..6);
                ShardSet::from_iter((0..count).map(|_| random.u32(..40)..random.u32(..40)))
            });
            assert_eq!(plain(&a.union(&b)), &plain(&a) | &plain(&b));
            assert_eq!(plain(&a.intersection(&b)), &plain(&a) & &plain(&b));
            assert_eq!(
                plain(&a.intersection(&b.complement())),
                &plain(&a) - &plain(&b)
            );
            assert_eq!(a.union(&a.complement()), ShardSet::all());

            let parts = a.clone().split(3);
            assert!(parts.iter().flat_map(plain).eq(plain(&a)));
            assert!(
                parts
                    .iter()
                    .all(|part| part.len().abs_diff(a.len() / 3) <= 1)
            );
        }
    }
}
