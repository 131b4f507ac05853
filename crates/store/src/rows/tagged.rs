//! Rows that may each have a tag, which tells how the search came to them.
//!
//! A tag only saves work, so tags may be dropped wherever they are in the way.

use super::{Width, with_width};
use statefleet_model::ArrivalTag;

#[derive(Default)]
pub struct TaggedRows {
    pub rows: Vec<u64>,
    /// There is one for each row, or none at all.
    pub tags: Vec<ArrivalTag>,
}

impl TaggedRows {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.tags.clear();
    }
}

/// Replaces `records` by each of `rows` with a word for its tag, which names the transition to it.
pub fn with_tags(rows: &[u64], words: usize, transitions: &[u32], records: &mut Vec<u64>) {
    records.resize(rows.len() + transitions.len(), 0);
    with_width!(words, |width| {
        let pairs = rows.chunks_exact(width.get()).zip(transitions);
        for (record, (row, &transition)) in records.chunks_exact_mut(width.get() + 1).zip(pairs) {
            record[..width.get()].copy_from_slice(row);
            record[width.get()] = u64::from(transition) + 1;
        }
    });
}

/// Sorts rows. Only those of one word can have `tags`.
pub fn sort_tagged(rows: &mut [u64], tags: &mut [ArrivalTag], words: usize) {
    match tags.is_empty() {
        true => super::sort(rows, words),
        false => {
            let tag_bits = tags.iter().fold(1, |bits, tag| bits | tag).ilog2() + 1;
            sort_with_tags(rows, tags, tag_bits);
        }
    }
}

/// Splits the rows by their high bits until a part has enough in common for its tags to fit beside it.
fn sort_with_tags(rows: &mut [u64], tags: &mut [ArrivalTag], tag_bits: u32) {
    // The rows agree in all bits above those in which they differ from the first.
    let first = rows.first().copied().unwrap_or_default();
    let differing = rows.iter().fold(0, |bits, row| bits | (row ^ first));
    if differing.leading_zeros() >= tag_bits {
        let common = first & !(u64::MAX >> tag_bits);
        (rows.iter_mut().zip(&*tags))
            .for_each(|(row, &tag)| *row = *row << tag_bits | u64::from(tag));
        rows.sort_unstable();
        for (row, tag) in rows.iter_mut().zip(tags) {
            (*row, *tag) = (
                *row >> tag_bits | common,
                (*row & !(u64::MAX << tag_bits)) as ArrivalTag,
            );
        }
    } else {
        let (highest_bit, mut lower) = (1 << differing.ilog2(), 0);
        for index in 0..rows.len() {
            let is_lower = rows[index] & highest_bit == 0;
            rows.swap(lower, index);
            tags.swap(lower, index);
            lower += usize::from(is_lower);
        }
        let (rows, tags) = (rows.split_at_mut(lower), tags.split_at_mut(lower));
        sort_with_tags(rows.0, tags.0, tag_bits);
        sort_with_tags(rows.1, tags.1, tag_bits);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_stay_with_their_rows() {
        let mut random = fastrand::Rng::with_seed(4);
        let rows = Vec::from_iter((0..5000).map(|_| random.u64(..) >> random.u32(..64)));
        let tag = |row: &u64| (row % 60_001) as ArrivalTag;
        let mut tagged = TaggedRows {
            tags: rows.iter().map(tag).collect(),
            rows,
        };
        sort_tagged(&mut tagged.rows, &mut tagged.tags, 1);
        assert!(tagged.rows.is_sorted() && tagged.rows.len() == 5000);
        assert!(tagged.rows.iter().map(tag).eq(tagged.tags));
    }
}
