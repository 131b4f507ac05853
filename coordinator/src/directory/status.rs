//! How a coordinator and `status` share a run's progress through its directory.

use super::{LOCK, MANIFEST, PROGRESS, newest, read_model, require_run};
use crate::{Checkpoint, Progress};
use bytes::Bytes;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::codec;
use std::fs::{
    File, TryLockError, {self},
};
use std::path::Path;
use std::time::SystemTime;

/// What can be said of a run directory without locking it.
pub struct Status {
    pub checkpoint: Checkpoint,
    /// With all that it was asked, and not only the search.
    pub is_finished: bool,
    pub checkpoint_time: Option<SystemTime>,
    pub model_bytes: Bytes,
    /// Some while a coordinator is at work.
    pub live: Option<Progress>,
}

impl Status {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        require_run(path)?;
        let (manifest, _) = newest(path, Ok)?;
        let lock = File::open(path.join(LOCK));
        let is_live =
            lock.is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)));
        let published = || codec::decode(&fs::read(path.join(PROGRESS)).ok()?).ok();
        let checkpoint = manifest.checkpoint.clone();
        let starting = || Progress {
            states: checkpoint.states,
            frontier: checkpoint.frontier(),
            depth: checkpoint.depth,
            ..Progress::default()
        };
        Ok(Self {
            is_finished: checkpoint.is_complete() && !manifest.notes.is_unanswered,
            live: is_live.then(|| published().unwrap_or_else(starting)),
            model_bytes: read_model(path, &manifest)?,
            checkpoint_time: checkpoint_time(path),
            checkpoint,
        })
    }
}

/// For `status` alone, so a failure is no reason to disturb the run.
pub(crate) fn publish(folder: &Path, progress: &Progress) {
    let draft = folder.join("progress.new");
    let written = fs::write(&draft, codec::encode(progress));
    let _ = written.and_then(|()| fs::rename(draft, folder.join(PROGRESS)));
}

pub(crate) fn checkpoint_time(folder: &Path) -> Option<SystemTime> {
    fs::metadata(folder.join(MANIFEST)).ok()?.modified().ok()
}
