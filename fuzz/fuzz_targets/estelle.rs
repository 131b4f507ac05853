#![no_main]

use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_estelle::{Options, Specification};
use statefleet_fuzz::check_errors;
use statefleet_model::{Expansion, Growth, Model};

const STEPS: usize = 8;

/// Follows one path, and replays and shows each of its steps.
fn walk(model: &dyn Model) -> Result<(), Diagnostic> {
    let (mut numbering, mut row) = model.start()?;
    row.truncate(numbering.layout().words());
    let (mut expander, mut out) = (model.expander(1 << 20), Expansion::default());
    for step in 0..2 * STEPS {
        row.resize(numbering.layout().words(), 0);
        out.clear();
        expander.expand(&numbering, &row, &mut out)?;
        model.marking(&numbering, &row);
        if let Some(arc) = step.checked_rem(out.transitions.len()) {
            let (transition, target) = (
                out.transitions[arc] as usize,
                &out.targets[arc * row.len()..][..row.len()],
            );
            assert!(
                !model
                    .replayer()
                    .replay(&numbering, &row, transition, target)?
                    .is_empty()
            );
            row = target.to_vec();
        } else if out.parked.is_empty() {
            break;
        }
        numbering.grow(std::mem::take(&mut out.requests), &mut Growth::default());
    }
    row.resize(numbering.layout().words(), 0);
    for requirement in statefleet_estelle::requirements() {
        model.cause(requirement.kind.name, &numbering, &row);
    }
    Ok(())
}

// A specification, and after a `?` a predicate.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let (text, predicate) = text.split_once('?').unwrap_or((&text, "true"));
    let options = Options::default();
    let specification = Specification {
        file_name: "fuzz.estl",
        text,
        constants: &[],
        options: &options,
    };
    let model = match specification.compile(None) {
        Ok(compiled) => compiled.model,
        Err(errors) => return check_errors(errors),
    };
    let snippet = Snippet {
        file: "--find".into(),
        line: 1,
        columns_before_lead: 0,
        lead: String::new(),
        text: predicate.into(),
    };
    drop(model.observer(&[], &[&snippet], 0).map_err(check_errors));
    assert!(model.edit_of(&*model).is_ok());
    if let Err(error) = walk(&*model) {
        check_errors(vec![error]);
    }
});
