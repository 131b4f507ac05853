//! The file in which a run directory keeps its arcs. It is no part of a checkpoint: one that is
//! missing, damaged, of another format or of another checkpoint is made again.
//!
//! ```text
//! arcs.cache = "statefleet arcs\n" format:u32 identity chunk* crc32(all before it):u32
//! chunk      = end:u32* arc* 0:u64                                         little-endian
//! ```

use crate::Stored;
use crate::arcs::{Arcs, CHUNK_STATES, Chunk, Packing};
use statefleet_sys::machine;
use std::fs::{
    File, {self},
};
use std::io::{
    Read, Write, {self},
};

const NAME: &str = "arcs.cache";
const MAGIC: &[u8] = b"statefleet arcs\n";
const FORMAT: u32 = 1;

fn header(stored: &Stored) -> Vec<u8> {
    [MAGIC, &FORMAT.to_le_bytes(), &stored.snapshot.identity].concat()
}

pub fn read(stored: &Stored, packing: Packing) -> Option<Arcs> {
    let path = stored.path.join(NAME);
    let mut left = fs::metadata(&path).ok()?.len();
    // A file of a wrong size could ask for more memory than was admitted.
    let chunk_count = stored.states().div_ceil(CHUNK_STATES);
    (left <= packing.bytes(stored) + 8 * chunk_count as u64 + 1024 && left > 0).then_some(())?;
    let (mut file, mut crc) = (File::open(path).ok()?, crc32fast::Hasher::new());
    let mut take = |length: usize| {
        left = left.checked_sub(length as u64)?;
        let mut bytes = vec![0; length];
        file.read_exact(&mut bytes).ok()?;
        crc.update(&bytes);
        Some(bytes)
    };
    let header = header(stored);
    (take(header.len())? == header).then_some(())?;
    let chunks = (0..stored.states()).step_by(CHUNK_STATES).map(|first| {
        let ends = take(4 * CHUNK_STATES.min(stored.states() - first))?;
        let ends: Vec<u32> = bytemuck::pod_collect_to_vec(&ends);
        let bytes = take(packing.chunk_bytes(&ends)?)?;
        Some(Chunk { ends, bytes })
    });
    let arcs = Arcs {
        packing,
        chunks: chunks.collect::<Option<_>>()?,
    };
    let mut end = Vec::new();
    file.read_to_end(&mut end).ok()?;
    (end == crc.finalize().to_le_bytes() && arcs.agree_with(stored)).then_some(arcs)
}

/// The file appears whole or not at all.
pub fn write(stored: &Stored, arcs: &Arcs) {
    if let Err(error) = try_write(stored, arcs) {
        let folder = stored.path.display();
        log::warn!("the arcs are not kept in {folder}: {error}");
    }
}

fn try_write(stored: &Stored, arcs: &Arcs) -> io::Result<()> {
    let mut draft = tempfile::Builder::new()
        .prefix("arcs.new-")
        .permissions(fs::metadata(stored.path.join("model.log"))?.permissions())
        .tempfile_in(stored.path)?;
    let mut crc = crc32fast::Hasher::new();
    let mut put = |bytes: &[u8]| {
        crc.update(bytes);
        draft.write_all(bytes)
    };
    put(&header(stored))?;
    for chunk in &arcs.chunks {
        // The room that a run needs for its checkpoints is not for a cache.
        if machine::disk_is_nearly_full(stored.path) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        put(bytemuck::cast_slice(&chunk.ends))?;
        put(&chunk.bytes)?;
    }
    draft.write_all(&crc.finalize().to_le_bytes())?;
    draft.persist(stored.path.join(NAME))?;
    Ok(())
}
