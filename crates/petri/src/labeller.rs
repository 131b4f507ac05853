//! The labels of arcs.
//!
//! An arc has only its transition, and a label depends on the binding. Mostly all bindings that a
//! marking enables agree, which is remembered under the slots that the transition reads. Only where
//! they differ does the target tell them apart.

mod evaluation;
mod rules;
mod wiring;

use crate::coloured::Net;
use crate::packed::PackedNet;
use crate::replay;
use crate::slot_cache::SlotCache;
use evaluation::{LabelEvaluator, LabelTexts};
use rules::Label;
use statefleet_cpnml::Expr;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{LabelRule, Labeller, Occurrence, StateArc, Wiring};

pub(crate) struct NetLabeller<'a> {
    packed: &'a PackedNet,
    /// Each transition has its kind of label here.
    kinds: Vec<LabelKind>,
    has_labels: bool,
    texts: LabelTexts,
    /// Only a coloured net has labels that vary.
    evaluation: Option<LabelEvaluator<'a>>,
}

enum LabelKind {
    Constant(u32),
    Varying(Box<VaryingLabel>),
}

struct VaryingLabel {
    expression: Expr,
    /// This caches the label under the source's input places and the clock, if all bindings agree.
    by_source: SlotCache<Option<u32>>,
    /// This caches the labels under the transition's places, before and after it occurs.
    by_arc: SlotCache<Vec<u32>>,
    /// `slots` are those of the transition's places, and `after` holds their values in a target.
    slots: Vec<usize>,
    after: Vec<u64>,
}

impl<'a> NetLabeller<'a> {
    pub fn new(
        packed: &'a PackedNet,
        rules: &[LabelRule],
        cache_bytes: usize,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (labels, sources) = rules::compile(packed, rules)?;
        let evaluation = (packed.net.coloured())
            .map(|net| LabelEvaluator::new(packed, net, sources, cache_bytes / 2));
        let varying = labels.iter().filter(|l| matches!(l, Label::Varying(_)));
        let each_bytes = cache_bytes / (4 * varying.count()).max(1);
        let is_silent = |label: &Label| matches!(label, Label::Constant(text) if text.is_empty());
        let has_labels = !labels.iter().all(is_silent);
        let mut texts = LabelTexts::default();
        let kind = |(transition, label)| match label {
            Label::Constant(text) => LabelKind::Constant(texts.number(&text)),
            Label::Varying(expression) => {
                let net = evaluation.as_ref().expect("the net has variables").net;
                let varying = VaryingLabel::new(packed, net, transition, expression, each_bytes);
                LabelKind::Varying(Box::new(varying))
            }
        };
        Ok(Self {
            packed,
            kinds: labels.into_iter().enumerate().map(kind).collect(),
            has_labels,
            texts,
            evaluation,
        })
    }
}

impl VaryingLabel {
    fn new(
        packed: &PackedNet,
        net: &Net,
        transition: usize,
        expression: Expr,
        bytes: usize,
    ) -> Self {
        let (transition, all) = (&net.transitions[transition], &packed.slots);
        let touched = transition.touched_places();
        let of_places = touched.iter().flat_map(|&place| all.of_place(place));
        let slots = Vec::from_iter(of_places.copied().chain(all.clock_slot()));
        Self {
            expression,
            by_source: SlotCache::of_places(all, transition.inputs(), bytes),
            by_arc: SlotCache::new(all, slots.clone(), bytes),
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
        let varying = match &mut self.kinds[arc.transition] {
            LabelKind::Constant(label) => {
                labels.push(*label);
                return Ok(());
            }
            LabelKind::Varying(varying) => varying,
        };
        let layout = arc.numbering.layout();
        // An occurrence's time is the clock of its target.
        let clock = self.packed.slots.clock_slot();
        let clock = clock.map(|slot| layout.get(arc.target, slot));
        let by_source = varying.by_source.get(layout, arc.source, clock.as_slice());
        let by_source = by_source.copied();
        if let Some(Some(label)) = by_source {
            labels.push(label);
            return Ok(());
        }
        varying.after.clear();
        (self.packed.slots).append_key(layout, arc.target, &varying.slots, &mut varying.after);
        if let Some(known) = varying.by_arc.get(layout, arc.source, &varying.after) {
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
        if by_source.is_none() {
            varying.by_source.insert(do_agree.then_some(first), 0);
        }
        if !do_agree {
            (varying.by_arc).insert(labels.clone(), size_of_val(&labels[..]));
        }
        Ok(())
    }

    fn text(&self, label: u32) -> &str {
        &self.texts.all[label as usize]
    }

    fn occurrence(&mut self, arc: StateArc, label: u32) -> Result<Option<Occurrence>, Diagnostic> {
        let found = match (&self.kinds[arc.transition], &mut self.evaluation) {
            (LabelKind::Varying(varying), Some(evaluation)) => {
                let (all, fitting) =
                    evaluation.labels(&varying.expression, arc, &mut self.texts)?;
                let index = fitting.into_iter().find(|&index| all[index] == label);
                index.map(|index| evaluation.occurrence(arc.transition, index))
            }
            _ => replay::replayer(self.packed)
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
        rules::transitions_named(&self.packed.outline.transitions, name)
    }

    fn wiring(&self) -> Wiring {
        wiring::of(&self.packed.net)
    }
}
