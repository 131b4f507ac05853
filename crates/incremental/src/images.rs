//! The stored states as rows of the present model.

use crate::StoredRun;
use crate::budget::Budget;
use crate::error::Result;
use statefleet_model::{Edit, Growth, GrowthRequest, Image, Numbering};
use statefleet_store::Index;
use statefleet_sys::Array;

/// The model, its worker, the coordinator and a trace each hold a copy of the numbering.
const NUMBERINGS: usize = 4;

pub struct Images {
    /// This is the present model's first numbering, grown to hold the images.
    pub numbering: Numbering,
    pub rows: Array<u64>,
    /// This says for each state whether it has an image. If not, its row means nothing.
    pub exist: Vec<bool>,
}

/// Returns the memory that the images need, with their index and flags.
pub fn bytes(stored: &StoredRun, numbering: &Numbering) -> u64 {
    let state_bytes = 8 * numbering.layout().words() + Index::BYTES_PER_ROW + 2;
    (stored.states() * state_bytes + NUMBERINGS * numbering.memory_bytes()) as u64
}

impl Images {
    /// Translates every stored state. `other_bytes` is the memory that the arcs take.
    pub fn new(
        stored: &StoredRun,
        earlier: &Numbering,
        edit: &dyn Edit,
        numbering: Numbering,
        budget: &Budget,
        other_bytes: u64,
    ) -> Result<Self> {
        let mut images = Self {
            rows: Array::zeroed(stored.states() * numbering.layout().words())?,
            numbering,
            exist: vec![false; stored.states()],
        };
        let mut translator = edit.translator(budget.cache_bytes());
        let (earlier_words, mut waiting) = (earlier.layout().words(), Vec::new());
        stored.visit(earlier_words, budget, |_, first, block| {
            waiting.extend(0..block.len() / earlier_words);
            while !waiting.is_empty() {
                let (numbering, mut requests) = (&images.numbering, GrowthRequest::default());
                let (words, rows) = (numbering.layout().words(), &mut images.rows[..]);
                waiting.retain(|&at| {
                    let row = &block[at * earlier_words..][..earlier_words];
                    let image = &mut rows[(first + at) * words..][..words];
                    image.fill(0);
                    let outcome =
                        translator.translate((earlier, row), numbering, image, &mut requests);
                    images.exist[first + at] = outcome == Image::Written;
                    outcome == Image::Parked
                });
                let mut growth = Growth::default();
                images.numbering.grow(requests, &mut growth);
                if growth.is_empty() {
                    // A state that is parked although the numbering cannot grow has no image.
                    waiting.clear();
                }
                let taken_bytes = other_bytes + earlier.memory_bytes() as u64;
                budget.admit(taken_bytes + bytes(stored, &images.numbering))?;
                images.widen(words, first + block.len() / earlier_words)?;
            }
            Ok(())
        })?;
        Ok(images)
    }

    /// Pads the first `count` rows, which have `words`, to the length that the numbering has now.
    fn widen(&mut self, words: usize, count: usize) -> Result<()> {
        let new_words = self.numbering.layout().words();
        if new_words > words {
            let mut rows = Array::zeroed(self.exist.len() * new_words)?;
            let old_rows = self.rows.chunks_exact(words);
            let pairs = rows.chunks_exact_mut(new_words).zip(old_rows);
            (pairs.take(count)).for_each(|(wide, row)| wide[..words].copy_from_slice(row));
            self.rows = rows;
        }
        Ok(())
    }
}
