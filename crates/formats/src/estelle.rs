//! Estelle specifications as sources.

use crate::contents::Contents;
use crate::{Compiled, Summary};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_estelle::{Options, Specification};
use statefleet_petri::{Parameter, PlaceSummary, TransitionSummary};

pub fn specification<'a>(
    contents: &'a Contents,
    options: &'a Options,
) -> Result<Specification<'a>, Vec<Diagnostic>> {
    if let Some((place, _)) = contents.overrides.mark.first() {
        let message = format!("--mark {place}: an Estelle specification has no initial markings");
        let help = "let its `initialize` part use a constant, and replace that with --set";
        return Err(vec![
            Diagnostic::new(ErrorKind::Usage, message).with_help(help),
        ]);
    }
    Ok(Specification {
        file_name: &contents.file_name,
        text: &contents.text,
        constants: &contents.overrides.set,
        options,
    })
}

pub fn compile(
    specification: Specification,
    plan: Option<&[u8]>,
) -> Result<Compiled, Vec<Diagnostic>> {
    let statefleet_estelle::Compiled {
        model,
        plan,
        warnings,
    } = specification.compile(plan)?;
    Ok(Compiled {
        model,
        plan,
        warnings,
    })
}

pub fn inspect(specification: Specification) -> Result<Summary, Vec<Diagnostic>> {
    let summary = specification.inspect()?;
    let parameters = summary
        .constants
        .into_iter()
        .map(|[name, type_name, value]| Parameter {
            name,
            type_name,
            value,
        });
    let places = summary
        .places
        .into_iter()
        .map(|(name, colour_set)| PlaceSummary { name, colour_set });
    let transitions = summary
        .transitions
        .into_iter()
        .map(|(name, clauses)| TransitionSummary {
            name,
            label: Some(clauses).filter(|clauses| !clauses.is_empty()),
        });
    Ok(Summary {
        parameters: parameters.collect(),
        places: places.collect(),
        transitions: transitions.collect(),
        warnings: summary.warnings,
    })
}
