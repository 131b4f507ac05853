//! The kinds of requirement. Flags, `require` statements and grid files all follow this list.

mod ctl;
mod reachability;

pub use ctl::CTL;
pub use reachability::{DEADLOCK_FREE, HOME_SPACE, INVARIANT, REACH};

use statefleet_logic::RequirementKind;

/// Requirements that flags give are reported in this order. Run directories hold the kinds' names.
pub const REQUIREMENT_KINDS: &[&RequirementKind] =
    &[&DEADLOCK_FREE, &INVARIANT, &REACH, &HOME_SPACE, &CTL];
