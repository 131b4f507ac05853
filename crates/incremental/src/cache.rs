//! The file in which a run directory keeps its arcs. It is no part of a checkpoint: one that is
//! missing, damaged, of another format or of another checkpoint is made again.
//!
//! ```text
//! arcs.cache = "statefleet arcs\n" format:u32 identity chunk* crc32(all before it):u32
//! chunk      = end:u32* arc* 0:u64                                         little-endian
//! ```

use crate::arcs::StoredArcs;
use crate::{StoredRun, arcs};
use statefleet_graph::Graph;
use statefleet_rundir::is_url;
use statefleet_sys::disk::DiskReserve;
use statefleet_sys::files;
use std::fs::File;
use std::io::{Read, Write};
use std::{fs, io};

const NAME: &str = "arcs.cache";
const MAGIC: &[u8] = b"statefleet arcs\n";
const FORMAT: u32 = 1;
const CHUNK_STATES: usize = 4096;
/// An `end` in the file counts a chunk's arcs up to and including those of one state. This bit of
/// it marks a state that was not expanded.
const UNEXPANDED: u32 = 1 << 31;
const PADDING: [u8; 8] = [0; 8];

fn header(stored: &StoredRun) -> Vec<u8> {
    [MAGIC, &FORMAT.to_le_bytes(), &stored.snapshot.identity].concat()
}

pub fn read(stored: &StoredRun) -> Option<StoredArcs> {
    let (path, packing) = (stored.path.join(NAME), arcs::packing(stored));
    let mut left = fs::metadata(&path).ok()?.len();
    // A file of a wrong size could ask for more memory than was admitted.
    (left <= packing.graph_bytes(stored.states() as u64, stored.arcs()) + 1024).then_some(())?;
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
    let mut arcs = StoredArcs {
        graph: Graph::with_capacity(packing, stored.states(), stored.arcs() as usize).ok()?,
        is_expanded: Vec::with_capacity(stored.states()),
    };
    for first in (0..stored.states()).step_by(CHUNK_STATES) {
        let ends = take(4 * CHUNK_STATES.min(stored.states() - first))?;
        let ends: Vec<u32> = bytemuck::pod_collect_to_vec(&ends);
        arcs.is_expanded
            .extend(ends.iter().map(|end| end & UNEXPANDED == 0));
        let ends = ends.iter().map(|end| (end & !UNEXPANDED) as usize);
        let is_sorted = ends.clone().is_sorted();
        let last = ends.clone().next_back().filter(|_| is_sorted)?;
        arcs.graph.append(ends, &take(last * packing.arc_bytes)?);
        take(PADDING.len())?;
    }
    let mut end = Vec::new();
    file.read_to_end(&mut end).ok()?;
    (end == crc.finalize().to_le_bytes() && arcs.agree_with(stored)).then_some(arcs)
}

pub fn write(stored: &StoredRun, arcs: &StoredArcs, reserve: DiskReserve) {
    let folder = stored.path;
    if is_url(folder) {
        return log::info!("the arcs are not kept in an object store");
    }
    let write = |file: &mut dyn Write| write_to(file, stored, arcs, reserve);
    let written = fs::metadata(folder.join("manifest")).and_then(|manifest| {
        files::replace_unlocked(
            &folder.join(NAME),
            false,
            Some(manifest.permissions()),
            write,
        )
    });
    if let Err(error) = written {
        log::warn!("the arcs are not kept in {}: {error}", folder.display());
    }
}

fn write_to(
    file: &mut dyn Write,
    stored: &StoredRun,
    arcs: &StoredArcs,
    reserve: DiskReserve,
) -> io::Result<()> {
    let mut crc = crc32fast::Hasher::new();
    let mut put = |bytes: &[u8]| {
        crc.update(bytes);
        file.write_all(bytes)
    };
    put(&header(stored))?;
    let firsts = (0..).step_by(CHUNK_STATES);
    for (are_expanded, first) in arcs.is_expanded.chunks(CHUNK_STATES).zip(firsts) {
        // The room that a run needs for its checkpoints is not for a cache.
        if reserve.is_reached(stored.path) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let (ends, packed) = arcs.graph.packed(first..first + are_expanded.len());
        let ends = ends.zip(are_expanded).map(|(end, &is_expanded)| {
            (end < UNEXPANDED as usize)
                .then_some(end as u32 | if is_expanded { 0 } else { UNEXPANDED })
        });
        let ends: Option<Vec<u32>> = ends.collect();
        let ends =
            ends.ok_or_else(|| io::Error::other("some stored markings have too many arcs"))?;
        put(bytemuck::cast_slice(&ends))?;
        put(packed)?;
        put(&PADDING)?;
    }
    file.write_all(&crc.finalize().to_le_bytes())
}
