//! What a run has recorded. A short run without `--dir` never touches the disk.

use crate::directory::{Log, PART_BYTES};
use crate::status::checkpoint_time;
use crate::stored_log::StoredLog;
use crate::{Checkpoint, Error, Notes, Reader, Result, RunDirectory};
use bytes::Bytes;
use statefleet_model::{Growth, codec};
use statefleet_sys::disk::DiskReserve;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A run that records more than this gets a directory.
const HELD_BYTES: usize = 2 << 20;
const FRAME_OVERHEAD_BYTES: usize = 64;

pub struct Journal {
    /// The notes that the next checkpoint will hold.
    pub notes: Notes,
    pub disk_reserve: DiskReserve,
    model_bytes: Bytes,
    directory: Option<RunDirectory>,
    lazy_directory: Option<PathBuf>,
    is_temporary: bool,
    held: Vec<(Log, Bytes)>,
    held_bytes: usize,
    /// Growth is collected here, because a deep search grows the numbering a few bytes at a time.
    growth: Growth,
    growth_bytes: usize,
    unchecked_bytes: usize,
    is_nearly_full: bool,
}

impl Journal {
    /// Opens the journal. `questions`, if given, replace those that the directory has.
    pub fn new(
        model_bytes: Bytes,
        mut directory: Option<RunDirectory>,
        lazy_directory: Option<PathBuf>,
        questions: Option<Vec<u8>>,
    ) -> Result<Self> {
        let stored = directory.as_ref().and_then(RunDirectory::notes).cloned();
        let mut notes = stored.clone().unwrap_or_default();
        if let Some(questions) = questions.filter(|questions| *questions != notes.questions) {
            (notes.questions, notes.is_unanswered) = (questions, true);
        }
        match (&mut directory, stored) {
            (Some(directory), None) => directory.begin(&model_bytes, notes.clone())?,
            (Some(directory), Some(stored)) if stored != notes => directory.amend(notes.clone())?,
            _ => {}
        }
        Ok(Self {
            notes,
            disk_reserve: DiskReserve::default(),
            model_bytes,
            is_temporary: directory.is_none(),
            directory,
            lazy_directory,
            held: Vec::new(),
            held_bytes: 0,
            growth: Growth::default(),
            growth_bytes: 0,
            unchecked_bytes: 0,
            is_nearly_full: false,
        })
    }

    pub fn checkpoint(&self) -> Checkpoint {
        let last = self.directory.as_ref().and_then(RunDirectory::checkpoint);
        last.cloned().unwrap_or_default()
    }

    /// Returns when the last checkpoint was written, and its number of states.
    pub fn last_checkpoint(&self) -> Option<(SystemTime, u64)> {
        let directory = self.directory.as_ref()?;
        let states = directory.checkpoint()?.states;
        Some((checkpoint_time(directory.path())?, states)).filter(|_| states > 0)
    }

    pub fn is_temporary(&self) -> bool {
        self.is_temporary
    }

    pub fn is_nearly_full(&self) -> bool {
        self.is_nearly_full
    }

    pub fn append(&mut self, log: Log, payload: &[u8]) -> Result<()> {
        if self.directory.is_none() && self.held_bytes < HELD_BYTES {
            self.held_bytes += payload.len() + FRAME_OVERHEAD_BYTES;
            self.held.push((log, Bytes::copy_from_slice(payload)));
            return Ok(());
        }
        self.directory()?.append(log, payload)?;
        self.unchecked_bytes += payload.len();
        if self.unchecked_bytes >= 64 << 10 {
            self.unchecked_bytes = 0;
            let reserve = self.disk_reserve;
            self.is_nearly_full = reserve.is_reached(self.directory()?.path());
        }
        Ok(())
    }

    pub fn append_growth(&mut self, growth: Growth, encoded_bytes: usize) -> Result<()> {
        self.growth.append(growth);
        self.growth_bytes += encoded_bytes;
        if self.growth_bytes >= PART_BYTES / 16 {
            self.write_growth()?;
        }
        Ok(())
    }

    pub fn commit(&mut self, checkpoint: Checkpoint) -> Result<()> {
        self.write_growth()?;
        let is_unnamed =
            self.is_temporary && self.lazy_directory.is_none() && self.checkpoint().states == 0;
        let notes = self.notes.clone();
        let directory = self.directory()?;
        directory.commit(checkpoint, notes)?;
        if is_unnamed {
            log::info!("checkpoints go to {}", directory.path().display());
        }
        Ok(())
    }

    /// Stores the notes with the last checkpoint, to which they must apply.
    pub fn amend(&mut self) -> Result<()> {
        let notes = self.notes.clone();
        self.directory()?.amend(notes)
    }

    /// Returns a log as it stands, whether or not a checkpoint covers it.
    pub fn stored_log(&mut self, log: Log) -> Result<StoredLog> {
        self.write_growth()?;
        let Some(directory) = &mut self.directory else {
            let frames = self.held.iter().filter(|(own, _)| *own == log);
            let frames = frames.map(|(_, frame)| frame.clone());
            return Ok(StoredLog::Held(frames.collect()));
        };
        directory.flushed(log)
    }

    /// Forgets everything since the last checkpoint.
    pub fn roll_back(&mut self) -> Result<()> {
        self.held.clear();
        (self.held_bytes, self.growth, self.growth_bytes) = (0, Growth::default(), 0);
        let directory = self.directory.as_mut();
        directory.map_or(Ok(()), RunDirectory::roll_back)
    }

    pub fn read(&mut self, log: Log) -> Result<Reader> {
        self.directory()?.read(log)
    }

    pub fn path(&self) -> Option<&Path> {
        self.directory.as_ref().map(RunDirectory::path)
    }

    /// Ends the journal, and returns the directory if it stays. One that the user named always
    /// does.
    pub fn close(self, is_resumable: bool) -> Option<PathBuf> {
        let path = self.directory.as_ref()?.path().to_owned();
        if self.is_temporary && !is_resumable {
            if let Err(error) = std::fs::remove_dir_all(&path) {
                log::warn!("cannot remove {}: {error}", path.display());
            }
            return None;
        }
        Some(path)
    }

    /// Makes the directory if there is none yet.
    pub fn directory(&mut self) -> Result<&mut RunDirectory> {
        if self.directory.is_none() {
            let path = self.lazy_directory.clone().map_or_else(new_folder, Ok)?;
            self.is_temporary = self.lazy_directory.is_none();
            // The rest of the notes applies to a checkpoint that is still to come.
            let notes = Notes {
                questions: self.notes.questions.clone(),
                is_unanswered: true,
                ..Notes::default()
            };
            let begun = RunDirectory::lock_and_verify(&path).and_then(|mut directory| {
                directory.begin(&self.model_bytes, notes)?;
                Ok(directory)
            });
            // A folder that the caller chose may be in use by another run, or hold files that are
            // not ours.
            if begun.is_err() && self.is_temporary {
                drop(std::fs::remove_dir_all(&path));
            }
            let directory = self.directory.insert(begun?);
            for (log, payload) in std::mem::take(&mut self.held) {
                directory.append(log, &payload)?;
            }
        }
        Ok(self.directory.as_mut().expect("just made"))
    }

    fn write_growth(&mut self) -> Result<()> {
        self.growth_bytes = 0;
        let parts = std::mem::take(&mut self.growth).split(PART_BYTES);
        let mut encoded = parts.iter().map(codec::encode);
        encoded.try_for_each(|part| self.append(Log::Values, &part))
    }
}

/// Makes a folder in the current one, or among the temporary files if that cannot be written to.
fn new_folder() -> Result<PathBuf> {
    let make = |parent: &Path| tempfile::TempDir::with_prefix_in("statefleet-run-", parent);
    let here = Path::new(".");
    let folder = make(here).or_else(|_| make(&std::env::temp_dir()));
    let folder = folder.map_err(Error::at(here))?;
    Ok(folder.keep().components().collect())
}
