//! The flags that change a specification's state space or its verdicts.

use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// Run directories hold this, so its fields never change.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Options {
    pub queue_capacity: Option<u32>,
    pub keeps_dead_variables: bool,
    /// Terminal states beside the declared ones, each as `STATE`, `INSTANCE.STATE` or `INSTANCE`.
    pub terminal_states: BTreeSet<String>,
    /// Variables of these names, in lower case, are never reset.
    pub kept_variables: BTreeSet<String>,
}

impl Options {
    pub(crate) const DEFAULT_QUEUE_CAPACITY: u32 = 8;

    /// Returns one of the flags that are needed to give these options, if any is.
    pub fn first_flag(&self) -> Option<&'static str> {
        let given = [
            ("--queue-capacity", self.queue_capacity.is_some()),
            ("--keep-dead-variables", self.keeps_dead_variables),
            ("--terminal", !self.terminal_states.is_empty()),
        ];
        given
            .into_iter()
            .find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// Says in words why a run with these options cannot stand for one with `other`.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let mut differences = Vec::new();
        for ((flag, old), (_, new)) in self.flags().into_iter().zip(other.flags()) {
            differences.extend((old != new).then(|| format!("{flag} was {old} and is now {new}")));
        }
        if !self.keeps_dead_variables {
            let lacking = other.kept_variables.difference(&self.kept_variables);
            differences.extend(lacking.map(|name| {
                format!("a requirement reads `{name}`, which was not kept where it is dead")
            }));
        }
        differences
    }

    /// Returns each flag with its value in words.
    fn flags(&self) -> [(&'static str, String); 3] {
        let capacity = self.queue_capacity.unwrap_or(Self::DEFAULT_QUEUE_CAPACITY);
        let keeps = self.keeps_dead_variables.then_some("given".to_owned());
        let terminal = self.terminal_states.iter().map(|name| name.to_lowercase());
        let terminal = Vec::from_iter(BTreeSet::from_iter(terminal));
        let terminal = (!terminal.is_empty()).then(|| terminal.join(","));
        [
            ("--queue-capacity", capacity.to_string()),
            ("--keep-dead-variables", keeps.unwrap_or("not given".into())),
            ("--terminal", terminal.unwrap_or("not given".into())),
        ]
    }
}
