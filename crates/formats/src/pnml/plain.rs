//! Place/transition nets. Test arcs and capacities become ordinary and inhibitor arcs.

use super::graph::{Arc, Graph, PnmlArcKind};
use super::labels::{TokenCountReader, too_many_tokens};
use crate::errors::Errors;
use crate::reading::Remarks;
use statefleet_diagnostics::Diagnostic;
use statefleet_petri::description::{PlainNet, PlainPlace, PlainTransition};

pub fn read(
    graph: &Graph,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<PlainNet, Diagnostic> {
    let (mut net, mut counts) = (PlainNet::default(), TokenCountReader::default());
    let mut capacities = Vec::new();
    for place in &graph.places {
        let tokens = errors.keep(counts.marking(place.element))?.unwrap_or(0);
        let capacity = errors.keep(counts.capacity(place.element, remarks))?;
        let capacity = capacity.filter(|&capacity| capacity > 0);
        if capacity.is_some_and(|capacity| tokens > capacity) {
            let message = "this place starts with more tokens than its capacity";
            errors.add(place.element.syntax_error(message))?;
        }
        capacities.push(capacity);
        let name = place.id.to_string();
        net.places.push(PlainPlace { name, tokens });
    }
    net.transitions
        .extend(graph.transitions.iter().map(|node| PlainTransition {
            name: node.id.to_string(),
            priority: node.priority,
            ..PlainTransition::default()
        }));
    let mut arcs: Vec<&Arc> = graph.arcs.iter().collect();
    arcs.sort_by_key(|arc| (arc.transition, arc.place));
    for parallel in arcs.chunk_by(|a, b| (a.transition, a.place) == (b.transition, b.place)) {
        let (place, transition) = (parallel[0].place, parallel[0].transition);
        if let Some(effect) = errors.keep(Effect::of(parallel, capacities[place], &mut counts))? {
            effect.add_to(&mut net.transitions[transition], place);
        }
    }
    Ok(net)
}

/// What one transition does to one place.
#[derive(Default)]
struct Effect {
    consumed: u64,
    produced: u64,
    inhibitor_weight: Option<u64>,
    resets: bool,
}

impl Effect {
    fn of(
        arcs: &[&Arc],
        capacity: Option<u64>,
        counts: &mut TokenCountReader,
    ) -> Result<Self, Diagnostic> {
        let (mut effect, mut tested) = (Self::default(), 0);
        for arc in arcs {
            let weight = counts.weight(arc.element)?;
            let plus = |sum: u64| {
                sum.checked_add(weight)
                    .ok_or_else(|| too_many_tokens(arc.element))
            };
            match arc.kind {
                PnmlArcKind::Input => effect.consumed = plus(effect.consumed)?,
                PnmlArcKind::Output => effect.produced = plus(effect.produced)?,
                PnmlArcKind::Test => tested = weight.max(tested),
                PnmlArcKind::Reset => effect.resets = true,
                PnmlArcKind::Inhibitor if weight == 0 => {
                    // Tools disagree on whether it always inhibits or never does.
                    let message = "an inhibitor arc needs a weight of at least 1";
                    return Err(arc.element.syntax_error(message));
                }
                PnmlArcKind::Inhibitor => effect.inhibit_from(weight),
            }
        }
        let borrowed = tested.saturating_sub(effect.consumed);
        effect.consumed += borrowed;
        if !effect.resets {
            let produced = effect.produced.checked_add(borrowed);
            effect.produced = produced.ok_or_else(|| too_many_tokens(arcs[0].element))?;
        }
        match capacity {
            Some(capacity) if effect.produced > capacity => {
                // No marking has room, so ask for a token on a place that must be empty.
                effect.consumed = effect.consumed.max(1);
                effect.inhibit_from(1);
            }
            Some(capacity) if effect.produced > effect.consumed && !effect.resets => {
                effect.inhibit_from(capacity - (effect.produced - effect.consumed) + 1);
            }
            _ => {}
        }
        Ok(effect)
    }

    fn inhibit_from(&mut self, tokens: u64) {
        self.inhibitor_weight = Some(tokens.min(self.inhibitor_weight.unwrap_or(tokens)));
    }

    fn add_to(self, transition: &mut PlainTransition, place: usize) {
        let arc = |weight| (weight > 0).then_some((place, weight));
        transition.inputs.extend(arc(self.consumed));
        transition.outputs.extend(arc(self.produced));
        transition
            .inhibitors
            .extend(self.inhibitor_weight.and_then(arc));
        transition.resets.extend(self.resets.then_some(place));
    }
}
