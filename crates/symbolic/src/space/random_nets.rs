//! Seeded random nets for the tests of a space.

use crate::budget::{Budget, Stopper};
use crate::space::{Space, Subject};
use fastrand::Rng;
use statefleet_model::{Action, Decomposition, Event, Numbering, Outline, PriorityClass};
use std::sync::Arc;

pub const PLACES: usize = 6;
const TRANSITIONS: u32 = 9;
/// The transitions before this one have priority over the others, in a net with priorities.
const FIRST_LOW: u32 = 3;

/// A transition moves a token, but in a net that `grows` the last one only adds one.
pub fn random_net(random: &mut Rng, has_priorities: bool, grows: bool) -> Decomposition {
    let event = |transition| {
        let mut places = Vec::from_iter(0..PLACES);
        random.shuffle(&mut places);
        let take = u64::from(!grows || transition + 1 < TRANSITIONS);
        let third = [(0, 0, 1), (1, 1, u64::MAX), (0, 0, u64::MAX)][random.usize(..3)];
        let arcs = [(take, 0, u64::MAX), (0, 1, u64::MAX), third];
        let actions = arcs.map(|(take, give, at_most)| Action::Count {
            take,
            give,
            at_most,
            reset: false,
        });
        Event {
            transition,
            actions: places.into_iter().zip(actions).collect(),
            fails: false,
        }
    };
    let low = PriorityClass {
        below: 0,
        rivals: (0..FIRST_LOW).collect(),
    };
    let class_of = (0..TRANSITIONS).map(|own| u32::from(has_priorities && own >= FIRST_LOW));
    Decomposition {
        is_count: vec![true; PLACES],
        events: (0..TRANSITIONS).map(event).collect(),
        class_of: class_of.collect(),
        lower_classes: Vec::from_iter(has_priorities.then_some(low)),
        ..Decomposition::default()
    }
}

pub fn space_of(decomposition: Decomposition) -> Space {
    let stopper = Arc::new(Stopper {
        reason: Arc::new(|| None),
        is_race_over: false.into(),
    });
    let subject = Arc::new(Subject {
        outline: Outline::default(),
        decomposition,
    });
    let variables = [vec![0], vec![1, 2], vec![3], vec![4], vec![5]];
    let budget = Budget::new(&stopper, 1 << 30);
    let mut space = Space::new(&subject, &variables, Numbering::blank(PLACES), budget);
    space.add_first_events().unwrap();
    space
}
