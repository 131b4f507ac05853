//! Which two tokens may be there together. A counter goes with itself if it may have two.
//!
//! This is the least relation that holds the initial pairs and, for each firing whose inputs go
//! together, pairs its outputs with each other and with whatever goes with all its inputs.

use crate::counters::{Counter, Counters, TokenCounts};
use crate::firing::Effect;
use crate::tracker::ProgressTracker;
use statefleet_diagnostics::StopReason;

const MOST_COUNTERS: usize = 12_000;
/// Work is counted in words read. An unfinished relation proves nothing, so it is dropped.
const MOST_WORK: usize = 400_000_000;

pub(super) struct Pairs {
    /// Each tracked counter has a row of the matrix `together`.
    rows: Vec<Option<u32>>,
    words: usize,
    together: Vec<u64>,
}

fn has(bits: &[u64], bit: usize) -> bool {
    bits[bit / 64] >> (bit % 64) & 1 == 1
}

impl Pairs {
    pub fn new(
        counters: &Counters,
        initial: &TokenCounts,
        effects: &[Effect],
        tracker: &ProgressTracker,
    ) -> Result<Option<Self>, StopReason> {
        let (mut rows, mut size) = (vec![None; counters.len()], 0);
        for counter in (0..counters.len()).filter(|&c| counters.is_tracked(c as Counter)) {
            rows[counter] = Some(size as u32);
            size += 1;
        }
        if size > MOST_COUNTERS {
            return Ok(None);
        }
        let words = size.div_ceil(64);
        let mut pairs = Self {
            rows,
            words,
            together: vec![0; size * words],
        };
        let (mut arisen, mut beside) = (vec![0; words], vec![0; words]);
        pairs.add(initial, &mut beside, &mut arisen);
        let (mut work, mut has_grown) = (0, true);
        while std::mem::take(&mut has_grown) {
            for effect in effects {
                tracker.tick()?;
                work += 8 + effect.takes.len().pow(2);
                let has_arisen = pairs.entries(&effect.takes).all(|e| has(&arisen, e.0));
                if has_arisen && pairs.allow(&effect.takes) {
                    beside.copy_from_slice(&arisen);
                    for (row, _) in pairs.entries(&effect.takes) {
                        (beside.iter_mut().zip(pairs.row(row))).for_each(|(a, b)| *a &= b);
                    }
                    has_grown |= pairs.add(&effect.gives, &mut beside, &mut arisen);
                    work += words * (1 + effect.takes.len() + effect.gives.len());
                }
                if work > MOST_WORK {
                    return Ok(None);
                }
            }
        }
        Ok(Some(pairs))
    }

    fn row(&self, row: usize) -> &[u64] {
        &self.together[row * self.words..][..self.words]
    }

    fn entries(&self, required: &[(Counter, u64)]) -> impl Iterator<Item = (usize, u64)> + Clone {
        let row = |&(c, n): &(Counter, u64)| Some(((*self.rows.get(c as usize)?)? as usize, n));
        required.iter().filter_map(row)
    }

    /// Pairs the tokens of `given` with each other and with those `beside`. Returns true if a pair
    /// is new.
    fn add(&mut self, given: &TokenCounts, beside: &mut [u64], arisen: &mut [u64]) -> bool {
        let mut has_grown = false;
        for (row, count) in Vec::from_iter(self.entries(given)) {
            let (word, bit) = (row / 64, 1 << (row % 64));
            has_grown |= arisen[word] & bit == 0;
            arisen[word] |= bit;
            if count > 1 {
                beside[word] |= bit;
            }
            for (index, &others) in beside.iter().enumerate() {
                let mut new = others & !self.together[row * self.words + index];
                self.together[row * self.words + index] |= new;
                has_grown |= new != 0;
                while new != 0 {
                    let other = index * 64 + new.trailing_zeros() as usize;
                    self.together[other * self.words + word] |= bit;
                    new &= new - 1;
                }
            }
            beside[word] |= bit;
        }
        has_grown
    }

    pub fn allow(&self, required: &[(Counter, u64)]) -> bool {
        let mut entries = self.entries(required);
        while let Some((row, count)) = entries.next() {
            let bits = self.row(row);
            if count > 1 && !has(bits, row) || entries.clone().any(|other| !has(bits, other.0)) {
                return false;
            }
        }
        true
    }
}
