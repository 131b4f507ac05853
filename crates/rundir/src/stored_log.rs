//! A log of the run, for reading: in its directory, or in memory if the run is small and has none.

use crate::frames::{Extent, HEADER_BYTES, Header, MOST_FRAME_BYTES, header, payload_bytes};
use crate::{Error, Result, Segment, Storage};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Numbering;
use statefleet_store::{SHARDING_VERSION, ShardSet};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// A stretch of a segment, with all that is needed to read and check it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Section {
    name: String,
    offset: u64,
    extent: Extent,
    /// It has states of no other shards, and of no deeper level.
    pub shards: ShardSet,
    pub last_level: u64,
}

#[derive(Clone)]
pub struct StoredLog {
    source: Source,
    sections: Arc<[Section]>,
}

#[derive(Clone)]
pub(crate) enum Source {
    /// The content of each segment, by its name.
    Held(Arc<BTreeMap<String, Bytes>>),
    Stored(Arc<dyn Storage>),
}

/// Reads a log's frames in order, or from a [`LogPosition`].
pub struct Frames {
    log: StoredLog,
    position: LogPosition,
    /// What was read last: the first section that it may serve, its offset in the file, and its bytes.
    buffer: (usize, u64, Bytes),
}

#[derive(Clone, Copy, Default)]
pub struct LogPosition {
    section: usize,
    read: Extent,
}

impl Section {
    pub fn bytes(&self) -> u64 {
        self.extent.bytes
    }

    fn end(&self) -> u64 {
        self.offset.saturating_add(self.extent.bytes)
    }
}

impl Source {
    fn path_of(&self, name: &str) -> PathBuf {
        match self {
            Self::Held(_) => name.into(),
            Self::Stored(storage) => storage.path_of(name),
        }
    }
}

impl StoredLog {
    pub fn new(storage: Arc<dyn Storage>, sections: Vec<Section>) -> Self {
        Self {
            source: Source::Stored(storage),
            sections: sections.into(),
        }
    }

    pub(crate) fn of<'a>(source: Source, segments: impl IntoIterator<Item = &'a Segment>) -> Self {
        let mut sections = Vec::new();
        for segment in segments {
            let mut offset = 0;
            for entry in &segment.sections {
                let section = Section {
                    name: segment.name.clone(),
                    offset,
                    extent: entry.extent,
                    shards: match segment.sharding_version {
                        SHARDING_VERSION => entry.shards.clone(),
                        _ => ShardSet::all(),
                    },
                    last_level: entry.last_level,
                };
                offset = section.end();
                sections.push(section);
            }
        }
        Self {
            source,
            sections: sections.into(),
        }
    }

    /// Reads a segment that is in memory.
    pub fn of_content(segment: &Segment, content: Bytes) -> Self {
        let held = BTreeMap::from([(segment.name.clone(), content)]);
        Self::of(Source::Held(held.into()), [segment])
    }

    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// Returns the log that has only some of these sections.
    pub fn with_sections(&self, sections: Vec<Section>) -> Self {
        Self {
            source: self.source.clone(),
            sections: sections.into(),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.sections.iter().map(Section::bytes).sum()
    }

    /// Returns a length and checksum that tell this log from any other.
    pub(crate) fn extent(&self) -> Extent {
        let extents = self.sections.iter().map(|section| section.extent);
        extents.reduce(Extent::followed_by).unwrap_or_default()
    }

    /// Rebuilds the numbering from this log, which must be that of the values.
    pub fn numbering(&self, slot_count: usize) -> Result<Numbering, Diagnostic> {
        let mut numbering = Numbering::blank(slot_count);
        for frame in self.frames() {
            let growth = numbering.apply_encoded(&frame?);
            growth.ok_or_else(|| Error::inconsistent("values"))?;
        }
        Ok(numbering)
    }

    pub fn frames(&self) -> Frames {
        Frames {
            log: self.clone(),
            position: LogPosition::default(),
            buffer: Default::default(),
        }
    }

    /// Returns all payloads as one.
    pub(crate) fn joined(&self) -> Result<Bytes> {
        let (mut frames, mut all) = (self.frames(), Vec::new());
        while let Some(frame) = frames.next_frame()? {
            all.extend_from_slice(&frame);
        }
        Ok(all.into())
    }

    pub(crate) fn verify(&self) -> Result<()> {
        let mut frames = self.frames();
        while frames.next_frame()?.is_some() {}
        Ok(())
    }
}

impl Frames {
    /// Returns the position of the next frame.
    pub fn position(&self) -> LogPosition {
        self.position
    }

    /// Goes to `position`, which must come from the same log.
    pub fn seek(&mut self, position: LogPosition) {
        self.position = position;
    }

    pub fn next_frame(&mut self) -> Result<Option<Bytes>> {
        let sections = self.log.sections.clone();
        while let Some(section) = sections.get(self.position.section) {
            let damaged =
                |source: &Source, how| Error::damaged(&source.path_of(&section.name), how);
            let read = self.position.read;
            let (start, left) = (section.offset + read.bytes, section.bytes() - read.bytes);
            let at_start = || format!("is damaged at byte {start}");
            if left == 0 {
                self.position.section += 1;
                self.position.read = Extent::default();
                continue;
            } else if left < HEADER_BYTES as u64 {
                return Err(damaged(&self.log.source, at_start()));
            }
            let stored = Header::try_from(self.bytes(start, HEADER_BYTES)?).expect("a header");
            let length = payload_bytes(&stored);
            if (HEADER_BYTES + length) as u64 > left || length > MOST_FRAME_BYTES {
                return Err(damaged(&self.log.source, at_start()));
            }
            // A slice would keep the whole buffer alive.
            let payload = Bytes::copy_from_slice(self.bytes(start + HEADER_BYTES as u64, length)?);
            if header(&payload) != stored {
                return Err(damaged(&self.log.source, at_start()));
            }
            let mut read = read;
            read.add(&stored);
            if read.bytes == section.bytes() && read != section.extent {
                let how = "does not belong to this checkpoint".into();
                return Err(damaged(&self.log.source, how));
            }
            self.position.read = read;
            return Ok(Some(payload));
        }
        Ok(None)
    }

    /// Returns bytes of the present section, by their place in its file.
    fn bytes(&mut self, start: u64, length: usize) -> Result<&[u8]> {
        let (sections, present) = (&self.log.sections, self.position.section);
        let (name, end) = (&sections[present].name, start + length as u64);
        let (section, offset, held) = &self.buffer;
        if sections[*section].name != *name || start < *offset || end > offset + held.len() as u64 {
            self.buffer = match &self.log.source {
                Source::Held(files) => {
                    let content = files.get(name).filter(|own| own.len() as u64 >= end);
                    let content =
                        content.ok_or_else(|| Error::damaged(name.as_ref(), "is truncated"));
                    (present, 0, content?.clone())
                }
                Source::Stored(storage) => {
                    let wanted = end.max(start + storage.read_ahead_bytes());
                    let mut limit = sections[present].end();
                    for next in &sections[present + 1..] {
                        if limit >= wanted || next.name != *name || next.offset != limit {
                            break;
                        }
                        limit = next.end();
                    }
                    (
                        present,
                        start,
                        storage.read(name, start..wanted.min(limit))?,
                    )
                }
            };
        }
        let (_, offset, held) = &self.buffer;
        Ok(&held[(start - offset) as usize..][..length])
    }
}

impl Iterator for Frames {
    type Item = Result<Bytes, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_frame().map_err(Into::into).transpose()
    }
}
