//! A log of the run, for reading: in its directory, or in memory if the run is small and has none.

use crate::{Error, Extent, Reader};
use bytes::Bytes;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Numbering;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone)]
pub enum StoredLog {
    Held(Arc<[Bytes]>),
    File(PathBuf, Extent),
}

/// Reads a log's frames in order, or from a [`LogPosition`].
pub enum Frames {
    Held(Arc<[Bytes]>, usize),
    File(Reader),
}

#[derive(Clone, Copy)]
pub enum LogPosition {
    Frame(usize),
    Bytes(Extent),
}

impl StoredLog {
    /// Rebuilds the numbering from this log, which must be that of the values.
    pub fn numbering(&self, slot_count: usize) -> Result<Numbering, Diagnostic> {
        let mut numbering = Numbering::blank(slot_count);
        for frame in self.frames()? {
            let growth = numbering.apply_encoded(&frame?);
            growth.ok_or_else(|| Error::inconsistent("values"))?;
        }
        Ok(numbering)
    }

    pub fn frames(&self) -> Result<Frames, Diagnostic> {
        Ok(match self {
            Self::Held(frames) => Frames::Held(frames.clone(), 0),
            Self::File(path, extent) => Frames::File(Reader::open(path, *extent)?),
        })
    }
}

impl Frames {
    /// Returns the position of the next frame.
    pub fn position(&self) -> LogPosition {
        match self {
            Self::Held(_, next) => LogPosition::Frame(*next),
            Self::File(reader) => LogPosition::Bytes(reader.position()),
        }
    }

    /// Goes to `position`, which must come from the same log.
    pub fn seek(&mut self, position: LogPosition) -> Result<(), Diagnostic> {
        match (self, position) {
            (Self::Held(_, next), LogPosition::Frame(frame)) => *next = frame,
            (Self::File(reader), LogPosition::Bytes(position)) => reader.seek(position)?,
            _ => unreachable!("a position in another log"),
        }
        Ok(())
    }
}

impl Iterator for Frames {
    type Item = Result<Bytes, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Held(frames, next) => {
                *next += 1;
                frames.get(*next - 1).cloned().map(Ok)
            }
            Self::File(reader) => reader.next().map(|frame| Ok(frame?)),
        }
    }
}
