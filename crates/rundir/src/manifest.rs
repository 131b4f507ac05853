//! The file that makes a checkpoint exist.
//!
//! ```text
//! manifest = "statefleet run\n" format:u32 body crc32(all before it):u32        little-endian
//! ```
//!
//! That envelope is the same in every format, so that a release can tell a newer directory from a
//! damaged one. In format 3 the body is a [`Manifest`] in bincode. In format 1 it is a
//! [`FirstManifest`], to which format 2 adds the [`Notes`].

use crate::frames::Extent;
use crate::stored_log::Source;
use crate::{Checkpoint, Error, Log, Notes, Result, Segment, Storage, StoredLog};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use statefleet_model::codec;
use std::path::Path;
use std::sync::Arc;

const MAGIC: &[u8] = b"statefleet run\n";
const FORMAT: u32 = 3;

pub const MODEL_LOG: &str = "model.log";
pub const VALUES_LOG: &str = "values.log";
pub const STATES_LOG: &str = "states.log";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// The start that has last claimed the run.
    pub owner: u64,
    /// An index stands for the segments that it lists.
    pub segments: Vec<Segment>,
    pub checkpoint: Checkpoint,
    pub notes: Notes,
    /// The segments of the indexes, once they have been read. They all come before the others.
    #[serde(skip)]
    pub indexed: Arc<Vec<Segment>>,
}

/// In formats 1 and 2, each log is one file that grows, and a checkpoint has its first bytes.
#[derive(Deserialize)]
struct FirstManifest {
    /// Counts the checkpoints, and names the file of `rest`.
    sequence: u64,
    model: Extent,
    values: Extent,
    states: Extent,
    rest: Extent,
    checkpoint: Checkpoint,
}

impl FirstManifest {
    fn with(self, notes: Notes) -> Manifest {
        let logs = [
            (MODEL_LOG.into(), Log::Model, self.model),
            (VALUES_LOG.into(), Log::Values, self.values),
            (STATES_LOG.into(), Log::States, self.states),
            (format!("rest-{}.log", self.sequence), Log::Rest, self.rest),
        ];
        let filled = logs.into_iter().filter(|(.., extent)| extent.bytes > 0);
        let segments = filled.map(|(name, log, extent)| Segment::of_whole_log(name, log, extent));
        Manifest {
            segments: segments.collect(),
            checkpoint: self.checkpoint,
            notes,
            ..Manifest::default()
        }
    }
}

impl Manifest {
    /// `path` is for messages.
    pub fn decode(bytes: &[u8], path: &Path) -> Result<Self> {
        let sound = bytes
            .split_last_chunk()
            .filter(|(all, crc)| crc32fast::hash(all).to_le_bytes() == **crc);
        let parts = sound.and_then(|(all, _)| all.strip_prefix(MAGIC)?.split_first_chunk());
        let (format, body) = parts.ok_or_else(|| Error::damaged(path, "is damaged"))?;
        let decoded = match u32::from_le_bytes(*format) {
            1 => codec::decode(body).map(|first: FirstManifest| first.with(Notes::default())),
            2 => codec::decode(body).map(|(first, notes): (FirstManifest, _)| first.with(notes)),
            FORMAT => codec::decode(body),
            format => {
                return Err(Error::Refused(format!(
                    "{} has format {format}, and this release reads formats up to {FORMAT}: use a newer statefleet",
                    path.display()
                )));
            }
        };
        let manifest = decoded.map_err(|error| Error::damaged(path, format!("holds {error}")))?;
        require_plain_names(&manifest.segments, path)?;
        Ok(manifest)
    }

    pub fn encode(&self) -> Bytes {
        let mut bytes = [MAGIC, &FORMAT.to_le_bytes(), &codec::encode(self)].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes.into()
    }

    pub fn read_indexes(&mut self, storage: &Arc<dyn Storage>) -> Result<()> {
        let mut indexed = Vec::new();
        for index in self.segments.iter().filter(|own| own.log == Log::Index) {
            let path = storage.path_of(&index.name);
            let content = StoredLog::of(Source::Stored(storage.clone()), [index]).joined()?;
            let listed: Vec<Segment> = codec::decode(&content)
                .map_err(|error| Error::damaged(&path, format!("holds {error}")))?;
            require_plain_names(&listed, &path)?;
            indexed.extend(listed);
        }
        self.indexed = indexed.into();
        Ok(())
    }

    /// Returns every segment that the checkpoint needs. Those of each log are in its order.
    pub fn all_segments(&self) -> impl DoubleEndedIterator<Item = &Segment> {
        self.indexed.iter().chain(&self.segments)
    }

    pub fn segments_of(&self, log: Log) -> impl Iterator<Item = &Segment> {
        self.all_segments().filter(move |own| own.log == log)
    }

    pub fn is_symbolic(&self) -> bool {
        self.segments.iter().any(|own| own.log == Log::Diagram)
    }

    pub fn log(&self, storage: &Arc<dyn Storage>, log: Log) -> StoredLog {
        StoredLog::of(Source::Stored(storage.clone()), self.segments_of(log))
    }
}

/// A directory from elsewhere must not have us read or remove a file outside it.
fn require_plain_names(segments: &[Segment], path: &Path) -> Result<()> {
    let is_plain = |name: &str| {
        name.starts_with(|first: char| first.is_ascii_lowercase())
            && (name.bytes()).all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte))
    };
    match segments.iter().all(|segment| is_plain(&segment.name)) {
        true => Ok(()),
        false => Err(Error::damaged(path, "names a file that no run has")),
    }
}
