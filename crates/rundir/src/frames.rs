//! Files that only grow, made of checksummed frames.
//!
//! ```text
//! frame = length:u32 crc32(payload):u32 payload        little-endian
//! ```
//!
//! A manifest names an [`Extent`] of each file. What lies beyond it belongs to no checkpoint.

use crate::{Error, Result};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io;
use std::io::{BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// A frame holds at most one message of a worker.
pub const MOST_FRAME_BYTES: usize = 32 << 20;
const HEADER_BYTES: usize = 8;
const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub bytes: u64,
    /// The CRC-32 of all frame headers, so that sound frames of another run are not taken for
    /// these.
    chain: u32,
}

impl Extent {
    fn add(&mut self, header: &[u8], payload_bytes: usize) {
        let mut chain = crc32fast::Hasher::new_with_initial(self.chain);
        chain.update(header);
        self.chain = chain.finalize();
        self.bytes += (HEADER_BYTES + payload_bytes) as u64;
    }
}

fn header(payload: &[u8]) -> [u8; HEADER_BYTES] {
    (u64::from(crc32fast::hash(payload)) << 32 | payload.len() as u64).to_le_bytes()
}

pub struct Writer {
    path: PathBuf,
    file: BufWriter<File>,
    extent: Extent,
}

impl Writer {
    /// Cuts the file back to `extent`, and goes on from there.
    pub fn open(path: PathBuf, extent: Extent) -> Result<Self> {
        let open = || {
            let mut options = File::options();
            options.write(true).create(true).truncate(false);
            let mut file = options.open(&path)?;
            // After a cut, even of nothing, ext4 writes the whole file out when it is closed.
            if file.metadata()?.len() != extent.bytes {
                file.set_len(extent.bytes)?;
            }
            file.seek(SeekFrom::End(0))?;
            Ok(BufWriter::with_capacity(BUFFER_BYTES, file))
        };
        let file = open().map_err(Error::at(&path))?;
        Ok(Self { path, file, extent })
    }

    pub fn append(&mut self, payload: &[u8]) -> Result<()> {
        let header = header(payload);
        self.extent.add(&header, payload.len());
        let failed = Error::at(&self.path);
        self.file.write_all(&header).map_err(&failed)?;
        self.file.write_all(payload).map_err(failed)
    }

    /// Makes everything so far readable.
    pub fn flush(&mut self) -> Result<Extent> {
        self.file.flush().map_err(Error::at(&self.path))?;
        Ok(self.extent)
    }

    /// Makes everything so far durable.
    pub fn sync(&mut self) -> Result<Extent> {
        self.flush()?;
        let synced = self.file.get_ref().sync_data();
        synced.map(|()| self.extent).map_err(Error::at(&self.path))
    }
}

pub struct Reader {
    path: PathBuf,
    /// It is None for an empty extent, whose file need not exist.
    file: Option<BufReader<File>>,
    read: Extent,
    whole: Extent,
}

impl Reader {
    pub fn open(path: &Path, whole: Extent) -> Result<Self> {
        let file = match (whole.bytes > 0).then(|| File::open(path)).transpose() {
            Ok(file) => file.map(|file| BufReader::with_capacity(BUFFER_BYTES, file)),
            Err(error) => return Err(Error::reading(path, error)),
        };
        Ok(Self {
            path: path.to_owned(),
            file,
            read: Extent::default(),
            whole,
        })
    }

    pub fn position(&self) -> Extent {
        self.read
    }

    /// Goes to a position that this reader, or another of the same file, has been at.
    pub fn seek(&mut self, position: Extent) -> Result<()> {
        if let Some(file) = &mut self.file {
            let distance = position.bytes as i64 - self.read.bytes as i64;
            file.seek_relative(distance)
                .map_err(Error::at(&self.path))?;
        }
        self.read = position;
        Ok(())
    }

    pub fn percent_read(&self) -> u8 {
        let percent = (self.read.bytes * 100).checked_div(self.whole.bytes);
        percent.unwrap_or(100) as u8
    }

    pub fn next_frame(&mut self) -> Result<Option<Bytes>> {
        let left = self.whole.bytes - self.read.bytes;
        let start = self.read.bytes;
        let damaged = || Error::damaged(&self.path, format!("is damaged at byte {start}"));
        let Some(file) = self.file.as_mut().filter(|_| left > 0) else {
            let foreign = || Error::damaged(&self.path, "does not belong to this checkpoint");
            return (self.read == self.whole)
                .then_some(None)
                .ok_or_else(foreign);
        };
        let failed = |error: io::Error| Error::reading(&self.path, error);
        let mut stored = [0; HEADER_BYTES];
        file.read_exact(&mut stored).map_err(failed)?;
        let length = u64::from_le_bytes(stored) as u32 as usize;
        if (HEADER_BYTES + length) as u64 > left || length > MOST_FRAME_BYTES {
            return Err(damaged());
        }
        let mut payload = vec![0; length];
        file.read_exact(&mut payload).map_err(failed)?;
        if header(&payload) != stored {
            return Err(damaged());
        }
        self.read.add(&stored, length);
        Ok(Some(payload.into()))
    }
}

impl Iterator for Reader {
    type Item = Result<Bytes>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_frame().transpose()
    }
}
