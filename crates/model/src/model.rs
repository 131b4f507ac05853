//! The trait that every language implements.

use crate::{
    Decomposition, Edit, Expander, LabelRule, Labeller, MultisetCollector, Numbering, Observer,
    PartialObserver, PlaceStorage, Replayer, Summary,
};
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet};
use std::any::Any;

/// A transition system. Every process of a run holds an identical one.
pub trait Model: Any + Send + Sync {
    fn outline(&self) -> &Outline;

    /// Returns the first numbering of a fresh run, and its initial states as rows of that
    /// numbering.
    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic>;

    /// Returns an expander for one thread and one numbering, whose caches stay under `cache_bytes`.
    fn expander(&self, cache_bytes: usize) -> Box<dyn Expander>;

    /// Returns the content of each place of the outline in the state `row`, as a user would write
    /// it.
    fn marking(&self, numbering: &Numbering, row: &[u64]) -> Vec<String>;

    /// Tells whether a place's content, as [`Self::marking`] writes it, stands for no tokens.
    fn is_empty_place(&self, _place: usize, _content: &str) -> bool {
        false
    }

    /// Compiles `predicates`, which may use `declarations`, or gives every error in them.
    fn observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Box<dyn Observer>, Vec<Diagnostic>>;

    /// Returns the lexical rules of predicates, unless they are those of CPN ML.
    fn lexicon(&self) -> Option<&'static Lexicon> {
        None
    }

    fn replayer(&self) -> Box<dyn Replayer + '_>;

    /// Compiles the model's labels and `rules`, or gives every error in them.
    fn labeller(
        &self,
        rules: &[LabelRule],
        cache_bytes: usize,
    ) -> Result<Box<dyn Labeller + '_>, Vec<Diagnostic>>;

    /// Returns None if tokens have no colours, so that their counts say everything.
    fn multiset_collector(&self) -> Option<Box<dyn MultisetCollector + '_>>;

    /// Returns an overview without warnings, if the model can give one without its source.
    fn summary(&self) -> Option<Summary> {
        None
    }

    /// Describes what is wrong in a state that violates the model's own requirement of this name.
    fn cause(&self, _requirement: &str, _numbering: &Numbering, _row: &[u64]) -> Option<String> {
        None
    }

    /// Returns the step from `earlier` to this model, or a clause that says why nothing carries
    /// over.
    fn edit_of(&self, _earlier: &dyn Model) -> Result<Box<dyn Edit>, String> {
        Err("models of this kind cannot be compared".into())
    }

    /// Returns the model as events. The transitions in `whole_readers` read whole places.
    fn decompose(&self, _whole_readers: &[usize]) -> Result<Decomposition, Diagnostic> {
        Err(has_no_events())
    }

    /// Works like [`Self::observer`], for sets of states.
    fn partial_observer(
        &self,
        _declarations: &[Snippet],
        _predicates: &[&Snippet],
    ) -> Result<Box<dyn PartialObserver>, Vec<Diagnostic>> {
        Err(has_no_events().into())
    }
}

fn has_no_events() -> Diagnostic {
    let message = "the symbolic engine cannot take a model of this kind";
    Diagnostic::new(ErrorKind::Unsupported, message)
}

/// The names under which results are reported.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outline {
    /// The places' unique names, in the order of the report.
    pub places: Vec<String>,
    /// The transitions' unique names, in the order of the report. Arcs have indices into this list.
    pub transitions: Vec<String>,
    /// For each slot, the place that it stores, to say which one keeps growing. A slot that stores
    /// all places has an empty name.
    pub slots: Vec<String>,
    /// How each of the places is stored.
    pub storage: Vec<PlaceStorage>,
}
