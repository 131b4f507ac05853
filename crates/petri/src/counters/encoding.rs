//! Which counter lives in which slot, and under which code.
//!
//! These types are part of a stored plan. Their fields and meaning never change.

use super::group::Group;
use super::pilot::Pilot;
use super::structure::Structure;
use crate::counts::bits_for;
use crate::ground::GroundNet;
use serde::{Deserialize, Serialize};
use statefleet_model::Layout;

/// A counter that no slot mentions keeps its initial tokens for ever.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Encoding {
    pub(super) slots: Vec<Contents>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Contents {
    /// The slot is the number of tokens. It starts `bits` wide.
    Count {
        counter: u32,
        bits: u8,
    },
    Group(Group),
}

impl Contents {
    pub fn bits(&self) -> u32 {
        match self {
            Self::Count { bits, .. } => u32::from(*bits),
            Self::Group(group) => bits_for(group.codes().saturating_sub(1) as u64),
        }
    }
}

impl Encoding {
    /// Also says how many of the changing counters have tokens in a typical marking.
    pub fn choose(net: &GroundNet) -> (Self, usize) {
        let structure = Structure::of(net);
        let pilot = Pilot::run(&structure);
        let groups = super::invariants::find_groups(&structure, &pilot);
        let mut is_counted: Vec<bool> = structure.changers.iter().map(|c| !c.is_empty()).collect();
        let changing = (0..net.counters.len() as u32).filter(|&c| is_counted[c as usize]);
        let marked: usize = changing.map(|counter| pilot.times_marked(counter)).sum();
        for group in &groups {
            let implied = group.implied.iter().map(|(counter, _)| counter);
            for &counter in group.members.iter().chain(implied) {
                is_counted[counter as usize] = false;
            }
        }
        let with_room_for = |largest: fn(u64) -> u64| {
            let counted = (0..net.counters.len()).filter(|&counter| is_counted[counter]);
            let counts = counted.map(|counter| Contents::Count {
                counter: counter as u32,
                bits: bits_for(largest(pilot.highest[counter])) as u8,
            });
            let grouped = groups.iter().cloned().map(Contents::Group);
            let mut slots: Vec<Contents> = grouped.chain(counts).collect();
            slots.sort_by_key(|slot| std::cmp::Reverse(slot.bits()));
            Self { slots }
        };
        // Room beyond what the pilot saw is worth having when it costs no further word.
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
            marked / (64 * pilot.sample_words),
        )
    }

    /// The length of a row at the start.
    pub fn words(&self) -> usize {
        Layout::new(&self.slots.iter().map(Contents::bits).collect::<Vec<_>>()).words()
    }
}
