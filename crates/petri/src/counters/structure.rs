//! What the arcs alone reveal: which firings can never occur, and who changes each counter.

use crate::ground::{Firing, GroundNet, Touch};

/// Each pass is linear, and what later ones would find only costs a little speed.
const PASSES: usize = 4;

pub(super) struct Structure<'a> {
    pub net: &'a GroundNet,
    /// The firings that may occur. Firing numbers elsewhere in this struct index this list.
    pub firings: Vec<&'a Firing>,
    /// For each counter, the firings that change it. None means that it is constant.
    pub changers: Vec<Vec<u32>>,
    pub is_reset: Vec<bool>,
    /// For each counter, how many firings test it without changing it, and how many it inhibits.
    pub readers: Vec<usize>,
    pub inhibited: Vec<usize>,
}

impl<'a> Structure<'a> {
    pub fn of(net: &'a GroundNet) -> Self {
        let mut firings: Vec<&Firing> = net.firings.iter().collect();
        for _ in 0..PASSES {
            let before = firings.len();
            firings = within_reach(net, fed(net, firings));
            if firings.len() == before {
                break;
            }
        }
        let mut changers = vec![Vec::new(); net.counters.len()];
        let mut is_reset = vec![false; net.counters.len()];
        for (firing, index) in firings.iter().zip(0..) {
            for touch in firing.touches.iter().filter(|touch| touch.is_change()) {
                changers[touch.counter as usize].push(index);
                is_reset[touch.counter as usize] |= touch.reset;
            }
        }
        let count = |counts: fn(&Touch) -> bool| {
            let mut totals = vec![0; net.counters.len()];
            for touch in firings.iter().flat_map(|firing| &firing.touches) {
                totals[touch.counter as usize] += usize::from(counts(touch));
            }
            totals
        };
        Self {
            readers: count(|touch| !touch.is_change()),
            inhibited: count(|touch| touch.at_most < u64::MAX),
            net,
            firings,
            changers,
            is_reset,
        }
    }

    pub fn initial(&self, counter: u32) -> u64 {
        self.net.counters[counter as usize].initial
    }
}

/// The firings that tokens can reach along arcs.
fn fed<'a>(net: &GroundNet, firings: Vec<&'a Firing>) -> Vec<&'a Firing> {
    let mut waiting = vec![Vec::new(); net.counters.len()];
    let mut missing = vec![0_usize; firings.len()];
    for (index, firing) in firings.iter().enumerate() {
        for touch in &firing.touches {
            if touch.take > 0 && net.counters[touch.counter as usize].initial == 0 {
                waiting[touch.counter as usize].push(index);
                missing[index] += 1;
            }
        }
    }
    let mut ready: Vec<usize> = (0..firings.len()).filter(|&f| missing[f] == 0).collect();
    while let Some(firing) = ready.pop() {
        for touch in firings[firing].touches.iter().filter(|t| t.give > 0) {
            for waiter in std::mem::take(&mut waiting[touch.counter as usize]) {
                missing[waiter] -= 1;
                if missing[waiter] == 0 {
                    ready.push(waiter);
                }
            }
        }
    }
    let fed = firings.into_iter().zip(missing).filter(|pair| pair.1 == 0);
    fed.map(|(firing, _)| firing).collect()
}

/// Drops the firings that need a counter to rise or fall when nothing makes it.
fn within_reach<'a>(net: &GroundNet, mut firings: Vec<&'a Firing>) -> Vec<&'a Firing> {
    let mut ranges: Vec<_> = (net.counters.iter())
        .map(|counter| (counter.initial, counter.initial))
        .collect();
    for touch in firings.iter().flat_map(|firing| &firing.touches) {
        let (lowest, highest) = &mut ranges[touch.counter as usize];
        if touch.reset || touch.take > touch.give {
            *lowest = 0;
        }
        if touch.give > touch.take || touch.reset && touch.give > 0 {
            *highest = u64::MAX;
        }
    }
    firings.retain(|firing| {
        firing.touches.iter().all(|touch| {
            let (lowest, highest) = ranges[touch.counter as usize];
            touch.take.max(lowest) <= touch.at_most.min(highest)
        })
    });
    firings
}
