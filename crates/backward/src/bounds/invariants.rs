//! Weighted sums of tokens that no firing raises, found when a marking calls for them.
//!
//! Take weights under which no firing adds more than 1. The weight that a marking has beyond the
//! initial one is then a least number of firings. If it can be made as large as one likes, the
//! direction in which it grows is an invariant. That is checked in integers before it is used.

use super::simplex::{Simplex, SimplexResult};
use crate::counters::{Counter, Counters, TokenCounts, UNBOUNDED};
use crate::firing::Effect;
use std::collections::{BTreeMap, BTreeSet};

/// A net whose tableau would be larger gets weights for whole places, or failing that none.
const MOST_ENTRIES: usize = 6_000_000;
const MOST_INVARIANTS: usize = 4000;
const LARGEST_DENOMINATOR: u32 = 60;
/// The simplex may do this many multiplications at first, and some more with each marking.
const FIRST_WORK: u64 = 300_000_000;
const WORK_PER_MARKING: u64 = 20_000;

/// A sparse row lists its columns with their coefficients.
type Row = Vec<(usize, i128)>;

pub(super) struct Invariants {
    /// This gives each counter's column, if it has one.
    columns: Vec<Option<u32>>,
    /// Each row is the most that one firing adds to the columns.
    rows: Vec<Row>,
    initial: Vec<u128>,
    simplex: Simplex,
    allowed_work: u64,
    /// These are the best weights found last, and the weight of the initial marking under them.
    weights: (Vec<f64>, f64),
    /// Each column lists the invariants that contain it, with its weight in each.
    terms: Vec<Vec<(usize, u32)>>,
    /// Each invariant has its initial sum in `most`, and scratch space in `sums`.
    most: Vec<u128>,
    sums: Vec<u128>,
}

/// Gives the counters of each group one column, unless a firing adds any number to it.
fn tabulate(
    counters: &Counters,
    effects: &[Effect],
    group: impl Fn(Counter) -> usize,
) -> Option<(Vec<Option<u32>>, usize, Vec<Row>)> {
    let gives = effects.iter().flat_map(|effect| &effect.gives);
    let endless = BTreeSet::from_iter(gives.filter(|e| e.1 == UNBOUNDED).map(|e| group(e.0)));
    let mut numbers = BTreeMap::new();
    let column = |counter: Counter| {
        let fresh = numbers.len() as u32;
        (counters.is_tracked(counter) && !endless.contains(&group(counter)))
            .then(|| *numbers.entry(group(counter)).or_insert(fresh))
    };
    let columns = Vec::from_iter((0..counters.len() as Counter).map(column));
    let mut rows = BTreeSet::new();
    for effect in effects {
        let mut row = BTreeMap::new();
        for (required, sign) in [(&effect.takes, -1), (&effect.gives, 1)] {
            for &(counter, count) in required {
                if let Some(column) = columns[counter as usize] {
                    *row.entry(column as usize).or_default() += sign * i128::from(count);
                }
            }
        }
        if row.values().any(|&change: &i128| change > 0) {
            rows.insert(Row::from_iter(row.into_iter().filter(|entry| entry.1 != 0)));
        }
        (rows.len() * numbers.len() <= MOST_ENTRIES).then_some(())?;
    }
    Some((columns, numbers.len(), rows.into_iter().collect()))
}

/// Returns the smallest whole numbers in about these proportions.
fn whole_numbers(ray: &[f64]) -> Option<Vec<u32>> {
    let largest = ray.iter().copied().fold(0.0, f64::max);
    let significant = ray.iter().copied().filter(|&w| w > largest * 1e-7);
    let smallest = significant.reduce(f64::min)?;
    (1..=LARGEST_DENOMINATOR).find_map(|denominator| {
        let whole = |weight: &f64| {
            let scaled = weight / smallest * f64::from(denominator);
            ((scaled - scaled.round()).abs() < 1e-3).then_some(scaled.round() as u32)
        };
        ray.iter().map(whole).collect()
    })
}

impl Invariants {
    pub fn new(counters: &Counters, initial: &TokenCounts, effects: &[Effect]) -> Self {
        let (columns, width, rows) = tabulate(counters, effects, |counter| counter as usize)
            .or_else(|| tabulate(counters, effects, |counter| counters.place(counter)))
            .unwrap_or_default();
        let mut invariants = Self {
            simplex: Simplex::new(width, &rows),
            columns,
            rows,
            initial: vec![0; width],
            allowed_work: FIRST_WORK,
            weights: (vec![0.0; width], 0.0),
            terms: vec![Vec::new(); width],
            most: Vec::new(),
            sums: Vec::new(),
        };
        for (column, count) in Vec::from_iter(entries(&invariants.columns, initial)) {
            invariants.initial[column] += u128::from(count);
        }
        invariants
    }

    pub fn are_exceeded(&mut self, required: &[(Counter, u64)]) -> bool {
        let mut is_exceeded = false;
        for (column, count) in entries(&self.columns, required) {
            for &(invariant, weight) in &self.terms[column] {
                self.sums[invariant] += u128::from(weight) * u128::from(count);
                is_exceeded |= self.sums[invariant] > self.most[invariant];
            }
        }
        for (column, _) in entries(&self.columns, required) {
            (self.terms[column].iter()).for_each(|term| self.sums[term.0] = 0);
        }
        is_exceeded
    }

    pub fn refute(&mut self, required: &[(Counter, u64)]) -> bool {
        self.allowed_work += WORK_PER_MARKING;
        if self.simplex.work > self.allowed_work {
            return false;
        }
        let mut objective = Vec::from_iter(self.initial.iter().map(|&count| -(count as f64)));
        entries(&self.columns, required).for_each(|(column, n)| objective[column] += n as f64);
        match self.simplex.maximise(&objective) {
            SimplexResult::Corner(weights) => {
                let initial = weights.iter().zip(&self.initial);
                let initial = initial.map(|(weight, &count)| weight * count as f64).sum();
                self.weights = (weights, initial);
                false
            }
            SimplexResult::Ray(ray) => {
                self.simplex.work += self.rows.iter().map(Vec::len).sum::<usize>() as u64;
                match whole_numbers(&ray).filter(|weights| self.is_invariant(weights)) {
                    Some(weights) => self.learn(&weights, required),
                    None => {
                        let work = self.simplex.work;
                        self.simplex = Simplex::new(self.initial.len(), &self.rows);
                        self.simplex.work += work;
                        false
                    }
                }
            }
        }
    }

    fn is_invariant(&self, weights: &[u32]) -> bool {
        let change = |&(column, change): &(usize, i128)| i128::from(weights[column]) * change;
        (self.rows.iter()).all(|row| row.iter().map(change).sum::<i128>() <= 0)
    }

    /// Returns true if `required` exceeds the invariant, which is then kept.
    fn learn(&mut self, weights: &[u32], required: &[(Counter, u64)]) -> bool {
        let weigh = |(column, count): (usize, u128)| u128::from(weights[column]) * count;
        let most: u128 = self.initial.iter().copied().enumerate().map(weigh).sum();
        let needed = entries(&self.columns, required).map(|(column, n)| weigh((column, n.into())));
        let is_exceeded = needed.sum::<u128>() > most;
        if is_exceeded && self.most.len() < MOST_INVARIANTS {
            for (terms, &weight) in self.terms.iter_mut().zip(weights).filter(|t| *t.1 > 0) {
                terms.push((self.most.len(), weight));
            }
            self.most.push(most);
            self.sums.push(0);
        }
        is_exceeded
    }

    pub fn least_firings(&self, required: &[(Counter, u64)]) -> u64 {
        let (weights, initial) = &self.weights;
        let weighed =
            entries(&self.columns, required).map(|(column, n)| weights[column] * n as f64);
        (weighed.sum::<f64>() - initial).round() as u64
    }
}

fn entries(
    columns: &[Option<u32>],
    required: &[(Counter, u64)],
) -> impl Iterator<Item = (usize, u64)> {
    let column = |&(c, n): &(Counter, u64)| Some(((*columns.get(c as usize)?)? as usize, n));
    required.iter().filter_map(column)
}
