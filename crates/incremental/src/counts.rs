//! What a search makes of the stored states. The engine adds these counts up over all workers.

use std::collections::BTreeMap;

#[derive(Default)]
pub struct ReuseCounts {
    /// So many stored states took all their arcs from the stored run.
    pub reused: u64,
    /// In so many stored states, only the new transitions were evaluated.
    pub patched: u64,
    /// In so many stored states, every transition was evaluated.
    pub evaluated: u64,
    /// So many stored states have merged with another one, which is counted above.
    pub merged: u64,
    /// So many present dead states were known to the stored run as dead.
    pub still_dead: u64,
    /// So many stored dead states have become one of those in `still_dead`.
    pub kept_dead: u64,
}

impl ReuseCounts {
    /// Picks these counts from those of all wrappers.
    pub fn of(counters: &BTreeMap<String, u64>) -> Self {
        let mut counts = Self::default();
        for (name, count) in counts.named() {
            *count = counters.get(name).copied().unwrap_or(0);
        }
        counts
    }

    pub(crate) fn add_to(mut self, counters: &mut BTreeMap<&'static str, u64>) {
        let present = self.named().filter(|(_, count)| **count > 0);
        present.for_each(|(name, count)| *counters.entry(name).or_default() += *count);
    }

    fn named(&mut self) -> impl Iterator<Item = (&'static str, &mut u64)> {
        [
            ("since.reused", &mut self.reused),
            ("since.patched", &mut self.patched),
            ("since.evaluated", &mut self.evaluated),
            ("since.merged", &mut self.merged),
            ("since.still_dead", &mut self.still_dead),
            ("since.kept_dead", &mut self.kept_dead),
        ]
        .into_iter()
    }
}
