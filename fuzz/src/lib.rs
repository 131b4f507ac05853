//! What the targets for file formats share.

use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_formats::{Format, Overrides, Source};
use std::path::Path;

/// A refusal must have a reason, which can be shown.
pub fn check_errors(errors: Vec<Diagnostic>) {
    assert!(!errors.is_empty());
    for position in errors.into_iter().filter_map(|error| error.position) {
        assert!(position.excerpt.get(position.underline).is_some());
    }
}

/// Reads and checks a file, and converts it if it is sound.
pub fn exercise(name: &str, bytes: &[u8]) {
    let Ok(source) = Source::from_bytes(Path::new(name), bytes, Overrides::default()) else {
        return;
    };
    match source.inspect() {
        Ok(_) => {
            drop([Format::Cnet, Format::Cpn, Format::Csv].map(|format| source.convert(format)))
        }
        Err(errors) => check_errors(errors),
    }
}

/// Sound state tables must also convert to every format, and come back from a net.
pub fn exercise_tables(bytes: &[u8]) {
    let read = |name: &str, bytes: &[u8]| {
        let source = Source::from_bytes(Path::new(name), bytes, Overrides::default());
        source.ok().filter(|source| source.inspect().is_ok())
    };
    let convert = |source: &Source, format| match source.convert(format) {
        Ok(converted) => Some(converted.text),
        // Written out, `else` may be longer than a cell may be.
        Err(errors) if errors[0].kind == ErrorKind::Limit => None,
        Err(errors) => panic!("to {format:?}: {errors:?}"),
    };
    for name in ["tables.csv", "tables.md", "tables.xml"] {
        let Some(tables) = read(name, bytes) else {
            exercise(name, bytes);
            continue;
        };
        drop([Format::Csv, Format::Markdown, Format::Xml].map(|format| convert(&tables, format)));
        for (name, format) in [("net.cnet", Format::Cnet), ("net.cpn", Format::Cpn)] {
            let net = convert(&tables, format).and_then(|text| read(name, text.as_bytes()));
            drop(net.map(|net| convert(&net, Format::Csv)));
        }
    }
}
