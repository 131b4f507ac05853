//! The slow side of labelling: searches for an arc's bindings, and evaluates the label in each.

use super::rules;
use crate::coloured::{Bag, Net, diagnostic, name_binding};
use crate::packed::PackedNet;
use crate::replay;
use crate::slot_cache::{SlotCache, TOKEN_BYTES};
use rustc_hash::FxHashMap;
use statefleet_cpnml::{Evaluator, Expr, Time};
use statefleet_diagnostics::{Diagnostic, Text};
use statefleet_model::{Occurrence, StateArc};
use std::sync::Arc;

#[derive(Default)]
pub(super) struct LabelTexts {
    pub all: Vec<String>,
    numbers: FxHashMap<String, u32>,
}

impl LabelTexts {
    pub fn number(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.numbers.get(text) {
            return number;
        }
        self.numbers.insert(text.to_owned(), self.all.len() as u32);
        self.all.push(text.to_owned());
        self.all.len() as u32 - 1
    }
}

pub(super) struct LabelEvaluator<'a> {
    pub net: &'a Net,
    packed: &'a PackedNet,
    replayer: replay::ColouredReplayer<'a>,
    evaluator: Evaluator,
    sources: Vec<Text>,
    /// Each place has a cache of its decoded tokens.
    decoded: Vec<SlotCache<Arc<Bag>>>,
    /// These are the source and target of the last arc, on its transition's places, and its time.
    markings: [Vec<Arc<Bag>>; 2],
    clock: Option<Time>,
}

impl<'a> LabelEvaluator<'a> {
    pub fn new(
        packed: &'a PackedNet,
        net: &'a Net,
        sources: Vec<Text>,
        cache_bytes: usize,
    ) -> Self {
        let places = net.places.len();
        let slot_cache = |place| SlotCache::of_places(&packed.slots, [place], cache_bytes / places);
        Self {
            net,
            packed,
            replayer: replay::ColouredReplayer::new(packed, net),
            evaluator: net.program.evaluator(),
            sources,
            decoded: (0..places).map(slot_cache).collect(),
            markings: [(); 2].map(|()| vec![Arc::default(); places]),
            clock: None,
        }
    }

    /// Returns the label of each occurrence of the transition in the arc's source, and the indices
    /// of those that lead to its target.
    pub fn labels(
        &mut self,
        expression: &Expr,
        arc: StateArc,
        texts: &mut LabelTexts,
    ) -> Result<(Vec<u32>, Vec<usize>), Diagnostic> {
        let places = self.read(arc)?;
        let markings = self.markings.each_ref().map(Vec::as_slice);
        let fitting = (self.replayer).fitting(arc.transition, markings, &places, self.clock)?;
        self.clock.inspect(|&now| self.evaluator.set_clock(now));
        let transition = &self.net.transitions[arc.transition];
        let mut labels = Vec::new();
        for (index, values) in self.replayer.values().iter().enumerate() {
            self.evaluator.undo(0);
            for (variable, value) in transition.schema.variables.iter().zip(values) {
                (value.iter()).for_each(|value| self.evaluator.bind(variable, value.clone()));
            }
            let label = self.evaluator.eval(expression).map_err(|error| {
                let mut error = diagnostic(&self.sources, &error);
                error.message += &format!(", in the label of transition {}", transition.name);
                let binding = self.occurrence(arc.transition, index).binding;
                name_binding(&mut error, &binding);
                error
            })?;
            labels.push(texts.number(&rules::text_of(&label)));
        }
        Ok((labels, fitting))
    }

    /// Describes the occurrence with this index in the last result of [`Self::labels`].
    pub fn occurrence(&self, transition: usize, index: usize) -> Occurrence {
        self.replayer.occurrence(transition, index, self.clock)
    }

    /// Decodes the places of the arc's transition, and returns their numbers.
    fn read(&mut self, arc: StateArc) -> Result<Vec<usize>, Diagnostic> {
        let places = self.net.transitions[arc.transition].touched_places();
        for (marking, row) in self.markings.iter_mut().zip([arc.source, arc.target]) {
            for &place in &places {
                let decoded = &mut self.decoded[place];
                marking[place] = match decoded.get(arc.numbering.layout(), row, &[]) {
                    Some(bag) => Arc::clone(bag),
                    None => {
                        let bag = self.packed.bag(arc.numbering, row, place)?;
                        decoded.insert(Arc::clone(&bag), TOKEN_BYTES * bag.tokens.len());
                        bag
                    }
                };
            }
        }
        self.clock = self.packed.slots.clock(arc.numbering, arc.target)?;
        Ok(places)
    }
}
