//! What incremental verification needs to know about two versions of a specification.

mod fingerprint;
mod translation;

use crate::expander::CachedExpander;
use crate::system::System;
use statefleet_model::{Edit, Expander, TransitionFingerprint, Translator};
use std::sync::Arc;

pub struct SystemEdit {
    earlier: Arc<System>,
    present: Arc<System>,
    /// For each present instance, the earlier one.
    origins: Vec<usize>,
    earlier_transitions: Vec<TransitionFingerprint>,
    present_transitions: Vec<TransitionFingerprint>,
}

/// Returns the name by which an instance is matched. The root has none, so it may be renamed.
fn instance_key(system: &System, instance: usize) -> String {
    let own = &system.instances[instance];
    own.parent
        .map_or(String::new(), |_| own.name.to_lowercase())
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
        if earlier.capacity != present.capacity {
            return Err(format!(
                "the queue capacity was {} and is now {}",
                earlier.capacity, present.capacity
            ));
        }
        let find = |from: &System, to: &System, change: &str| {
            let names =
                Vec::from_iter((0..to.instances.len()).map(|instance| instance_key(to, instance)));
            let numbers = from.instances.iter().enumerate().map(|(instance, own)| {
                let name = instance_key(from, instance);
                let found = names.iter().position(|other| *other == name);
                found.ok_or_else(|| format!("the module instance {} {change}", own.name))
            });
            numbers.collect::<Result<Vec<_>, _>>()
        };
        find(earlier, present, "is gone")?;
        Ok(Self {
            origins: find(present, earlier, "is new")?,
            earlier_transitions: rules(earlier),
            present_transitions: rules(present),
            earlier: Arc::clone(earlier),
            present: Arc::clone(present),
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
        Box::new(translation::NameTranslator::new(self, cache_bytes))
    }

    fn expander(&self, chosen: &[bool], cache_bytes: usize) -> Box<dyn Expander> {
        Box::new(CachedExpander::new(
            &self.present,
            Some(chosen),
            cache_bytes,
        ))
    }
}
