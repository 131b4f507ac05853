//! Place/transition nets. Test arcs and capacities become ordinary and inhibitor arcs.

use super::graph::{Arc, Graph, Kind};
use super::labels::{Counts, too_many_tokens};
use crate::errors::Errors;
use statefleet_diagnostics::Diagnostic;
use statefleet_petri::description::{PlainNet, PlainPlace, PlainTransition};

pub fn read(graph: &Graph, errors: &mut Errors) -> Result<PlainNet, Diagnostic> {
    let (mut net, mut counts) = (PlainNet::default(), Counts::default());
    let mut capacities = Vec::new();
    for place in &graph.places {
        let tokens = errors.keep(counts.marking(place.element))?.unwrap_or(0);
        let capacity = errors.keep(counts.capacity(place.element))?;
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
    taken: u64,
    given: u64,
    fewer_than: Option<u64>,
    resets: bool,
}

impl Effect {
    fn of(arcs: &[&Arc], capacity: Option<u64>, counts: &mut Counts) -> Result<Self, Diagnostic> {
        let (mut effect, mut tested) = (Self::default(), 0);
        for arc in arcs {
            let weight = counts.weight(arc.element)?;
            let plus = |sum: u64| {
                sum.checked_add(weight)
                    .ok_or_else(|| too_many_tokens(arc.element))
            };
            match arc.kind {
                Kind::Input => effect.taken = plus(effect.taken)?,
                Kind::Output => effect.given = plus(effect.given)?,
                Kind::Test => tested = weight.max(tested),
                Kind::Reset => effect.resets = true,
                Kind::Inhibitor if weight == 0 => {
                    // Tools disagree on whether it always inhibits or never does.
                    let message = "an inhibitor arc needs a weight of at least 1";
                    return Err(arc.element.syntax_error(message));
                }
                Kind::Inhibitor => effect.inhibit_from(weight),
            }
        }
        let borrowed = tested.saturating_sub(effect.taken);
        effect.taken += borrowed;
        if !effect.resets {
            let given = effect.given.checked_add(borrowed);
            effect.given = given.ok_or_else(|| too_many_tokens(arcs[0].element))?;
        }
        match capacity {
            Some(capacity) if effect.given > capacity => {
                // No marking has room, so ask for a token on a place that must be empty.
                effect.taken = effect.taken.max(1);
                effect.inhibit_from(1);
            }
            Some(capacity) if effect.given > effect.taken && !effect.resets => {
                effect.inhibit_from(capacity - (effect.given - effect.taken) + 1);
            }
            _ => {}
        }
        Ok(effect)
    }

    fn inhibit_from(&mut self, tokens: u64) {
        self.fewer_than = Some(tokens.min(self.fewer_than.unwrap_or(tokens)));
    }

    fn add_to(self, transition: &mut PlainTransition, place: usize) {
        let arc = |weight| (weight > 0).then_some((place, weight));
        transition.inputs.extend(arc(self.taken));
        transition.outputs.extend(arc(self.given));
        transition.inhibitors.extend(self.fewer_than.and_then(arc));
        transition.resets.extend(self.resets.then_some(place));
    }
}
