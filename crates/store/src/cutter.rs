//! Cuts a log by shards, so that a new owner of some need not read all of it.

use crate::block::Encoder;
use crate::{Result, Router, ShardSet, block, log};
use std::sync::Arc;

/// So many blocks are cut together, so that those of the parts are not too short to compress.
const BLOCKS_AT_ONCE: usize = 2;

#[derive(Clone)]
pub struct LogCutter {
    router: Arc<Router>,
    rows: Vec<u64>,
    rows_by_part: Vec<Vec<u64>>,
    encoder: Encoder,
}

/// A log, and the deepest level in it.
#[derive(Clone, Default)]
pub struct LogPart {
    pub log: Vec<u8>,
    pub last_level: u64,
}

impl LogCutter {
    /// Makes a cutter for logs whose states all belong to one of `parts`.
    pub fn new(parts: &[ShardSet]) -> Self {
        Self {
            router: Arc::new(Router::new(parts, 0)),
            rows: Vec::new(),
            rows_by_part: vec![Vec::new(); parts.len()],
            encoder: Encoder::default(),
        }
    }

    /// Returns a log for each part. No row of `whole` may be longer than `words`.
    pub fn cut(&mut self, whole: Vec<u8>, words: usize) -> Result<Vec<LogPart>> {
        if self.rows_by_part.len() == 1 {
            let last_level = log::levels(&whole)?.map_or(0, |levels| *levels.end());
            return Ok(vec![LogPart {
                log: whole,
                last_level,
            }]);
        }
        let mut parts = vec![LogPart::default(); self.rows_by_part.len()];
        let (mut entries, mut present_level) = (&whole[..], 0);
        while let Some((level, block)) = log::take(&mut entries)? {
            let is_full = self.rows.len() >= BLOCKS_AT_ONCE * block::capacity_words(words);
            if is_full || level != present_level {
                self.emit(present_level, words, &mut parts);
                present_level = level;
            }
            block::decode(block, words, &mut self.rows)?;
        }
        self.emit(present_level, words, &mut parts);
        Ok(parts)
    }

    fn emit(&mut self, level: u64, words: usize, parts: &mut [LogPart]) {
        (self.router).route(&self.rows, words, false, &mut self.rows_by_part);
        self.rows.clear();
        for (rows, part) in self.rows_by_part.iter_mut().zip(parts) {
            for rows in rows.chunks(block::capacity_words(words)) {
                log::append(&mut part.log, level, self.encoder.encode(rows, words));
                part.last_level = part.last_level.max(level);
            }
            rows.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ShardFilter;

    #[test]
    fn each_row_goes_to_the_part_of_its_shard_with_its_level() {
        let (mut whole, sets) = (Vec::new(), ShardSet::all().split(5));
        for first in (0..60_000).step_by(5000) {
            let rows = Vec::from_iter(first..first + 5000);
            log::append(
                &mut whole,
                first / 25_000,
                Encoder::default().encode(&rows, 1),
            );
        }
        let mut all = Vec::new();
        for (part, set) in LogCutter::new(&sets)
            .cut(whole, 1)
            .unwrap()
            .iter()
            .zip(&sets)
        {
            let (mut entries, filter) = (&part.log[..], ShardFilter::new(set));
            while let Some((level, block)) = log::take(&mut entries).unwrap() {
                let start = all.len();
                block::decode(block, 1, &mut all).unwrap();
                let fits = |&row: &u64| row / 25_000 == level && filter.contains(&[row]);
                assert!(all[start..].iter().all(fits));
            }
            assert_eq!(part.last_level, 2);
        }
        all.sort_unstable();
        assert!(all.into_iter().eq(0..60_000));
    }
}
