//! Which worker owns which shards. When the workers change, as few shards move as the shares allow.

use crate::fleet::MemberId;
use statefleet_proto::Hello;
use statefleet_store::{SHARD_COUNT, ShardSet};
use std::collections::BTreeMap;

/// The shards whose states each worker can have back as they were at the last checkpoint.
#[derive(Default)]
pub struct Holdings {
    /// The workers' savepoint of that checkpoint.
    pub savepoint: u64,
    pub shards: BTreeMap<MemberId, ShardSet>,
}

/// Estimates a worker's speed in a large search. That follows its threads, and an eighth of the memory
/// for each thread about halves it.
pub fn weight(hello: &Hello) -> f64 {
    let threads = f64::from(hello.lanes.max(1));
    threads * (hello.memory_bytes.max(1) as f64 / threads).cbrt()
}

/// Returns how many shards each worker should own. Each gets one at least.
fn shares(weights: &[f64]) -> Vec<usize> {
    let (spare, all) = (SHARD_COUNT - weights.len(), weights.iter().sum::<f64>());
    let (mut weight_so_far, mut given) = (0.0, 0);
    let share = |(index, weight): (usize, &f64)| {
        weight_so_far += weight;
        let end = match index + 1 == weights.len() {
            true => spare,
            false => ((weight_so_far / all * spare as f64).round() as usize).min(spare),
        };
        1 + end - std::mem::replace(&mut given, end)
    };
    weights.iter().enumerate().map(share).collect()
}

/// Returns the shards of each worker, given its weight and the shards that it holds.
pub fn place(weights: &[f64], held: &[ShardSet]) -> Vec<ShardSet> {
    let shares = shares(weights);
    let keep = |(held, &share): (&ShardSet, &usize)| held.clone().take_lowest(share);
    let kept = Vec::from_iter(held.iter().zip(&shares).map(keep));
    let mut free = ShardSet::from_iter(kept.iter().flat_map(ShardSet::ranges)).complement();
    let fill =
        |(kept, share): (&ShardSet, usize)| kept.union(&free.take_lowest(share - kept.len()));
    kept.iter().zip(shares).map(fill).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worker(lanes: u32, gibibytes: u64) -> f64 {
        weight(&Hello {
            lanes,
            memory_bytes: gibibytes << 30,
            ..Hello::default()
        })
    }

    #[test]
    fn shares_follow_threads_and_memory() {
        let percent =
            |weights: [f64; 2]| (shares(&weights)[0] * 100 + SHARD_COUNT / 2) / SHARD_COUNT;
        assert_eq!(percent([worker(2, 4), worker(2, 4)]), 50);
        assert_eq!(percent([worker(6, 12), worker(2, 4)]), 75);
        assert_eq!(percent([worker(2, 32), worker(2, 4)]), 67);
        assert_eq!(percent([worker(8, 4), worker(1, 4)]), 80);
        assert_eq!(shares(&[1.0, 1e30, 1.0]), [1, SHARD_COUNT - 2, 1]);
    }

    #[test]
    fn every_shard_has_one_owner_and_only_the_difference_moves() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut weights, mut held) = (Vec::new(), Vec::<ShardSet>::new());
        for _ in 0..200 {
            if weights.len() > 1 && random.u8(..5) < 2 {
                let lost = random.usize(..weights.len());
                drop((weights.remove(lost), held.remove(lost)));
            } else {
                weights.push(worker(random.u32(1..9), random.u64(1..64)));
                held.push(ShardSet::default());
            }
            let placed = place(&weights, &held);
            assert_eq!(
                Vec::from_iter(placed.iter().map(ShardSet::len)),
                shares(&weights)
            );
            assert_eq!(
                ShardSet::from_iter(placed.iter().flat_map(ShardSet::ranges)),
                ShardSet::all()
            );
            for (before, after) in held.iter().zip(&placed) {
                assert_eq!(
                    before.intersection(after).len(),
                    before.len().min(after.len())
                );
            }
            held = placed;
        }
    }
}
