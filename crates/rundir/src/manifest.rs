//! The file that makes a checkpoint exist.
//!
//! ```text
//! manifest = "statefleet run\n" format:u32 body crc32(all before it):u32        little-endian
//! ```
//!
//! That envelope is the same in every format, so that a release can tell a newer directory from a
//! damaged one. In format 1 the body is a [`Manifest`] in bincode. Format 2 adds its [`Notes`].

use crate::frames::Extent;
use crate::{Checkpoint, Error, Notes, Result};
use serde::{Deserialize, Serialize};
use statefleet_model::codec;
use statefleet_sys::files;
use std::fs;
use std::path::Path;

const MAGIC: &[u8] = b"statefleet run\n";
const FORMAT: u32 = 2;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// Counts the checkpoints, and names the file of `rest`.
    pub sequence: u64,
    pub model: Extent,
    pub values: Extent,
    pub states: Extent,
    pub rest: Extent,
    pub checkpoint: Checkpoint,
    #[serde(skip)]
    pub notes: Notes,
}

impl Manifest {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path).map_err(|error| Error::reading(path, error))?;
        let sound = bytes
            .split_last_chunk()
            .filter(|(all, crc)| crc32fast::hash(all).to_le_bytes() == **crc);
        let parts = sound.and_then(|(all, _)| all.strip_prefix(MAGIC)?.split_first_chunk());
        let (format, body) = parts.ok_or_else(|| Error::damaged(path, "is damaged"))?;
        let decoded = match u32::from_le_bytes(*format) {
            1 => codec::decode(body),
            FORMAT => {
                codec::decode(body).map(|(manifest, notes): (Self, _)| Self { notes, ..manifest })
            }
            format => {
                return Err(Error::Refused(format!(
                    "{} has format {format}, and this release reads formats up to {FORMAT}: use a newer statefleet",
                    path.display()
                )));
            }
        };
        decoded.map_err(|error| Error::damaged(path, format!("holds {error}")))
    }

    /// Replaces `folder/name` in one step, durably.
    pub fn write(&self, folder: &Path, name: &str) -> Result<()> {
        let body = codec::encode(&(self, &self.notes));
        let mut bytes = [MAGIC, &FORMAT.to_le_bytes(), &body].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let path = folder.join(name);
        files::replace(&path, true, |file| file.write_all(&bytes)).map_err(Error::at(&path))
    }
}
