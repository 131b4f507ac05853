//! How the bindings of a transition are learnt from its input places.
//!
//! A place in one slot is *read*: there is a search for each of its contents. A place in several slots
//! is *matched*: its tokens are taken to be there in any number, and an event then asks for those that
//! its binding takes. So the contents of the place's other slots never multiply the searches.

use crate::coloured::Transition;
use crate::slots::Slots;

pub(super) struct Reads {
    pub read_places: Vec<usize>,
    /// These are the slots of the read places, one place after another.
    pub slots: Vec<usize>,
    pub matched_places: Vec<usize>,
}

impl Reads {
    /// Returns an entry for each transition.
    pub fn of_net(slots: &Slots, whole_readers: &[usize]) -> Vec<Self> {
        let transitions = slots.coloured().transitions.iter().enumerate();
        let reads = |(number, own)| Self::of(slots, own, whole_readers.contains(&number));
        transitions.map(reads).collect()
    }

    fn of(slots: &Slots, transition: &Transition, is_whole_reader: bool) -> Self {
        let mut places = Vec::from_iter(transition.inputs());
        places.sort_unstable();
        places.dedup();
        let is_read = |place: &usize| is_whole_reader || is_whole(slots, *place);
        let (read_places, matched_places): (Vec<_>, _) = places.into_iter().partition(is_read);
        let read_slots = read_places.iter().flat_map(|&place| slots.of_place(place));
        Self {
            slots: read_slots.copied().collect(),
            read_places,
            matched_places,
        }
    }
}

/// Returns true if the place's whole content has a number.
pub(super) fn is_whole(slots: &Slots, place: usize) -> bool {
    matches!(*slots.of_place(place), [only] if !slots.is_count(only))
}
