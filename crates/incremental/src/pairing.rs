//! Matches the transitions of the earlier model with those of the present one.

use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_model::{Edit, EditedTransitions, Outline};

/// Says what has become of an earlier transition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TransitionMatch {
    /// The transition is unchanged, and now has this number.
    Kept(u32),
    /// It was deleted or changed. Without priority conflicts, that affects no other arc of a state.
    Gone { has_priority_conflicts: bool },
}

pub struct Pairing {
    /// There is one match for each earlier transition.
    pub matches: Vec<TransitionMatch>,
    /// This says for each present transition whether it was added or changed.
    pub is_new: Vec<bool>,
    /// There is one flag for each present transition.
    pub has_priority_conflicts: Vec<bool>,
}

impl Pairing {
    /// Pairs equal fingerprints one to one, and first those that also have the same name.
    pub fn new(edit: &dyn Edit, earlier: &Outline, present: &Outline) -> Self {
        let (old, new) = (edit.earlier_transitions(), edit.present_transitions());
        let mut pairing = Self {
            matches: Vec::from_iter(old.iter().map(|transition| TransitionMatch::Gone {
                has_priority_conflicts: transition.has_priority_conflicts,
            })),
            is_new: vec![true; new.len()],
            has_priority_conflicts: new.iter().map(|each| each.has_priority_conflicts).collect(),
        };
        for by_name in [true, false] {
            let mut free: FxHashMap<_, Vec<usize>> = FxHashMap::default();
            for at in (0..new.len()).rev().filter(|&at| pairing.is_new[at]) {
                let name = by_name.then(|| &present.transitions[at]);
                let key = (&new[at].fingerprint, name);
                free.entry(key).or_default().push(at);
            }
            for (at, matched) in pairing.matches.iter_mut().enumerate() {
                let name = by_name.then(|| &earlier.transitions[at]);
                let key = (&old[at].fingerprint, name);
                if let TransitionMatch::Gone { .. } = matched
                    && let Some(paired) = free.get_mut(&key).and_then(Vec::pop)
                {
                    (*matched, pairing.is_new[paired]) =
                        (TransitionMatch::Kept(paired as u32), false);
                }
            }
        }
        pairing
    }

    /// A name that has both gone and come is that of a changed transition.
    pub fn by_name(&self, earlier: &Outline, present: &Outline) -> EditedTransitions {
        let gone = earlier.transitions.iter().zip(&self.matches);
        let gone = gone.filter_map(|(name, matched)| {
            matches!(matched, TransitionMatch::Gone { .. }).then_some(name)
        });
        let new = present.transitions.iter().zip(&self.is_new);
        let new = new.filter_map(|(name, is_new)| is_new.then_some(name));
        let gone_names = FxHashSet::from_iter(gone.clone());
        let new_names = FxHashSet::from_iter(new.clone());
        let (changed, added) = new.cloned().partition(|name| gone_names.contains(name));
        let removed = gone.filter(|name| !new_names.contains(name));
        EditedTransitions {
            kept: self.is_new.len() - new_names.len(),
            changed,
            added,
            removed: removed.cloned().collect(),
        }
    }
}
