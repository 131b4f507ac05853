#![no_main]

use statefleet_formats::requirements::CTL;
use statefleet_formats::{Overrides, PropertyReader, Source, read_labels};
use statefleet_fuzz::check_errors;
use statefleet_model::Model;
use std::path::Path;
use std::sync::{Arc, LazyLock};

static MODELS: LazyLock<[Arc<dyn Model>; 2]> = LazyLock::new(|| {
    let net = ("a.cnet", include_str!("../../models/philosophers.cnet"));
    let estelle = ("a.estl", include_str!("../../models/alternating-bit.estl"));
    [net, estelle].map(|(name, text)| {
        let source = Source::from_bytes(Path::new(name), text.as_bytes(), Overrides::default());
        source.unwrap().compile(None).unwrap().model
    })
});

// The text is a property file, a formula, a file of the contest's formulas, and a label file.
libfuzzer_sys::fuzz_target!(|text: &str| {
    let ways: [fn(&mut PropertyReader, &str); 3] = [
        |reader, text| reader.add_file("a.props", text),
        |reader, text| reader.add_flag(&CTL, Some(text)),
        |reader, text| reader.add_formulas("a.xml", text),
    ];
    for model in &*MODELS {
        for add in ways {
            let mut reader = PropertyReader::new(&**model);
            add(&mut reader, text);
            drop(reader.finish().map_err(check_errors));
        }
    }
    drop(read_labels("a.labels", text).map_err(check_errors));
});
