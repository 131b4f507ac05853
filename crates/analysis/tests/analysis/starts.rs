//! A model with several initial states.

use crate::{IN_MEMORY, options, run};
use statefleet_analysis::{Export, ExportFormat};
use statefleet_formats::requirements::{CTL, REACH};
use statefleet_formats::{Overrides, Source};
use statefleet_model::Model;
use statefleet_results::Value;
use std::path::Path;
use std::sync::Arc;

/// Only one of this model's two initial states leads to `c.n = 1`.
const TWO_STARTS: &str = "
specification Two;
module Counter systemactivity; end;
body Counting for Counter;
  var n : 0..2;
  initialize begin n := 0 end;
  initialize begin n := 2 end;
  trans provided n = 0 begin n := 1 end;
end;
modvar c : Counter;
initialize begin init c with Counting end;
end.
";

fn model() -> Arc<dyn Model> {
    let source = Source::from_bytes(
        Path::new("two.estl"),
        TWO_STARTS.as_bytes(),
        Overrides::default(),
    );
    source.unwrap().compile(None).unwrap().model
}

#[test]
fn ctl_must_hold_in_each_and_reach_in_one() {
    let model = model();
    let requirements = [
        (&CTL, "EF (c.n = 1)"),
        (&CTL, "EF EF (c.n = 1)"),
        (&CTL, "EF (c.n > 0)"),
        (&REACH, "c.n = 1"),
    ];
    let answers = run(&model, &options(&*model, &requirements).unwrap(), IN_MEMORY).answers;
    let values = Vec::from_iter(answers.verdicts.into_iter().map(|verdict| verdict.value));
    assert_eq!(values, [false, false, true, true].map(Value::Truth));
}

#[test]
fn the_picture_of_components_marks_each() {
    let (model, file) = (model(), tempfile::NamedTempFile::new().unwrap());
    let mut options = options(&*model, &[]).unwrap();
    options.exports.push(Export {
        format: ExportFormat::DotOfComponents { most_nodes: 10 },
        path: file.path().into(),
    });
    run(&model, &options, IN_MEMORY);
    let format = std::fs::read_to_string(file.path()).unwrap();
    assert_eq!(format.matches("penwidth").count(), 2, "{format}");
}
