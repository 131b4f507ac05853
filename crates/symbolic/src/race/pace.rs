//! How fast an order gets on. Orders are compared after the same time, so that one which has had little
//! of it can still come out ahead.
//!
//! Markings alone can mislead. An order that finishes one part of a model before it starts the next has
//! few for long, and then multiplies them. The contents of places that it has met show its progress.

use num_bigint::BigUint;
use std::time::Duration;

/// An order is faster than another only if that needs more than this multiple of its time.
const MARGIN: f64 = 1.25;

#[derive(Clone, Default)]
pub struct Pace {
    markings: Curve,
    values: Curve,
}

/// Each pause has the seconds spent until then, and the logarithm of the number found.
#[derive(Clone, Default)]
struct Curve(Vec<(f64, f64)>);

impl Pace {
    pub fn note(&mut self, spent: Duration, markings: &BigUint, values: u64) {
        self.markings.note(spent, markings);
        self.values.note(spent, &values.max(1).into());
    }

    /// Returns true if `other` has found no more than this order would have in a little more time.
    pub fn keeps_up_with(&self, other: &Self) -> bool {
        self.markings.keeps_up_with(&other.markings) && self.values.keeps_up_with(&other.values)
    }
}

impl Curve {
    fn note(&mut self, spent: Duration, found: &BigUint) {
        let dropped = found.bits().saturating_sub(u64::BITS.into());
        let leading = u64::try_from(found >> dropped).unwrap_or(u64::MAX);
        self.0.push((
            spent.as_secs_f64(),
            (leading as f64).log2() + dropped as f64,
        ));
    }

    fn keeps_up_with(&self, other: &Self) -> bool {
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

    fn pace(points: &[(u64, u64, u64)]) -> Pace {
        let mut pace = Pace::default();
        for &(seconds, markings, values) in points {
            pace.note(Duration::from_secs(seconds), &markings.into(), values);
        }
        pace
    }

    #[test]
    fn a_newcomer_is_compared_with_what_the_leader_had_after_as_long() {
        let leader = pace(&[(1, 100, 0), (10, 10_000, 0), (100, 1_000_000, 0)]);
        assert!(!leader.keeps_up_with(&pace(&[(1, 1000, 0)])));
        assert!(leader.keeps_up_with(&pace(&[(1, 100, 0)])));
        assert!(!pace(&[(1, 1000, 0)]).keeps_up_with(&leader));
    }

    #[test]
    fn an_order_with_fewer_markings_and_more_values_is_not_behind() {
        let (wide, deep) = (pace(&[(1, 10_000, 10)]), pace(&[(1, 100, 100)]));
        assert!(!wide.keeps_up_with(&deep) && !deep.keeps_up_with(&wide));
    }
}
