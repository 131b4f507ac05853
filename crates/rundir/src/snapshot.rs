//! A directory's last checkpoint, for a reader that changes nothing there.
//!
//! It needs no lock, since segments never change.

use crate::directory::reading::{self, MANIFEST};
use crate::{Checkpoint, Log, Notes, StoredLog};
use bytes::Bytes;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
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
    /// Reads the last checkpoint and checks its files. It is a usage error if `path` holds no run.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let storage = reading::require_run(path)?;
        let last = reading::read(&*storage, MANIFEST);
        let (manifest, _) = reading::newest(&*storage, last, |own| reading::verify(&storage, own))?;
        if manifest.is_symbolic() {
            let message = format!(
                "{} holds a run of the symbolic engine, which keeps no single markings",
                path.display()
            );
            return Err(Diagnostic::new(ErrorKind::Unsupported, message));
        }
        let logs = [Log::Model, Log::Values, Log::States, Log::Rest];
        let logs = logs.map(|log| manifest.log(&storage, log));
        let extents = logs.each_ref().map(StoredLog::extent);
        let [model, values, states, rest] = logs;
        Ok(Self {
            model_bytes: model.joined()?,
            states,
            rest,
            value_bytes: values.bytes(),
            values,
            identity: codec::encode(&(extents, manifest.checkpoint.tally.expanded)),
            checkpoint: manifest.checkpoint,
            notes: manifest.notes,
        })
    }

    pub fn numbering(&self, slot_count: usize) -> Result<Numbering, Diagnostic> {
        self.values.numbering(slot_count)
    }
}
