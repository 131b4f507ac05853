//! The slow side of labelling: searches for an arc's bindings, and evaluates the label in each.

use super::rules;
use crate::coloured::{Bag, Net, diagnostic, name_binding};
use crate::recall::{Recall, TOKEN_BYTES};
use crate::replay;
use crate::tokens::Tokens;
use rustc_hash::FxHashMap;
use statefleet_cpnml::{Evaluator, Expr, Time};
use statefleet_diagnostics::{Diagnostic, Text};
use statefleet_model::{Occurrence, StateArc};
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Texts {
    pub all: Vec<String>,
    numbers: FxHashMap<String, u32>,
}

impl Texts {
    pub fn number(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.numbers.get(text) {
            return number;
        }
        self.numbers.insert(text.to_owned(), self.all.len() as u32);
        self.all.push(text.to_owned());
        self.all.len() as u32 - 1
    }
}

pub(super) struct Evaluation<'a> {
    pub net: &'a Net,
    tokens: &'a Tokens,
    replayer: replay::Coloured<'a>,
    evaluator: Evaluator,
    sources: Vec<Text>,
    /// By place.
    decoded: Vec<Recall<Arc<Bag>>>,
    /// The source and target of the last arc, on the places that it touches, and its time.
    markings: [Vec<Arc<Bag>>; 2],
    clock: Option<Time>,
}

impl<'a> Evaluation<'a> {
    pub fn new(tokens: &'a Tokens, net: &'a Net, sources: Vec<Text>, cache_bytes: usize) -> Self {
        let places = net.places.len();
        let recall = |place| Recall::new(tokens.backend.slots_of(place), cache_bytes / places);
        Self {
            net,
            tokens,
            replayer: replay::Coloured::new(tokens, net),
            evaluator: net.program.evaluator(),
            sources,
            decoded: (0..places).map(recall).collect(),
            markings: [(); 2].map(|()| vec![Arc::default(); places]),
            clock: None,
        }
    }

    /// The label of each occurrence of the transition in the arc's source, and the indices of
    /// those that lead to its target.
    pub fn labels(
        &mut self,
        expression: &Expr,
        arc: StateArc,
        texts: &mut Texts,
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

    /// By its index in the last labels.
    pub fn occurrence(&self, transition: usize, index: usize) -> Occurrence {
        self.replayer.occurrence(transition, index, self.clock)
    }

    /// Gives the places that the arc touches.
    fn read(&mut self, arc: StateArc) -> Result<Vec<usize>, Diagnostic> {
        let transition = &self.net.transitions[arc.transition];
        let mut places = Vec::from_iter(transition.inputs().chain(transition.outputs()));
        places.extend(transition.inhibitors().chain(transition.resets()));
        places.sort_unstable();
        places.dedup();
        for (marking, row) in self.markings.iter_mut().zip([arc.source, arc.target]) {
            for &place in &places {
                let decoded = &mut self.decoded[place];
                marking[place] = match decoded.get(arc.numbering.layout(), row, &[]) {
                    Some(bag) => Arc::clone(bag),
                    None => {
                        let bag = self.tokens.bag(arc.numbering, row, place)?;
                        decoded.keep(Arc::clone(&bag), TOKEN_BYTES * bag.tokens.len());
                        bag
                    }
                };
            }
        }
        self.clock = self.tokens.backend.clock(arc.numbering, arc.target)?;
        Ok(places)
    }
}
