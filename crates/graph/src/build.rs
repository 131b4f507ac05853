//! Finds the arcs between stored states, on several threads.

use crate::{Arc, BatchExpander, Error, Graph, OnProgress, Packing};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_logic::{Condition, ConditionEvaluator};
use statefleet_model::{Model, Numbering};
use statefleet_store::Index;
use statefleet_sys::pool;

/// One job has so many nodes. Their arcs stay in the cache until they are copied.
const CHUNK_NODES: usize = 1024;

/// The states that a search has found. Each becomes the node with its position in `index`.
pub struct StateSpace<'a> {
    pub model: &'a dyn Model,
    pub numbering: &'a Numbering,
    pub index: &'a Index<&'a [u64]>,
    /// The number of arcs that the search has counted.
    pub arcs: u64,
    /// A state that the search has not expanded gets no arcs, and meets no condition.
    pub is_expanded: &'a (dyn Fn(usize) -> bool + Sync),
    pub level_of: &'a (dyn Fn(usize) -> u64 + Sync),
}

/// Returns the graph, labelled with transitions, and the nodes that meet each of `conditions`.
/// Each thread's caches take up to `cache_bytes`.
pub fn build(
    space: &StateSpace,
    (declarations, conditions): (&[Snippet], &[&Condition]),
    threads: usize,
    cache_bytes: usize,
    on_progress: OnProgress,
) -> Result<(Graph, Vec<FixedBitSet>), Error> {
    let (rows, words) = (space.index.rows(), space.numbering.layout().words());
    let nodes = rows.len() / words;
    let packing = Packing::new(nodes as u32, space.model.outline().transitions.len() as u32);
    let mut graph = Graph::with_capacity(packing, nodes, space.arcs as usize)?;
    let mut meeting = vec![FixedBitSet::with_capacity(nodes); conditions.len()];
    let differs = || Diagnostic::internal("the arcs differ from those of the search");
    let start = || {
        let evaluator = ConditionEvaluator::new(
            space.model,
            declarations,
            conditions.iter().copied(),
            cache_bytes,
        );
        let evaluator = evaluator.map_err(|mut errors| errors.swap_remove(0))?;
        Ok((
            BatchExpander::new(space.model, space.numbering, cache_bytes),
            evaluator,
            Vec::new(),
        ))
    };
    let expand =
        |(expander, evaluator, targets): &mut (BatchExpander, ConditionEvaluator, Vec<u32>),
         first: usize| {
            on_progress(first as u64)?;
            let (mut chunk, mut masks, mut is_sound) = (Graph::new(packing), Vec::new(), true);
            let end = nodes.min(first + CHUNK_NODES);
            while let next = first + chunk.nodes() as usize
                && next < end
            {
                let count = (next..end)
                    .take_while(|&node| (space.is_expanded)(node))
                    .count();
                if count == 0 {
                    chunk.close_node();
                }
                let level_of = |offset| (space.level_of)(next + offset);
                expander.walk(
                    &rows[next * words..][..count * words],
                    level_of,
                    |offset, batch| {
                        let expansion = batch.expansion;
                        targets.resize(expansion.transitions.len(), 0);
                        is_sound &= expansion.parked.is_empty()
                            && space.index.find_all(&expansion.targets, targets);
                        let arcs = expansion.transitions.iter().zip(&*targets);
                        chunk.extend(
                            &expansion.ends,
                            arcs.map(|(&label, &target)| Arc { label, target }),
                        );
                        evaluator.begin_batch(batch);
                        for condition in 0..conditions.len() {
                            masks.push((
                                condition,
                                next + offset,
                                evaluator.test(condition, batch)?,
                            ));
                        }
                        Ok(())
                    },
                )?;
            }
            is_sound
                .then_some((chunk, masks))
                .ok_or_else(|| Error::from(differs()))
        };
    pool::map(
        threads,
        (0..nodes).step_by(CHUNK_NODES),
        start,
        expand,
        |(chunk, masks)| {
            if (graph.arc_count() + chunk.arc_count()) as u64 > space.arcs {
                return Err(differs().into());
            }
            let (ends, packed) = chunk.packed(0..chunk.nodes() as usize);
            graph.append(ends, packed);
            for (condition, first, mask) in masks {
                mask.iter()
                    .for_each(|source| meeting[condition].insert(first + source));
            }
            Ok(())
        },
    )?;
    (graph.arc_count() as u64 == space.arcs)
        .then_some((graph, meeting))
        .ok_or_else(|| differs().into())
}
