//! Orders the work of a transition so that each slot is finished with as early as possible.

use crate::coloured::{BindingStep, Transition, TransitionSchema, reordered_steps};
use crate::slots::{SlotMeaning, Slots};
use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_cpnml::{Term, Variable};
use statefleet_model::Numbering;
use std::collections::BTreeSet;

/// So many of the latest values of a slot show what it holds.
const SAMPLED_VALUES: usize = 128;

pub(super) enum Step {
    Bind(BindingStep),
    RunCode,
    /// Evaluates the output arc with this index.
    Give(usize),
}

pub(super) struct StagedProgram {
    pub steps: Vec<Step>,
    /// For each step, and for the end, these are the variables that it or a later one uses.
    pub live: Vec<Vec<Variable>>,
    /// Each place of the net maps to the step after the last one that takes from it or gives to it.
    finished_at: FxHashMap<usize, usize>,
}

impl StagedProgram {
    /// Returns `None` for a transition that cannot be staged, or has only one slot to read.
    pub fn new(slots: &Slots, transition: &Transition, numbering: &Numbering) -> Option<Self> {
        let schema = &*transition.schema;
        let inputs = BTreeSet::from_iter(transition.inputs());
        let is_suited = slots.clock_slot().is_none()
            && !schema.has_delays
            && schema.resets.is_empty()
            && inputs
                .iter()
                .map(|&place| slots.of_place(place).len())
                .sum::<usize>()
                > 1;
        is_suited.then_some(())?;
        let costs = FxHashMap::from_iter(
            inputs
                .iter()
                .map(|&place| (place, costs_of_match(slots, numbering, place))),
        );
        let cost = |input: usize, has_bound: bool| {
            let place = transition.places[schema.inputs[input].place];
            match slots.of_place(place).len() == 1 && is_self_contained(schema, input) {
                true => 0,
                false => costs[&place][usize::from(has_bound)],
            }
        };
        let steps = with_early_outputs(schema, reordered_steps(schema, &cost)?);

        // A node keeps its variables as bytes. Tokens have been through that already, and other values have not.
        let mut computed = steps.iter().flat_map(|step| match step {
            Step::Bind(BindingStep::Equate(pattern, _)) => pattern.binds(),
            Step::RunCode => schema.code.as_ref().map_or(&[][..], |code| code.outputs()),
            _ => &[],
        });
        computed
            .all(|variable| variable.colour_set().encodes_exactly())
            .then_some(())?;

        let (mut live, mut used) = (vec![Vec::new()], BTreeSet::new());
        for step in steps.iter().rev() {
            used.extend(variables(schema, step));
            live.push(used.iter().cloned().collect());
        }
        live.reverse();
        let finished_at = steps.iter().zip(1..).filter_map(|(step, next)| {
            let own = match step {
                Step::Give(output) => schema.outputs[*output].place,
                _ => schema.inputs[input_of(step)?].place,
            };
            Some((transition.places[own], next))
        });
        Some(Self {
            finished_at: finished_at.collect(),
            steps,
            live,
        })
    }

    /// Returns true if no step from this one on touches the place.
    pub fn is_finished_with(&self, place: usize, step: usize) -> bool {
        self.finished_at.get(&place).is_none_or(|&end| end <= step)
    }
}

/// Returns true if no inscription uses the variables of an input together with others. Matching it first
/// then leaves no variable to carry along.
fn is_self_contained(schema: &TransitionSchema, input: usize) -> bool {
    let own = schema.inputs[input].term.variables();
    let is_own = |variable: &Variable| own.contains(variable);
    let tests = (0..schema.guard.len()).map(|conjunct| Step::Bind(BindingStep::Test(conjunct)));
    let mut local_steps = tests
        .chain((0..schema.outputs.len()).map(Step::Give))
        .map(|step| variables(schema, &step));
    let other_inputs = schema
        .inputs
        .iter()
        .enumerate()
        .filter(|(other, _)| *other != input);
    let others = other_inputs.flat_map(|(_, other)| other.term.variables());
    local_steps.all(|used| used.iter().all(is_own) || !used.iter().any(is_own))
        && !others
            .chain(variables(schema, &Step::RunCode))
            .any(|variable| is_own(&variable))
}

/// Ranks a place by how early it should be read: with a pattern that has no bound variable, and with one
/// that has.
///
/// What is learnt for a place is its values times the partial bindings that come to it, and those are
/// about as many as the colours read before. So multisets of a few colours come first, and then the
/// other places by their number of values. A table of constants waits until it can be looked up.
fn costs_of_match(slots: &Slots, numbering: &Numbering, place: usize) -> [u32; 2] {
    let own = slots.of_place(place);
    let bits = own
        .iter()
        .map(|&slot| numbering.layout().bits(slot))
        .max()
        .unwrap_or(0);
    let fullest = own
        .iter()
        .copied()
        .max_by_key(|&slot| numbering.value_count(slot));
    let (mut colours, mut samples, mut tokens) = (FxHashSet::default(), 0, 0);
    if let Some(slot) =
        fullest.filter(|&slot| matches!(slots.all[slot].meaning, SlotMeaning::Multiset))
    {
        for value in (0..numbering.value_count(slot) as u64)
            .rev()
            .take(SAMPLED_VALUES)
        {
            let bag = slots
                .tokens(numbering, place, slot, value)
                .unwrap_or_default()
                .0;
            colours.extend(bag.tokens.iter().map(|token| token.value.clone()));
            (samples, tokens) = (samples + 1, tokens + bag.tokens.len());
        }
    }
    match (2 * tokens > 3 * samples, colours.len() < 2 * samples) {
        (true, true) => [65 - bits; 2],
        (true, false) => [200 + bits, 100 + bits],
        (false, _) => [100 + bits; 2],
    }
}

fn input_of(step: &Step) -> Option<usize> {
    match step {
        Step::Bind(BindingStep::Match(step)) => Some(step.input),
        Step::Bind(BindingStep::Take { input, .. }) => Some(*input),
        _ => None,
    }
}

/// Returns the variables that a step uses or binds.
fn variables(schema: &TransitionSchema, step: &Step) -> Vec<Variable> {
    match step {
        Step::Bind(BindingStep::Equate(pattern, value)) => {
            [pattern.binds(), pattern.needs(), value.variables()].concat()
        }
        Step::Bind(BindingStep::Enumerate(variable, _)) => vec![variable.clone()],
        Step::Bind(BindingStep::Test(conjunct)) => {
            schema.guard[*conjunct].test.variables().to_vec()
        }
        Step::Bind(_) => Vec::from_iter(
            input_of(step)
                .iter()
                .flat_map(|&input| schema.inputs[input].term.variables()),
        ),
        Step::RunCode => Vec::from_iter(
            schema
                .code
                .iter()
                .flat_map(|code| [code.inputs(), code.outputs()].concat()),
        ),
        Step::Give(output) => schema.outputs[*output]
            .terms
            .iter()
            .flat_map(Term::variables)
            .collect(),
    }
}

/// Puts the code segment and each output arc before the first input that follows the binding of
/// their variables.
fn with_early_outputs(schema: &TransitionSchema, binding_steps: Vec<BindingStep>) -> Vec<Step> {
    let code = schema
        .code
        .iter()
        .map(|code| (Step::RunCode, code.inputs().to_vec()));
    let outputs = (0..schema.outputs.len())
        .map(|output| (Step::Give(output), variables(schema, &Step::Give(output))));
    let mut waiting = Vec::from_iter(code.chain(outputs));
    let (mut steps, mut bound) = (Vec::new(), BTreeSet::new());
    for step in binding_steps.into_iter().map(Step::Bind) {
        if input_of(&step).is_some() {
            let ready = waiting.extract_if(.., |(late, needs)| {
                let is_ready = needs.iter().all(|variable| bound.contains(variable));
                if is_ready {
                    bound.extend(variables(schema, late));
                }
                is_ready
            });
            steps.extend(ready.map(|(late, _)| late));
        }
        bound.extend(variables(schema, &step));
        steps.push(step);
    }
    steps.extend(waiting.into_iter().map(|(late, _)| late));
    steps
}
