//! Connects the `estelle` crate to the table of formats.

use crate::language::{Language, LanguageInput};
use statefleet_diagnostics::Diagnostic;
use statefleet_estelle::Specification;

pub const LANGUAGE: Language = Language {
    name: "Estelle",
    noun: "an Estelle specification",
    compile: |input, plan| specification(input)?.compile(plan),
    inspect: |input| specification(input)?.inspect(),
    requirements: statefleet_estelle::requirements,
};

pub fn specification(input: LanguageInput) -> Result<Specification, Diagnostic> {
    if let Some((place, _)) = input.overrides.mark.first() {
        let problem = "an Estelle specification has no initial markings";
        let help = "let its `initialize` part use a constant, and replace that with --set";
        return Err(Diagnostic::of_flag("--mark", place, problem).with_help(help));
    }
    let missing = || Diagnostic::internal("an Estelle specification has no options");
    Ok(Specification {
        file_name: input.file_name,
        text: input.text,
        constants: &input.overrides.set,
        options: input.estelle_options.ok_or_else(missing)?,
    })
}
