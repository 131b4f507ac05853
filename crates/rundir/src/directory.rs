//! The run directory: everything that a run needs to go on, and nothing of the machines it ran on.
//!
//! Invariants:
//! - A checkpoint exists once `manifest` has been renamed into place, after all that it names is
//!   synced.
//! - `manifest.previous` is the checkpoint before, and the files of both are kept.
//! - The logs only grow, and are never cut back below what `manifest` names.

use crate::frames::Writer;
use crate::manifest::Manifest;
use crate::stored_log::StoredLog;
use crate::{Checkpoint, Error, Extent, Notes, Reader, Result};
use bytes::Bytes;
use statefleet_diagnostics::Diagnostic;
use statefleet_sys::{files, locks};
use std::fs;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) const MANIFEST: &str = "manifest";
const PREVIOUS: &str = "manifest.previous";
const MODEL: &str = "model.log";
const VALUES: &str = "values.log";
const STATES: &str = "states.log";
pub(crate) const LOCK: &str = "lock";
pub(crate) const PROGRESS: &str = "progress";
pub const PART_BYTES: usize = 1 << 20;

fn rest_name(sequence: u64) -> String {
    format!("rest-{sequence}.log")
}

/// The files that a checkpoint adds to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Log {
    Values,
    States,
    /// The unexpanded rest of the current level, which each checkpoint replaces.
    Rest,
}

/// A run directory, locked for one coordinator.
pub struct RunDirectory {
    path: PathBuf,
    _lock: Option<File>,
    /// If the directory can only be read, this says why.
    unwritable: Option<io::ErrorKind>,
    /// It is None until a model has been stored.
    manifest: Option<Manifest>,
    /// One writer for each [`Log`], opened at the first write after a commit or a rollback.
    writers: [Option<Writer>; 3],
}

impl RunDirectory {
    /// Opens a directory, making it if need be, and checks every file of its checkpoint.
    /// If that is damaged and the one before is not, the directory goes back to the one before.
    pub fn open(path: &Path) -> Result<Self, Diagnostic> {
        Ok(Self::lock_and_verify(path)?)
    }

    /// Works like [`Self::open`], for a directory that must hold a run.
    pub fn open_existing(path: &Path) -> Result<Self, Diagnostic> {
        require_run(path)?;
        Self::open(path)
    }

    /// Removes a run directory. It is renamed first, since half of one would count as damaged.
    pub fn discard(run: &Path) -> Result<(), Diagnostic> {
        let discarded = run.with_added_extension("discarded");
        files::ignore_missing(fs::remove_dir_all(&discarded))
            .and_then(|()| files::ignore_missing(fs::rename(run, &discarded)))
            .and_then(|()| files::ignore_missing(fs::remove_dir_all(&discarded)))
            .map_err(|error| Error::at(run)(error).into())
    }

    /// Returns the model that the run was started with, or None for a new directory.
    pub fn model_bytes(&self) -> Result<Option<Bytes>, Diagnostic> {
        let read = |manifest| read_model(&self.path, manifest);
        Ok(self.manifest.as_ref().map(read).transpose()?)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        self.manifest.as_ref().map(|manifest| &manifest.checkpoint)
    }

    pub fn notes(&self) -> Option<&Notes> {
        self.manifest.as_ref().map(|manifest| &manifest.notes)
    }

    pub(crate) fn lock_and_verify(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).map_err(Error::at(path))?;
        refuse_foreign_files(path)?;
        let (lock, unwritable) = lock(path)?;

        let manifest = if holds_run(path) {
            let (manifest, fell_back) = newest(path, |manifest| verify(path, manifest))?;
            if fell_back && unwritable.is_none() {
                manifest.write(path, MANIFEST)?;
            }
            Some(manifest)
        } else {
            None
        };
        // A killed coordinator may have left this file. If it cannot be removed, it cannot be
        // written either.
        let _ = fs::remove_file(path.join(PROGRESS));
        Ok(Self {
            path: path.to_owned(),
            _lock: lock,
            unwritable,
            manifest,
            writers: Default::default(),
        })
    }

    /// Stores the model and an empty checkpoint, from which the run starts afresh.
    pub(crate) fn begin(&mut self, model_bytes: &[u8], notes: Notes) -> Result<()> {
        let mut model = Writer::open(self.path.join(MODEL), Extent::default())?;
        for part in model_bytes.chunks(PART_BYTES) {
            model.append(part)?;
        }
        self.publish(Manifest {
            model: model.sync()?,
            notes,
            ..Manifest::default()
        })
    }

    pub(crate) fn append(&mut self, log: Log, payload: &[u8]) -> Result<()> {
        self.writer(log)?.append(payload)
    }

    pub(crate) fn commit(&mut self, checkpoint: Checkpoint, notes: Notes) -> Result<()> {
        let previous = self.committed().clone();
        let manifest = Manifest {
            sequence: previous.sequence + 1,
            model: previous.model,
            values: self.writer(Log::Values)?.sync()?,
            states: self.writer(Log::States)?.sync()?,
            rest: self.writers[Log::Rest as usize]
                .take()
                .map_or(Ok(Extent::default()), |mut rest| rest.sync())?,
            checkpoint,
            notes,
        };
        // This also syncs the directory, and with it the names of new logs.
        previous.write(&self.path, PREVIOUS)?;
        self.publish(manifest)?;
        self.remove_unneeded();
        Ok(())
    }

    /// Replaces the notes of the last checkpoint. A read-only directory does not keep them.
    pub(crate) fn amend(&mut self, notes: Notes) -> Result<()> {
        let committed = self.committed().clone();
        if self.unwritable.is_some() {
            self.manifest = Some(Manifest { notes, ..committed });
            return Ok(());
        }
        self.publish(Manifest { notes, ..committed })
    }

    /// Forgets what was appended since the last checkpoint, and frees its space.
    pub(crate) fn roll_back(&mut self) -> Result<()> {
        self.require_writable()?;
        self.writers = Default::default();
        // A commit that failed at its very end has happened all the same.
        self.manifest = Some(Manifest::read(&self.path.join(MANIFEST))?);
        self.remove_unneeded();
        self.writer(Log::Values)?;
        self.writer(Log::States).map(drop)
    }

    pub(crate) fn read(&self, log: Log) -> Result<Reader> {
        let (path, extent) = locate(&self.path, self.committed(), log);
        Reader::open(&path, extent)
    }

    /// Flushes a log. Returns it with all that was appended since the checkpoint.
    pub(crate) fn flushed(&mut self, log: Log) -> Result<StoredLog> {
        let (path, committed) = locate(&self.path, self.committed(), log);
        let writer = self.writers[log as usize].as_mut();
        let extent = writer.map_or(Ok(committed), Writer::flush)?;
        Ok(StoredLog::File(path, extent))
    }

    /// Makes `manifest` the directory's checkpoint.
    fn publish(&mut self, manifest: Manifest) -> Result<()> {
        manifest.write(&self.path, MANIFEST)?;
        self.manifest = Some(manifest);
        Ok(())
    }

    fn committed(&self) -> &Manifest {
        self.manifest.as_ref().expect("the run has begun")
    }

    fn require_writable(&self) -> Result<()> {
        let Some(cause) = self.unwritable else {
            return Ok(());
        };
        let path = self.path.display();
        Err(Error::Refused(format!(
            "the run in {path} cannot go on ({cause}): copy it to a folder that can be written"
        )))
    }

    fn writer(&mut self, log: Log) -> Result<&mut Writer> {
        self.require_writable()?;
        let writer = match self.writers[log as usize].take() {
            Some(writer) => writer,
            None => {
                let committed = self.committed();
                let next_rest = self.path.join(rest_name(committed.sequence + 1));
                let (path, extent) = match log {
                    Log::Rest => (next_rest, Extent::default()),
                    _ => locate(&self.path, committed, log),
                };
                Writer::open(path, extent)?
            }
        };
        Ok(self.writers[log as usize].insert(writer))
    }

    fn remove_unneeded(&self) {
        let newest = self.committed().sequence;
        let needed = newest.saturating_sub(1)..=newest;
        for file in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let name = file.file_name();
            let sequence = || name.to_str()?.strip_prefix("rest-")?.strip_suffix(".log");
            if let Some(Ok(sequence)) = sequence().map(str::parse::<u64>)
                && !needed.contains(&sequence)
            {
                // The next checkpoint tries again.
                let _ = fs::remove_file(file.path());
            }
        }
    }
}

impl Drop for RunDirectory {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.path.join(PROGRESS));
    }
}

/// The model is written before the first manifest, so it alone does not make a run.
fn holds_run(path: &Path) -> bool {
    let names = [MANIFEST, PREVIOUS, VALUES, STATES];
    names.iter().any(|name| path.join(name).exists())
}

/// A folder that statefleet has never used must not lose a file that has one of its names.
fn refuse_foreign_files(path: &Path) -> Result<()> {
    if holds_run(path) || path.join(LOCK).exists() {
        return Ok(());
    }
    for file in fs::read_dir(path).map_err(Error::at(path))?.flatten() {
        let name = file.file_name().to_string_lossy().into_owned();
        let prefixes = [PROGRESS, MANIFEST, "rest-"];
        if name == MODEL || prefixes.iter().any(|own| name.starts_with(own)) {
            return Err(Error::Refused(format!(
                "{} is no run directory, and a run could overwrite its file {name}: choose an empty folder",
                path.display()
            )));
        }
    }
    Ok(())
}

pub(crate) fn require_run(path: &Path) -> Result<(), Diagnostic> {
    if holds_run(path) {
        return Ok(());
    }
    let why = match path.join(MANIFEST).try_exists() {
        Err(error) if error.kind() != io::ErrorKind::NotADirectory => {
            &format!("cannot be read: {error}")
        }
        _ if path.exists() => "is not a run directory",
        _ => "does not exist",
    };
    Err(Diagnostic::usage(format!("{} {why}", path.display())))
}

/// Returns the lock, and the reason if the directory holds a run and cannot be written.
fn lock(folder: &Path) -> Result<(Option<File>, Option<io::ErrorKind>)> {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    let path = folder.join(LOCK);
    let (file, unwritable) = match locks::lock(&path) {
        Err(error)
            if matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem)
                && holds_run(folder) =>
        {
            // A reader can spoil nothing, so it may do without a lock.
            let Ok(file) = locks::lock_for_reading(&path) else {
                return Ok((None, Some(error.kind())));
            };
            (file, Some(error.kind()))
        }
        locked => (locked.map_err(Error::at(&path))?, None),
    };
    let in_use = || {
        Error::Refused(format!(
            "{} is in use by another statefleet",
            folder.display()
        ))
    };
    Ok((Some(file.ok_or_else(in_use)?), unwritable))
}

/// Returns the newest manifest that passes `check`, and whether that is the previous one.
pub(crate) fn newest(
    path: &Path,
    check: impl Fn(&Manifest) -> Result<()>,
) -> Result<(Manifest, bool)> {
    let read = |name| Manifest::read(&path.join(name)).and_then(|own| check(&own).map(|()| own));
    let damage = match read(MANIFEST) {
        Ok(manifest) => return Ok((manifest, false)),
        Err(Error::Damaged(damage)) => damage,
        Err(error) => return Err(error),
    };
    match read(PREVIOUS) {
        Ok(manifest) => {
            let states = manifest.checkpoint.states;
            log::warn!("{damage}: going back to the previous checkpoint, of {states} markings");
            Ok((manifest, true))
        }
        Err(again) if again.to_string() == damage => Err(Error::Damaged(format!(
            "{damage}, and the previous checkpoint needs it too"
        ))),
        Err(again) => Err(Error::Damaged(format!("{damage}, and {again}"))),
    }
}

pub(crate) fn locate(folder: &Path, manifest: &Manifest, log: Log) -> (PathBuf, Extent) {
    match log {
        Log::Values => (folder.join(VALUES), manifest.values),
        Log::States => (folder.join(STATES), manifest.states),
        Log::Rest => (folder.join(rest_name(manifest.sequence)), manifest.rest),
    }
}

pub(crate) fn verify(folder: &Path, manifest: &Manifest) -> Result<()> {
    read_model(folder, manifest)?;
    for log in [Log::Values, Log::Rest, Log::States] {
        let (path, extent) = locate(folder, manifest, log);
        Reader::open(&path, extent)?.try_for_each(|frame| frame.map(drop))?;
    }
    Ok(())
}

pub(crate) fn read_model(folder: &Path, manifest: &Manifest) -> Result<Bytes> {
    let parts: Vec<Bytes> =
        Reader::open(&folder.join(MODEL), manifest.model)?.collect::<Result<_>>()?;
    Ok(parts.concat().into())
}
