#![no_main]

use statefleet_rundir::{Snapshot, Status};
use statefleet_store::{block, log};
use statefleet_symbolic::StoredDiagram;
use std::fs;
use std::path::Path;

const STORED_RUN: &str = "../crates/cli/tests/stored-runs/format-3-workers";

// The input is a manifest beside real segments, the payload of a frame of states, and a diagram.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join(STORED_RUN);
    for file in fs::read_dir(stored).unwrap().flatten() {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    // Hardly any input would get past its checksum.
    let content = &bytes[..bytes.len().saturating_sub(4)];
    let manifest = [content, &crc32fast::hash(content).to_le_bytes()].concat();
    fs::write(folder.path().join("manifest"), manifest).unwrap();
    drop(Status::read(folder.path()));
    if let Ok(snapshot) = Snapshot::read(folder.path()) {
        assert!(snapshot.states.frames().all(|frame| frame.is_ok()));
    }

    drop(StoredDiagram::decode(bytes));

    let mut entries = bytes;
    while let Ok(Some((_, states))) = log::take(&mut entries) {
        drop(block::decode(states, 3, &mut Vec::new()));
    }
});
