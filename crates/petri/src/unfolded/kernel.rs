//! The dense kernel, whatever the lengths of its rows and masks.

use super::observed::ObservedBounds;
use super::program::SlotProgram;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, Layout};

/// Expands states of one layout.
pub(super) trait Kernel: Send {
    fn expand(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        rows: &[u64],
        observed: &mut ObservedBounds,
        out: &mut Expansion,
    ) -> Result<(), Diagnostic>;

    /// Records in `observed` the values that the kernel has seen but not yet reported.
    fn flush(&self, observed: &mut ObservedBounds);

    fn memory_bytes(&self) -> usize;
}
