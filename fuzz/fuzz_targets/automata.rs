#![no_main]

use statefleet_automata::{dot, fst};
use statefleet_diagnostics::File;
use statefleet_fuzz::check_errors;

// An automaton in either format, and after a `?` its symbols. What is read must also come back.
libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut files = text.splitn(2, '?').map(|part| File::new("a", part));
    let (Some(file), symbols) = (files.next(), files.next()) else {
        return;
    };
    for read in [dot::read(&file), fst::read(&file, symbols.as_deref())] {
        match read {
            Ok(automaton) => {
                dot::read(&File::new("b", dot::write(&automaton).to_string())).unwrap();
                fst::read(&File::new("b", fst::write(&automaton).to_string()), None).unwrap();
            }
            Err(error) => check_errors(vec![error]),
        }
    }
});
