//! A transition's compiled inscriptions, which all its instances share.

use super::checker::{Checker, is_one_black_token, written};
use super::schedule::{self, BindingStep, InputTerm};
use crate::description::{self, ArcKind};
use statefleet_cpnml::{
    CodeSegment, ColourSet, Conjunct, Expr, Program, Source, Term, TermBody, Value, Variable,
};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use std::collections::BTreeSet;

const NORMAL_PRIORITY: i64 = 1000;
/// The search recurses once for each variable.
const MOST_VARIABLES: usize = 256;

#[derive(Default)]
pub(crate) struct TransitionSchema {
    pub inputs: Vec<InputTerm>,
    pub outputs: Vec<OutputArc>,
    /// Inhibitor and reset arcs are given by their places on the page.
    pub inhibitors: Vec<usize>,
    pub resets: Vec<usize>,
    pub guard: Vec<Conjunct>,
    pub code: Option<CodeSegment>,
    pub delay: Option<Expr>,
    pub priority: i64,
    pub label: Option<Text>,
    /// A binding gives values to these variables, which include the code segment's outputs.
    pub variables: Vec<Variable>,
    pub(super) steps: Vec<BindingStep>,
    /// This is true if some inscription has a delay or a time stamp.
    pub has_delays: bool,
    /// This is true if an input arc may take a token before its stamp.
    pub takes_early: bool,
    /// These are the texts of the guard, the code segment and the delay.
    pub written: [Option<Text>; 3],
    /// Each arc has the name of its place's colour set beside it.
    pub written_arcs: Vec<(description::Arc, Option<Text>)>,
}

pub(crate) struct OutputArc {
    pub place: usize,
    pub terms: Vec<Term>,
    pub text: Text,
}

/// Variables with their values, as printed.
pub(crate) type Binding = Vec<(String, String)>;

/// Writes `x=1` for each variable, with `separator` between them.
pub(super) fn binding_text(binding: &Binding, separator: &str) -> String {
    let terms = binding
        .iter()
        .map(|(name, value)| format!("{name}={value}"));
    terms.collect::<Vec<_>>().join(separator)
}

/// Ends an error's message with the binding in which it arose.
pub(crate) fn name_binding(error: &mut Diagnostic, binding: &Binding) {
    const MOST_BYTES: usize = 600;
    let mut text = binding_text(binding, ", ");
    if text.len() > MOST_BYTES {
        text.replace_range(text.floor_char_boundary(MOST_BYTES).., "…");
    }
    if !text.is_empty() {
        error.message += &format!(" with {text}");
    }
}

fn is_delayed(term: &Term) -> bool {
    term.delay.is_some() || matches!(term.body, TermBody::TimedMultiset(_))
}

impl TransitionSchema {
    /// `sets` has the colour set of each place of the page. Returns `None` after an error.
    pub(super) fn new(
        checker: &mut Checker,
        transition: &description::Transition,
        page: &description::Page,
        sets: &[Option<ColourSet>],
    ) -> Option<Self> {
        let with_set =
            |arc: &description::Arc| (arc.clone(), page.places[arc.place].colour_set.clone());
        let mut schema = Self {
            written: [&transition.guard, &transition.code, &transition.time].map(Clone::clone),
            written_arcs: transition.arcs.iter().map(with_set).collect(),
            ..Self::default()
        };
        let mut is_whole = true;
        for arc in &transition.arcs {
            let set = sets[arc.place].as_ref();
            is_whole &= schema.add_arc(checker, arc, set).is_some();
        }
        let guard = checker.compile_if_written(&transition.guard, Program::guard);
        schema.code = checker.compile_if_written(&transition.code, Program::code_segment);
        schema.delay = checker.compile_if_written(&transition.time, Program::delay);
        let label = checker.compile_if_written(&transition.label, Program::string);
        is_whole &= guard.is_some() == written(transition.guard.as_ref()).is_some()
            && schema.code.is_some() == written(transition.code.as_ref()).is_some();
        schema.guard.extend(guard.into_iter().flatten());
        schema.priority = priority(checker, &transition.priority).unwrap_or(NORMAL_PRIORITY);
        schema.label = written(transition.label.as_ref()).cloned();
        if let Some(channel) = written(transition.channel.as_ref()) {
            let error = channel.error(ErrorKind::Unsupported, "channels are not supported");
            let help = "merge the sending and the receiving transition into one";
            checker.errors.push(error.with_help(help));
        }
        // What a broken inscription binds is unknown, so errors about variables would mislead.
        is_whole.then_some(())?;

        let searched = schema.searched_variables(checker, transition)?;
        let (inputs, guard) = (&schema.inputs, &schema.guard);
        schema.steps = schedule::steps(checker, inputs, guard, &searched, &transition.name)?;
        let computed = schema.code.iter().flat_map(CodeSegment::outputs);
        schema.variables = searched.iter().chain(computed).cloned().collect();
        let mut used_by_label = label.iter().flat_map(Expr::variables);
        if let Some(stray) = used_by_label.find(|variable| !schema.variables.contains(variable))
            && let Some(text) = &transition.label
        {
            let stray = stray.name();
            let message = format!("the label uses {stray}, which no arc or guard does");
            checker.report(text, ErrorKind::Type, message);
        }
        schema.takes_early = schema.inputs.iter().any(|input| is_delayed(&input.term));
        let mut output_terms = schema.outputs.iter().flat_map(|output| &output.terms);
        schema.has_delays =
            schema.delay.is_some() || output_terms.any(is_delayed) || schema.takes_early;
        super::slips::of_output_variables(checker, &schema);
        Some(schema)
    }

    /// `values` are those of [`Self::variables`].
    pub fn binding<'a>(&self, values: impl Iterator<Item = Option<&'a Value>>) -> Binding {
        let shown = self
            .variables
            .iter()
            .zip(values)
            .filter_map(|(v, value)| Some((v.name().to_owned(), v.colour_set().show(value?))));
        shown.collect()
    }

    /// Returns the variables that take every value of their colour sets.
    pub fn ranging_variables(&self) -> impl Iterator<Item = &Variable> {
        self.steps.iter().filter_map(|step| match step {
            BindingStep::Enumerate(variable, _) => Some(variable),
            _ => None,
        })
    }

    fn add_arc(
        &mut self,
        checker: &mut Checker,
        arc: &description::Arc,
        set: Option<&ColourSet>,
    ) -> Option<()> {
        let (place, text) = (arc.place, &arc.inscription);
        let is_blank = written(Some(text)).is_none();
        if let ArcKind::Inhibitor | ArcKind::Reset = arc.kind {
            if !(is_blank || is_one_black_token(text) && set.is_none_or(ColourSet::is_unit)) {
                let message = "an inhibitor or reset arc cannot have an inscription";
                checker.report(text, ErrorKind::Syntax, message);
            }
            match arc.kind {
                ArcKind::Inhibitor => self.inhibitors.push(place),
                _ => self.resets.push(place),
            }
            return Some(());
        }
        let set = set?;
        if is_blank && !set.is_unit() {
            let message = format!("an arc of colour set {} needs an inscription", set.name());
            checker.report(text, ErrorKind::Syntax, message);
            return None;
        }
        let tokens = checker.compile(text, |program, source| {
            let text = if is_blank { "()" } else { source.text };
            let source = Source { text, ..source };
            match arc.kind {
                ArcKind::Output => program.tokens(source, set),
                _ => program.input_tokens(source, set),
            }
        })?;
        self.guard.extend(tokens.conditions);
        if arc.kind != ArcKind::Output {
            for term in &tokens.terms {
                let count = match (&term.body, &term.count) {
                    (TermBody::Token(..), None) => Some(1),
                    (TermBody::Token(..), Some(count)) => fixed_count(checker, count),
                    _ => None,
                };
                let term = term.clone();
                self.inputs.push(InputTerm { place, term, count });
            }
        }
        if arc.kind != ArcKind::Input {
            self.outputs.push(OutputArc {
                place,
                terms: tokens.terms,
                text: text.clone(),
            });
        }
        Some(())
    }

    /// Returns the variables for which the search must find values.
    fn searched_variables(
        &self,
        checker: &mut Checker,
        transition: &description::Transition,
    ) -> Option<BTreeSet<Variable>> {
        let mut searched = BTreeSet::new();
        searched.extend(self.inputs.iter().flat_map(|input| input.term.variables()));
        searched.extend(self.guard.iter().flat_map(|c| c.test.variables()).cloned());
        searched.extend(self.code.iter().flat_map(CodeSegment::inputs).cloned());
        let computed = self.code.as_ref().map_or(&[][..], CodeSegment::outputs);
        if let Some(early) = computed.iter().find(|&v| searched.contains(v)) {
            let message = format!(
                "{} is an output of the code segment, so it cannot be on an input arc, \
                 in the guard or an input of the code segment",
                early.name()
            );
            let text = transition.code.as_ref().unwrap_or(&transition.name);
            checker.report(text, ErrorKind::Type, message);
            return None;
        }
        let output_terms = self.outputs.iter().flat_map(|output| &output.terms);
        let late = (output_terms.flat_map(Term::variables))
            .chain(self.delay.iter().flat_map(Expr::variables).cloned());
        searched.extend(late.filter(|variable| !computed.contains(variable)));
        if searched.len() > MOST_VARIABLES {
            let message = format!("the transition has more than {MOST_VARIABLES} variables");
            checker.report(&transition.name, ErrorKind::Limit, message);
            return None;
        }
        Some(searched)
    }
}

/// A coefficient that fails is left for the search to report, if it ever gets there.
fn fixed_count(checker: &Checker, count: &Expr) -> Option<u64> {
    count.variables().is_empty().then_some(())?;
    let mut evaluator = checker.program.evaluator();
    let count = evaluator.eval(count).ok()?.as_int();
    (count > 0 && !evaluator.has_read_clock()).then_some(count as u64)
}

fn priority(checker: &mut Checker, text: &Option<Text>) -> Option<i64> {
    let text = written(text.as_ref())?;
    let expression = checker.compile(text, Program::integer)?;
    let message = match expression.variables().first() {
        Some(variable) => format!("a priority cannot use the variable {}", variable.name()),
        None => {
            let mut evaluator = checker.program.evaluator();
            let priority = checker.accept(evaluator.eval(&expression))?;
            if !evaluator.has_read_clock() {
                return Some(priority.as_int());
            }
            "a priority cannot read the clock".to_owned()
        }
    };
    checker.report(text, ErrorKind::Type, message);
    None
}
