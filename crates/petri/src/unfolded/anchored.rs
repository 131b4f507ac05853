//! The kernel for nets that are too large for tables. Its cost follows the slots that differ from
//! the initial marking.
//!
//! A firing that the initial marking disables is *anchored* at a slot that it needs to change, and is
//! tested only in states where that slot has. The others are tested in groups that share a test.

use super::observed::ObservedBounds;
use super::program::{SlotFiring, SlotProgram, SlotTest};
use crate::slots::sparse_row;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, GrowthRequest, Layout, Range};

/// Stands for the code of a firing that any change of its anchor may enable.
const ANY_VALUE: u64 = u64::MAX;

pub(super) struct Anchored {
    /// Each anchored firing is here with the value that it needs, sorted by slot and value. `starts`
    /// says where those of each slot begin.
    anchored: Vec<(u64, u32)>,
    starts: Vec<u32>,
    initially_enabled: Vec<FiringGroup>,
    /// These describe the state that is being expanded, and else the initial marking.
    values: Vec<u64>,
    tokens: u128,
    spread: Vec<u128>,
    /// These slots differ from the initial marking. For a sparse row they are in order.
    differing: Vec<usize>,
    dense: DenseRows,
    candidates: Vec<u32>,
    entries: Vec<(usize, u64)>,
    buffer: Vec<u8>,
}

struct FiringGroup {
    shared_test: Option<(u32, SlotTest)>,
    firings: Vec<u32>,
}

/// What it takes to find the differing slots of a dense row.
#[derive(Default)]
struct DenseRows {
    revision: Option<usize>,
    initial: Vec<u64>,
    slot_of_bit: Vec<u32>,
}

impl DenseRows {
    fn new(layout: &Layout, initial_values: &[u64]) -> Self {
        let (mut initial, mut slot_of_bit) =
            (vec![0; layout.words()], vec![0; 64 * layout.words()]);
        for (slot, &value) in initial_values.iter().enumerate() {
            assert!(
                layout.set(&mut initial, slot, value),
                "a slot holds its initial value"
            );
            for piece in layout.pieces(slot) {
                let first = 64 * piece.word as usize + usize::from(piece.shift);
                slot_of_bit[first..][..piece.bits.into()].fill(slot as u32);
            }
        }
        Self {
            revision: Some(layout.revision()),
            initial,
            slot_of_bit,
        }
    }
}

impl Anchored {
    pub fn new(program: &SlotProgram) -> Self {
        let values = Vec::from_iter(program.slots.all.iter().map(|slot| slot.initial));
        let mut testers = vec![0_u32; values.len()];
        for (slot, _) in program.firings.iter().flat_map(|firing| &firing.tests) {
            testers[*slot as usize] += 1;
        }
        let (mut anchored, mut enabled) = (Vec::new(), Vec::new());
        for (firing, index) in program.firings.iter().zip(0_u32..) {
            let failing = firing
                .tests
                .iter()
                .filter(|(slot, test)| !test.allows(values[*slot as usize]));
            let anchor = failing.map(|(slot, test)| match test {
                SlotTest::Is(code) => (0, *slot, *code),
                _ => (testers[*slot as usize], *slot, ANY_VALUE),
            });
            match anchor.min() {
                Some((_, slot, value)) => anchored.push((slot, value, index)),
                None => enabled.push((
                    firing
                        .tests
                        .iter()
                        .max_by_key(|test| testers[test.0 as usize]),
                    index,
                )),
            }
        }
        anchored.sort_unstable();
        enabled.sort_unstable();
        let groups = enabled
            .chunk_by(|a, b| a.0 == b.0)
            .map(|group| FiringGroup {
                shared_test: group[0].0.cloned(),
                firings: group.iter().map(|member| member.1).collect(),
            });
        let start = |slot: u32| anchored.partition_point(|own| own.0 < slot) as u32;
        let mut spread = vec![0; program.spread_places.len()];
        let tokens = values.iter().enumerate().map(|(slot, &value)| {
            u128::from(program.count_tokens(slot, value, |place, tokens| {
                spread[place] += u128::from(tokens)
            }))
        });
        Self {
            tokens: tokens.sum(),
            spread,
            starts: (0..=values.len() as u32).map(start).collect(),
            anchored: anchored.iter().map(|own| (own.1, own.2)).collect(),
            initially_enabled: groups.collect(),
            values,
            differing: Vec::new(),
            dense: DenseRows::default(),
            candidates: Vec::new(),
            entries: Vec::new(),
            buffer: Vec::new(),
        }
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.anchored[..])
            + 12 * self.values.len()
            + size_of_val(&self.dense.slot_of_bit[..])
    }

    pub fn expand(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        rows: &[u64],
        observed: &mut ObservedBounds,
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        if self.dense.revision.is_none() {
            // A slot that never differs is never recorded later. Every search expands the initial marking.
            (self.values.iter().enumerate())
                .for_each(|(slot, &value)| observed.record(slot, value));
            (0..self.spread.len()).for_each(|place| self.record_spread(place, observed));
            self.dense.revision = Some(usize::MAX);
        }
        if !program.slots.is_sparse && self.dense.revision != Some(layout.revision()) {
            self.dense = DenseRows::new(layout, &self.values);
        }
        for row in rows.chunks_exact(layout.words()) {
            self.load(program, layout, row);
            self.observe(program, observed);
            self.find_enabled(program);
            let fits = self.fire_candidates(program, layout, row, out);
            while let Some(slot) = self.differing.pop() {
                self.set(program, slot, program.slots.all[slot].initial);
            }
            if fits? {
                out.close();
            } else {
                out.park(row.len());
            }
            if out.is_full() {
                break;
            }
        }
        Ok(())
    }

    fn load(&mut self, program: &SlotProgram, layout: &Layout, row: &[u64]) {
        if program.slots.is_sparse {
            let mut buffer = std::mem::take(&mut self.buffer);
            for (slot, value) in sparse_row::entries(layout, row, &mut buffer) {
                self.set(program, slot, value);
                self.differing.push(slot);
            }
            self.buffer = buffer;
            return;
        }
        for (word, own) in row.iter().enumerate() {
            let mut difference = own ^ self.dense.initial[word];
            while difference != 0 {
                let slot = self.dense.slot_of_bit[64 * word + difference.trailing_zeros() as usize]
                    as usize;
                difference &= difference - 1;
                if self.values[slot] == program.slots.all[slot].initial {
                    self.set(program, slot, layout.get(row, slot));
                    self.differing.push(slot);
                }
            }
        }
    }

    #[inline]
    fn set(&mut self, program: &SlotProgram, slot: usize, value: u64) {
        let (before, spread) = (
            std::mem::replace(&mut self.values[slot], value),
            &mut self.spread,
        );
        self.tokens += u128::from(
            program.count_tokens(slot, value, |place, n| spread[place] += u128::from(n)),
        );
        self.tokens -= u128::from(
            program.count_tokens(slot, before, |place, n| spread[place] -= u128::from(n)),
        );
    }

    fn observe(&self, program: &SlotProgram, observed: &mut ObservedBounds) {
        let tokens = u64::try_from(self.tokens).unwrap_or(u64::MAX);
        observed.most_tokens = observed.most_tokens.max(Some(tokens));
        for &slot in &self.differing {
            observed.record(slot, self.values[slot]);
            for value in [self.values[slot], program.slots.all[slot].initial] {
                program.count_tokens(slot, value, |place, _| self.record_spread(place, observed));
            }
        }
    }

    fn record_spread(&self, place: usize, observed: &mut ObservedBounds) {
        let tokens = Range::of(u64::try_from(self.spread[place]).unwrap_or(u64::MAX));
        observed.spread[place] = observed.spread[place].union(tokens);
    }

    /// Leaves the firings that occur in `self.candidates`.
    fn find_enabled(&mut self, program: &SlotProgram) {
        let passes = |(slot, test): &(u32, SlotTest)| test.allows(self.values[*slot as usize]);
        self.candidates.clear();
        for group in self
            .initially_enabled
            .iter()
            .filter(|group| group.shared_test.iter().all(passes))
        {
            self.candidates.extend_from_slice(&group.firings);
        }
        for &slot in &self.differing {
            let own = &self.anchored[self.starts[slot] as usize..self.starts[slot + 1] as usize];
            let (coded, general) =
                own.split_at(own.partition_point(|&(value, _)| value < ANY_VALUE));
            let coded = &coded[coded.partition_point(|&(value, _)| value < self.values[slot])..];
            let fitting = coded
                .iter()
                .take_while(|&&(value, _)| value == self.values[slot]);
            self.candidates
                .extend(fitting.chain(general).map(|&(_, firing)| firing));
        }
        let firing = |index: &u32| &program.firings[*index as usize];
        self.candidates
            .retain(|index| firing(index).tests.iter().all(passes));
        if program.has_priorities {
            let most_urgent = self
                .candidates
                .iter()
                .map(|index| firing(index).priority)
                .min();
            self.candidates
                .retain(|index| Some(firing(index).priority) == most_urgent);
        }
    }

    /// Returns false if the layout must grow first.
    fn fire_candidates(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let mut fits = true;
        for index in 0..self.candidates.len() {
            let (firing, start) = (
                &program.firings[self.candidates[index] as usize],
                out.targets.len(),
            );
            out.push(firing.transition, row);
            let (target, requests) = (&mut out.targets[start..], &mut out.requests);
            fits &= match program.slots.is_sparse {
                true => self.fire_sparse(program, firing, layout, target, requests)?,
                false => program.fire(firing, layout, target, requests)?,
            };
        }
        Ok(fits)
    }

    fn fire_sparse(
        &mut self,
        program: &SlotProgram,
        firing: &SlotFiring,
        layout: &Layout,
        target: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Result<bool, Diagnostic> {
        firing.check()?;
        self.entries.clear();
        let mut others = self.differing.iter().copied().peekable();
        for &(slot, change) in &firing.changes {
            let slot = slot as usize;
            while let Some(other) = others.next_if(|&other| other <= slot) {
                self.entries
                    .extend((other < slot).then_some((other, self.values[other])));
            }
            let after = program.changed(slot, change, self.values[slot])?;
            self.entries
                .extend((after != program.slots.all[slot].initial).then_some((slot, after)));
        }
        self.entries
            .extend(others.map(|other| (other, self.values[other])));
        Ok(sparse_row::write(
            layout,
            target,
            self.entries.iter().copied(),
            &mut self.buffer,
            requests,
        ))
    }
}
