//! The entry point, which takes the text of a specification to a model or a summary.

use crate::model::SystemModel;
use crate::options::Options;
use crate::{assembly, check, summary, syntax, text};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Compiled, Summary};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Names the way in which states become rows. It must change with the slots, with the bytes of
/// their values, or with which variables count as dead.
const PLAN: &[u8] = b"estelle 1";

#[derive(Clone, Copy)]
pub struct Specification<'a> {
    pub file_name: &'a str,
    pub text: &'a str,
    /// Replacements for constants: names and expressions. Of two with one name, the later wins.
    pub constants: &'a [(String, String)],
    pub options: &'a Options,
}

impl Specification<'_> {
    /// Makes a model, or gives the errors that the specification has.
    pub fn compile(&self, plan: Option<&[u8]>) -> Result<Compiled, Vec<Diagnostic>> {
        if plan.is_some_and(|plan| plan != PLAN) {
            let error = Diagnostic::io("the run packs its states in an unknown way");
            return Err(error.with_help("use a newer statefleet").into());
        }
        let model = self.model()?;
        Ok(Compiled {
            warnings: model.system.warnings.clone(),
            model: Arc::new(model),
            plan: PLAN.into(),
        })
    }

    /// Returns the variables, in lower case, that `text` mentions and that are reset in some state.
    pub fn reset_variables(&self, text: &str) -> BTreeSet<String> {
        let words = BTreeSet::from_iter(syntax::words(text).filter(|word| !word.is_empty()));
        let Some(Ok(SystemModel { system, .. })) = (!words.is_empty()).then(|| self.model()) else {
            return BTreeSet::new();
        };
        let is_reset = |word: &String| {
            (0..system.instances.len()).any(|instance| {
                let variable = system.body(instance).variables.get(word);
                variable.is_some_and(|field| !system.is_kept(instance, field))
            })
        };
        words.into_iter().filter(is_reset).collect()
    }

    pub fn inspect(&self) -> Result<Summary, Vec<Diagnostic>> {
        Ok(summary::of(&self.model()?))
    }

    fn model(&self) -> Result<SystemModel, Vec<Diagnostic>> {
        let text = text::Text::new(self.file_name, self.text);
        let (checked, names) = check::specification(text, self.constants)?;
        let system = assembly::assemble(checked, self.options)?;
        Ok(SystemModel::new(system, names))
    }
}
