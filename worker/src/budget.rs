//! Divides a worker's memory. States get what the process, the buffers and the values leave.

use crate::topology::Topology;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Model;
use statefleet_store::Partition;
use statefleet_sys::machine;
use std::sync::{Arc, Mutex, PoisonError};

const MIB: usize = 1 << 20;
/// The memory for RocksDB's code and buffers, which are touched only after the first spill.
const DATABASE_BYTES: usize = 9 * MIB;
/// The memory for a lane's stack, batches and block buffers.
const LANE_BYTES: usize = MIB;
/// What gRPC may hold for a peer, in both directions.
const PEER_BYTES: usize = 2 * MIB;
/// One segment is being filled, one waits, and one is being written, or copied and sent.
const SEGMENTS_IN_MEMORY: usize = 4;
/// A byte of a stored value can be a list cell of 64 bytes, and an evaluation holds several copies.
const EVALUATION_GROWTH: usize = 512;
/// With less memory for its states than this, a lane would do little but spill.
const LEAST_STATE_BYTES: usize = MIB / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// Limits the peak resident size of the process, which holds this many copies of the numbering.
    Process { bytes: u64, numberings: usize },
    /// Limits only what states take. It is for tests, whose workers share a process and must spill
    /// early.
    States { bytes: usize },
}

impl Memory {
    pub fn bytes(self) -> u64 {
        match self {
            Self::Process { bytes, .. } => bytes,
            Self::States { bytes } => bytes as u64,
        }
    }
}

/// The resident size before the first model was loaded, and the most that a model has added to it.
///
/// The present size would not do. After an epoch it includes freed memory that will be used again.
static FOOTPRINT: Mutex<Option<(u64, u64)>> = Mutex::new(None);

/// A model whose memory counts towards the footprint.
pub struct LoadedModel {
    /// It is None only while it is being dropped.
    pub model: Option<Arc<dyn Model>>,
}

impl LoadedModel {
    /// Runs `load`, and notes how much memory the process needs before it has any states.
    pub fn measure(
        load: impl FnOnce() -> Result<Arc<dyn Model>, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let before = machine::resident_bytes().0;
        let model = load();
        let added = machine::resident_bytes().0.saturating_sub(before);
        let mut footprint = FOOTPRINT.lock().unwrap_or_else(PoisonError::into_inner);
        let (_, most_added) = footprint.get_or_insert((before, 0));
        *most_added = added.max(*most_added);
        model.map(|model| Self { model: Some(model) })
    }
}

/// A wrapper can hold large tables. What goes back to the system is free for the next run.
impl Drop for LoadedModel {
    fn drop(&mut self) {
        let before = machine::resident_bytes().0;
        self.model = None;
        let freed = before.saturating_sub(machine::resident_bytes().0);
        if let Some((_, added)) = &mut *FOOTPRINT.lock().unwrap_or_else(PoisonError::into_inner) {
            *added = added.saturating_sub(freed);
        }
    }
}

fn footprint_bytes() -> u64 {
    let footprint = *FOOTPRINT.lock().unwrap_or_else(PoisonError::into_inner);
    footprint.map_or(0, |(bare, model)| bare + model)
}

#[derive(Clone, Debug)]
pub struct Budget {
    lanes: usize,
    numberings: usize,
    /// The memory that states, values and the model's caches share.
    flexible_bytes: usize,
    least_bytes: usize,
    pub cache_bytes_per_lane: usize,
    pub recent_bytes: usize,
    pub batch_bytes: usize,
    /// The length of each queue of batches.
    pub queue_batches: usize,
    pub segment_bytes: usize,
}

impl Budget {
    /// Divides `memory`. If that is too little, the error is the number of bytes that would do.
    /// Only a worker that `is_remote` makes savepoints.
    pub fn new(
        memory: Memory,
        lanes: usize,
        topology: Topology,
        is_remote: bool,
    ) -> Result<Self, u64> {
        let peers = topology.links().count();
        let (bytes, numberings) = match memory {
            Memory::Process { bytes, numberings } => (bytes as usize, numberings),
            Memory::States { bytes } => return Ok(Self::for_states(bytes, lanes)),
        };
        let fixed =
            footprint_bytes() as usize + DATABASE_BYTES + lanes * LANE_BYTES + peers * PEER_BYTES;
        let least_bytes = lanes * LEAST_STATE_BYTES;
        let needed = fixed + 2 * least_bytes;
        if bytes < needed {
            return Err(needed as u64);
        }
        let free = bytes - fixed;

        let buffers = lanes + peers;
        let inboxes = lanes * (topology.hops() + usize::from(lanes > 1));
        let queues = inboxes + peers;
        let queued_bytes = (free / 16).min(queues * 4 * MIB);
        // A small batch stays in the cache, and a large one shares the cost of a message.
        let most_batch_bytes = if peers == 0 { 64 << 10 } else { 192 << 10 };
        let batch_bytes = (free / 32 / (lanes * buffers)).clamp(1 << 10, most_batch_bytes);
        let recent_bytes = (free / 64 / lanes).min(256 << 10);
        let segment_bytes = (free / 128).clamp(64 << 10, 8 * MIB);
        let saved_bytes = usize::from(is_remote) * free / Partition::SAVEPOINT_SHARE;
        let taken_bytes = queued_bytes
            + lanes * (buffers * batch_bytes + recent_bytes)
            + SEGMENTS_IN_MEMORY * segment_bytes
            + saved_bytes;
        let flexible_bytes = free.saturating_sub(taken_bytes).max(least_bytes);
        Ok(Self {
            lanes,
            numberings,
            flexible_bytes,
            least_bytes,
            cache_bytes_per_lane: (flexible_bytes / 5 / lanes).min(512 * MIB),
            recent_bytes,
            batch_bytes,
            queue_batches: (queued_bytes / queues.max(1) / batch_bytes).clamp(2, 1024),
            segment_bytes,
        })
    }

    fn for_states(bytes: usize, lanes: usize) -> Self {
        Self {
            lanes,
            numberings: 0,
            flexible_bytes: bytes,
            least_bytes: bytes,
            cache_bytes_per_lane: bytes,
            recent_bytes: 0,
            batch_bytes: bytes.min(64 << 10) / 32,
            queue_batches: 2,
            segment_bytes: bytes / 32,
        }
    }

    /// Returns what each lane's states may take beside the values and the model's caches.
    pub fn state_bytes_per_lane(&self, value_bytes: usize, cache_bytes: usize) -> usize {
        let taken = self.reserved_for_values(value_bytes) + cache_bytes;
        let free = self.flexible_bytes.saturating_sub(taken);
        free.max(self.least_bytes) / self.lanes
    }

    /// Returns what the allocator has kept from earlier epochs. Tables and columns are mapped, and
    /// cannot reuse it.
    pub fn leftover_bytes(&self) -> usize {
        if self.numberings == 0 {
            return 0;
        }
        let (resident, _) = machine::resident_bytes();
        resident.saturating_sub(footprint_bytes()) as usize
    }

    /// Returns whether new values should go into the states, which can spill.
    pub fn is_short_for(&self, value_bytes: usize) -> bool {
        self.reserved_for_values(value_bytes) > self.flexible_bytes / 4
    }

    /// Returns whether values, which cannot be spilled, leave too little for everything else.
    pub fn is_exhausted(&self, value_bytes: usize) -> bool {
        self.reserved_for_values(value_bytes) > self.flexible_bytes / 10 * 7
    }

    /// Returns whether a model can still decode a value of this size, and make a larger one of it.
    pub fn can_evaluate(&self, value_bytes: usize) -> bool {
        self.numberings == 0
            || value_bytes * EVALUATION_GROWTH <= self.flexible_bytes.max(DATABASE_BYTES)
    }

    pub fn can_hold(&self, value_bytes: usize) -> bool {
        self.reserved_for_values(value_bytes) <= self.flexible_bytes
    }

    /// Adds a margin, because a table of values briefly exists twice while it grows.
    fn reserved_for_values(&self, value_bytes: usize) -> usize {
        value_bytes * self.numberings * 5 / 4
    }
}
