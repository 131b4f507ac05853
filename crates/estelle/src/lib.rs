//! Specifications in the static subset of Estelle (ISO 9074) as models.
//!
//! `syntax` reads the text and `check` turns it into `code`, which the `machine` runs. `assembly` runs
//! the `initialize` parts, which gives a `system` of instances and queues, with a slot for each.
//! `firing` has the rule for a step, and the `expander` caches it.

mod arithmetic;
mod assembly;
mod check;
mod code;
mod edit;
mod errors;
mod expander;
mod firing;
mod inventory;
mod limits;
mod liveness;
mod machine;
mod model;
mod notation;
mod observer;
mod options;
mod structure;
mod summary;
mod syntax;
mod system;
mod terminal;
mod text;
mod types;
mod values;

pub use errors::requirements;
pub use options::Options;
pub use summary::Summary;

use model::SystemModel;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_model::Model;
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

pub struct Compiled {
    pub model: Arc<dyn Model>,
    /// To be passed to [`Specification::compile`] by all who read this model's rows.
    pub plan: Vec<u8>,
    pub warnings: Vec<Diagnostic>,
}

impl Specification<'_> {
    /// Makes a model, or gives the errors that the specification has.
    pub fn compile(&self, plan: Option<&[u8]>) -> Result<Compiled, Vec<Diagnostic>> {
        if plan.is_some_and(|plan| plan != PLAN) {
            let error =
                Diagnostic::new(ErrorKind::Io, "the run packs its states in an unknown way");
            return Err(vec![error.with_help("use a newer statefleet")]);
        }
        let model = self.model()?;
        Ok(Compiled {
            warnings: model.system.warnings.clone(),
            model: Arc::new(model),
            plan: PLAN.into(),
        })
    }

    /// The variables, in lower case, that `text` mentions and that are reset in some state.
    pub fn forgotten_variables(&self, text: &str) -> BTreeSet<String> {
        let words = BTreeSet::from_iter(syntax::words(text).filter(|word| !word.is_empty()));
        let Some(Ok(SystemModel { system, .. })) = (!words.is_empty()).then(|| self.model()) else {
            return BTreeSet::new();
        };
        let is_forgotten = |word: &String| {
            (0..system.instances.len()).any(|instance| {
                system
                    .body(instance)
                    .variables
                    .get(word)
                    .is_some_and(|field| !system.is_kept(instance, field))
            })
        };
        words.into_iter().filter(is_forgotten).collect()
    }

    pub fn inspect(&self) -> Result<Summary, Vec<Diagnostic>> {
        Ok(Summary::of(&self.model()?))
    }

    fn model(&self) -> Result<SystemModel, Vec<Diagnostic>> {
        let text = text::Text::new(self.file_name, self.text);
        let (checked, names) = check::specification(text, self.constants)?;
        Ok(SystemModel::new(
            assembly::assemble(checked, self.options)?,
            names,
        ))
    }
}

/// Runs `work` with enough stack for a tree of the greatest depth that is allowed.
#[inline]
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 4 << 20, work)
}
