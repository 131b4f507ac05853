//! What the dense and the sparse kernel have in common.

use super::census::Census;
use super::program::Program;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, Layout};

/// Expands states of one layout.
pub(super) trait Kernel: Send {
    fn expand(
        &mut self,
        program: &Program,
        layout: &Layout,
        rows: &[u64],
        census: &mut Census,
        out: &mut Expansion,
    ) -> Result<(), Diagnostic>;

    /// Hands over what was seen but not yet told to `census`.
    fn flush(&self, census: &mut Census);

    fn memory_bytes(&self) -> usize;
}
