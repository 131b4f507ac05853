//! Expands nets whose firings are all known, and in which a firing adds a constant to the row.
//!
//! A [`SlotProgram`] restates the ground net over the slots, and one of two kernels runs it: `dense`
//! with look-up tables, `anchored` without.

mod additions;
mod anchored;
mod dense;
mod kernel;
mod observed;
mod program;
mod skipped;
mod sleep_sets;
mod tables;

pub(crate) use program::SlotProgram;

use anchored::Anchored;
use kernel::Kernel;
use observed::ObservedBounds;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, Numbering};
use std::sync::Arc;

pub(crate) struct UnfoldedExpander {
    program: Arc<SlotProgram>,
    cache_bytes: usize,
    observed: ObservedBounds,
    /// This is made when it is first needed.
    anchored: Option<Anchored>,
    tables: TableState,
    /// The tables were built for this revision of the layout.
    revision: usize,
}

enum TableState {
    Built(Box<dyn Kernel>),
    /// The tables are built once the anchored kernel has done about this many nanoseconds of work. So
    /// a large net whose slots widen in every round does not spend its time rebuilding them.
    Deferred(usize),
    TooLarge,
}

/// Tables take about a nanosecond a byte to build. Up to this size they are rebuilt at once.
const QUICK_TABLE_BYTES: usize = 1 << 20;
const ANCHORED_NANOS_PER_SLOT: usize = 8;

impl UnfoldedExpander {
    pub fn new(program: &Arc<SlotProgram>, chosen: Option<&[bool]>, cache_bytes: usize) -> Self {
        Self {
            observed: ObservedBounds::new(program),
            program: chosen.map_or(Arc::clone(program), |chosen| program.only(chosen).into()),
            cache_bytes,
            anchored: None,
            tables: match program.slots.is_sparse {
                true => TableState::TooLarge,
                false => TableState::Deferred(0),
            },
            revision: 0,
        }
    }
}

impl Expander for UnfoldedExpander {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let (program, layout) = (&*self.program, numbering.layout());
        if let TableState::Built(kernel) = &self.tables
            && self.revision != layout.revision()
        {
            kernel.flush(&mut self.observed);
            self.tables =
                TableState::Deferred(kernel.memory_bytes().saturating_sub(QUICK_TABLE_BYTES));
        }
        if let TableState::Deferred(0) = self.tables {
            let kernel = dense::kernel(program, layout, self.cache_bytes);
            self.tables = kernel.map_or(TableState::TooLarge, TableState::Built);
            self.revision = layout.revision();
        }
        if let TableState::Built(kernel) = &mut self.tables {
            return kernel.expand(program, layout, rows, &mut self.observed, out);
        }
        let (anchored, before) = (
            self.anchored.get_or_insert_with(|| Anchored::new(program)),
            out.ends.len(),
        );
        anchored.expand(program, layout, rows, &mut self.observed, out)?;
        if let TableState::Deferred(nanos_left) = &mut self.tables {
            let slots_read = (out.ends.len() - before) * layout.slot_count();
            *nanos_left = nanos_left.saturating_sub(slots_read * ANCHORED_NANOS_PER_SLOT);
        }
        Ok(())
    }

    fn skips_arcs(&self) -> bool {
        self.program.sleep_sets().is_some()
    }

    fn bounds(&mut self, _: &Numbering) -> Bounds {
        if let TableState::Built(kernel) = &self.tables {
            kernel.flush(&mut self.observed);
        }
        self.observed.bounds(&self.program)
    }

    fn memory_bytes(&self) -> usize {
        let tables = match &self.tables {
            TableState::Built(kernel) => kernel.memory_bytes(),
            _ => 0,
        };
        self.observed.memory_bytes()
            + tables
            + self.anchored.as_ref().map_or(0, Anchored::memory_bytes)
    }
}
