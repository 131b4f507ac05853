//! The kernel for nets whose tables would be too large.
//!
//! It reads every slot, and tests only the rules that are anchored at the values it finds.

use super::census::Census;
use super::kernel::Kernel;
use super::program::{Meaning, Program};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, Layout, Range};

#[derive(Default)]
pub(super) struct Sparse {
    values: Vec<u64>,
    spread: Vec<u64>,
    enabled: Vec<u32>,
}

impl Sparse {
    /// Leaves the rules that may be enabled in `self.enabled`.
    fn read(&mut self, program: &Program, layout: &Layout, row: &[u64], census: &mut Census) {
        self.values.clear();
        self.spread.clear();
        self.spread.resize(program.spread_places.len(), 0);
        self.enabled.clone_from(&program.unanchored);
        let mut tokens = 0_u64;
        for (index, slot) in program.slots.iter().enumerate() {
            let value = layout.get(row, index);
            self.values.push(value);
            census.note(index, value);
            let add = |place: usize, n| self.spread[place] = self.spread[place].saturating_add(n);
            tokens = tokens.saturating_add(slot.weigh(value, add));
            match &slot.meaning {
                Meaning::Count { .. } if value == 0 => {}
                Meaning::Count { anchored, .. } => self.enabled.extend(anchored),
                Meaning::Codes(codes) => self.enabled.extend(&codes[value as usize].anchored),
            }
        }
        census.most_tokens = census.most_tokens.max(Some(tokens));
        for (range, &sum) in census.spread.iter_mut().zip(&self.spread) {
            *range = range.union(Range::of(sum));
        }
    }
}

impl Kernel for Sparse {
    fn expand(
        &mut self,
        program: &Program,
        layout: &Layout,
        rows: &[u64],
        census: &mut Census,
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let rule = |index: &u32| &program.rules[*index as usize];
        for row in rows.chunks_exact(layout.words()) {
            self.read(program, layout, row, census);
            self.enabled.retain(|index| {
                let mut tests = rule(index).tests.iter();
                tests.all(|(slot, test)| test.allows(self.values[*slot as usize]))
            });
            let first = self.enabled.iter().map(|index| rule(index).priority).min();
            let mut fits = true;
            for rule in self.enabled.iter().map(rule) {
                if Some(rule.priority) == first {
                    let start = out.targets.len();
                    out.push(rule.transition, row);
                    fits &=
                        program.fire(rule, layout, &mut out.targets[start..], &mut out.requests)?;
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

    fn flush(&self, _: &mut Census) {}

    fn memory_bytes(&self) -> usize {
        (self.values.capacity() + self.spread.capacity()) * 8 + self.enabled.capacity() * 4
    }
}
