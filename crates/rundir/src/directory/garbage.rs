//! Removes the segments that no checkpoint needs.

use super::RunDirectory;
use crate::storage::Listing;
use crate::{Segment, SegmentNames};
use std::collections::HashSet;

impl RunDirectory {
    /// Removes the files of `listing` that are in neither checkpoint nor in `pending`, if
    /// `may_remove` allows it for the start that has made them.
    pub(super) fn remove_garbage(
        &self,
        listing: Listing,
        pending: &[Segment],
        may_remove: impl Fn(u64) -> bool,
    ) {
        let manifests = self.manifest.iter().chain(&self.previous);
        let needed = manifests.flat_map(|manifest| manifest.all_segments());
        let needed: HashSet<_> = needed.chain(pending).map(|own| &own.name).collect();
        let is_garbage = |name: &String| {
            SegmentNames::start_of(name).is_some_and(&may_remove) && !needed.contains(name)
        };
        let garbage = Vec::from_iter(listing.into_keys().filter(is_garbage));
        self.storage.remove(&garbage);
    }

    /// Removes what this start has written in vain. Workers that were cut off may have written late.
    pub(crate) fn tidy(&self) {
        if !self.is_in_doubt
            && !self.storage.is_unreachable()
            && let Ok(listing) = self.storage.list()
        {
            self.remove_garbage(listing, &[], |start| start == self.start);
        }
    }

    /// Removes the rest or the diagram of a checkpoint that has just been dropped.
    pub(super) fn remove_rest_of(&self, dropped: &[Segment]) {
        let manifests = self.manifest.iter().chain(&self.previous);
        let listed = manifests.flat_map(|manifest| &manifest.segments);
        let needed: HashSet<_> = listed.map(|own| &own.name).collect();
        let rests = dropped
            .iter()
            .filter(|own| own.log.is_replaced() && !needed.contains(&own.name));
        self.storage
            .remove(&Vec::from_iter(rests.map(|rest| rest.name.clone())));
    }
}
