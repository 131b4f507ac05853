//! The run directory: everything that a run needs to go on, and nothing of the machines it ran on.
//!
//! Invariants:
//! - A checkpoint exists once `manifest` has been replaced, after all that it names is synced.
//! - `manifest.previous` is an earlier checkpoint, and the segments of both are kept.
//! - A segment never changes, and its name is never used again.
//! - Where there is no lock, `manifest` is replaced only if it is as this process last saw it. A
//!   coordinator claims the run by such a write, after which no earlier one can make a checkpoint.

mod garbage;
pub(crate) mod reading;

use crate::diagram;
use crate::manifest::Manifest;
use crate::storage::{Access, Condition, Version};
use crate::{
    Checkpoint, Error, Log, Notes, PART_BYTES, Probe, Result, Segment, SegmentBuilder,
    SegmentNames, Storage, is_url, open_storage,
};
use bytes::Bytes;
use reading::{MANIFEST, PREVIOUS};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::codec;
use statefleet_sys::files;
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

/// A manifest moves its states and values to an index once it lists more segments than this.
const MOST_LISTED_SEGMENTS: usize = 64;
/// Others change a claimed manifest only to store answers, which they do a few times.
const MOST_CONFLICTS: usize = 5;

/// A run directory, opened by one coordinator.
pub struct RunDirectory {
    storage: Arc<dyn Storage>,
    access: Access,
    /// A random number for this coordinator's time with the run. Its files have it in their names.
    start: u64,
    names: SegmentNames,
    is_claimed: bool,
    /// True after a write of the manifest that has failed, and may have happened all the same.
    is_in_doubt: bool,
    is_taken_over: bool,
    /// It is None until a model has been stored.
    manifest: Option<Manifest>,
    previous: Option<Manifest>,
    /// This is the version of the manifest's file, and its time, if there is one.
    version: Option<Version>,
    written: Option<SystemTime>,
}

pub(crate) fn random_start() -> Result<u64> {
    getrandom::u64().map_err(|error| Error::Refused(format!("no random numbers: {error}")))
}

impl RunDirectory {
    /// Opens a directory, making it if need be, and checks the files of its checkpoint.
    /// If that is damaged and the one before is not, the directory goes back to the one before.
    pub fn open(path: &Path) -> Result<Self, Diagnostic> {
        Self::open_in(open_storage(path)?)
    }

    /// Works like [`Self::open`], for a directory that must hold a run.
    pub fn open_existing(path: &Path) -> Result<Self, Diagnostic> {
        Self::open_in(reading::require_run(path)?)
    }

    pub fn open_in(storage: Arc<dyn Storage>) -> Result<Self, Diagnostic> {
        Ok(Self::lock_and_verify(storage, random_start()?)?)
    }

    /// Returns whether [`Self::open`] would make nothing. An object store has no folders to make.
    pub fn is_there(path: &Path) -> bool {
        path.exists() || is_url(path)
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
        let read = |manifest: &Manifest| manifest.log(&self.storage, Log::Model).joined();
        Ok(self.manifest.as_ref().map(read).transpose()?)
    }

    /// Returns true if the directory holds a run of the symbolic engine.
    pub fn is_symbolic(&self) -> bool {
        self.manifest.as_ref().is_some_and(Manifest::is_symbolic)
    }

    /// Returns the last checkpoint's number of markings and its diagram, if the symbolic engine has stored one.
    pub fn diagram(&self) -> Result<Option<(String, Bytes)>, Diagnostic> {
        let read = |manifest: &Manifest| manifest.log(&self.storage, Log::Diagram).joined();
        Ok(self
            .manifest
            .as_ref()
            .map(read)
            .transpose()?
            .and_then(diagram::split))
    }

    pub fn path(&self) -> &Path {
        self.storage.path()
    }

    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        self.manifest.as_ref().map(|manifest| &manifest.checkpoint)
    }

    pub fn notes(&self) -> Option<&Notes> {
        self.manifest.as_ref().map(|manifest| &manifest.notes)
    }

    pub(crate) fn lock_and_verify(storage: Arc<dyn Storage>, start: u64) -> Result<Self> {
        storage.create()?;
        let listing = storage.list()?;
        reading::refuse_foreign_files(storage.path(), &listing)?;
        let access = storage.lock(reading::holds_run(&listing))?;
        // A killed coordinator may have left its progress.
        storage.withdraw_progress();
        let file = storage.get(MANIFEST)?;
        let mut directory = Self {
            storage: storage.clone(),
            access,
            start,
            names: SegmentNames::new(start, 0, 0),
            is_claimed: false,
            is_in_doubt: false,
            is_taken_over: false,
            manifest: None,
            previous: None,
            version: file.as_ref().map(|file| file.version.clone()),
            written: file.as_ref().and_then(|file| file.modified),
        };
        if file.is_none() && !reading::holds_run(&listing) {
            return Ok(directory);
        }
        let last = reading::decode(&*storage, MANIFEST, file.as_ref().map(|own| &own.bytes[..]));
        let verify = |manifest: &mut _| reading::verify(&storage, manifest);
        let (manifest, fell_back) = reading::newest(&*storage, last, verify)?;
        directory.previous = match reading::read(&*storage, PREVIOUS) {
            // The last checkpoint has all the indexed segments of an earlier one.
            Ok(previous) => Some(previous),
            Err(Error::Damaged(_)) => None,
            Err(error) => return Err(error),
        };
        match fell_back && directory.require_writable().is_ok() {
            true => directory.publish(Manifest {
                owner: start,
                ..manifest
            })?,
            false => directory.manifest = Some(manifest),
        }
        Ok(directory)
    }

    pub(crate) fn storage(&self) -> &Arc<dyn Storage> {
        &self.storage
    }

    pub(crate) fn start(&self) -> u64 {
        self.start
    }

    pub(crate) fn checkpoint_time(&self) -> Option<SystemTime> {
        self.written
    }

    pub(crate) fn is_taken_over(&self) -> bool {
        self.is_taken_over
    }

    pub(crate) fn committed(&self) -> &Manifest {
        self.manifest.as_ref().expect("the run has begun")
    }

    /// Stores the model and an empty checkpoint, from which the run starts afresh.
    pub(crate) fn begin(
        &mut self,
        model_bytes: &[u8],
        notes: Notes,
        is_symbolic: bool,
    ) -> Result<()> {
        let mut segments = Vec::from_iter(self.write_whole(Log::Model, model_bytes)?);
        if is_symbolic {
            segments.extend(self.write_whole(Log::Diagram, diagram::NOTHING)?);
        }
        self.publish(Manifest {
            segments,
            notes,
            ..Manifest::default()
        })
    }

    /// Makes a checkpoint of the last one's segments that are not replaced, and `added`, which are synced.
    pub(crate) fn commit(
        &mut self,
        added: &[Segment],
        checkpoint: Checkpoint,
        notes: Notes,
    ) -> Result<()> {
        self.claim()?;
        let before = self.committed().clone();
        let kept = before.segments.iter().filter(|own| !own.log.is_replaced());
        let mut manifest = Manifest {
            owner: self.start,
            segments: kept.chain(added).cloned().collect(),
            checkpoint,
            notes,
            indexed: before.indexed.clone(),
        };
        self.shorten(&mut manifest)?;
        self.publish(manifest)?;
        // A coordinator that has lost the run must not get this far. The checkpoint exists in any case.
        if (self
            .storage
            .replace(PREVIOUS, before.encode(), Condition::Any))
        .is_ok()
            && let Some(dropped) = self.previous.replace(before)
        {
            self.remove_rest_of(&dropped.segments);
        }
        Ok(())
    }

    /// Makes a checkpoint whose diagram log is `content`.
    pub(crate) fn commit_diagram(
        &mut self,
        content: &[u8],
        checkpoint: Checkpoint,
        notes: Notes,
    ) -> Result<()> {
        // The claim removes files that no checkpoint has, so it comes first.
        self.claim()?;
        let added = Vec::from_iter(self.write_whole(Log::Diagram, content)?);
        self.commit(&added, checkpoint, notes)
    }

    /// Replaces the notes of the last checkpoint. A read-only directory does not keep them.
    pub(crate) fn amend(&mut self, notes: Notes) -> Result<()> {
        let manifest = Manifest {
            notes,
            ..self.committed().clone()
        };
        if self.require_writable().is_err() {
            self.manifest = Some(manifest);
            return Ok(());
        }
        self.publish(manifest)
    }

    /// Frees the space of what was written since the last checkpoint, apart from `pending`.
    pub(crate) fn roll_back(&mut self, pending: &[Segment]) -> Result<()> {
        if !self.is_claimed {
            return self.claim();
        }
        // Under a lock, nothing that has failed can still happen later.
        if self.is_in_doubt && matches!(self.access, Access::Exclusive { .. }) {
            let mut manifest = reading::read(&*self.storage, MANIFEST)?;
            manifest.read_indexes(&self.storage)?;
            (self.manifest, self.is_in_doubt) = (Some(manifest), false);
        }
        if !self.is_in_doubt {
            self.remove_garbage(self.storage.list()?, pending, |start| start == self.start);
        }
        Ok(())
    }

    pub(crate) fn require_writable(&self) -> Result<()> {
        let Access::ReadOnly { cause, .. } = self.access else {
            return Ok(());
        };
        let path = self.path().display();
        Err(Error::Refused(format!(
            "the run in {path} cannot go on ({cause}): copy it to a folder that can be written"
        )))
    }

    /// Makes this the only coordinator that can go on, and removes what others have left behind.
    fn claim(&mut self) -> Result<()> {
        self.require_writable()?;
        if self.is_claimed {
            return Ok(());
        }
        // What is listed before the claim is of coordinators that the claim shuts out.
        let listing = self.storage.list()?;
        if let Access::Contended = self.access {
            Probe::require_conditional_writes(&*self.storage, self.start)?;
            self.publish(Manifest {
                owner: self.start,
                ..self.committed().clone()
            })?;
        }
        self.is_claimed = true;
        self.remove_garbage(listing, &[], |start| start != self.start);
        Ok(())
    }

    /// Makes `manifest` the directory's checkpoint.
    fn publish(&mut self, manifest: Manifest) -> Result<()> {
        let content = manifest.encode();
        self.is_in_doubt = true;
        for _ in 0..MOST_CONFLICTS {
            let condition = self
                .version
                .as_ref()
                .map_or(Condition::Missing, Condition::Unchanged);
            let mut version = self.storage.replace(MANIFEST, content.clone(), condition)?;
            if version.is_none() {
                let Some(found) = self.storage.get(MANIFEST)? else {
                    break;
                };
                // A request that was repeated finds what its first attempt has written.
                if found.bytes != content {
                    let found_owner = Manifest::decode(&found.bytes, self.path())?.owner;
                    if !self.is_claimed || found_owner != self.start {
                        break;
                    }
                    self.version = Some(found.version);
                    continue;
                }
                version = Some(found.version);
            }
            (self.manifest, self.version) = (Some(manifest), version);
            (self.written, self.is_in_doubt) = (Some(SystemTime::now()), false);
            return Ok(());
        }
        self.is_taken_over = true;
        Err(match self.is_claimed {
            true => Error::TakenOver(self.path().to_owned()),
            false => Error::in_use(self.path()),
        })
    }

    /// Moves segments to a new index if there are many, so that no checkpoint lists them again.
    fn shorten(&mut self, manifest: &mut Manifest) -> Result<()> {
        let stays_for_good = |segment: &Segment| matches!(segment.log, Log::States | Log::Values);
        if manifest
            .segments
            .iter()
            .filter(|own| stays_for_good(own))
            .count()
            > MOST_LISTED_SEGMENTS
        {
            let moved = Vec::from_iter(manifest.segments.extract_if(.., |own| stays_for_good(own)));
            (manifest.segments).extend(self.write_whole(Log::Index, &codec::encode(&moved))?);
            Arc::make_mut(&mut manifest.indexed).extend(moved);
        }
        Ok(())
    }

    /// Writes and syncs a segment of `content`, unless that is empty.
    fn write_whole(&mut self, log: Log, content: &[u8]) -> Result<Option<Segment>> {
        let mut builder = SegmentBuilder::uncut(log);
        content
            .chunks(PART_BYTES)
            .for_each(|part| builder.add_frame(part));
        let Some((segment, content)) = builder.take(&mut self.names) else {
            return Ok(None);
        };
        self.storage.put(&segment.name, &content)?;
        self.storage.sync(std::slice::from_ref(&segment.name))?;
        Ok(Some(segment))
    }
}

impl Drop for RunDirectory {
    fn drop(&mut self) {
        self.storage.withdraw_progress();
    }
}
