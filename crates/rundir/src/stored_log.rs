//! A log of the run, for reading: in its directory, or in memory if the run is small and has none.

use crate::{Error, Extent, Reader};
use bytes::Bytes;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Growth, Numbering, codec};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone)]
pub struct StoredLog(Source);

#[derive(Clone)]
enum Source {
    Held(Arc<[Bytes]>),
    File(PathBuf, Extent),
}

/// Reads a log's frames in order, or from a [`LogPosition`].
pub struct Frames(Cursor);

enum Cursor {
    Held(Arc<[Bytes]>, usize),
    File(Reader),
}

#[derive(Clone, Copy)]
pub struct LogPosition(Place);

#[derive(Clone, Copy)]
enum Place {
    Frame(usize),
    Bytes(Extent),
}

impl StoredLog {
    pub fn held(frames: Arc<[Bytes]>) -> Self {
        Self(Source::Held(frames))
    }

    pub fn file(path: PathBuf, extent: Extent) -> Self {
        Self(Source::File(path, extent))
    }

    /// Rebuilds the numbering from this log, which must be that of the values.
    pub fn numbering(&self, slot_count: usize) -> Result<Numbering, Diagnostic> {
        let mut numbering = Numbering::blank(slot_count);
        for frame in self.frames()? {
            if !codec::decode::<Growth>(&frame?).is_ok_and(|growth| numbering.apply(&growth)) {
                return Err(Error::inconsistent("values").into());
            }
        }
        Ok(numbering)
    }

    pub fn frames(&self) -> Result<Frames, Diagnostic> {
        Ok(Frames(match &self.0 {
            Source::Held(frames) => Cursor::Held(frames.clone(), 0),
            Source::File(path, extent) => Cursor::File(Reader::open(path, *extent)?),
        }))
    }
}

impl Frames {
    /// Returns the position of the next frame.
    pub fn position(&self) -> LogPosition {
        LogPosition(match &self.0 {
            Cursor::Held(_, next) => Place::Frame(*next),
            Cursor::File(reader) => Place::Bytes(reader.position()),
        })
    }

    /// Goes to `position`, which must come from the same log.
    pub fn go_to(&mut self, position: LogPosition) -> Result<(), Diagnostic> {
        match (&mut self.0, position.0) {
            (Cursor::Held(_, next), Place::Frame(frame)) => *next = frame,
            (Cursor::File(reader), Place::Bytes(position)) => reader.seek(position)?,
            _ => unreachable!("a bookmark of another record"),
        }
        Ok(())
    }
}

impl Iterator for Frames {
    type Item = Result<Bytes, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        match &mut self.0 {
            Cursor::Held(frames, next) => {
                *next += 1;
                frames.get(*next - 1).cloned().map(Ok)
            }
            Cursor::File(reader) => reader.next().map(|frame| Ok(frame?)),
        }
    }
}
