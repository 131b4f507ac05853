//! The states of a partition that are on disk: a few sorted runs, and a filter in front of them.

use crate::bloom::Bloom;
use crate::run::Run;
use crate::{Result, ScratchDb, TaggedRows, rows};

#[derive(Default)]
pub struct SpilledStates {
    /// The largest comes first.
    runs: Vec<Run>,
    bloom: Option<Bloom>,
}

impl SpilledStates {
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Counts the runs' indexes twice, because a merge holds the old ones and the new one.
    pub fn index_bytes(&self) -> usize {
        2 * self.runs.iter().map(Run::memory_bytes).sum::<usize>()
    }

    pub fn filter_bytes(&self) -> usize {
        self.bloom.as_ref().map_or(0, Bloom::bytes)
    }

    pub fn drop_filter_above(&mut self, bytes: usize) {
        self.bloom.take_if(|bloom| bloom.bytes() > bytes);
    }

    pub fn widen(&mut self, words: usize) {
        self.runs.iter_mut().for_each(|run| run.widen(words));
    }

    /// Adds `rows`, which must be distinct, and leaves them sorted. The first ones start a filter of
    /// `filter_bytes`.
    pub fn add(
        &mut self,
        rows: &mut [u64],
        words: usize,
        filter_bytes: usize,
        scratch_db: &ScratchDb,
    ) -> Result<()> {
        let mut count = rows.len() / words;
        if count == 0 {
            return Ok(());
        }
        if self.runs.is_empty() {
            self.bloom = Some(Bloom::new(filter_bytes));
        }
        self.bloom.take_if(|bloom| !bloom.has_room_for(count));
        if let Some(bloom) = &mut self.bloom {
            bloom.add(rows, words);
        }
        rows::sort(rows, words);
        // Sizes at least double from run to run, so there are few, and a state is rewritten rarely.
        let mut kept = self.runs.len();
        while kept > 0 && self.runs[kept - 1].len() < 2 * count {
            kept -= 1;
            count += self.runs[kept].len();
        }
        let run = Run::union(scratch_db, rows, words, &self.runs[kept..])?;
        self.runs.truncate(kept);
        self.runs.push(run);
        Ok(())
    }

    /// Removes the states that are here from `candidates`, and brings the others into an order in
    /// which they are quick to expand.
    pub fn subtract_from(&mut self, candidates: &mut TaggedRows, words: usize) -> Result<()> {
        let TaggedRows { rows, tags } = candidates;
        // Neighbours in sorted order make many of the same successors, which tags avoid in another way.
        if self.runs.is_empty() && !tags.is_empty() {
            return Ok(());
        }
        if words > 1 {
            tags.clear();
        }
        let unsure_words = match &self.bloom {
            Some(bloom) => bloom.move_possible_repeats_to_front(rows, tags, words),
            None => rows.len(),
        };
        let unsure_tags = unsure_words.min(tags.len());
        let (unsure, certainly_new) = rows.split_at_mut(unsure_words);
        let (own_tags, other_tags) = tags.split_at_mut(unsure_tags);
        rows::sort_tagged(unsure, own_tags, words);
        if other_tags.is_empty() {
            rows::sort(certainly_new, words);
        }
        let mut kept = unsure_words;
        // Most repeats are of recent states, which the last and smallest runs hold.
        for run in self.runs.iter_mut().rev() {
            kept = run.subtract_from(&mut unsure[..kept], own_tags)?;
        }
        rows.drain(kept..unsure_words);
        tags.drain(kept.min(unsure_tags)..unsure_tags);
        Ok(())
    }
}
