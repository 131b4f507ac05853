//! How a coordinator and `status` share a run's progress through its directory.

use crate::directory::reading::{self, MANIFEST};
use crate::{Checkpoint, Log, Storage, diagram};
use bytes::Bytes;
use statefleet_diagnostics::{Diagnostic, Progress};
use statefleet_model::codec;
use std::path::Path;
use std::time::SystemTime;

/// What can be said of a run directory without locking it.
pub struct Status {
    pub checkpoint: Checkpoint,
    /// True if the search is complete and all its questions are answered.
    pub is_finished: bool,
    /// A run of the symbolic engine has the digits of its checkpoint's number of markings here.
    pub markings_in_diagram: Option<String>,
    pub checkpoint_time: Option<SystemTime>,
    pub model_bytes: Bytes,
    /// The present progress, if a coordinator is at work.
    pub live: Option<Progress>,
}

impl Status {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let storage = reading::require_run(path)?;
        let file = storage.get(MANIFEST)?;
        let last = reading::decode(&*storage, MANIFEST, file.as_ref().map(|own| &own.bytes[..]));
        let (manifest, _) = reading::newest(&*storage, last, |_| Ok(()))?;
        let checkpoint = manifest.checkpoint.clone();
        let decoded =
            |bytes: Bytes| codec::decode(&bytes).unwrap_or_else(|_| checkpoint.progress());
        let markings = || diagram::markings(&manifest.log(&storage, Log::Diagram));
        Ok(Self {
            markings_in_diagram: manifest.is_symbolic().then(markings).transpose()?,
            is_finished: checkpoint.is_complete() && !manifest.notes.is_unanswered,
            live: storage.live_progress().map(decoded),
            model_bytes: manifest.log(&storage, Log::Model).joined()?,
            checkpoint_time: file.and_then(|file| file.modified),
            checkpoint,
        })
    }
}

/// Writes the progress for `status`. Nothing else reads it, so a failure does not disturb the run.
pub fn publish_progress(storage: &dyn Storage, progress: &Progress) {
    storage.publish_progress(codec::encode(progress).into());
}
