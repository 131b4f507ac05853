//! How many firings each counter is from its first token, if firings took nothing away.

use crate::counters::TokenCounts;
use crate::firing::Effect;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Returns each counter's distance. A firing is one further than the sum of what it takes.
pub(super) fn of(counters: usize, initial: &TokenCounts, effects: &[Effect]) -> Vec<Option<u32>> {
    let mut takers = vec![Vec::new(); counters];
    let mut queue = BinaryHeap::from_iter(initial.iter().map(|entry| Reverse((0, entry.0))));
    for (number, effect) in effects.iter().enumerate() {
        (effect.takes.iter()).for_each(|entry| takers[entry.0 as usize].push(number));
        if effect.takes.is_empty() {
            queue.extend(effect.gives.iter().map(|entry| Reverse((1, entry.0))));
        }
    }
    let mut waiting = Vec::from_iter(effects.iter().map(|effect| (effect.takes.len(), 1_u32)));
    let mut distances = vec![None; counters];
    while let Some(Reverse((distance, counter))) = queue.pop() {
        if distances[counter as usize].is_some() {
            continue;
        }
        distances[counter as usize] = Some(distance);
        for &number in &takers[counter as usize] {
            let (missing, sum) = &mut waiting[number];
            (*missing, *sum) = (*missing - 1, sum.saturating_add(distance));
            if *missing == 0 {
                let gives = effects[number].gives.iter();
                let new = gives.filter(|entry| distances[entry.0 as usize].is_none());
                queue.extend(new.map(|entry| Reverse((*sum, entry.0))));
            }
        }
    }
    distances
}
