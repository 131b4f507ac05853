//! Counts the states of each level, and finds all arcs if the states are few.

use crate::StoredStates;
use crate::stored_states::Result;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Stage;
use statefleet_graph::Error;
use statefleet_results::{Overview, OverviewNode};
use std::collections::BTreeMap;

pub fn overview(stored: &StoredStates) -> Result<Overview> {
    let starts = stored.level_starts()?;
    let is_small = stored.checkpoint.states <= Overview::MOST_DRAWN_STATES;
    Ok(Overview {
        levels: starts.windows(2).map(|pair| pair[1] - pair[0]).collect(),
        nodes: is_small.then(|| nodes(stored)).transpose()?,
    })
}

fn nodes(stored: &StoredStates) -> Result<Vec<OverviewNode>> {
    let start = || Ok(Vec::new());
    let parts = stored.visit(Stage::Markings, start, |states, block| {
        let rows = (block.first..).zip(block.rows.chunks_exact(stored.words()));
        states.extend(rows.map(|(number, row)| (number as usize, block.level, row.to_vec())));
        Ok(())
    })?;
    let mut states = parts.concat();
    states.sort_unstable();
    let numbers = FxHashMap::from_iter(states.iter().map(|(number, _, row)| (&row[..], *number)));
    let mut expander = stored.expander();
    let names = &stored.model.outline().transitions;
    let nodes = states.iter().map(|(_, level, row)| {
        let mut arcs = None;
        if *level <= stored.last_expanded_level() {
            let level_of = |_| *level;
            let walked = expander.walk(row, level_of, |_, batch| {
                let mut found = BTreeMap::<_, BTreeMap<_, _>>::new();
                for (transition, target) in batch.arcs(0) {
                    let Some(&target) = numbers.get(target) else {
                        return Ok(());
                    };
                    let name = names[transition as usize].clone();
                    *found.entry(target).or_default().entry(name).or_default() += 1;
                }
                arcs = batch.expansion.parked.is_empty().then_some(found);
                Ok(())
            });
            // A stopped search may not have come to a state that fails.
            if let Err(halt @ Error::Halt(_)) = walked {
                return Err(halt);
            }
        }
        Ok(OverviewNode {
            level: *level,
            places: stored.marking(row),
            arcs,
        })
    });
    nodes.collect()
}
