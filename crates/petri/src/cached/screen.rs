//! Rules out most transitions in a few look-ups, and keeps the token bounds on the way.
//!
//! What one place's multiset disables is worked out once. A *probe* then remembers the combined
//! answer for several narrow slots, together with the number of their tokens.

use super::evaluation::Evaluation;
use super::memo::Memo;
use crate::coloured::Net;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Layout, Numbering, Range};
use std::collections::BTreeMap;

/// A probe over more bits than this is split, so that its table stays in the processor's cache.
const MOST_PROBE_BITS: u32 = 14;
const KNOWN_ENTRY_BYTES: usize = 56;

pub(super) struct Screen {
    /// For every 64 rules, the probes of the slots that they depend on.
    groups: Vec<Group>,
    /// The rules that the last screened state may enable.
    pub candidates: Vec<u64>,
    places: Vec<Option<Range>>,
    most_of_one_colour: u64,
    most_tokens: u64,
    pub bytes: usize,
}

struct Group {
    rules: u64,
    probes: Vec<Probe>,
}

struct Probe {
    /// The rules that remain possible, and one more than the tokens.
    memo: Memo<2>,
    filters: Vec<Filter>,
}

/// One slot as seen by one group.
struct Filter {
    slot: usize,
    /// The transitions that read the slot, each with its rule's bit.
    readers: Vec<(usize, u64)>,
    /// Just one filter of a slot counts its tokens.
    counts_tokens: bool,
    known: FxHashMap<u64, [u64; 2]>,
}

impl Screen {
    /// `rules` has the transition of each rule.
    pub fn new(net: &Net, rules: &[usize]) -> Self {
        let mut is_counted = vec![false; net.places.len()];
        let mut groups = Vec::new();
        let group_count = rules.len().div_ceil(64).max(1);
        for group in 0..group_count {
            let rules = &rules[group * 64..rules.len().min(group * 64 + 64)];
            let mut readers: BTreeMap<usize, Vec<(usize, u64)>> = BTreeMap::new();
            for (bit, &number) in rules.iter().enumerate() {
                let transition = &net.transitions[number];
                for place in transition.inputs().chain(transition.inhibitors()) {
                    readers.entry(place).or_default().push((number, 1 << bit));
                }
            }
            if group + 1 == group_count {
                for place in (0..is_counted.len()).filter(|&place| !is_counted[place]) {
                    readers.entry(place).or_default();
                }
            }
            let filters = readers.into_iter().map(|(slot, mut readers)| {
                readers.dedup();
                Filter {
                    slot,
                    readers,
                    counts_tokens: !std::mem::replace(&mut is_counted[slot], true),
                    known: FxHashMap::default(),
                }
            });
            groups.push(Group {
                rules: !u64::MAX.unbounded_shl(rules.len() as u32),
                probes: vec![Probe {
                    memo: Memo::new(),
                    filters: filters.collect(),
                }],
            });
        }
        Self {
            candidates: vec![0; groups.len()],
            groups,
            places: vec![None; net.places.len()],
            most_of_one_colour: 0,
            most_tokens: 0,
            bytes: 0,
        }
    }

    pub fn fit(&mut self, layout: &Layout) {
        for group in &mut self.groups {
            let mut former = std::mem::take(&mut group.probes);
            let bits = |filter: &Filter| layout.bits(filter.slot);
            let fits = |probe: &mut Probe| {
                probe.filters.len() <= 1
                    || probe.filters.iter().map(bits).sum::<u32>() <= MOST_PROBE_BITS
            };
            group.probes.extend(former.extract_if(.., fits));
            let mut loose: Vec<Filter> = former.into_iter().flat_map(|p| p.filters).collect();
            if !loose.is_empty() {
                // The last probe is the one with room to spare.
                loose.extend(group.probes.pop().into_iter().flat_map(|p| p.filters));
            }
            let mut filled = MOST_PROBE_BITS;
            for (position, filter) in loose.into_iter().enumerate() {
                filled += bits(&filter);
                if filled > MOST_PROBE_BITS || position == 0 {
                    filled = bits(&filter);
                    group.probes.push(Probe {
                        memo: Memo::new(),
                        filters: Vec::new(),
                    });
                }
                let last = group.probes.len() - 1;
                group.probes[last].filters.push(filter);
            }
            for probe in &mut group.probes {
                let slots = probe.filters.iter().map(|filter| filter.slot);
                probe.memo.key_on(layout, slots, &mut self.bytes);
            }
        }
    }

    pub fn clear(&mut self) {
        for probe in self.groups.iter_mut().flat_map(|group| &mut group.probes) {
            probe.memo.clear();
            probe
                .filters
                .iter_mut()
                .for_each(|f| f.known = FxHashMap::default());
        }
        self.bytes = 0;
    }

    /// Sets `self.candidates`.
    #[inline(always)]
    pub fn look_at<const W: usize>(
        &mut self,
        evaluation: &mut Evaluation,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<(), Diagnostic> {
        let mut tokens = 0_u64;
        for group in 0..self.groups.len() {
            let mut candidates = self.groups[group].rules;
            for probe in 0..self.groups[group].probes.len() {
                let [possible, more] = match self.groups[group].probes[probe].memo.get::<W>(row) {
                    Some(known) => known,
                    None => self.learn(group, probe, evaluation, numbering, row)?,
                };
                candidates &= possible;
                tokens = tokens.saturating_add(more - 1);
            }
            self.candidates[group] = candidates;
        }
        self.most_tokens = self.most_tokens.max(tokens);
        Ok(())
    }

    #[cold]
    fn learn(
        &mut self,
        group: usize,
        probe: usize,
        evaluation: &mut Evaluation,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<[u64; 2], Diagnostic> {
        let probe = &mut self.groups[group].probes[probe];
        let is_shared = probe.filters.len() > 1;
        let (mut possible, mut tokens) = (u64::MAX, 1_u64);
        for filter in &mut probe.filters {
            let number = numbering.layout().get(row, filter.slot);
            let answer = match filter.known.get(&number) {
                Some(&known) => known,
                None => {
                    let bag = evaluation.bag(numbering, filter.slot, number)?;
                    let size = Range::of(bag.size());
                    let range = &mut self.places[filter.slot];
                    *range = Some(range.unwrap_or(size).union(size));
                    self.most_of_one_colour = self.most_of_one_colour.max(bag.most_of_one_colour());
                    let disabled = (filter.readers.iter())
                        .filter(|(transition, _)| {
                            !evaluation.may_enable(*transition, filter.slot, &bag)
                        })
                        .fold(0, |bits, (_, bit)| bits | bit);
                    let answer = [!disabled, if filter.counts_tokens { size.upper } else { 0 }];
                    if is_shared {
                        filter.known.insert(number, answer);
                        self.bytes += KNOWN_ENTRY_BYTES;
                    }
                    answer
                }
            };
            possible &= answer[0];
            tokens = tokens.saturating_add(answer[1]);
        }
        self.bytes += probe.memo.set(row, [possible, tokens]);
        Ok([possible, tokens])
    }

    pub fn bounds(&self) -> Bounds {
        let places: Option<Vec<Range>> = self.places.iter().copied().collect();
        Bounds {
            places: places.unwrap_or_default(),
            max_tokens_of_one_colour: self.most_of_one_colour,
            max_tokens_in_marking: self.most_tokens,
        }
    }
}
