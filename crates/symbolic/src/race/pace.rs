//! How fast an order finds markings. Orders are compared after the same time, so that one which has
//! had little of it can still come out ahead.

use num_bigint::BigUint;
use std::time::Duration;

/// An order is faster than another only if that needs more than this multiple of its time.
const MARGIN: f64 = 1.25;

/// Each pause has the seconds spent until then, and the logarithm of the markings found.
#[derive(Clone, Default)]
pub struct Pace(Vec<(f64, f64)>);

impl Pace {
    pub fn note(&mut self, spent: Duration, markings: &BigUint) {
        let dropped = markings.bits().saturating_sub(u64::BITS.into());
        let leading = u64::try_from(markings >> dropped).unwrap_or(u64::MAX);
        self.0.push((
            spent.as_secs_f64(),
            (leading as f64).log2() + dropped as f64,
        ));
    }

    /// Returns true if `other` has found no more than this order would have in a little more time.
    pub fn keeps_up_with(&self, other: &Self) -> bool {
        (other.0.last())
            .is_some_and(|&(seconds, found)| self.found_after(seconds * MARGIN) >= found)
    }

    fn found_after(&self, seconds: f64) -> f64 {
        let next = self.0.partition_point(|own| own.0 < seconds);
        let before = next.checked_sub(1).map_or((0.0, 0.0), |own| self.0[own]);
        self.0.get(next).map_or(before.1, |after| {
            before.1
                + (after.1 - before.1) * (seconds - before.0)
                    / (after.0 - before.0).max(f64::EPSILON)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pace(points: &[(u64, u64)]) -> Pace {
        let mut pace = Pace::default();
        (points.iter())
            .for_each(|&(seconds, found)| pace.note(Duration::from_secs(seconds), &found.into()));
        pace
    }

    #[test]
    fn a_newcomer_is_compared_with_what_the_leader_had_after_as_long() {
        let leader = pace(&[(1, 100), (10, 10_000), (100, 1_000_000)]);
        assert!(!leader.keeps_up_with(&pace(&[(1, 1000)])));
        assert!(leader.keeps_up_with(&pace(&[(1, 100)])));
        assert!(!pace(&[(1, 1000)]).keeps_up_with(&leader));
    }
}
