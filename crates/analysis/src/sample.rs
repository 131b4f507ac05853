//! What a sample of the stored states tells before the workers build their graph: which transitions
//! are not fair, and how much disk the graph will take.

use crate::StoredStates;
use crate::stored_states::Result;
use statefleet_diagnostics::Stage;
use statefleet_graph::distributed::ScratchEstimate;
use statefleet_graph::{CycleSearch, Effort, Refuted};

const MOST_ROWS: usize = 1 << 14;
/// The searches expand one state for this many of the graph's, so they cost little if they fail.
const STATES_PER_EXPANSION: u64 = 32;
const MOST_EXPANSIONS: u64 = 1 << 22;
/// The sample and the searches each get this much even if the process has none to spare.
const LEAST_BYTES: usize = 256 << 10;

/// Holds states that are evenly spaced by number. Even the first few cover all depths.
pub struct Sample<'a> {
    stored: &'a StoredStates,
    rows: Vec<u64>,
}

fn half_of_memory(stored: &StoredStates) -> usize {
    (stored.free_bytes / 2).max(LEAST_BYTES)
}

impl<'a> Sample<'a> {
    pub fn of(stored: &'a StoredStates) -> Result<Self> {
        let words = stored.words();
        let count = (half_of_memory(stored) / (24 * words + 64)).clamp(1, MOST_ROWS);
        let stride = stored.checkpoint.states.div_ceil(count as u64).max(1);
        let start = || Ok(Vec::new());
        let shares = stored.visit(Stage::Markings, start, |share, block| {
            let first = block.first.div_ceil(stride);
            let rows = block
                .rows
                .chunks_exact(words)
                .skip((first * stride - block.first) as usize);
            share.extend((first..).zip(rows.step_by(stride as usize).map(<[u64]>::to_vec)));
            Ok(())
        })?;
        let mut numbered = Vec::from_iter(shares.into_iter().flatten());
        numbered.sort_unstable_by_key(|(number, _)| number.reverse_bits());
        let rows = numbered.into_iter().flat_map(|(_, row)| row).collect();
        Ok(Self { stored, rows })
    }

    /// Searches for cycles for the sake of the `open` transitions, and returns an entry for every
    /// transition. Each one that this settles saves the workers several passes over their graph.
    pub fn refute_fairness(&self, open: &[u32]) -> Result<Vec<Refuted>> {
        let stored = self.stored;
        let effort = Effort {
            states: (stored.checkpoint.states / STATES_PER_EXPANSION).min(MOST_EXPANSIONS),
            memory_bytes: half_of_memory(stored),
        };
        let mut refuted = vec![Refuted::Nothing; stored.checkpoint.tally.arcs.len()];
        let on_progress = |done| stored.report(Stage::Fairness, done, effort.states);
        let mut search = CycleSearch::new(stored.expander(), stored.words(), effort);
        search.run(&self.rows, open, &mut refuted, &on_progress)?;
        Ok(refuted)
    }

    pub fn announce_scratch(&self) {
        let (checkpoint, words) = (&self.stored.checkpoint, self.stored.words());
        let estimate =
            ScratchEstimate::new(checkpoint.states, checkpoint.arcs(), &self.rows, words);
        let [plain, coloured] = [estimate.bytes, estimate.coloured_bytes]
            .map(|bytes| (bytes as f64 / f64::from(1 << 30)).max(0.01));
        log::info!(
            "the workers' graph needs about {plain:.2} GiB of scratch disk in all, or {coloured:.2} GiB if components must be coloured"
        );
    }
}
