//! What incremental verification needs to know about two versions of a specification.

mod fingerprint;
mod matching;
mod translation;

use crate::expander::CachedExpander;
use crate::system::System;
use matching::Matching;
use statefleet_model::{Edit, Expander, TransitionFingerprint, Translator};
use std::sync::Arc;

pub struct SystemEdit {
    matching: Matching,
    earlier_transitions: Vec<TransitionFingerprint>,
    present_transitions: Vec<TransitionFingerprint>,
}

fn rules(system: &System) -> Vec<TransitionFingerprint> {
    let of_instance = |instance: usize| {
        let rules = &system.body(instance).transitions;
        let mut relatives = system
            .ancestors(instance)
            .chain(instance + 1..=system.layouts[instance].last);
        let has_priority_conflicts = relatives
            .any(|other| !system.transitions_of(other).is_empty())
            || rules.iter().any(|rule| rule.priority != rules[0].priority);
        rules.iter().map(move |rule| TransitionFingerprint {
            fingerprint: fingerprint::of(system, instance, rule),
            has_priority_conflicts,
        })
    };
    (0..system.instances.len()).flat_map(of_instance).collect()
}

impl SystemEdit {
    /// Matches the two versions, or fails with the reason why nothing can be reused.
    pub fn new(earlier: &Arc<System>, present: &Arc<System>) -> Result<Self, String> {
        Ok(Self {
            matching: Matching::new(earlier, present)?,
            earlier_transitions: rules(earlier),
            present_transitions: rules(present),
        })
    }
}

impl Edit for SystemEdit {
    fn earlier_transitions(&self) -> &[TransitionFingerprint] {
        &self.earlier_transitions
    }

    fn present_transitions(&self) -> &[TransitionFingerprint] {
        &self.present_transitions
    }

    fn translator(&self, cache_bytes: usize) -> Box<dyn Translator + '_> {
        Box::new(translation::NameTranslator::new(
            &self.matching,
            cache_bytes,
        ))
    }

    fn expander(&self, chosen: &[bool], cache_bytes: usize) -> Box<dyn Expander> {
        Box::new(CachedExpander::new(
            &self.matching.present,
            Some(chosen),
            cache_bytes,
        ))
    }
}
