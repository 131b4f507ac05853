//! Passes over the stored states: to answer queries late, to list markings, and for multiset bounds.

use crate::archive::Result;
use crate::{Archive, Inquiry, Narrator};
use statefleet_diagnostics::{Diagnostic, Snippet, Stage};
use statefleet_graph::Error;
use statefleet_logic::{Finding, Findings, Queries, QueryMonitor};
use statefleet_model::MultisetBounds;
use statefleet_results::Marking;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// Tests the states that the search has expanded, as it would have done itself.
pub fn look_back(archive: &Archive, queries: &Queries) -> Result<Findings> {
    let start = || {
        let monitor = QueryMonitor::new(&*archive.model, queries, archive.cache_bytes)?;
        Ok((archive.stepper(), monitor))
    };
    let monitors = archive.visit(Stage::Formulas, start, |(stepper, monitor), block| {
        if block.level > archive.last_expanded_level() {
            return Ok(());
        }
        let walked = stepper.walk(
            block.rows,
            |_| block.level,
            |_, batch| {
                monitor
                    .inspect(batch, block.level)
                    .unwrap_or_else(|failing_state| monitor.note_failing_state(failing_state));
                Ok(())
            },
        );
        // Levels come in no order, so a nearer failure may follow.
        match walked {
            Err(Error::FailingState(failing_state)) => monitor.note_failing_state(failing_state),
            other => other?,
        }
        Ok(())
    })?;
    let mut findings = Findings::default();
    (monitors
        .into_iter()
        .filter_map(|(_, mut monitor)| monitor.news()))
    .for_each(|news| findings.merge(news));
    Ok(findings)
}

pub fn multiset_bounds(archive: &Archive) -> Result<Vec<MultisetBounds>> {
    let Some(inventory) = archive.model.inventory() else {
        let black = |count: u64| Some(Vec::from_iter((count > 0).then(|| format!("{count}`()"))));
        let places = archive.checkpoint.tally.bounds.places.iter();
        return Ok(Vec::from_iter(places.map(|range| MultisetBounds {
            lower: black(range.lower),
            upper: black(range.upper),
        })));
    };
    let inventory = Mutex::new(inventory);
    let locked = || inventory.lock().unwrap_or_else(PoisonError::into_inner);
    archive.visit(
        Stage::Bounds,
        || Ok(()),
        |(), block| {
            locked().note(&archive.numbering, block.rows);
            Ok(())
        },
    )?;
    Ok(locked().bounds(&archive.numbering)?)
}

#[derive(Default)]
struct Picked {
    matches: u64,
    /// By number: the first of those that match, and those that were asked for.
    matching: BTreeMap<u64, Finding>,
    named: BTreeMap<u64, Finding>,
}

/// Returns how many markings meet the condition, if there is one, and the markings to show.
pub fn list(
    archive: &Archive,
    declarations: &[Snippet],
    inquiry: &Inquiry,
) -> Result<(Option<u64>, Vec<Marking>)> {
    let (words, states) = (archive.words(), archive.checkpoint.states);
    let named = Vec::from_iter(inquiry.shown.iter().chain(&inquiry.traced).copied());
    if let Some(unknown) = named.iter().find(|number| !(1..=states).contains(number)) {
        let message =
            format!("there is no marking {unknown}: this run has the markings 1 to {states}");
        return Err(Diagnostic::usage(message).into());
    }
    let condition = inquiry.condition();
    let (conditions, most) = (Vec::from_iter(&condition), inquiry.limit);
    let start = || {
        Ok((
            archive.stepper(),
            archive.evaluator(declarations, &conditions)?,
            Picked::default(),
        ))
    };
    let pickers = archive.visit(
        Stage::Markings,
        start,
        |(stepper, evaluator, picked), block| {
            let finding =
                |index: usize| Finding::new(block.level, &block.rows[index * words..][..words]);
            let numbers = block.first + 1..=block.first + (block.rows.len() / words) as u64;
            for &number in named.iter().filter(|number| numbers.contains(number)) {
                picked
                    .named
                    .insert(number, finding((number - numbers.start()) as usize));
            }
            if conditions.is_empty() || block.level > archive.last_expanded_level() {
                return Ok(());
            }
            stepper.walk(
                block.rows,
                |_| block.level,
                |first, batch| {
                    evaluator.turn_to(batch);
                    for index in evaluator
                        .test(0, batch)?
                        .iter()
                        .map(|source| first + source)
                    {
                        let (number, listed) =
                            (numbers.start() + index as u64, &mut picked.matching);
                        picked.matches += 1;
                        if listed.len() < most
                            || listed
                                .last_entry()
                                .filter(|last| *last.key() > number)
                                .map(|last| last.remove())
                                .is_some()
                        {
                            listed.insert(number, finding(index));
                        }
                    }
                    Ok(())
                },
            )
        },
    )?;

    let mut all = Picked::default();
    for (_, _, mut picked) in pickers {
        all.matches += picked.matches;
        all.matching.append(&mut picked.matching);
        all.named.append(&mut picked.named);
    }
    all.named.extend(all.matching.into_iter().take(most));
    let markings = describe(archive, &all.named, &inquiry.traced)?;
    Ok((condition.map(|_| all.matches), markings))
}

fn describe(
    archive: &Archive,
    found: &BTreeMap<u64, Finding>,
    traced: &[u64],
) -> Result<Vec<Marking>> {
    let (mut narrator, mut stepper) = (Narrator::new(archive), archive.stepper());
    let goals = found.iter().filter(|(number, _)| traced.contains(number));
    let mut traces = narrator
        .shortest(&Vec::from_iter(goals.map(|(_, finding)| finding)))?
        .into_iter();
    let markings = found.iter().map(|(&number, finding)| {
        let mut enabled = None;
        if finding.level <= archive.last_expanded_level() {
            stepper.walk(
                &finding.row,
                |_| finding.level,
                |_, batch| {
                    let mut transitions = batch.expansion.transitions.clone();
                    transitions.sort_unstable();
                    transitions.dedup();
                    let names = transitions
                        .iter()
                        .map(|&t| archive.model.outline().transitions[t as usize].clone());
                    enabled = batch.expansion.parked.is_empty().then(|| names.collect());
                    Ok(())
                },
            )?;
        }
        Ok(Marking {
            number,
            distance: finding.level,
            places: narrator.marking(&finding.row),
            enabled,
            trace: traced.contains(&number).then(|| traces.next()).flatten(),
        })
    });
    markings.collect()
}
