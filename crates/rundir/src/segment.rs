//! The immutable files that hold a run's logs.
//!
//! ```text
//! segment = section*
//! section = frame*
//! ```
//!
//! Each section holds the states of some shards. The manifest has its length and checksum, so it can
//! be read and checked alone.

use crate::frames::{Extent, HEADER_BYTES, header};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use statefleet_store::{SHARDING_VERSION, ShardSet};

/// Long payloads are cut into parts of about this size.
pub const PART_BYTES: usize = 1 << 20;
/// A frame of states is closed at this size. A trace reads those of one level, and few others with them.
const FRAME_BYTES: usize = 64 << 10;
const EXTENSION: &str = ".seg";
const PROBE: &str = "probe";

/// What a segment belongs to. Run directories hold this type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Log {
    Model,
    Values,
    States,
    /// The unexpanded rest of the current level, which each checkpoint replaces.
    Rest,
    /// A list of segments, which keeps the manifest short.
    Index,
    /// All that the symbolic engine has found, which each checkpoint replaces. Only its runs have one.
    Diagram,
}

/// What the manifest says about a segment. Run directories hold this type.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Segment {
    pub name: String,
    pub log: Log,
    pub(crate) sharding_version: u32,
    pub(crate) sections: Vec<SectionEntry>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SectionEntry {
    pub shards: ShardSet,
    pub last_level: u64,
    pub extent: Extent,
}

/// Collects the content of a segment in memory.
pub struct SegmentBuilder {
    log: Log,
    sections: Vec<SectionBuilder>,
    bytes: usize,
}

struct SectionBuilder {
    entry: SectionEntry,
    /// The frames so far. Those up to the entry's extent are closed.
    content: Vec<u8>,
}

/// Names the files of one writer. No two starts, epochs or writers ever share a name.
#[derive(Clone, Debug)]
pub struct SegmentNames {
    writer: String,
    count: u64,
}

impl Log {
    const ALL: [Self; 6] = [
        Self::Model,
        Self::Values,
        Self::States,
        Self::Rest,
        Self::Index,
        Self::Diagram,
    ];

    fn word(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Values => "values",
            Self::States => "states",
            Self::Rest => "rest",
            Self::Index => "index",
            Self::Diagram => "diagram",
        }
    }

    /// Returns true if a checkpoint has none of this log's segments from the checkpoint before.
    pub(crate) fn is_replaced(self) -> bool {
        matches!(self, Self::Rest | Self::Diagram)
    }
}

impl Segment {
    /// Describes the start of a log file of format 1 or 2.
    pub(crate) fn of_whole_log(name: String, log: Log, extent: Extent) -> Self {
        Self {
            name,
            log,
            sharding_version: SHARDING_VERSION,
            sections: vec![SectionEntry {
                shards: ShardSet::all(),
                last_level: u64::MAX,
                extent,
            }],
        }
    }

    pub fn bytes(&self) -> u64 {
        let lengths = self.sections.iter().map(|section| section.extent.bytes);
        lengths.fold(0, u64::saturating_add)
    }
}

impl SegmentBuilder {
    /// Makes a builder with a section for each set of shards.
    pub fn new(log: Log, sections: &[ShardSet]) -> Self {
        let section = |shards: &ShardSet| SectionBuilder {
            entry: SectionEntry {
                shards: shards.clone(),
                last_level: 0,
                extent: Extent::default(),
            },
            content: Vec::new(),
        };
        Self {
            log,
            sections: sections.iter().map(section).collect(),
            bytes: 0,
        }
    }

    /// Makes a builder for a log that knows no shards.
    pub(crate) fn uncut(log: Log) -> Self {
        Self::new(log, &[ShardSet::all()])
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds a log of states to a section. Such logs can be joined, so a frame may hold several.
    pub fn add_states(&mut self, section: usize, log: &[u8], last_level: u64) {
        let section = &mut self.sections[section];
        if !log.is_empty() {
            section.entry.last_level = section.entry.last_level.max(last_level);
            self.bytes += section.extend_frame(log);
        }
        if section.open_bytes() >= FRAME_BYTES {
            section.close_frame();
        }
    }

    pub(crate) fn add_frame(&mut self, payload: &[u8]) {
        self.bytes += self.sections[0].extend_frame(payload);
        self.sections[0].close_frame();
    }

    /// Returns the segment and its content, unless it is empty, and starts the next.
    pub fn take(&mut self, names: &mut SegmentNames) -> Option<(Segment, Vec<Bytes>)> {
        if std::mem::take(&mut self.bytes) == 0 {
            return None;
        }
        let filled = self
            .sections
            .iter_mut()
            .filter(|own| !own.content.is_empty());
        let (sections, content) = filled.map(SectionBuilder::take).unzip();
        let segment = Segment {
            name: names.next(self.log),
            log: self.log,
            sharding_version: SHARDING_VERSION,
            sections,
        };
        Some((segment, content))
    }
}

impl SectionBuilder {
    fn open_bytes(&self) -> usize {
        self.content.len() - self.entry.extent.bytes as usize
    }

    /// Returns by how many bytes the section has grown.
    fn extend_frame(&mut self, payload: &[u8]) -> usize {
        let before = self.content.len();
        if self.open_bytes() == 0 {
            self.content.extend([0; HEADER_BYTES]);
        }
        self.content.extend_from_slice(payload);
        self.content.len() - before
    }

    fn close_frame(&mut self) {
        let frame = &mut self.content[self.entry.extent.bytes as usize..];
        if let Some((place, payload)) = frame.split_first_chunk_mut() {
            *place = header(payload);
            self.entry.extent.add(place);
        }
    }

    fn take(&mut self) -> (SectionEntry, Bytes) {
        self.close_frame();
        let entry = self.entry.clone();
        (self.entry.extent, self.entry.last_level) = Default::default();
        // The next is about as long, and growing to that would copy it several times.
        let next = Vec::with_capacity(self.content.len() / 8 * 9);
        (entry, std::mem::replace(&mut self.content, next).into())
    }
}

impl SegmentNames {
    /// A `start` is one coordinator's time with the run. It writes as member 0 of epoch 0.
    pub fn new(start: u64, epoch: u64, member: u32) -> Self {
        Self {
            writer: format!("{start:016x}-{epoch}-{member}"),
            count: 0,
        }
    }

    fn next(&mut self, log: Log) -> String {
        self.count += 1;
        format!("{}-{}-{}{EXTENSION}", log.word(), self.writer, self.count)
    }

    /// Returns the name of the file by which this writer shows that it reaches the directory.
    pub fn probe(&self) -> String {
        format!("{PROBE}-{}-0{EXTENSION}", self.writer)
    }

    /// Returns whether `segment` is the next of this writer.
    pub fn accept(&mut self, segment: &Segment) -> bool {
        self.next(segment.log) == segment.name
    }

    /// Returns the start that has made a file, unless no writer would choose its name.
    pub(crate) fn start_of(name: &str) -> Option<u64> {
        let fields = Vec::from_iter(name.strip_suffix(EXTENSION)?.split('-'));
        let [kind, start, numbers @ ..] = <[&str; 5]>::try_from(fields).ok()?;
        let is_ours = (kind == PROBE || Log::ALL.map(Log::word).contains(&kind))
            && start.len() == 16
            && numbers.iter().all(|number| number.parse::<u64>().is_ok());
        u64::from_str_radix(start, 16).ok().filter(|_| is_ours)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_writer_s_names_count_as_ours() {
        let mut names = SegmentNames::new(0xab, 3, 1);
        for name in [names.next(Log::States), names.probe()] {
            assert_eq!(SegmentNames::start_of(&name), Some(0xab), "{name}");
        }
        for name in [
            "states.log",
            "states-ab-3-1-1.seg",
            "notes-00000000000000ab-3-1-1.seg",
            "states-00000000000000ab-3-1-x.seg",
        ] {
            assert_eq!(SegmentNames::start_of(name), None, "{name}");
        }
    }
}
