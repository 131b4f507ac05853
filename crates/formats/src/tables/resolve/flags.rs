//! The values that `--set` gives to constants and to the settings of channels.

use crate::tables::cell::Cell;
use crate::tables::raw::key;

/// The pairs of `--set` that nothing has taken yet.
pub struct SetFlags<'a>(pub &'a mut Vec<(String, String)>);

impl SetFlags<'_> {
    /// Returns the last value that was given for this name.
    pub fn take(&mut self, wanted: &str) -> Option<Cell> {
        let given = self.0.extract_if(.., |(name, _)| key(name) == key(wanted));
        let (name, value) = given.last()?;
        Some(Cell::flag(format!("--set {name}"), &value))
    }
}
