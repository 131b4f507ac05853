//! The kernel for nets whose tables would be too large.
//!
//! It reads every slot, and tests only the firings that are anchored at the values it finds.

use super::kernel::Kernel;
use super::observed::ObservedBounds;
use super::program::{SlotMeaning, SlotProgram};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, Layout, Range};

#[derive(Default)]
pub(super) struct Sparse {
    values: Vec<u64>,
    spread: Vec<u64>,
    enabled: Vec<u32>,
}

impl Sparse {
    /// Leaves the firings that may be enabled in `self.enabled`.
    fn read(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        row: &[u64],
        observed: &mut ObservedBounds,
    ) {
        self.values.clear();
        self.spread.clear();
        self.spread.resize(program.spread_places.len(), 0);
        self.enabled.clone_from(&program.unanchored);
        let mut tokens = 0_u64;
        for (index, slot) in program.slots.iter().enumerate() {
            let value = layout.get(row, index);
            self.values.push(value);
            observed.record(index, value);
            let add = |place: usize, n| self.spread[place] = self.spread[place].saturating_add(n);
            tokens = tokens.saturating_add(slot.count_tokens(value, add));
            match &slot.meaning {
                SlotMeaning::Count { .. } if value == 0 => {}
                SlotMeaning::Count { anchored, .. } => self.enabled.extend(anchored),
                SlotMeaning::Codes(codes) => self.enabled.extend(&codes[value as usize].anchored),
            }
        }
        observed.most_tokens = observed.most_tokens.max(Some(tokens));
        for (range, &sum) in observed.spread.iter_mut().zip(&self.spread) {
            *range = range.union(Range::of(sum));
        }
    }
}

impl Kernel for Sparse {
    fn expand(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        rows: &[u64],
        observed: &mut ObservedBounds,
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let firing = |index: &u32| &program.firings[*index as usize];
        for row in rows.chunks_exact(layout.words()) {
            self.read(program, layout, row, observed);
            self.enabled.retain(|index| {
                let mut tests = firing(index).tests.iter();
                tests.all(|(slot, test)| test.allows(self.values[*slot as usize]))
            });
            let first = self
                .enabled
                .iter()
                .map(|index| firing(index).priority)
                .min();
            let mut fits = true;
            for firing in self.enabled.iter().map(firing) {
                if Some(firing.priority) == first {
                    let start = out.targets.len();
                    out.push(firing.transition, row);
                    fits &= program.fire(
                        firing,
                        layout,
                        &mut out.targets[start..],
                        &mut out.requests,
                    )?;
                }
            }
            if fits {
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

    fn flush(&self, _: &mut ObservedBounds) {}

    fn memory_bytes(&self) -> usize {
        (self.values.capacity() + self.spread.capacity()) * 8 + self.enabled.capacity() * 4
    }
}
