#![no_main]

use statefleet_fuzz::check_errors;
use statefleet_sweep::{Grid, GridOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let options = GridOptions {
        overrides: Default::default(),
        limits: Default::default(),
        max_cells: 1000,
    };
    if let Err(error) = Grid::read(file.path(), &options) {
        check_errors(error.into());
    }
});
