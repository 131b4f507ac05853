//! Finds the arcs of a stored run again, by expanding the states that it had expanded.

use crate::arcs::{Arcs, CHUNK_STATES, Chunk, Packing};
use crate::stored::{
    misfit, {self},
};
use crate::{Budget, Refusal, Result, Stored};
use statefleet_model::{BATCH_ROWS, Expander, Expansion, Numbering};
use statefleet_store::Index;
use statefleet_sys::Array;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Evaluating an inscription recurses.
const STACK_BYTES: usize = 16 << 20;
/// What a thread touches of its stack, and its batches.
const THREAD_BYTES: u64 = 2 << 20;
/// Fewer chunks than this do not repay a thread's start.
const CHUNKS_PER_THREAD: usize = 4;

struct Recovery<'a> {
    numbering: &'a Numbering,
    packing: Packing,
    index: Index<Array<u64>>,
    is_expanded: Vec<bool>,
}

/// With its expander and buffers.
struct Worker {
    expander: Box<dyn Expander>,
    expansion: Expansion,
    targets: Vec<u32>,
    draft: Chunk,
}

/// The memory that is needed meanwhile, beside the arcs.
pub fn bytes(stored: &Stored, numbering: &Numbering) -> u64 {
    let state_bytes = 8 * numbering.layout().words() + Index::BYTES_PER_ROW + 1;
    (stored.states() * state_bytes + numbering.memory_bytes()) as u64
}

pub fn recover(
    stored: &Stored,
    numbering: &Numbering,
    packing: Packing,
    budget: &Budget,
) -> Result<Arcs> {
    let recovery = Recovery::load(stored, numbering, packing, budget)?;
    let count = stored.states().div_ceil(CHUNK_STATES);
    let threads = (budget.allowance.threads)
        .min(count / CHUNKS_PER_THREAD)
        .min((budget.free_bytes / 8 / THREAD_BYTES) as usize)
        .max(1);
    let (chunks, next) = (
        Vec::from_iter((0..count).map(|_| OnceLock::new())),
        AtomicUsize::new(0),
    );
    let serve = || {
        let mut worker = Worker {
            expander: stored.model.expander(budget.cache_bytes() / threads),
            expansion: Expansion::default(),
            targets: Vec::new(),
            draft: Chunk::default(),
        };
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        let served = numbers.take_while(|&at| at < count).try_for_each(|at| {
            let chunk = recovery.chunk(at * CHUNK_STATES, &mut worker, budget)?;
            chunks[at].get_or_init(|| chunk);
            Ok(())
        });
        next.store(count, Relaxed);
        served
    };
    std::thread::scope(|scope| {
        let spawn = |_| {
            let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
            builder.spawn_scoped(scope, serve).ok()
        };
        let others = Vec::from_iter((1..threads).filter_map(spawn));
        let panicked = |_| Err(Refusal("a thread has panicked".into()));
        let own = serve();
        (others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(panicked)))
        .fold(own, Result::and)
    })?;
    let arcs = Arcs {
        packing,
        chunks: chunks
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect(),
    };
    arcs.agree_with(stored).then_some(arcs).ok_or_else(misfit)
}

impl<'a> Recovery<'a> {
    fn load(
        stored: &Stored,
        numbering: &'a Numbering,
        packing: Packing,
        budget: &Budget,
    ) -> Result<Self> {
        let (words, snapshot) = (numbering.layout().words(), stored.snapshot);
        let mut rows = Array::zeroed(stored.states() * words)?;
        let mut is_expanded = vec![false; stored.states()];
        stored.visit(words, budget, |level, first, block| {
            rows[first * words..][..block.len()].copy_from_slice(block);
            is_expanded[first..][..block.len() / words]
                .fill(level < snapshot.checkpoint.next_level);
            Ok(())
        })?;
        let (index, mut states) = (Index::new(rows, words)?, Vec::new());
        stored::read(&snapshot.rest, words, budget, |_, block| {
            states.resize(block.len() / words, 0);
            index
                .find_all(block, &mut states)
                .then_some(())
                .ok_or_else(misfit)?;
            (states.iter()).for_each(|&state| is_expanded[state as usize] = false);
            Ok(())
        })?;
        Ok(Self {
            numbering,
            packing,
            index,
            is_expanded,
        })
    }

    fn chunk(&self, first: usize, worker: &mut Worker, budget: &Budget) -> Result<Chunk> {
        let Worker {
            expander,
            expansion,
            targets,
            draft,
        } = worker;
        let words = self.numbering.layout().words();
        let end = self.is_expanded.len().min(first + CHUNK_STATES);
        let crowded = || Refusal("some stored markings have too many arcs".into());
        while first + draft.ends.len() < end {
            let state = first + draft.ends.len();
            let next = self.is_expanded[state..end].iter().take(BATCH_ROWS);
            let count = next.take_while(|&&is_expanded| is_expanded).count();
            if count == 0 {
                draft.close(None);
                continue;
            }
            budget.go_on()?;
            expansion.clear();
            let rows = &self.index.rows()[state * words..][..count * words];
            (expander.expand(self.numbering, rows, expansion)).map_err(|_| misfit())?;
            targets.resize(expansion.transitions.len(), 0);
            if !expansion.parked.is_empty() || !self.index.find_all(&expansion.targets, targets) {
                return Err(misfit());
            }
            for (&transition, &target) in expansion.transitions.iter().zip(&*targets) {
                draft.push(self.packing, transition, target);
            }
            for source in 0..expansion.ends.len() {
                (draft.close(Some(expansion.arcs(source).len()))).ok_or_else(crowded)?;
            }
        }
        Ok(draft.finish())
    }
}
