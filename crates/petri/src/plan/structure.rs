//! What the arcs alone reveal: which firings can never occur, and who changes each counter.

use crate::ground::{CounterArc, Firing, GroundNet};

/// Each pass is linear, and what later ones would find only costs a little speed.
const PASSES: usize = 4;

pub(crate) struct NetStructure<'a> {
    pub net: &'a GroundNet,
    /// These firings may occur. Firing numbers elsewhere in this struct index this list.
    pub firings: Vec<&'a Firing>,
    /// Each counter lists the firings that change it. A counter without any is constant.
    pub writers: Vec<Vec<u32>>,
    pub is_reset: Vec<bool>,
    /// These count for each counter the firings that test it without changing it, and that it
    /// inhibits.
    pub readers: Vec<usize>,
    pub inhibited: Vec<usize>,
}

impl<'a> NetStructure<'a> {
    pub fn of(net: &'a GroundNet) -> Self {
        let mut firings: Vec<&Firing> = net.firings.iter().collect();
        for _ in 0..PASSES {
            let before = firings.len();
            firings = within_reach(net, markable(net, firings));
            if firings.len() == before {
                break;
            }
        }
        let mut writers = vec![Vec::new(); net.counters.len()];
        let mut is_reset = vec![false; net.counters.len()];
        for (firing, index) in firings.iter().zip(0..) {
            for arc in firing.arcs.iter().filter(|arc| arc.is_change()) {
                writers[arc.counter as usize].push(index);
                is_reset[arc.counter as usize] |= arc.reset;
            }
        }
        let count = |counts: fn(&CounterArc) -> bool| {
            let mut totals = vec![0; net.counters.len()];
            for arc in firings.iter().flat_map(|firing| &firing.arcs) {
                totals[arc.counter as usize] += usize::from(counts(arc));
            }
            totals
        };
        Self {
            readers: count(|arc| !arc.is_change()),
            inhibited: count(|arc| arc.at_most < u64::MAX),
            net,
            firings,
            writers,
            is_reset,
        }
    }

    pub fn initial(&self, counter: u32) -> u64 {
        self.net.counters[counter as usize].initial
    }
}

/// Returns the firings that tokens can reach along arcs.
fn markable<'a>(net: &GroundNet, firings: Vec<&'a Firing>) -> Vec<&'a Firing> {
    let mut waiting = vec![Vec::new(); net.counters.len()];
    let mut missing = vec![0_usize; firings.len()];
    for (index, firing) in firings.iter().enumerate() {
        for arc in &firing.arcs {
            if arc.take > 0 && net.counters[arc.counter as usize].initial == 0 {
                waiting[arc.counter as usize].push(index);
                missing[index] += 1;
            }
        }
    }
    let mut ready: Vec<usize> = (0..firings.len()).filter(|&f| missing[f] == 0).collect();
    while let Some(firing) = ready.pop() {
        for arc in firings[firing].arcs.iter().filter(|t| t.give > 0) {
            for waiter in std::mem::take(&mut waiting[arc.counter as usize]) {
                missing[waiter] -= 1;
                if missing[waiter] == 0 {
                    ready.push(waiter);
                }
            }
        }
    }
    let markable = firings.into_iter().zip(missing).filter(|pair| pair.1 == 0);
    markable.map(|(firing, _)| firing).collect()
}

/// Drops the firings that need a counter to rise or fall when nothing makes it.
fn within_reach<'a>(net: &GroundNet, mut firings: Vec<&'a Firing>) -> Vec<&'a Firing> {
    let mut ranges: Vec<_> = (net.counters.iter())
        .map(|counter| (counter.initial, counter.initial))
        .collect();
    for arc in firings.iter().flat_map(|firing| &firing.arcs) {
        let (lowest, highest) = &mut ranges[arc.counter as usize];
        if arc.reset || arc.take > arc.give {
            *lowest = 0;
        }
        if arc.give > arc.take || arc.reset && arc.give > 0 {
            *highest = u64::MAX;
        }
    }
    firings.retain(|firing| {
        firing.arcs.iter().all(|arc| {
            let (lowest, highest) = ranges[arc.counter as usize];
            arc.take.max(lowest) <= arc.at_most.min(highest)
        })
    });
    firings
}
