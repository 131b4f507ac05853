//! Estimates the scratch disk of a graph before it is built.
//!
//! The peak comes when all arcs wait in buckets. There an arc takes about as much as a row does in
//! a sorted sample of [`SAMPLE_ROWS`]: its row is nearer to the one before it, which pays for its
//! source. That rule and the constants are fitted to measurements.

use statefleet_store::block::Encoder;

const SAMPLE_ROWS: usize = 4096;
const LEAST_WAITING_ARC_BYTES: f64 = 3.0;
/// A node has a level and a degree beside its row.
const NODE_BYTES: u64 = 8;
/// With colouring it also has flags and a colour, and an arc is in two lists.
const COLOURED_NODE_BYTES: u64 = 17;
const COLOURED_ARC_BYTES: u64 = 6;

/// The most that all parts together hold on disk, if they keep next to nothing in memory.
#[derive(Clone, Copy, Debug)]
pub struct ScratchEstimate {
    pub bytes: u64,
    /// This holds if lists of successors are needed too, as they are for colouring.
    pub coloured_bytes: u64,
}

impl ScratchEstimate {
    /// `sample` has rows of `words` words. Its start must be spread over the whole graph.
    pub fn new(nodes: u64, arcs: u64, sample: &[u64], words: usize) -> Self {
        let mut rows = sample[..sample.len().min(SAMPLE_ROWS * words)].to_vec();
        statefleet_store::sort(&mut rows, words);
        let sample_bytes = Encoder::default().encode(&rows, words).len();
        let arc_bytes = sample_bytes as f64 / (rows.len() / words).max(1) as f64;
        let waiting_bytes = (arcs as f64 * arc_bytes.max(LEAST_WAITING_ARC_BYTES)) as u64;
        let row_bytes = 8 * words as u64;
        let bytes = nodes * (row_bytes + NODE_BYTES) + waiting_bytes;
        let coloured_bytes = nodes * (row_bytes + COLOURED_NODE_BYTES) + arcs * COLOURED_ARC_BYTES;
        Self {
            bytes,
            coloured_bytes: coloured_bytes.max(bytes),
        }
    }
}
