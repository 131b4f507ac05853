//! The checksummed frames of which every log is made.
//!
//! ```text
//! frame = length:u32 crc32(payload):u32 payload        little-endian
//! ```

use serde::{Deserialize, Serialize};

/// A frame holds at most one message of a worker.
pub const MOST_FRAME_BYTES: usize = 32 << 20;
pub const HEADER_BYTES: usize = 8;

pub type Header = [u8; HEADER_BYTES];

/// The length and checksum of some frames. Run directories hold this type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub bytes: u64,
    /// The CRC-32 of all frame headers, so that sound frames of another run are not taken for
    /// these.
    chain: u32,
}

impl Extent {
    pub fn add(&mut self, header: &Header) {
        self.chain_with(header);
        self.bytes += (HEADER_BYTES + payload_bytes(header)) as u64;
    }

    /// Returns an extent that stands for both.
    pub fn followed_by(mut self, later: Self) -> Self {
        self.chain_with(&later.chain.to_le_bytes());
        self.bytes += later.bytes;
        self
    }

    fn chain_with(&mut self, bytes: &[u8]) {
        let mut chain = crc32fast::Hasher::new_with_initial(self.chain);
        chain.update(bytes);
        self.chain = chain.finalize();
    }
}

pub fn header(payload: &[u8]) -> Header {
    (u64::from(crc32fast::hash(payload)) << 32 | payload.len() as u64).to_le_bytes()
}

pub fn payload_bytes(header: &Header) -> usize {
    u64::from_le_bytes(*header) as u32 as usize
}
