//! Which counter lives in which slot, and under which code.
//!
//! These types are part of a stored plan. Their fields and meaning never change.

use super::group::Group;
use super::structure::NetStructure;
use super::walks::RandomWalks;
use crate::counts::bits_for;
use crate::ground::GroundNet;
use serde::{Deserialize, Serialize};
use statefleet_model::Layout;

/// A counter that no slot mentions keeps its initial tokens for ever.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Encoding {
    pub(super) slots: Vec<SlotContents>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum SlotContents {
    /// The slot is the number of tokens. It starts `bits` wide.
    Count {
        counter: u32,
        bits: u8,
    },
    Group(Group),
}

impl SlotContents {
    pub fn bits(&self) -> u32 {
        match self {
            Self::Count { bits, .. } => u32::from(*bits),
            Self::Group(group) => bits_for(group.codes().saturating_sub(1) as u64),
        }
    }
}

impl Encoding {
    /// Returns the encoding, and how many of the changing counters have tokens in a typical
    /// marking.
    pub fn choose(net: &GroundNet) -> (Self, usize) {
        let structure = NetStructure::of(net);
        let walks = RandomWalks::run(&structure);
        let groups = super::invariants::find_groups(&structure, &walks);
        let mut is_counted: Vec<bool> = structure.writers.iter().map(|c| !c.is_empty()).collect();
        let changing = (0..net.counters.len() as u32).filter(|&c| is_counted[c as usize]);
        let marked: usize = changing.map(|counter| walks.times_marked(counter)).sum();
        for group in &groups {
            let implied = group.implied.iter().map(|(counter, _)| counter);
            for &counter in group.members.iter().chain(implied) {
                is_counted[counter as usize] = false;
            }
        }
        let with_room_for = |largest: fn(u64) -> u64| {
            let counted = (0..net.counters.len()).filter(|&counter| is_counted[counter]);
            let counts = counted.map(|counter| SlotContents::Count {
                counter: counter as u32,
                bits: bits_for(largest(walks.highest[counter])) as u8,
            });
            let grouped = groups.iter().cloned().map(SlotContents::Group);
            let mut slots: Vec<SlotContents> = grouped.chain(counts).collect();
            slots.sort_by_key(|slot| std::cmp::Reverse(slot.bits()));
            Self { slots }
        };
        // Room beyond what the random walks saw is worth having when it costs no further word.
        let choices: [fn(u64) -> u64; 3] = [
            |seen| seen.saturating_add(seen / 3).max(1),
            |seen| seen.max(1),
            |seen| seen,
        ];
        let narrowest = choices
            .map(with_room_for)
            .into_iter()
            .min_by_key(Self::words);
        (
            narrowest.expect("there are three choices"),
            marked / (64 * walks.sample_words),
        )
    }

    /// Returns the length of a row at the start.
    pub fn words(&self) -> usize {
        Layout::new(
            &self
                .slots
                .iter()
                .map(SlotContents::bits)
                .collect::<Vec<_>>(),
        )
        .words()
    }
}
