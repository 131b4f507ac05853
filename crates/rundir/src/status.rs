//! How a coordinator and `status` share a run's progress through its directory.

use crate::Checkpoint;
use crate::directory::{LOCK, MANIFEST, PROGRESS, newest, read_model, require_run};
use bytes::Bytes;
use statefleet_diagnostics::{Diagnostic, Progress};
use statefleet_model::codec;
use statefleet_sys::files;
use std::fs;
use std::path::Path;
use std::time::SystemTime;

/// What can be said of a run directory without locking it.
pub struct Status {
    pub checkpoint: Checkpoint,
    /// True if the search is complete and all its questions are answered.
    pub is_finished: bool,
    pub checkpoint_time: Option<SystemTime>,
    pub model_bytes: Bytes,
    /// The present progress, if a coordinator is at work.
    pub live: Option<Progress>,
}

impl Status {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        require_run(path)?;
        let (manifest, _) = newest(path, |_| Ok(()))?;
        let is_live = statefleet_sys::locks::is_locked(&path.join(LOCK));
        let published = || codec::decode(&fs::read(path.join(PROGRESS)).ok()?).ok();
        let checkpoint = manifest.checkpoint.clone();

        Ok(Self {
            is_finished: checkpoint.is_complete() && !manifest.notes.is_unanswered,
            live: is_live.then(|| published().unwrap_or_else(|| checkpoint.progress())),
            model_bytes: read_model(path, &manifest)?,
            checkpoint_time: checkpoint_time(path),
            checkpoint,
        })
    }
}

/// Writes the progress for `status`. Nothing else reads it, so a failure does not disturb the run.
pub fn publish_progress(folder: &Path, progress: &Progress) {
    let _ = files::replace(&folder.join(PROGRESS), false, |file| {
        file.write_all(&codec::encode(progress))
    });
}

pub(crate) fn checkpoint_time(folder: &Path) -> Option<SystemTime> {
    fs::metadata(folder.join(MANIFEST)).ok()?.modified().ok()
}
