//! The labels of arcs.
//!
//! An arc has only its transition, and a label depends on the binding. Mostly all bindings that a
//! marking enables agree, which is remembered under the slots that the transition reads. Only where
//! they differ does the target tell them apart.

mod evaluation;
mod rules;
mod wiring;

use crate::coloured::Net;
use crate::recall::Recall;
use crate::replay;
use crate::tokens::Tokens;
use evaluation::{Evaluation, Texts};
use rules::Label;
use statefleet_cpnml::Expr;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{LabelRule, Labeller, Occurrence, StateArc, Wiring};

pub(crate) struct NetLabeller<'a> {
    tokens: &'a Tokens,
    /// By transition.
    ways: Vec<Way>,
    has_labels: bool,
    texts: Texts,
    /// Only a coloured net has labels that vary.
    evaluation: Option<Evaluation<'a>>,
}

enum Way {
    Constant(u32),
    Varying(Box<Varying>),
}

struct Varying {
    expression: Expr,
    /// By the source's input places and the clock: the label, if all bindings have the same.
    common: Recall<Option<u32>>,
    /// By the places that it touches, before and after.
    particular: Recall<Vec<u32>>,
    /// Those places' slots, and their values in a target.
    slots: Vec<usize>,
    after: Vec<u64>,
}

impl<'a> NetLabeller<'a> {
    pub fn new(
        tokens: &'a Tokens,
        rules: &[LabelRule],
        cache_bytes: usize,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (labels, sources) = rules::compile(tokens, rules)?;
        let evaluation = (tokens.net.coloured())
            .map(|net| Evaluation::new(tokens, net, sources, cache_bytes / 2));
        let varying = labels.iter().filter(|l| matches!(l, Label::Varying(_)));
        let each_bytes = cache_bytes / (4 * varying.count()).max(1);
        let is_silent = |label: &Label| matches!(label, Label::Constant(text) if text.is_empty());
        let has_labels = !labels.iter().all(is_silent);
        let mut texts = Texts::default();
        let way = |(transition, label)| match label {
            Label::Constant(text) => Way::Constant(texts.number(&text)),
            Label::Varying(expression) => {
                let net = evaluation.as_ref().expect("the net has variables").net;
                let varying = Varying::new(tokens, net, transition, expression, each_bytes);
                Way::Varying(Box::new(varying))
            }
        };
        Ok(Self {
            tokens,
            ways: labels.into_iter().enumerate().map(way).collect(),
            has_labels,
            texts,
            evaluation,
        })
    }
}

impl Varying {
    fn new(tokens: &Tokens, net: &Net, transition: usize, expression: Expr, bytes: usize) -> Self {
        let (transition, backend) = (&net.transitions[transition], &tokens.backend);
        let slots_of = |place| backend.slots_of(place);
        let read: Vec<usize> = transition.inputs().flat_map(slots_of).collect();
        let mut slots = Vec::from_iter(transition.outputs().flat_map(slots_of));
        slots.extend(read.iter().copied().chain(backend.clock_slot()));
        slots.sort_unstable();
        slots.dedup();
        Self {
            expression,
            common: Recall::new(read, bytes),
            particular: Recall::new(slots.clone(), bytes),
            slots,
            after: Vec::new(),
        }
    }
}

impl Labeller for NetLabeller<'_> {
    fn has_labels(&self) -> bool {
        self.has_labels
    }

    fn label(&mut self, arc: StateArc, labels: &mut Vec<u32>) -> Result<(), Diagnostic> {
        labels.clear();
        let varying = match &mut self.ways[arc.transition] {
            Way::Constant(label) => {
                labels.push(*label);
                return Ok(());
            }
            Way::Varying(varying) => varying,
        };
        let layout = arc.numbering.layout();
        // An occurrence's time is the clock of its target.
        let clock = self.tokens.backend.clock_slot();
        let clock = clock.map(|slot| layout.get(arc.target, slot));
        let common = varying.common.get(layout, arc.source, clock.as_slice());
        let common = common.copied();
        if let Some(Some(label)) = common {
            labels.push(label);
            return Ok(());
        }
        let after = varying.slots.iter().map(|&s| layout.get(arc.target, s));
        varying.after.clear();
        varying.after.extend(after);
        if let Some(known) = varying.particular.get(layout, arc.source, &varying.after) {
            labels.extend(known);
            return Ok(());
        }

        let evaluation = self.evaluation.as_mut().expect("the net has variables");
        let (all, fitting) = evaluation.labels(&varying.expression, arc, &mut self.texts)?;
        labels.extend(fitting.iter().map(|&occurrence| all[occurrence]));
        labels.sort_unstable();
        labels.dedup();
        let Some(&first) = labels.first() else {
            let name = &evaluation.net.transitions[arc.transition].name;
            let message = format!("an arc of {name} does not replay");
            return Err(Diagnostic::internal(message));
        };
        let do_agree = all.iter().all(|&label| label == first);
        if common.is_none() {
            varying.common.keep(do_agree.then_some(first), 0);
        }
        if !do_agree {
            (varying.particular).keep(labels.clone(), size_of_val(&labels[..]));
        }
        Ok(())
    }

    fn text(&self, label: u32) -> &str {
        &self.texts.all[label as usize]
    }

    fn occurrence(&mut self, arc: StateArc, label: u32) -> Result<Option<Occurrence>, Diagnostic> {
        let found = match (&self.ways[arc.transition], &mut self.evaluation) {
            (Way::Varying(varying), Some(evaluation)) => {
                let (all, fitting) =
                    evaluation.labels(&varying.expression, arc, &mut self.texts)?;
                let index = fitting.into_iter().find(|&index| all[index] == label);
                index.map(|index| evaluation.occurrence(arc.transition, index))
            }
            _ => replay::replayer(self.tokens)
                .replay(arc.numbering, arc.source, arc.transition, arc.target)?
                .into_iter()
                .next(),
        };
        Ok(found.map(|occurrence| Occurrence {
            label: Some(self.text(label).to_owned()),
            ..occurrence
        }))
    }

    fn transitions_named(&self, name: &Snippet) -> Result<Vec<usize>, Diagnostic> {
        rules::transitions_named(&self.tokens.backend.outline().transitions, name)
    }

    fn wiring(&self) -> Wiring {
        wiring::of(&self.tokens.net)
    }
}
