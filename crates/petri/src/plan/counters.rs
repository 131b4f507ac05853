//! Chooses the slots for the counters of a ground net, and the form of its rows.

use super::structure::NetStructure;
use super::walks::RandomWalks;
use super::{Group, PlacePlan, Plan, SlotContents, invariants};
use crate::counts::bits_for;
use crate::ground::GroundNet;
use statefleet_model::Layout;

/// A dense row of up to so many words is kept, since look-up tables make it fast.
const MOST_TABLE_WORDS: usize = 16;
/// With more counters than this, short sparse rows are taken without a search for groups.
const MANY_COUNTERS: usize = 4096;
const SHORT_SPARSE_WORDS: usize = 4;

pub(super) struct CounterSlots {
    slots: Vec<SlotContents>,
    is_sparse: bool,
    /// This is the length of a dense row at the start.
    pub dense_words: usize,
    /// So many of the changing counters have tokens in a typical marking.
    pub typically_marked: usize,
}

fn words(slots: &[SlotContents]) -> usize {
    Layout::new(&Vec::from_iter(slots.iter().map(SlotContents::bits))).words()
}

impl CounterSlots {
    pub fn choose(net: &GroundNet) -> Self {
        let structure = NetStructure::of(net);
        let walks = RandomWalks::run(&structure);
        let is_changing = |counter: &u32| !structure.writers[*counter as usize].is_empty();
        let changing = Vec::from_iter((0..net.counters.len() as u32).filter(is_changing));
        let marked: usize = changing
            .iter()
            .map(|&counter| walks.times_marked(counter))
            .sum();

        let entry_bytes = 1 + bits_for(changing.len() as u64).div_ceil(7) as usize;
        let sparse_words = (1 + walks.most_changed * entry_bytes).div_ceil(8);
        let groups = match changing.len() > MANY_COUNTERS && sparse_words <= SHORT_SPARSE_WORDS {
            true => Vec::new(),
            false => invariants::find_groups(&structure, &walks),
        };
        let dense = dense_slots(net, &changing, &groups, &walks);
        let dense_words = words(&dense);
        // A slot that the walks have not seen marked has no bits yet, but most likely will.
        let is_sparse = dense_words.max(dense.len() / 64) > MOST_TABLE_WORDS.max(3 * sparse_words);
        let unpacked = changing
            .iter()
            .map(|&counter| SlotContents::Count { counter, bits: 64 });
        Self {
            slots: if is_sparse { unpacked.collect() } else { dense },
            is_sparse,
            dense_words,
            typically_marked: marked / (64 * walks.sample_words),
        }
    }

    pub fn into_plan(self, places: Vec<PlacePlan>) -> Plan {
        Plan {
            is_sparse: self.is_sparse,
            ..Plan::unfolded(places, self.slots)
        }
    }
}

fn dense_slots(
    net: &GroundNet,
    changing: &[u32],
    groups: &[Group],
    walks: &RandomWalks,
) -> Vec<SlotContents> {
    let mut is_grouped = vec![false; walks.highest.len()];
    for group in groups {
        let implied = group.implied.iter().map(|(counter, _)| counter);
        for &counter in group.members.iter().chain(implied) {
            is_grouped[counter as usize] = true;
        }
    }
    let with_room_for = |largest: &dyn Fn(u64) -> u64| {
        let counted = changing
            .iter()
            .filter(|&&counter| !is_grouped[counter as usize]);
        let counts = counted.map(|&counter| SlotContents::Count {
            counter,
            bits: bits_for(largest(walks.highest[counter as usize])) as u8,
        });
        let grouped = groups.iter().cloned().map(SlotContents::Group);
        let mut slots = Vec::from_iter(grouped.chain(counts));
        slots.sort_by_key(|slot| std::cmp::Reverse(slot.bits()));
        slots
    };
    // Room beyond what the random walks saw is worth having when it costs no further word. A count that
    // has stayed within the largest initial one is likely bounded by that.
    let fullest = net
        .counters
        .iter()
        .map(|counter| counter.initial)
        .max()
        .unwrap_or(0);
    let roomy = |seen: u64| {
        seen.saturating_add(seen / 3)
            .min(if seen <= fullest { fullest } else { u64::MAX })
    };
    let choices: [&dyn Fn(u64) -> u64; 3] =
        [&|seen| roomy(seen).max(1), &|seen| seen.max(1), &|seen| {
            seen
        }];
    let narrowest = choices
        .map(with_room_for)
        .into_iter()
        .min_by_key(|slots| words(slots));
    narrowest.expect("there are three choices")
}
