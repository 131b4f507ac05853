//! Finds out by a test whether a worker reaches the run directory, and what a store can do.
//!
//! The same path may be another folder on another machine. So the coordinator writes a file with a
//! random name, and the worker must read it and write an answer that the coordinator can read.

use crate::storage::Condition;
use crate::{Error, Result, SegmentNames, Storage};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use statefleet_sys::os_path;
use std::path::{Path, PathBuf};

const CONTENT: Bytes = Bytes::from_static(b"statefleet probe\n");

/// The coordinator's invitation to use its run directory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Probe {
    #[serde(with = "os_path")]
    path: PathBuf,
    name: String,
}

impl Probe {
    pub(crate) fn write(storage: &dyn Storage, name: String) -> Result<Self> {
        storage.put(&name, &[CONTENT])?;
        let path = crate::absolute(storage.path());
        Ok(Self { path, name })
    }

    /// Returns the directory's absolute path, or its URL.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fails unless the coordinator's file is in `storage`.
    pub fn find(&self, storage: &dyn Storage) -> Result<()> {
        let is_ours = SegmentNames::start_of(&self.name).is_some();
        match is_ours && holds(storage, &self.name)? {
            true => Ok(()),
            false => Err(Error::Refused(format!(
                "{} is not the coordinator's directory here",
                self.path.display()
            ))),
        }
    }

    pub fn answer(storage: &dyn Storage, writer: &SegmentNames) -> Result<()> {
        storage.put(&writer.probe(), &[CONTENT])
    }

    pub fn is_answered(storage: &dyn Storage, writer: &SegmentNames) -> Result<bool> {
        match holds(storage, &writer.probe()) {
            // The worker may be another user's, whose files this process may not read.
            Err(_) if !storage.is_unreachable() => Ok(false),
            is_answered => is_answered,
        }
    }

    /// Some stores ignore the conditions of a write, and would let two coordinators go on.
    pub(crate) fn require_conditional_writes(storage: &dyn Storage, start: u64) -> Result<()> {
        let name = SegmentNames::new(start, 0, 0).probe();
        let write =
            |content: &'static str, condition| storage.replace(&name, content.into(), condition);
        let outdated = write("first", Condition::Any)?.unwrap_or_default();
        write("second", Condition::Any)?;
        for condition in [Condition::Missing, Condition::Unchanged(&outdated)] {
            if write("third", condition)?.is_some() {
                return Err(Error::Refused(format!(
                    "the store of {} ignores If-Match or If-None-Match, so two coordinators could spoil the run",
                    storage.path().display()
                )));
            }
        }
        Ok(())
    }
}

fn holds(storage: &dyn Storage, name: &str) -> Result<bool> {
    Ok(storage.get(name)?.is_some_and(|file| file.bytes == CONTENT))
}
