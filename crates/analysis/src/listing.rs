//! Reads the stored states to answer late queries, list markings and find multiset bounds.

use crate::stored_states::Result;
use crate::{ListingOptions, StoredStates, TraceBuilder};
use statefleet_diagnostics::{Diagnostic, Snippet, Stage, interrupt};
use statefleet_graph::Error;
use statefleet_logic::{Finding, Findings, Queries, QueryMonitor};
use statefleet_model::MultisetBounds;
use statefleet_results::Marking;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// Answers queries on the states that the search has expanded, as the search would have done.
pub fn answer_queries(stored: &StoredStates, queries: &Queries) -> Result<Findings> {
    let start = || {
        let monitor = QueryMonitor::new(&*stored.model, queries, stored.cache_bytes)?;
        Ok((stored.expander(), monitor))
    };
    let monitors = stored.visit(Stage::Formulas, start, |(expander, monitor), block| {
        if block.level > stored.last_expanded_level() {
            return Ok(());
        }
        let level_of = |_| block.level;
        let walked = expander.walk(block.rows, level_of, |_, batch| {
            if let Err(failing_state) = monitor.inspect(batch, block.level) {
                monitor.note_failing_state(failing_state);
            }
            Ok(())
        });
        // Levels come in no order, so a nearer failure may follow.
        match walked {
            Err(Error::FailingState(failing_state)) => monitor.note_failing_state(failing_state),
            other => other?,
        }
        Ok(())
    })?;
    // A failure may now be the interrupt's, and must not be stored as the model's.
    if let Some(reason) = interrupt::reason() {
        return Err(reason.into());
    }
    let mut findings = Findings::default();
    for (_, mut monitor) in monitors {
        if let Some(changes) = monitor.take_changes() {
            findings.merge(changes);
        }
    }
    Ok(findings)
}

pub fn multiset_bounds(stored: &StoredStates) -> Result<Vec<MultisetBounds>> {
    let Some(collector) = stored.model.multiset_collector() else {
        let places = stored.checkpoint.tally.bounds.places.iter().copied();
        return Ok(places.map(MultisetBounds::of_black_tokens).collect());
    };
    let collector = Mutex::new(collector);
    let locked = || collector.lock().unwrap_or_else(PoisonError::into_inner);
    stored.for_each_block(Stage::Bounds, |block| {
        locked().note(&stored.numbering, block.rows)
    })?;
    Ok(locked().bounds(&stored.numbering)?)
}

#[derive(Default)]
struct Selection {
    matches: u64,
    /// These have the first matching markings, and those that were asked for, by their numbers.
    matching: BTreeMap<u64, Finding>,
    named: BTreeMap<u64, Finding>,
}

/// Returns how many markings meet the condition, if there is one, and the markings to show.
pub fn list(
    stored: &StoredStates,
    declarations: &[Snippet],
    listing: &ListingOptions,
) -> Result<(Option<u64>, Vec<Marking>)> {
    let (words, states) = (stored.words(), stored.checkpoint.states);
    let named = Vec::from_iter(listing.shown.iter().chain(&listing.traced).copied());
    if let Some(unknown) = named.iter().find(|number| !(1..=states).contains(number)) {
        let message =
            format!("there is no marking {unknown}: this run has the markings 1 to {states}");
        return Err(Diagnostic::usage(message).into());
    }
    let condition = listing.condition();
    let (conditions, most) = (Vec::from_iter(&condition), listing.limit);
    let start = || {
        let evaluator = stored.evaluator(declarations, &conditions)?;
        Ok((stored.expander(), evaluator, Selection::default()))
    };
    let visitors = stored.visit(Stage::Markings, start, |visitor, block| {
        let (expander, evaluator, selection) = visitor;
        let finding = |at: usize| Finding::new(block.level, &block.rows[at * words..][..words]);
        let numbers = block.first + 1..=block.first + (block.rows.len() / words) as u64;
        for &number in named.iter().filter(|number| numbers.contains(number)) {
            let index = (number - numbers.start()) as usize;
            selection.named.insert(number, finding(index));
        }
        if conditions.is_empty() || block.level > stored.last_expanded_level() {
            return Ok(());
        }
        let level_of = |_| block.level;
        expander.walk(block.rows, level_of, |first, batch| {
            evaluator.begin_batch(batch);
            for index in evaluator.test(0, batch)?.iter().map(|at| first + at) {
                let (number, listed) = (numbers.start() + index as u64, &mut selection.matching);
                selection.matches += 1;
                let has_room = listed.len() < most;
                if has_room || listed.keys().next_back() > Some(&number) {
                    if !has_room {
                        listed.pop_last();
                    }
                    listed.insert(number, finding(index));
                }
            }
            Ok(())
        })
    })?;
    let mut all = Selection::default();
    for (_, _, mut selection) in visitors {
        all.matches += selection.matches;
        all.matching.append(&mut selection.matching);
        all.named.append(&mut selection.named);
    }
    all.named.extend(all.matching.into_iter().take(most));
    let markings = describe(stored, &all.named, &listing.traced)?;
    Ok((condition.map(|_| all.matches), markings))
}

fn describe(
    stored: &StoredStates,
    found: &BTreeMap<u64, Finding>,
    traced: &[u64],
) -> Result<Vec<Marking>> {
    let (mut trace_builder, mut expander) = (TraceBuilder::new(stored), stored.expander());
    let goals = found.iter().filter(|(number, _)| traced.contains(number));
    let goals = Vec::from_iter(goals.map(|(_, finding)| finding));
    let mut traces = trace_builder.shortest(&goals)?.into_iter();
    let names = &stored.model.outline().transitions;
    let markings = found.iter().map(|(&number, finding)| {
        let mut enabled = None;
        if finding.level <= stored.last_expanded_level() {
            let level_of = |_| finding.level;
            expander.walk(&finding.row, level_of, |_, batch| {
                let mut transitions = batch.expansion.transitions.clone();
                transitions.sort_unstable();
                transitions.dedup();
                let names = transitions.iter().map(|&t| names[t as usize].clone());
                enabled = batch.expansion.parked.is_empty().then(|| names.collect());
                Ok(())
            })?;
        }
        Ok(Marking {
            number,
            distance: finding.level,
            places: stored.marking(&finding.row),
            enabled,
            trace: traced.contains(&number).then(|| traces.next()).flatten(),
        })
    });
    markings.collect()
}
