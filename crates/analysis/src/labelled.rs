//! A state space as an automaton, and the way back from its paths to traces.
//!
//! Node 0 of the automaton leads silently to the initial markings. Every other node is the marking
//! with that number.

use crate::stored_states::Result;
use crate::{AnalysisResources, StateGraph, StoredStates, TraceBuilder};
use statefleet_automata::{Automaton, Builder, Divergence, Label, PathArc};
use statefleet_diagnostics::{Diagnostic, Snippet, Stage, StopReason};
use statefleet_graph::{Arc, Error};
use statefleet_logic::{Condition, FailingState, Finding};
use statefleet_model::{LabelRule, Labeller, StateArc, Trace};
use statefleet_results::{ChartData, ChartStep, Offence};

/// These sizes cover the automaton, and then the work of hiding its silent steps.
const NODE_BYTES: usize = 9 + 60;
const ARC_BYTES: usize = 8 + 3;
const NODES_BETWEEN_REPORTS: u32 = 1024;

/// These rules say what an observer sees of a model.
pub struct ObservationRules {
    pub labels: Vec<LabelRule>,
    /// A sequence may end in the markings that meet this condition.
    pub halt: Condition,
    /// `halt` may use these declarations, beside the model's own.
    pub declarations: Vec<Snippet>,
    /// Charts get these lifelines, each with transitions that must be on it.
    pub lifelines: Vec<(String, Vec<usize>)>,
}

pub(crate) struct LabelledGraph<'a> {
    stored: &'a StoredStates,
    graph: StateGraph,
    labeller: Box<dyn Labeller + 'a>,
    /// This has each arc of the last node that was labelled, once for each of its labels.
    arcs: Vec<(Arc, u32)>,
    labels: Vec<u32>,
}

fn state_arc<'a>(
    stored: &'a StoredStates,
    graph: &'a StateGraph,
    node: u32,
    arc: Arc,
) -> StateArc<'a> {
    StateArc {
        numbering: &stored.numbering,
        source: graph.row(node),
        transition: arc.label as usize,
        target: graph.row(arc.target),
    }
}

impl<'a> LabelledGraph<'a> {
    pub fn build(
        stored: &'a StoredStates,
        rules: &ObservationRules,
        resources: AnalysisResources,
    ) -> Result<(Self, Automaton)> {
        if !StateGraph::fits(stored, NODE_BYTES, ARC_BYTES) {
            let shortfall = StateGraph::shortfall(stored, NODE_BYTES, ARC_BYTES);
            log::warn!("the language {shortfall}");
            return Err(StopReason::Memory.into());
        }
        let (graph, halts) = StateGraph::build(stored, &rules.declarations, &[&rules.halt])?;
        let labeller = stored.model.labeller(&rules.labels, stored.cache_bytes);
        let (nodes, most_bytes) = (graph.nodes(), resources.free_bytes());
        let mut builder = Builder::new(nodes + 1);
        let silent = builder.label("");
        (graph.initial_nodes()).for_each(|node| builder.arc(silent, node + 1));
        builder.close_node(false);

        let mut labelled = Self {
            stored,
            graph,
            labeller: labeller.map_err(|mut errors| errors.swap_remove(0))?,
            arcs: Vec::new(),
            labels: Vec::new(),
        };
        let mut known: Vec<Label> = Vec::new();
        for node in 0..nodes {
            if node.is_multiple_of(NODES_BETWEEN_REPORTS) {
                stored.report(Stage::Labels, node.into(), nodes.into())?;
                if builder.memory_bytes() > most_bytes {
                    log::warn!("labelling the arcs needs more --memory");
                    return Err(StopReason::Memory.into());
                }
            }
            labelled.label(node)?;
            for &(arc, label) in &labelled.arcs {
                while known.len() <= label as usize {
                    known.push(builder.label(labelled.labeller.text(known.len() as u32)));
                }
                builder.arc(known[label as usize], arc.target + 1);
            }
            builder.close_node(halts[0].contains(node as usize));
        }
        Ok((labelled, builder.finish()))
    }

    fn label(&mut self, node: u32) -> Result<()> {
        self.arcs.clear();
        for arc in self.graph.arcs(node) {
            let state_arc = state_arc(self.stored, &self.graph, node, arc);
            if let Err(diagnostic) = self.labeller.label(state_arc, &mut self.labels) {
                let at = Finding::new(self.graph.level(node), state_arc.source);
                let failing_state = FailingState { at, diagnostic };
                return Err(Error::FailingState(Box::new(failing_state)));
            }
            (self.arcs).extend(self.labels.iter().map(|&label| (arc, label)));
        }
        Ok(())
    }

    /// Returns the replayed trace of a path of the automaton, and its chart.
    pub fn evidence(
        &mut self,
        path: &[PathArc],
        divergence: &Divergence,
        rules: &ObservationRules,
        name: &str,
    ) -> Result<(Trace, ChartData)> {
        let (mut arcs, mut occurrences) = (Vec::new(), Vec::new());
        for taken in &path[1..] {
            self.label(taken.source - 1)?;
            let (arc, label) = self.arcs[taken.arc as usize];
            let state_arc = state_arc(self.stored, &self.graph, taken.source - 1, arc);
            let occurrence = self.labeller.occurrence(state_arc, label)?;
            occurrences
                .push(occurrence.ok_or_else(|| Diagnostic::internal("a label does not replay"))?);
            arcs.push(arc);
        }
        let mut trace = TraceBuilder::new(self.stored).of_arcs(&self.graph, path[0].arc, &arcs)?;

        let wiring = self.labeller.wiring();
        let names = wiring.places.iter().map(|place| &place.name);
        let places = rustc_hash::FxHashMap::from_iter(names.zip(0..));
        let mut steps = Vec::new();
        for ((step, occurrence), arc) in trace.steps.iter_mut().zip(occurrences).zip(arcs) {
            let changes = step.changes.iter();
            steps.push(ChartStep {
                transition: arc.label as usize,
                label: occurrence.label.clone().unwrap_or_default(),
                changes: changes.map(|(p, now)| (places[p], now.clone())).collect(),
            });
            step.occurrence = occurrence;
        }
        let title = match divergence.action() {
            Some(action) => format!("Forbidden {action} in {name}"),
            None => format!("Forbidden halt in {name}"),
        };
        let offence = Offence {
            action: divergence.common,
            remark: divergence.explanation("The service"),
        };
        let chart = ChartData {
            title,
            wiring,
            lifelines: rules.lifelines.clone(),
            steps,
            offence,
        };
        Ok((trace, chart))
    }
}
