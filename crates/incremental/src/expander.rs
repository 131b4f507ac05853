//! Expands a state from its stored arcs where the edit has left those alone.
//!
//! A state that the stored run has expanded keeps the arcs of the kept transitions, and only the
//! new transitions are tried in it. The whole model is asked if the state is new, if a target has
//! no image, or if a transition with priority conflicts has come or gone there.

use crate::ReuseCounts;
use crate::stored_graph::StoredGraph;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, Numbering};
use statefleet_store::Index;
use std::sync::Arc;

/// So many states are looked up together. A batch exceeds its size by no more than their arcs.
const LOOKUP_STATES: usize = 32;

pub struct ReusingExpander {
    pub graph: Arc<StoredGraph>,
    pub whole: Box<dyn Expander>,
    /// This expander has only the new transitions.
    pub partial: Box<dyn Expander>,
    pub new_arcs: Expansion,
    pub counts: ReuseCounts,
}

/// These are rows to expand, each with its stored state if it has one.
#[derive(Clone, Copy)]
struct Sources<'a> {
    numbering: &'a Numbering,
    rows: &'a [u64],
    states: &'a [u32],
}

impl Sources<'_> {
    fn part(self, first: usize, count: usize) -> Self {
        let words = self.numbering.layout().words();
        Self {
            rows: &self.rows[first * words..][..count * words],
            states: &self.states[first..][..count],
            ..self
        }
    }
}

impl ReusingExpander {
    /// Expands at least one of the sources with the whole model, and returns how many.
    fn evaluate(&mut self, sources: Sources, out: &mut Expansion) -> Result<usize, Diagnostic> {
        let (first, parked) = (out.ends.len(), out.parked.len());
        self.whole.expand(sources.numbering, sources.rows, out)?;
        for (source, &state) in (first..out.ends.len()).zip(sources.states) {
            if state != Index::ABSENT && !out.parked[parked..].contains(&(source as u32)) {
                self.counts.evaluated += 1;
                self.graph
                    .count(state, out.arcs(source).is_empty(), &mut self.counts);
            }
        }
        Ok(out.ends.len() - first)
    }

    /// Expands at least one of the sources from its stored arcs, and returns how many.
    fn reuse(&mut self, sources: Sources, out: &mut Expansion) -> Result<usize, Diagnostic> {
        self.new_arcs.clear();
        let tested = (self.partial).expand(sources.numbering, sources.rows, &mut self.new_arcs);
        let requests = std::mem::take(&mut self.new_arcs.requests);
        match tested {
            Ok(()) => out.requests.merge(requests),
            // A transition of higher priority may keep the failing one from occurring.
            Err(_) if sources.states.len() == 1 => return self.evaluate(sources, out),
            Err(_) => return self.reuse(sources.part(0, 1), out),
        }
        let words = sources.numbering.layout().words();
        for source in 0..self.new_arcs.ends.len() {
            let (graph, new_arcs) = (&*self.graph, &self.new_arcs);
            let (arcs, state) = (new_arcs.arcs(source), sources.states[source]);
            let transitions = &new_arcs.transitions[arcs.clone()];
            if new_arcs.parked.contains(&(source as u32)) {
                out.park(words);
                continue;
            }
            if (transitions.iter()).any(|&new| graph.pairing.has_priority_conflicts[new as usize]) {
                self.evaluate(sources.part(source, 1), out)?;
                continue;
            }
            let before = out.transitions.len();
            graph.for_each_kept(state, |transition, target| {
                match graph.image(target) {
                    &[word] => out.push(transition, &[word]),
                    row => out.push(transition, row),
                }
                out.targets.resize(out.transitions.len() * words, 0);
            });
            if transitions.is_empty() {
                self.counts.reused += 1;
            } else {
                self.counts.patched += 1;
                out.transitions.extend_from_slice(transitions);
                (out.targets)
                    .extend_from_slice(&new_arcs.targets[arcs.start * words..arcs.end * words]);
            }
            out.close();
            graph.count(state, out.transitions.len() == before, &mut self.counts);
        }
        Ok(self.new_arcs.ends.len())
    }
}

impl Expander for ReusingExpander {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let words = numbering.layout().words();
        // The counts of a batch that has failed are dropped with it.
        self.counts = ReuseCounts::default();
        let (mut states, mut are_reusable) = ([0; LOOKUP_STATES], [false; LOOKUP_STATES]);
        'batch: for rows in rows.chunks(LOOKUP_STATES * words) {
            let (count, mut done) = (rows.len() / words, 0);
            let states = &mut states[..count];
            self.graph.find(rows, words, states);
            for (is_reusable, &state) in are_reusable.iter_mut().zip(&*states) {
                *is_reusable = self.graph.is_reusable(state);
            }
            let strip = Sources {
                numbering,
                rows,
                states,
            };
            while done < count {
                let rest = &are_reusable[done..count];
                let alike = rest.iter().take_while(|&&next| next == rest[0]).count();
                let sources = strip.part(done, alike);
                done += match rest[0] {
                    true => self.reuse(sources, out)?,
                    false => self.evaluate(sources, out)?,
                };
                if out.is_full() {
                    break 'batch;
                }
            }
        }
        std::mem::take(&mut self.counts).add_to(&mut out.counters);
        Ok(())
    }

    fn bounds(&mut self, numbering: &Numbering) -> Bounds {
        let mut bounds = self.whole.bounds(numbering);
        bounds.merge(&self.partial.bounds(numbering));
        bounds
    }

    fn memory_bytes(&self) -> usize {
        self.whole.memory_bytes() + self.partial.memory_bytes()
    }
}
