//! The states of a partition that are on disk: a few sorted runs, and a filter in front of them.

use crate::bloom::Bloom;
use crate::rows::Width;
use crate::run::Run;
use crate::{Result, ScratchDb, ShardFilter, Sorted, TaggedRows, rows};

#[derive(Default)]
pub struct SpilledStates {
    /// The largest comes first.
    runs: Vec<Run>,
    /// So many runs were written before the last savepoint.
    saved_runs: usize,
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
        self.saved_runs = self.saved_runs.min(kept);
        self.runs.push(run);
        Ok(())
    }

    pub fn note_savepoint(&mut self) {
        self.saved_runs = self.runs.len();
    }

    pub fn has_grown_since_savepoint(&self) -> bool {
        self.runs.len() > self.saved_runs
    }

    /// Removes the `unsaved` states, which were found since the savepoint, and those that are not
    /// `kept`. The filter still admits them, which costs only a needless look.
    pub fn remove(
        &mut self,
        mut unsaved: Option<Sorted>,
        kept: Option<&ShardFilter>,
        words: usize,
        scratch_db: &ScratchDb,
    ) -> Result<()> {
        let untouched = match (kept, &unsaved) {
            (Some(_), _) => 0,
            (None, Some(_)) => self.saved_runs,
            (None, None) => return Ok(()),
        };
        let (mut unwanted, mut at) = (Vec::new(), 0);
        let mut is_unsaved = |row: &[u64]| {
            while let Some(sorted) = &mut unsaved {
                if at == unwanted.len() {
                    at = 0;
                    if !sorted.read(&mut unwanted)? {
                        unsaved = None;
                    }
                } else if words.less(&unwanted[at..], row) {
                    at += words;
                } else {
                    return Ok(words.equal(&unwanted[at..], row));
                }
            }
            Result::Ok(false)
        };
        let run = Run::thinned_union(scratch_db, words, &self.runs[untouched..], |rows| {
            kept.inspect(|kept| kept.retain(rows, words));
            let mut result = Ok(());
            rows::retain(rows, words, |row| {
                is_unsaved(row).map_err(|error| result = Err(error)) == Ok(false)
            });
            result
        })?;
        self.runs.truncate(untouched);
        self.runs.extend(run);
        self.bloom.take_if(|_| self.runs.is_empty());
        self.note_savepoint();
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
