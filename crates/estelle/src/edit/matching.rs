//! Pairs the module instances of two versions by name.

use crate::system::System;
use std::sync::Arc;

pub struct Matching {
    pub earlier: Arc<System>,
    pub present: Arc<System>,
    /// For each present instance, this has the earlier one.
    pub origins: Vec<usize>,
}

/// Returns the name by which an instance is matched. The root has none, so it may be renamed.
pub fn instance_key(system: &System, instance: usize) -> String {
    let own = &system.instances[instance];
    own.parent
        .map_or(String::new(), |_| own.name.to_lowercase())
}

impl Matching {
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
            earlier: Arc::clone(earlier),
            present: Arc::clone(present),
        })
    }
}
