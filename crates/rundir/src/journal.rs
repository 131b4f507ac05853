//! What a run has recorded. A short run without `--dir` never touches the disk.

use crate::diagram;
use crate::directory::random_start;
use crate::stored_log::Source;
use crate::{
    Checkpoint, Error, Log, Notes, PART_BYTES, Probe, Result, RunDirectory, Segment,
    SegmentBuilder, SegmentNames, Storage, StoredLog, open_storage,
};
use bytes::Bytes;
use statefleet_model::{Growth, codec};
use statefleet_sys::disk::DiskReserve;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// A run that records more than this gets a directory.
const HELD_BYTES: u64 = 2 << 20;

pub struct Journal {
    /// The notes that the next checkpoint will hold.
    pub notes: Notes,
    pub disk_reserve: DiskReserve,
    model_bytes: Bytes,
    is_symbolic: bool,
    directory: Option<RunDirectory>,
    lazy_directory: Option<PathBuf>,
    is_temporary: bool,
    start: u64,
    /// The segments since the last checkpoint, and the names of those that nobody has synced.
    pending: Vec<Segment>,
    unsynced: Vec<String>,
    /// Their content, while there is no directory.
    held: Arc<BTreeMap<String, Bytes>>,
    /// Growth is collected here, because a deep search grows the numbering a few bytes at a time.
    growth: Growth,
    growth_bytes: usize,
    values: SegmentBuilder,
    value_names: SegmentNames,
    is_nearly_full: bool,
}

impl Journal {
    /// Opens the journal. `questions`, if given, replace those that the directory has.
    pub fn new(
        model_bytes: Bytes,
        directory: Option<RunDirectory>,
        lazy_directory: Option<PathBuf>,
        questions: Option<Vec<u8>>,
    ) -> Result<Self> {
        Self::open(model_bytes, (directory, lazy_directory), questions, false)
    }

    /// Works like [`Self::new`], for a run of the symbolic engine.
    pub fn of_diagrams(
        model_bytes: Bytes,
        directory: Option<RunDirectory>,
        lazy_directory: Option<PathBuf>,
        questions: Option<Vec<u8>>,
    ) -> Result<Self> {
        Self::open(model_bytes, (directory, lazy_directory), questions, true)
    }

    fn open(
        model_bytes: Bytes,
        (mut directory, lazy_directory): (Option<RunDirectory>, Option<PathBuf>),
        questions: Option<Vec<u8>>,
        is_symbolic: bool,
    ) -> Result<Self> {
        let stored = directory.as_ref().and_then(RunDirectory::notes).cloned();
        let mut notes = stored.clone().unwrap_or_default();
        if let Some(questions) = questions.filter(|questions| *questions != notes.questions) {
            (notes.questions, notes.is_unanswered) = (questions, true);
        }
        match (&mut directory, stored) {
            (Some(directory), None) => directory.begin(&model_bytes, notes.clone(), is_symbolic)?,
            (Some(directory), Some(stored)) if stored != notes => directory.amend(notes.clone())?,
            _ => {}
        }
        let start = directory.as_ref().map(RunDirectory::start);
        let start = start.map_or_else(random_start, Ok)?;
        Ok(Self {
            notes,
            disk_reserve: DiskReserve::default(),
            model_bytes,
            is_symbolic,
            is_temporary: directory.is_none(),
            directory,
            lazy_directory,
            start,
            pending: Vec::new(),
            unsynced: Vec::new(),
            held: Arc::default(),
            growth: Growth::default(),
            growth_bytes: 0,
            values: SegmentBuilder::uncut(Log::Values),
            value_names: SegmentNames::new(start, 0, 0),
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
        Some((directory.checkpoint_time()?, states)).filter(|_| states > 0)
    }

    pub fn is_temporary(&self) -> bool {
        self.is_temporary
    }

    /// Returns whether the run is temporary and has no checkpoint, so that its end is spared the sync.
    pub fn is_short(&self) -> bool {
        self.is_temporary && self.last_checkpoint().is_none()
    }

    pub fn is_nearly_full(&self) -> bool {
        self.is_nearly_full
    }

    /// Returns the number that the names of all this coordinator's segments have.
    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn storage(&self) -> Option<&Arc<dyn Storage>> {
        self.directory.as_ref().map(RunDirectory::storage)
    }

    /// Writes a segment, which the next checkpoint will hold.
    pub fn write(&mut self, segment: Segment, content: &[Bytes]) -> Result<()> {
        let held_bytes = self.held.values().map(|own| own.len() as u64).sum::<u64>();
        self.expect(held_bytes + segment.bytes())?;
        match &self.directory {
            Some(directory) => {
                directory.require_writable()?;
                directory.storage().put(&segment.name, content)?;
            }
            None => {
                let held = Arc::make_mut(&mut self.held);
                held.insert(segment.name.clone(), content.concat().into());
            }
        }
        self.unsynced.push(segment.name.clone());
        self.adopt(segment);
        Ok(())
    }

    /// Notes a segment that a worker has written, and will sync before the next checkpoint.
    pub fn adopt(&mut self, segment: Segment) {
        self.pending.push(segment);
        self.look_at_disk();
    }

    /// Notes that the workers have not synced their segments, which a checkpoint must then do itself.
    pub fn note_unsynced(&mut self) {
        self.unsynced = Vec::from_iter(self.pending.iter().map(|own| own.name.clone()));
    }

    /// Makes the directory if `bytes` of segments are too many to hold in memory.
    pub fn expect(&mut self, bytes: u64) -> Result<()> {
        if bytes > HELD_BYTES {
            self.directory()?;
        }
        Ok(())
    }

    /// Writes the file by which the workers of `epoch` recognise the directory, if there is one that
    /// can be written to.
    pub fn probe(&mut self, epoch: u64) -> Result<Option<Probe>> {
        let directory = self.directory.as_ref();
        let Some(directory) = directory.filter(|own| own.require_writable().is_ok()) else {
            return Ok(None);
        };
        let name = SegmentNames::new(self.start, epoch, u32::MAX).probe();
        Probe::write(&**directory.storage(), name).map(Some)
    }

    pub fn append_growth(&mut self, growth: Growth, encoded_bytes: usize) -> Result<()> {
        self.growth.append(growth);
        self.growth_bytes += encoded_bytes;
        if self.growth_bytes >= PART_BYTES {
            self.write_growth()?;
        }
        Ok(())
    }

    pub fn commit(&mut self, checkpoint: Checkpoint) -> Result<()> {
        self.write_growth()?;
        self.directory()?;
        let directory = self.directory.as_mut().expect("just made");
        let is_first = directory.checkpoint().is_none_or(|last| last.states == 0);
        directory.storage().sync(&self.unsynced)?;
        directory.commit(&self.pending, checkpoint, self.notes.clone())?;
        (self.pending, self.unsynced) = Default::default();
        self.announce(is_first);
        Ok(())
    }

    /// Makes a checkpoint of a diagram, whose number of `markings` is given in decimal digits.
    pub fn commit_diagram(
        &mut self,
        markings: &str,
        body: &[u8],
        checkpoint: Checkpoint,
    ) -> Result<()> {
        let (is_first, notes) = (self.checkpoint().states == 0, self.notes.clone());
        (self.directory()?).commit_diagram(&diagram::content(markings, body), checkpoint, notes)?;
        self.announce(is_first);
        Ok(())
    }

    /// Says where the first checkpoint has gone, if nobody has named that place.
    fn announce(&self, is_first: bool) {
        if let Some(directory) = self
            .directory
            .as_ref()
            .filter(|_| is_first && self.is_temporary)
        {
            log::info!("checkpoints go to {}", directory.path().display());
        }
    }

    /// Stores the notes with the last checkpoint, to which they must apply.
    pub fn amend(&mut self) -> Result<()> {
        let notes = self.notes.clone();
        self.directory()?.amend(notes)
    }

    /// Returns a log as it stands, whether or not a checkpoint covers it.
    pub fn stored_log(&mut self, log: Log) -> Result<StoredLog> {
        self.write_growth()?;
        let pending = self.pending.iter().filter(|own| own.log == log);
        Ok(match &self.directory {
            None => StoredLog::of(Source::Held(self.held.clone()), pending),
            Some(directory) => {
                let segments = directory.committed().segments_of(log).chain(pending);
                StoredLog::of(Source::Stored(directory.storage().clone()), segments)
            }
        })
    }

    /// Forgets everything since the last checkpoint.
    pub fn roll_back(&mut self) -> Result<()> {
        (self.growth, self.growth_bytes, self.pending) = Default::default();
        self.roll_back_states()
    }

    /// Forgets the states since the last checkpoint. The values stay, so that the workers can keep their
    /// numbering. It does no harm to have numbers that no state uses yet.
    pub fn roll_back_states(&mut self) -> Result<()> {
        self.pending.retain(|segment| segment.log == Log::Values);
        self.note_unsynced();
        Arc::make_mut(&mut self.held).retain(|name, _| self.unsynced.contains(name));
        let directory = self.directory.as_mut();
        directory.map_or(Ok(()), |directory| directory.roll_back(&self.pending))
    }

    /// Ends the journal, and returns the directory if it stays. One that the user named always
    /// does, but it is no longer this run's if another coordinator has it.
    pub fn close(self, is_resumable: bool) -> Option<PathBuf> {
        let directory = self.directory.as_ref().filter(|own| !own.is_taken_over())?;
        let path = directory.path().to_owned();
        if self.is_temporary && !is_resumable {
            // A worker that was interrupted may add one last file meanwhile.
            let remove = || std::fs::remove_dir_all(&path);
            if let Err(error) = remove().or_else(|_| remove()) {
                log::warn!("cannot remove {}: {error}", path.display());
            }
            return None;
        }
        directory.tidy();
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
            let opened = RunDirectory::lock_and_verify(open_storage(&path)?, self.start);
            let begun = opened.and_then(|mut directory| {
                directory.begin(&self.model_bytes, notes, self.is_symbolic)?;
                Ok(directory)
            });
            // A folder that the caller chose may be in use by another run, or hold files that are
            // not ours.
            if begun.is_err() && self.is_temporary {
                drop(std::fs::remove_dir_all(&path));
            }
            let storage = self.directory.insert(begun?).storage();
            for (name, content) in &*std::mem::take(&mut self.held) {
                storage.put(name, std::slice::from_ref(content))?;
            }
        }
        Ok(self.directory.as_mut().expect("just made"))
    }

    fn look_at_disk(&mut self) {
        let is_reached = |own: &RunDirectory| self.disk_reserve.is_reached(own.path());
        self.is_nearly_full = self.directory.as_ref().is_some_and(is_reached);
    }

    fn write_growth(&mut self) -> Result<()> {
        self.growth_bytes = 0;
        for part in std::mem::take(&mut self.growth).split(PART_BYTES) {
            self.values.add_frame(&codec::encode(&part));
        }
        let taken = self.values.take(&mut self.value_names);
        taken.map_or(Ok(()), |(segment, content)| self.write(segment, &content))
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
