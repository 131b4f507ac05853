//! Which counter lives in which slot, and under which code.
//!
//! These types are part of a stored plan. Their fields and meaning never change.

use super::pilot::Pilot;
use super::structure::Structure;
use crate::bits_for;
use crate::ground::{GroundNet, Touch};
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

/// Counters with at most one token between them. The slot says which has it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Group {
    /// In the order of their codes.
    pub members: Vec<u32>,
    /// Whether code 0 stands for no token, and the members' codes start at 1.
    pub can_be_empty: bool,
    /// Other counters, with their tokens under each code.
    pub implied: Vec<(u32, Vec<u8>)>,
}

/// Where a firing finds a group's token, and where it leaves it.
pub(super) struct Move {
    pub from: Option<usize>,
    pub to: Option<usize>,
}

impl Move {
    /// From a firing's touches of a group's members. `None` if it needs or makes two tokens.
    pub fn of<'a>(touches: impl Iterator<Item = (usize, &'a Touch)>) -> Option<Self> {
        let (mut from, mut to) = (None, None);
        for (member, touch) in touches {
            for (end, weight) in [(&mut from, touch.take), (&mut to, touch.give)] {
                if weight > 1 || weight == 1 && end.replace(member).is_some() {
                    return None;
                }
            }
        }
        Some(Self { from, to })
    }
}

impl Group {
    pub fn codes(&self) -> usize {
        self.members.len() + usize::from(self.can_be_empty)
    }

    pub fn code(&self, member: Option<usize>) -> Option<u64> {
        match member {
            Some(member) => Some(member as u64 + u64::from(self.can_be_empty)),
            None => self.can_be_empty.then_some(0),
        }
    }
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
        let groups = super::groups::find(&structure, &pilot);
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
