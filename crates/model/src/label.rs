//! What an observer sees of a model's arcs, and who takes part in them.

use crate::{Numbering, Occurrence};
use statefleet_diagnostics::{Diagnostic, Snippet};

/// Gives some transitions a label, in place of any that the model gives them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelRule {
    /// The name of the transitions, in which `*` stands for any text.
    pub transitions: Snippet,
    /// An expression in the model's language. Without one, the label is the transition's name.
    pub label: Option<Snippet>,
}

/// An arc between two states, whose numbering no longer grows.
#[derive(Clone, Copy)]
pub struct StateArc<'a> {
    pub numbering: &'a Numbering,
    pub source: &'a [u64],
    pub transition: usize,
    pub target: &'a [u64],
}

/// Numbers the labels from 0 as it meets them.
pub trait Labeller {
    /// Returns whether any transition has a label.
    fn has_labels(&self) -> bool;

    /// Replaces `labels` by those of the occurrences that make this arc, each once.
    fn label(&mut self, arc: StateArc, labels: &mut Vec<u32>) -> Result<(), Diagnostic>;

    /// Returns the text of a label, which is empty if the label is silent.
    fn text(&self, label: u32) -> &str;

    /// Returns an occurrence that makes this arc with this label.
    fn occurrence(&mut self, arc: StateArc, label: u32) -> Result<Option<Occurrence>, Diagnostic>;

    /// Returns the transitions that a name means, as in a [`LabelRule`].
    fn transitions_named(&self, name: &Snippet) -> Result<Vec<usize>, Diagnostic>;

    fn wiring(&self) -> Wiring;
}

/// Which transitions touch which places, both numbered as in the outline. Of several names for one
/// place only the first is touched.
#[derive(Clone, Debug, Default)]
pub struct Wiring {
    pub places: Vec<WiringPlace>,
    pub transitions: Vec<WiringTransition>,
}

#[derive(Clone, Debug)]
pub struct WiringPlace {
    pub name: String,
    /// The initial marking, as a report prints it.
    pub initial: String,
}

#[derive(Clone, Debug)]
pub struct WiringTransition {
    pub name: String,
    /// The outermost module that sets this transition apart from others, if there is one.
    pub part: Option<String>,
    pub takes: Vec<usize>,
    pub gives: Vec<usize>,
}

/// Splits `Page'Name 1` into `Page` and `Name`. Returns None for a name of another form.
pub fn page_and_node(name: &str) -> Option<(&str, &str)> {
    let (rest, instance) = name.rsplit_once(' ')?;
    instance.parse::<u32>().ok().and(rest.split_once('\''))
}
