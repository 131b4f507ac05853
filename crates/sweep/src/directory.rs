//! The sweep directory: which cells there are, and the last result of each.
//!
//! Invariants:
//! - Every file is written under another name and then renamed, so a kill leaves none half done.
//! - A record counts only while its fingerprint is the one that the manifest has for its cell.
//! - A cell's states are removed only after its record is on the disk, and are renamed first.

use crate::{Parameters, Summary};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use statefleet_diagnostics::Diagnostic;
use statefleet_results::ExitCode;
use statefleet_sys::{files, locks};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::{fs, io};

const FORMAT: u32 = 1;
const MANIFEST: &str = "sweep.json";
const LOCK: &str = "sweep.lock";
const CELLS: &str = "cells";
const RECORD: &str = "result.json";
const PREVIOUS_RECORD: &str = "previous.json";
pub(crate) const BASELINE: &str = "baseline.json";
const RUN: &str = "run";
pub(crate) const JSON: &str = "results.json";
pub(crate) const CSV: &str = "results.csv";
pub(crate) const JUNIT: &str = "junit.xml";
pub(crate) const HTML: &str = "index.html";

type Result<T> = std::result::Result<T, Diagnostic>;

/// The manifest lists the cells of the last start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    /// This is the grid file's path as the user gave it.
    pub grid: String,
    pub model: String,
    pub cells: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub id: String,
    pub parameters: Parameters,
    /// This is a digest of all else that decides the result: the model and the properties.
    pub fingerprint: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub parameters: Parameters,
    pub fingerprint: String,
    /// The record was made at this time, in RFC 3339.
    pub time: String,
    pub exit_code: ExitCode,
    /// `result` is what `check --json` prints, and `report` what plain `check` prints.
    pub result: Value,
    pub report: String,
}

#[derive(Deserialize)]
struct Version {
    format: u32,
}

#[derive(Serialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    body: T,
}

pub struct SweepDirectory {
    path: PathBuf,
    lock: Option<File>,
}

impl Record {
    fn summary(&self) -> Summary {
        Summary::of(&self.result, self.exit_code)
    }

    /// Returns true if the cell's run directory is meant to be there.
    fn has_states(&self) -> bool {
        !self.summary().is_finished() || self.result["run"]["directory"].is_string()
    }
}

impl SweepDirectory {
    /// Opens a directory for reading, while a sweep may be at work in it. It need not exist.
    pub fn view(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            lock: None,
        }
    }

    /// Makes the directory if need be, and keeps other sweeps out.
    pub fn lock(path: &Path) -> Result<Self> {
        fs::create_dir_all(path).map_err(failure(path))?;
        let mut view = Self::view(path);
        view.refuse_foreign_files()?;
        // A damaged manifest is simply replaced, but one of a later release is not.
        read_versioned::<Value>(&path.join(MANIFEST))?;
        let lock_path = path.join(LOCK);
        let in_use = || Diagnostic::io(format!("{} is in use by another sweep", path.display()));
        let lock = locks::lock(&lock_path).map_err(failure(&lock_path))?;
        view.lock = Some(lock.ok_or_else(in_use)?);
        Ok(view)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub fn holds_sweep(&self) -> bool {
        self.path.join(MANIFEST).exists()
    }

    /// Returns true if a sweep is at work in the directory.
    pub fn is_live(&self) -> bool {
        locks::is_locked(&self.path.join(LOCK))
    }

    pub fn manifest(&self) -> Result<Manifest> {
        let path = self.path.join(MANIFEST);
        read_versioned(&path)?.ok_or_else(|| {
            Diagnostic::io(format!("{} is damaged", path.display()))
                .with_help("running the sweep again writes it anew, and keeps the results")
        })
    }

    pub fn begin(&self, manifest: &Manifest) -> Result<()> {
        write_versioned(&self.path.join(MANIFEST), manifest, true)
    }

    /// Returns `None` if the cell has no result for this model and these properties.
    pub(crate) fn record(&self, cell: &Entry) -> Result<Option<Record>> {
        let record = read_versioned::<Record>(&self.folder(cell).join(RECORD))?;
        Ok(record.filter(|record| record.fingerprint == cell.fingerprint))
    }

    /// Returns an unfinished cell's last finished record, made for another model or properties.
    pub(crate) fn previous_record(&self, cell: &Entry) -> Result<Option<Record>> {
        match self.outdated_record(cell)? {
            None => read_versioned(&self.folder(cell).join(PREVIOUS_RECORD)),
            outdated => Ok(outdated),
        }
    }

    fn outdated_record(&self, cell: &Entry) -> Result<Option<Record>> {
        let record = read_versioned::<Record>(&self.folder(cell).join(RECORD))?;
        Ok(record.filter(|old| old.fingerprint != cell.fingerprint && old.summary().is_finished()))
    }

    /// Returns a summary for each cell. With the lock, it also completes removals that a kill has
    /// interrupted.
    pub fn summaries(&self, manifest: &Manifest) -> Result<Vec<Summary>> {
        let summary = |cell| {
            let Some(record) = self.record(cell)? else {
                return Ok(Summary::default());
            };
            if self.lock.is_some() {
                self.tidy(cell, &record)?;
            }
            Ok(record.summary())
        };
        manifest.cells.iter().map(summary).collect()
    }

    /// Stores the record, and removes the cell's states unless the record still needs them.
    pub fn store(&self, cell: &Entry, record: &Record) -> Result<()> {
        let folder = self.folder(cell);
        fs::create_dir_all(&folder).map_err(failure(&folder))?;
        if self.outdated_record(cell)?.is_some() {
            let renamed = fs::rename(folder.join(RECORD), folder.join(PREVIOUS_RECORD));
            renamed.map_err(failure(&folder))?;
        }
        // A cell without a run directory is found again faster than it is synced.
        let is_durable = self.run_path(cell).exists();
        write_versioned(&folder.join(RECORD), record, is_durable)?;
        self.tidy(cell, record)
    }

    fn tidy(&self, cell: &Entry, record: &Record) -> Result<()> {
        if record.has_states() {
            return Ok(());
        }
        statefleet_verify::discard_run(&self.run_path(cell))
    }

    pub fn run_path(&self, cell: &Entry) -> PathBuf {
        self.folder(cell).join(RUN)
    }

    fn folder(&self, cell: &Entry) -> PathBuf {
        self.path.join(relative_folder(cell))
    }

    fn refuse_foreign_files(&self) -> Result<()> {
        let is_there = |name: &&str| self.path.join(name).exists();
        if is_there(&LOCK) || is_there(&CELLS) && self.holds_sweep() {
            return Ok(());
        }
        // The last of these names belongs to a run directory.
        let names = [
            MANIFEST, BASELINE, CELLS, JSON, CSV, JUNIT, HTML, "manifest",
        ];
        let Some(name) = names.into_iter().find(is_there) else {
            return Ok(());
        };
        let path = self.path.display();
        let message = format!("{path} is no sweep directory, and already holds {name}");
        Err(Diagnostic::usage(message).with_help("choose an empty folder"))
    }
}

pub(crate) fn relative_folder(cell: &Entry) -> String {
    format!("{CELLS}/{}", cell.id)
}

pub(crate) fn failure(path: &Path) -> impl Fn(io::Error) -> Diagnostic {
    move |error| Diagnostic::io(format!("cannot use {}: {error}", path.display()))
}

/// Returns `None` for a file that is missing or damaged, since a sweep can make it again.
fn read_versioned<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(failure(path))?,
    };
    let stored = serde_json::from_slice::<Version>(&bytes);
    if let Ok(Version { format }) = stored
        && format > FORMAT
    {
        let found = format!("{} has format {format}", path.display());
        let advice = format!("this release reads format {FORMAT}: use a newer statefleet");
        return Err(Diagnostic::io(format!("{found}, and {advice}")));
    }
    let body = stored.and_then(|_| serde_json::from_slice(&bytes));
    let warn = |error: &_| log::warn!("ignoring {}, which is damaged: {error}", path.display());
    Ok(body.inspect_err(warn).ok())
}

fn write_versioned(path: &Path, body: &impl Serialize, is_durable: bool) -> Result<()> {
    let format = FORMAT;
    replace(path, is_durable, |out| {
        serde_json::to_writer(&mut *out, &Versioned { format, body })?;
        writeln!(out)
    })
}

/// Replaces a file in one step.
pub(crate) fn replace(
    path: &Path,
    is_durable: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    files::replace(path, is_durable, write).map_err(failure(path))
}
