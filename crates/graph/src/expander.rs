//! Expands stored states again, since a search does not keep their arcs.

use statefleet_diagnostics::Halt;
use statefleet_logic::FailingState;
use statefleet_model::{BATCH_ROWS, Batch, EvaluationError, Expander, Expansion, Model, Numbering};

/// Why work on stored states has no result.
#[derive(Debug)]
pub enum Error {
    Halt(Halt),
    FailingState(Box<FailingState>),
}

impl<E: Into<Halt>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Halt(error.into())
    }
}

pub struct BatchExpander<'a> {
    numbering: &'a Numbering,
    expander: Box<dyn Expander>,
    expansion: Expansion,
}

impl<'a> BatchExpander<'a> {
    pub fn new(model: &dyn Model, numbering: &'a Numbering, cache_bytes: usize) -> Self {
        Self {
            numbering,
            expander: model.expander(cache_bytes),
            expansion: Expansion::default(),
        }
    }

    /// Expands `rows` in batches, and shows each with the index of its first row. `level_of` gives
    /// the level of the row with an index, and is asked only about one that fails.
    pub fn walk(
        &mut self,
        rows: &[u64],
        level_of: impl Fn(usize) -> u64,
        mut visit: impl FnMut(usize, Batch) -> Result<(), EvaluationError>,
    ) -> Result<(), Error> {
        let (words, mut first) = (self.numbering.layout().words(), 0);
        while first * words < rows.len() {
            let some = &rows[first * words..rows.len().min((first + BATCH_ROWS) * words)];
            // Only states that the search has not expanded can need new values, and those are
            // skipped.
            self.expansion.requests = Default::default();
            let expansion = &mut self.expansion;
            let expanded = expansion.fill(&mut *self.expander, self.numbering, some);
            let visited =
                expanded.and_then(|()| visit(first, Batch::new(self.numbering, some, expansion)));
            if let Err(error) = visited {
                let level = level_of(first + error.source);
                let failing_state = FailingState::among(error, some, words, level);
                return Err(Error::FailingState(failing_state));
            }
            first += self.expansion.ends.len();
        }
        Ok(())
    }
}
