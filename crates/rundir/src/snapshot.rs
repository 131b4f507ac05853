//! A directory's last checkpoint, for a reader that changes nothing there.
//!
//! It needs no lock, since the logs are never cut back below what a manifest names.

use crate::directory::{Log, locate, newest, read_model, require_run, verify};
use crate::{Checkpoint, Notes, StoredLog};
use bytes::Bytes;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Numbering, codec};
use std::path::Path;

pub struct Snapshot {
    pub checkpoint: Checkpoint,
    pub notes: Notes,
    pub model_bytes: Bytes,
    /// This has every state with its level, as `statefleet_store::log` writes them.
    pub states: StoredLog,
    /// The unexpanded states, apart from those of the checkpoint's `next_level`.
    pub rest: StoredLog,
    /// The lengths and checksums of the logs, which tell this checkpoint from any other.
    pub identity: Vec<u8>,
    /// The size of the numbering on disk.
    pub value_bytes: u64,
    values: StoredLog,
}

impl Snapshot {
    /// Reads the last checkpoint and checks every file. It is a usage error if `path` holds no run.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        require_run(path)?;
        let (manifest, _) = newest(path, |manifest| verify(path, manifest))?;
        let stored_log = |log| {
            let (path, extent) = locate(path, &manifest, log);
            StoredLog::File(path, extent)
        };
        let (values, states) = (manifest.values, manifest.states);
        let logs = [manifest.model, values, states, manifest.rest];
        Ok(Self {
            model_bytes: read_model(path, &manifest)?,
            states: stored_log(Log::States),
            rest: stored_log(Log::Rest),
            value_bytes: values.bytes,
            values: stored_log(Log::Values),
            identity: codec::encode(&(logs, manifest.checkpoint.tally.expanded)),
            checkpoint: manifest.checkpoint,
            notes: manifest.notes,
        })
    }

    pub fn numbering(&self, slot_count: usize) -> Result<Numbering, Diagnostic> {
        self.values.numbering(slot_count)
    }
}
