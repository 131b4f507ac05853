//! Deals a log out to the workers that are to load it, a round at a time.
//!
//! A worker that reaches the run directory is only told which sections to read, and those are mostly
//! of its own shards. Any worker can load any section, since it routes the states like successors.

use crate::group::{Result, WorkerGroup};
use bytes::Bytes;
use statefleet_rundir::{Frames, PART_BYTES, Section, StoredLog};
use statefleet_store::{SHARD_COUNT, ShardSet};
use std::collections::VecDeque;

/// A lane reads about so much in a round, after which the run can stop.
const LANE_BYTES: u64 = 8 << 20;
/// Only the logs of formats 1 and 2 have longer sections. One lane would take too long over them.
const LONGEST_SECTION_BYTES: u64 = 64 << 20;
/// The memory that a list needs for each frame, beside the frame's own bytes.
const FRAME_OVERHEAD_BYTES: usize = 32;

/// What one worker is to load in a round.
#[derive(Clone, Default)]
pub struct Share {
    pub frames: Vec<Bytes>,
    pub sections: Vec<Section>,
}

pub struct Dealer {
    /// For each worker, the sections that it will read and how much of them in a round.
    queues: Vec<(VecDeque<Section>, u64)>,
    /// The coordinator reads the other sections.
    relayed: Frames,
    pub dealt_bytes: u64,
    pub bytes: u64,
}

impl Dealer {
    /// Deals those sections of `log` that `is_wanted` accepts and that may have states of `shards`.
    pub fn new(
        group: &WorkerGroup,
        log: &StoredLog,
        shards: &ShardSet,
        is_wanted: impl Fn(&Section) -> bool,
    ) -> Self {
        let seats = &group.seats;
        let readers = Vec::from_iter((0..seats.len()).filter(|&own| seats[own].reaches_directory));
        let mut owners = vec![0; if readers.is_empty() { 0 } else { SHARD_COUNT }];
        for &reader in &readers {
            let ranges = seats[reader].shards.ranges();
            ranges.for_each(|range| owners[range.start as usize..range.end as usize].fill(reader));
        }
        let queue = |lanes: u32| (VecDeque::new(), u64::from(lanes) * LANE_BYTES);
        let mut queues = Vec::from_iter(group.hellos().map(|hello| queue(hello.lanes)));
        let (mut relayed, mut bytes) = (Vec::new(), 0);
        for (turn, section) in log
            .sections()
            .iter()
            .filter(|own| is_wanted(own))
            .enumerate()
        {
            let mut wanted = section.shards.intersection(shards);
            if wanted.is_empty() {
                continue;
            }
            bytes += section.bytes();
            if readers.is_empty() || section.bytes() > LONGEST_SECTION_BYTES {
                relayed.push(section.clone());
                continue;
            }
            // Each owner reads such sections as often as it has shards in them. This factor spreads the
            // turns evenly.
            wanted
                .take_lowest(turn.wrapping_mul(40_503) % SHARD_COUNT * wanted.len() / SHARD_COUNT);
            let shard = wanted.ranges().next().map_or(0, |range| range.start);
            let owner = owners[shard as usize];
            let is_owner = seats[owner].reaches_directory && seats[owner].shards.contains(shard);
            let reader = if is_owner {
                owner
            } else {
                readers[turn % readers.len()]
            };
            queues[reader].0.push_back(section.clone());
        }
        Self {
            queues,
            relayed: log.with_sections(relayed).frames(),
            dealt_bytes: 0,
            bytes,
        }
    }

    /// Returns each worker's share of the next round, or None when all is dealt. A frame that the
    /// coordinator reads is passed on only if `is_wanted` accepts it.
    pub fn next(&mut self, is_wanted: impl Fn(&[u8]) -> bool) -> Result<Option<Vec<Share>>> {
        let (mut shares, before) = (vec![Share::default(); self.queues.len()], self.dealt_bytes);
        for (share, (queue, most_bytes)) in shares.iter_mut().zip(&mut self.queues) {
            let end = self.dealt_bytes + *most_bytes;
            while self.dealt_bytes < end
                && let Some(section) = queue.pop_front()
            {
                self.dealt_bytes += section.bytes();
                share.sections.push(section);
            }
        }
        for share in &mut shares {
            let mut bytes = 0;
            while bytes < PART_BYTES
                && let Some(frame) = self.relayed.next_frame()?
            {
                bytes += frame.len() + FRAME_OVERHEAD_BYTES;
                self.dealt_bytes += frame.len() as u64;
                share.frames.extend(is_wanted(&frame).then_some(frame));
            }
        }
        Ok((self.dealt_bytes > before).then_some(shares))
    }
}
