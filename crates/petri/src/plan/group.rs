//! A group of counters that share one slot. Stored plans hold it, so its fields never change.

use crate::ground::CounterArc;
use serde::{Deserialize, Serialize};

/// Counters with at most one token between them. The slot says which has it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Group {
    /// The members are in the order of their codes.
    pub members: Vec<u32>,
    /// If this is true, code 0 stands for no token and the members' codes start at 1.
    pub can_be_empty: bool,
    /// The group's code decides the tokens on these other counters, which are listed by code.
    pub implied: Vec<(u32, Vec<u8>)>,
}

/// Where a firing finds a group's token, and where it leaves it.
pub(crate) struct TokenMove {
    pub from: Option<usize>,
    pub to: Option<usize>,
}

impl TokenMove {
    /// Reads a firing's arcs to a group's members. Returns `None` if it needs or makes two tokens.
    pub fn of<'a>(arcs: impl Iterator<Item = (usize, &'a CounterArc)>) -> Option<Self> {
        let (mut from, mut to) = (None, None);
        for (member, arc) in arcs {
            for (end, weight) in [(&mut from, arc.take), (&mut to, arc.give)] {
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
