#![no_main]

use statefleet_fuzz::check_errors;
use statefleet_sweep::{Grid, GridOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    if let Err(error) = Grid::read(file.path(), &GridOptions::default()) {
        check_errors(error.into());
    }
});
