//! The hash of a state, and the shard and owner that follow from it.
//!
//! The hash is part of the protocol version. It ignores trailing zero words, so a state keeps its
//! shard when rows grow. Nothing that is stored depends on it.

use crate::rows::{Width, set_bits, with_width};
use statefleet_sys::vectorised;
use wide::{CmpEq, i8x16};

/// Partitions own equal, adjacent ranges of shards, so this is also the most that a run can have.
pub const SHARD_COUNT: usize = 1 << 16;
const FEW_PARTITIONS: usize = 4;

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

/// Appends each record to the buffer of the partition that owns its row. With `are_tagged`, a record has
/// one more word than its row.
pub fn route(records: &[u64], words: usize, are_tagged: bool, buffers: &mut [Vec<u64>]) {
    if let [only] = buffers {
        return only.extend_from_slice(records);
    }
    with_width!(words, |width| match are_tagged {
        true => vectorised(
            #[inline(always)]
            || route_records::<1>(records, buffers, width)
        ),
        false => vectorised(
            #[inline(always)]
            || route_records::<0>(records, buffers, width)
        ),
    });
}

#[inline(always)]
fn route_records<const TAG_WORDS: usize>(
    records: &[u64],
    buffers: &mut [Vec<u64>],
    width: impl Width,
) {
    let (stride, partitions) = (width.get() + TAG_WORDS, buffers.len());
    if partitions > FEW_PARTITIONS || records.len() < 8 * stride {
        for record in records.chunks_exact(stride) {
            buffers[owner_of_hash(hash(record, width), partitions)].extend_from_slice(record);
        }
        return;
    }
    // With few partitions, a pass for each is faster than choosing a buffer for every record.
    for strip in records.chunks(64 * stride) {
        let (mut owners, count) = ([0_u8; 64], strip.len() / stride);
        for (owner, record) in owners.iter_mut().zip(strip.chunks_exact(stride)) {
            *owner = owner_of_hash(hash(record, width), partitions) as u8;
        }
        for (partition, buffer) in buffers.iter_mut().enumerate() {
            let sixteens = bytemuck::cast::<_, [i8x16; 4]>(owners)
                .map(|some| some.cmp_eq(i8x16::splat(partition as i8)).move_mask() as u16);
            let owned: u64 = bytemuck::cast(sixteens);
            let (owned, start) = (owned & u64::MAX >> (64 - count), buffer.len());
            buffer.resize(start + owned.count_ones() as usize * stride, 0);
            for (record, index) in buffer[start..]
                .chunks_exact_mut(stride)
                .zip(set_bits(owned))
            {
                record.copy_from_slice(&strip[index * stride..][..stride]);
            }
        }
    }
}

/// Returns which of `partitions` partitions owns a row.
#[inline]
pub fn owner(row: &[u64], partitions: usize) -> usize {
    owner_of_hash(hash(row, row.len()), partitions)
}

#[inline(always)]
fn owner_of_hash(hash: u64, partitions: usize) -> usize {
    hash as usize % SHARD_COUNT * partitions / SHARD_COUNT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_keeps_the_hash_and_word_order_changes_it() {
        assert_eq!(hash(&[7], 1), hash(&[7, 0, 0], 3));
        assert_ne!(hash(&[7, 1], 2), hash(&[1, 7], 2));
    }

    #[test]
    fn counters_in_any_position_spread_evenly() {
        for shift in [0, 20, 48] {
            let rows: Vec<u64> = (0..30_000).map(|count| count << shift).collect();
            let mut buffers = vec![Vec::new(); 3];
            route(&rows, 1, false, &mut buffers);
            assert!(
                buffers
                    .iter()
                    .all(|rows| (9_500..10_500).contains(&rows.len()))
            );
        }
    }
}
