//! Expands states from remembered firings.
//!
//! A transition's occurrences depend only on the slots that it reads, so they are remembered under
//! those slots' bits. The *effect* of one is then a constant XOR on the key's words, followed by a
//! gift for each place that the transition only adds to.

use super::contents::{Content, Contents};
use super::evaluation::Evaluation;
use super::gifts::Gifts;
use super::memo::Memo;
use super::screen::Screen;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, GrowthRequest, Layout, Numbering};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Keeps offsets into the effects within 32 bits.
const MOST_CACHE_BYTES: u64 = 8 << 30;

struct Rule {
    transition: usize,
    priority: i64,
    /// Places with an input, inhibitor or reset arc.
    read: Vec<usize>,
    only_given: Vec<usize>,
    memo: Memo<1>,
}

/// Where the effects of a key's occurrences are, packed into a word that is never zero.
#[derive(Clone, Copy)]
struct Entry(u64);

impl Entry {
    /// Some effect still lacks a number or bits.
    const INCOMPLETE: u64 = 2;

    fn new(start: usize, occurrences: usize) -> Self {
        Self((start as u64) << 32 | (occurrences as u64) << 2 | Self::INCOMPLETE | 1)
    }

    fn start(self) -> usize {
        (self.0 >> 32) as usize
    }

    fn occurrences(self) -> usize {
        (self.0 as u32 >> 2) as usize
    }

    fn is_complete(self) -> bool {
        self.0 & Self::INCOMPLETE == 0
    }
}

/// A change that waits for the numbering to grow, so that the search need not be repeated.
struct Missing {
    effect: usize,
    slot: usize,
    content: Content<Vec<u8>>,
}

pub(super) struct CachedExpander {
    /// By priority.
    rules: Vec<Rule>,
    screen: Screen,
    evaluation: Evaluation,
    gifts: Gifts,
    effects: Vec<u64>,
    /// By the start of an incomplete entry.
    missing: FxHashMap<usize, Vec<Missing>>,
    /// In `missing` and the rules' tables.
    bytes: usize,
    most_bytes: usize,
    revision: Option<usize>,
}

impl CachedExpander {
    pub fn new(contents: &Arc<Contents>, chosen: Option<&[bool]>, cache_bytes: usize) -> Self {
        let net = &contents.net;
        let mut order: Vec<usize> = (0..net.transitions.len()).collect();
        order.retain(|&number| chosen.is_none_or(|chosen| chosen[number]));
        order.sort_by_key(|&number| net.transitions[number].schema.priority);
        let rules = order.iter().map(|&number| {
            let transition = &net.transitions[number];
            let read = transition.inputs().chain(transition.inhibitors());
            let read: BTreeSet<usize> = read.chain(transition.resets()).collect();
            let given: BTreeSet<usize> = transition.outputs().collect();
            Rule {
                transition: number,
                priority: transition.schema.priority,
                only_given: given.difference(&read).copied().collect(),
                read: read.into_iter().collect(),
                memo: Memo::new(),
            }
        });
        Self {
            rules: rules.collect(),
            screen: Screen::new(net, &order),
            evaluation: Evaluation::new(contents, cache_bytes),
            gifts: Gifts::default(),
            effects: Vec::new(),
            missing: FxHashMap::default(),
            bytes: 0,
            // The rest is room for a table to double.
            most_bytes: (cache_bytes as u64).min(MOST_CACHE_BYTES) as usize / 8 * 5,
            revision: None,
        }
    }

    fn fit(&mut self, layout: &Layout) {
        let contents = &self.evaluation.contents;
        let clock = contents.net.time.map(|_| contents.clock_slot());
        for rule in &mut self.rules {
            let slots = rule.read.iter().copied().chain(clock);
            rule.memo.key_on(layout, slots, &mut self.bytes);
        }
        self.gifts.fit(layout);
        self.screen.fit(layout);
        self.revision = Some(layout.revision());
    }

    #[cold]
    fn forget_everything(&mut self) {
        self.rules.iter_mut().for_each(|rule| rule.memo.clear());
        self.screen.clear();
        self.evaluation.decoded.clear();
        (self.gifts, self.effects, self.missing, self.bytes) = Default::default();
    }

    /// `W` is the length of a short row, or 0 for any row.
    fn expand_rows<const W: usize>(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let words = if W == 0 {
            numbering.layout().words()
        } else {
            W
        };
        let is_timed = self.evaluation.contents.net.time.is_some();
        for row in rows.chunks_exact(words) {
            if self.memory_bytes() > self.most_bytes {
                self.forget_everything();
            }
            self.screen
                .look_at::<W>(&mut self.evaluation, numbering, row)?;
            let arcs = out.transitions.len();
            let mut is_whole = self.fire::<W>(numbering, row, out)?;
            if is_timed && out.transitions.len() == arcs {
                is_whole = self.fire_later(numbering, row, out)?;
            }
            if is_whole {
                out.close();
            } else {
                out.park(words);
            }
            if out.is_full() {
                break;
            }
        }
        Ok(())
    }

    /// Pushes the arcs of the screened candidates. False if the numbering must grow first.
    #[inline(always)]
    fn fire<const W: usize>(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let (mut is_whole, mut most_urgent) = (true, i64::MAX);
        for group in 0..self.screen.candidates.len() {
            let mut candidates = self.screen.candidates[group];
            while candidates != 0 {
                let number = group * 64 + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                let rule = &self.rules[number];
                if rule.priority > most_urgent {
                    return Ok(is_whole);
                }
                let entry = match rule.memo.get::<W>(row).map(|[word]| Entry(word)) {
                    Some(entry) if entry.is_complete() => entry,
                    known => {
                        let entry = self.learn(number, known, numbering, row, &mut out.requests)?;
                        is_whole &= entry.is_complete();
                        entry
                    }
                };
                let rule = &self.rules[number];
                let key_words = if W == 0 { rule.memo.key_words() } else { W };
                let stride = key_words + rule.only_given.len();
                for occurrence in 0..entry.occurrences() {
                    most_urgent = rule.priority;
                    let effect = &self.effects[entry.start() + occurrence * stride..][..stride];
                    let (flips, gifts) = effect.split_at(key_words);
                    let start = out.targets.len();
                    out.push(rule.transition as u32, if W == 0 { row } else { &row[..W] });
                    let target = &mut out.targets[start..];
                    rule.memo.flip::<W>(flips, target);
                    for &gift in gifts.iter().filter(|&&gift| gift != 0) {
                        let (evaluation, requests) = (&mut self.evaluation, &mut out.requests);
                        is_whole &= self
                            .gifts
                            .give::<W>(gift, evaluation, numbering, target, requests)?;
                    }
                }
            }
        }
        Ok(is_whole)
    }

    /// Moves the clock on until something occurs or no token is left to become ready.
    #[inline(never)]
    fn fire_later(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let (mut row, arcs) = (row.to_vec(), out.transitions.len());
        let contents = Arc::clone(&self.evaluation.contents);
        loop {
            let mut times = self.evaluation.later_stamps(numbering, &row)?;
            for rule in &self.rules {
                if contents.net.transitions[rule.transition].schema.takes_early {
                    self.evaluation
                        .search(rule.transition, &rule.read, numbering, &row)?;
                    times.extend(self.evaluation.search.found.next_early);
                }
            }
            let Some(&next) = times.iter().min() else {
                return Ok(true);
            };
            let slot = contents.clock_slot();
            let mut number_of =
                |time| Content::clock(time).number(numbering, slot, &mut out.requests);
            let Some(number) = number_of(next) else {
                // Asking for the later times now spares the state a round for each.
                for time in times {
                    number_of(time);
                }
                return Ok(false);
            };
            let fits = numbering.layout().set(&mut row, slot, number);
            assert!(fits, "a value's number fits its slot");
            let is_whole = self.fire::<0>(numbering, &row, out)?;
            if out.transitions.len() > arcs {
                return Ok(is_whole);
            }
        }
    }

    /// Makes the entry of `row` for a rule, or tries to complete the `known` one.
    #[cold]
    fn learn(
        &mut self,
        number: usize,
        known: Option<Entry>,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Result<Entry, Diagnostic> {
        let (mut entry, missing) = match known {
            Some(entry) => (entry, self.retry(number, entry, numbering, row, requests)),
            None => self.evaluate(number, numbering, row, requests)?,
        };
        if missing.is_empty() {
            entry.0 &= !Entry::INCOMPLETE;
        } else {
            self.bytes += missing_bytes(&missing);
            self.missing.insert(entry.start(), missing);
        }
        self.bytes += self.rules[number].memo.set(row, [entry.0]);
        Ok(entry)
    }

    fn evaluate(
        &mut self,
        number: usize,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Result<(Entry, Vec<Missing>), Diagnostic> {
        let (rule, evaluation) = (&self.rules[number], &mut self.evaluation);
        let occurrences = evaluation.search(rule.transition, &rule.read, numbering, row)?;
        if let Some(failure) = evaluation.failure().filter(|_| occurrences > 0) {
            return Err(failure);
        }
        let (start, mut missing) = (self.effects.len(), Vec::new());
        let clock = evaluation.contents.clock(numbering, row)?;
        for occurrence in 0..occurrences {
            let effect = self.effects.len();
            self.effects.resize(effect + rule.memo.key_words(), 0);
            for &slot in &rule.read {
                let mut resets = evaluation.contents.net.transitions[rule.transition].resets();
                let reset_at = resets.any(|place| place == slot).then_some(clock);
                drop(resets);
                let Some(content) = evaluation.change(occurrence, slot, reset_at)? else {
                    continue;
                };
                match content.number(numbering, slot, requests) {
                    Some(after) => {
                        let flips = &mut self.effects[effect..];
                        rule.memo
                            .add_flips(numbering.layout(), row, slot, after, flips);
                    }
                    None => missing.push(Missing {
                        effect,
                        slot,
                        content: content.to_owned(),
                    }),
                }
            }
            for &slot in &rule.only_given {
                let tokens = evaluation.given(occurrence, slot)?;
                let set = &evaluation.contents.net.places[slot].set;
                let number = self.gifts.number(slot, tokens, set, numbering.layout());
                self.effects.push(number);
            }
        }
        // An entry's start must be its own, even when its key has no words yet.
        if !missing.is_empty() && self.effects.len() == start {
            self.effects.push(0);
        }
        Ok((Entry::new(start, occurrences), missing))
    }

    /// Fills in what the numbering now has. Returns what is still missing.
    fn retry(
        &mut self,
        number: usize,
        entry: Entry,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Vec<Missing> {
        let missing = self.missing.remove(&entry.start());
        let mut missing = missing.expect("an incomplete entry has missing changes");
        self.bytes = self.bytes.saturating_sub(missing_bytes(&missing));
        let memo = &self.rules[number].memo;
        missing.retain(|change| {
            let after = change.content.number(numbering, change.slot, requests);
            if let Some(after) = after {
                let flips = &mut self.effects[change.effect..];
                memo.add_flips(numbering.layout(), row, change.slot, after, flips);
            }
            after.is_none()
        });
        missing
    }
}

fn missing_bytes(missing: &[Missing]) -> usize {
    let values = missing.iter().map(|change| change.content.bytes().len());
    160 + size_of_val(missing) + values.sum::<usize>()
}

impl Expander for CachedExpander {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let layout = numbering.layout();
        if self.revision != Some(layout.revision()) {
            self.fit(layout);
        }
        match layout.words() {
            1 => self.expand_rows::<1>(numbering, rows, out),
            2 => self.expand_rows::<2>(numbering, rows, out),
            3 => self.expand_rows::<3>(numbering, rows, out),
            4 => self.expand_rows::<4>(numbering, rows, out),
            _ => self.expand_rows::<0>(numbering, rows, out),
        }
    }

    fn bounds(&mut self, _: &Numbering) -> Bounds {
        self.screen.bounds()
    }

    fn memory_bytes(&self) -> usize {
        self.bytes
            + self.effects.capacity() * 8
            + self.screen.bytes
            + self.gifts.memory_bytes()
            + self.evaluation.decoded.bytes
    }
}
