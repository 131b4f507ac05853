//! Finds the edges of a node, by running its transition's steps until they need another slot.

use super::partial::{Partial, Visit};
use super::program::{StagedProgram, Step};
use super::target::{MOST_NODES, Target};
use crate::coloured::{Bag, BindingStep, MatchStep, Transition};
use crate::learnt::change::{TokenChange, change_of};
use crate::slots::{SlotValue, Slots};
use rustc_hash::FxHashMap;
use statefleet_cpnml::{self as ml, ColourSet, Evaluator, Token};
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_model::Numbering;
use std::sync::Arc;

/// The edges of one node and value may take so many steps to find.
const MOST_STEPS: usize = 1 << 20;
/// The lists and the table add this much to a node's bytes.
const NODE_BYTES: usize = 112;

/// The nodes to go on at, each of which gives its own bindings, and the new value of the slot that was
/// read if it changes here.
pub(super) type Fork = (Vec<Target>, Option<SlotValue>);

pub(super) enum Obstacle {
    /// The transition at this position must be left to the plain binding search.
    Unusual(usize),
    Error(Box<Diagnostic>),
}

impl From<Diagnostic> for Obstacle {
    fn from(error: Diagnostic) -> Self {
        Self::Error(Box::new(error))
    }
}

pub(super) struct Learner {
    slots: Arc<Slots>,
    /// These are the transitions by their positions.
    order: Vec<u32>,
    programs: FxHashMap<usize, StagedProgram>,
    evaluator: Evaluator,
    nodes: Nodes,
}

#[derive(Default)]
struct Nodes {
    /// A node's bytes are its position and its [`Partial`].
    encoded: Vec<Arc<[u8]>>,
    numbers: FxHashMap<Arc<[u8]>, u32>,
    bytes: usize,
    buffer: Vec<u8>,
}

/// What a binding in the making needs next.
enum Next {
    /// It matches the tokens of each of these slots.
    Match(Vec<usize>),
    /// It looks whether this slot has the tokens to take.
    Check(usize),
    /// Its steps are over, and only its remaining changes are to be made.
    Finish,
}

/// The search for the edges of one node and one value.
struct Stage<'a> {
    slots: &'a Slots,
    position: usize,
    transition: &'a Transition,
    program: &'a StagedProgram,
    evaluator: &'a mut Evaluator,
    nodes: &'a mut Nodes,
    /// This is the slot that has been read, with its tokens.
    read: Option<(usize, &'a Bag)>,
    forks: Vec<Fork>,
    steps: usize,
}

impl Learner {
    pub fn new(slots: &Arc<Slots>, order: &[usize]) -> Self {
        Self {
            slots: Arc::clone(slots),
            order: order.iter().map(|&transition| transition as u32).collect(),
            programs: FxHashMap::default(),
            evaluator: slots.coloured().program.evaluator(),
            nodes: Nodes::default(),
        }
    }

    pub fn clear(&mut self) {
        self.nodes = Nodes::default();
    }

    pub fn memory_bytes(&self) -> usize {
        self.nodes.bytes
    }

    #[inline(always)]
    pub fn transition(&self, position: usize) -> u32 {
        self.order[position]
    }

    /// Returns the slots of all the places that a transition touches.
    pub fn slots_of(&self, position: usize) -> impl Iterator<Item = usize> {
        let places =
            self.slots.coloured().transitions[self.order[position] as usize].touched_places();
        places
            .into_iter()
            .flat_map(|place| self.slots.of_place(place))
            .copied()
    }

    /// Returns false if the transition has no staged program.
    pub fn adopt(&mut self, position: usize, numbering: &Numbering) -> bool {
        let transition = &self.slots.coloured().transitions[self.order[position] as usize];
        let program = StagedProgram::new(&self.slots, transition, numbering);
        program
            .map(|program| self.programs.insert(position, program))
            .is_some()
    }

    /// Returns the nodes at which the paths of a transition start. Each needs a token in its slot.
    pub fn first_targets(&mut self, position: usize) -> Result<Vec<Target>, Obstacle> {
        let mut stage = self.stage(position);
        stage.evaluator.undo(0);
        stage.run(Partial::default())?;
        Ok(stage
            .forks
            .into_iter()
            .flat_map(|(targets, _)| targets)
            .collect())
    }

    /// Returns the edges of a node whose slot holds `bag`.
    pub fn forks(&mut self, node: Target, bag: &Bag) -> Result<Vec<Fork>, Obstacle> {
        let bytes = Arc::clone(&self.nodes.encoded[node.node()]);
        let mut stage = self.stage(node.position());
        let decoded = Partial::decode(
            &bytes[size_of::<u32>()..],
            stage.slots,
            &stage.program.live,
            stage.evaluator,
        );
        let (partial, visit) = decoded.ok_or(stage.unusual())?;
        stage.read = Some((visit.slot, bag));
        match stage.program.steps.get(partial.step) {
            Some(Step::Bind(BindingStep::Match(step))) if visit.is_match => {
                stage.match_tokens(partial, step, visit.slot, bag)?;
            }
            _ => stage.run(partial)?,
        }
        Ok(stage.forks)
    }

    fn stage(&mut self, position: usize) -> Stage<'_> {
        Stage {
            slots: &self.slots,
            position,
            transition: &self.slots.coloured().transitions[self.order[position] as usize],
            program: &self.programs[&position],
            evaluator: &mut self.evaluator,
            nodes: &mut self.nodes,
            read: None,
            forks: Vec::new(),
            steps: 0,
        }
    }
}

impl<'a> Stage<'a> {
    fn unusual(&self) -> Obstacle {
        Obstacle::Unusual(self.position)
    }

    fn place_of(&self, slot: usize) -> (usize, &'a ColourSet) {
        let place = self.slots.all[slot].place.expect("the clock has no tokens");
        (place, &self.slots.coloured().places[place].set)
    }

    fn count_step(&mut self) -> Result<(), Obstacle> {
        interrupt::check()?;
        self.steps += 1;
        if self.steps > MOST_STEPS {
            Err(self.unusual())
        } else {
            Ok(())
        }
    }

    fn match_tokens(
        &mut self,
        partial: Partial,
        step: &MatchStep,
        slot: usize,
        bag: &Bag,
    ) -> Result<(), Obstacle> {
        let pattern = self.transition.schema.inputs[step.input].pattern();
        let (pattern, count) = pattern.zip(step.takes).ok_or(self.unusual())?;
        let earlier = partial.changes.iter().find(|change| change.slot == slot);
        let left = earlier.and_then(|change| change.left_of(self.place_of(slot).1, bag));
        let mark = self.evaluator.mark();
        for token in left
            .as_ref()
            .unwrap_or(&bag.tokens)
            .iter()
            .filter(|token| token.count >= count)
        {
            self.count_step()?;
            if self
                .evaluator
                .matches(pattern, &token.value)
                .map_err(|_| self.unusual())?
            {
                let mut next = Partial {
                    step: partial.step + 1,
                    ..partial.clone()
                };
                change_of(&mut next.changes, slot)
                    .taken
                    .push(Token::unstamped(token.value.clone(), count));
                self.run(next)?;
                self.evaluator.undo(mark);
            }
        }
        Ok(())
    }

    /// Runs steps for as long as they need no other slot, and adds an edge for each way on.
    fn run(&mut self, mut partial: Partial) -> Result<(), Obstacle> {
        let schema = &*self.transition.schema;
        loop {
            self.count_step()?;
            if !self.has_taken_tokens(&mut partial) {
                return Ok(());
            }
            if let Some(slot) = partial
                .changes
                .iter()
                .find(|change| change.is_unchecked)
                .map(|change| change.slot)
            {
                return self.add_fork(partial, Next::Check(slot));
            }
            let Some(step) = self.program.steps.get(partial.step) else {
                return self.add_fork(partial, Next::Finish);
            };
            let goes_on = match step {
                Step::Bind(BindingStep::Match(step)) => {
                    let input = &schema.inputs[step.input];
                    let (place, pattern) = (
                        self.transition.places[input.place],
                        input.pattern().ok_or(self.unusual())?,
                    );
                    let slots = self.slots.matching(place, pattern, self.evaluator);
                    return self.add_fork(partial, Next::Match(slots));
                }
                Step::Bind(BindingStep::Enumerate(variable, values)) => {
                    let mark = self.evaluator.mark();
                    for value in values {
                        self.evaluator.bind(variable, value.clone());
                        self.run(Partial {
                            step: partial.step + 1,
                            ..partial.clone()
                        })?;
                        self.evaluator.undo(mark);
                    }
                    return Ok(());
                }
                Step::Bind(BindingStep::Equate(pattern, value)) => {
                    let matches = (self.evaluator.eval(value))
                        .and_then(|value| self.evaluator.matches(pattern, &value));
                    Ok(matches.map_err(|_| self.unusual())?)
                }
                Step::Bind(BindingStep::Take { input, .. }) => Ok(self
                    .take(&mut partial, *input)
                    .map_err(|_| self.unusual())?),
                Step::Bind(BindingStep::Test(conjunct)) => self
                    .evaluator
                    .eval(&schema.guard[*conjunct].test)
                    .map(|holds| holds.as_bool()),
                Step::RunCode | Step::Give(_) if partial.has_failed => Ok(true),
                Step::RunCode => schema
                    .code
                    .iter()
                    .try_for_each(|code| self.evaluator.run(code))
                    .map(|()| true),
                Step::Give(output) => self.give(&mut partial, *output),
            };
            match goes_on {
                Ok(true) => {}
                Ok(false) => return Ok(()),
                Err(error) if error.kind == ml::ErrorKind::Limit => return Err(self.unusual()),
                Err(_) => partial.has_failed = true,
            }
            partial.step += 1;
        }
    }

    /// Returns false if the slot that has been read lacks tokens that are to be taken from it.
    fn has_taken_tokens(&self, partial: &mut Partial) -> bool {
        let Some((slot, bag)) = self.read else {
            return true;
        };
        let own = partial
            .changes
            .iter_mut()
            .find(|change| change.slot == slot && change.is_unchecked);
        own.is_none_or(|change| {
            change.is_unchecked = false;
            change.left_of(self.place_of(slot).1, bag).is_some()
        })
    }

    fn take(&mut self, partial: &mut Partial, input: usize) -> Result<bool, ml::Error> {
        let (input, mut tokens) = (&self.transition.schema.inputs[input], Vec::new());
        self.evaluator.term(&input.term, &mut tokens)?;
        for token in tokens {
            let slot = self
                .slots
                .slot_of(self.transition.places[input.place], &token.value);
            let change = change_of(&mut partial.changes, slot);
            change.taken.push(token);
            change.is_unchecked = true;
        }
        Ok(true)
    }

    fn give(&mut self, partial: &mut Partial, output: usize) -> Result<bool, ml::Error> {
        let (output, mut tokens) = (&self.transition.schema.outputs[output], Vec::new());
        let place = self.transition.places[output.place];
        output
            .terms
            .iter()
            .try_for_each(|term| self.evaluator.term(term, &mut tokens))?;
        for token in tokens {
            if !self
                .evaluator
                .legal(&self.slots.coloured().places[place].set, &token.value)?
            {
                partial.has_failed = true;
                break;
            }
            change_of(
                &mut partial.changes,
                self.slots.slot_of(place, &token.value),
            )
            .given
            .push(token);
        }
        Ok(true)
    }

    /// Makes the change of the slot that has been read, if that is final, and links to what comes next.
    fn add_fork(&mut self, mut partial: Partial, next: Next) -> Result<(), Obstacle> {
        let takes_nothing = self.read.is_none();
        if matches!(next, Next::Finish) && (takes_nothing || partial.has_failed) {
            return Err(self.unusual());
        }
        let step = partial.step;
        let is_final = |change: &TokenChange| {
            !change.is_unchecked
                && self
                    .program
                    .is_finished_with(self.place_of(change.slot).0, step)
        };
        partial
            .changes
            .retain(|change| !(is_final(change) && (change.is_neutral() || partial.has_failed)));
        let mut value = None;
        if let Some((slot, bag)) = self.read
            && let Some(index) = partial
                .changes
                .iter()
                .position(|change| change.slot == slot && is_final(change))
        {
            let after = partial
                .changes
                .remove(index)
                .applied_to(self.place_of(slot).1, bag);
            value = Some(self.slots.value_of(slot, &after.ok_or(self.unusual())?));
        }
        let (slots, is_match) = match (next, partial.changes.first()) {
            (Next::Match(slots), _) => (slots, true),
            (Next::Check(slot), _) | (Next::Finish, Some(&TokenChange { slot, .. })) => {
                (vec![slot], false)
            }
            (Next::Finish, None) => {
                self.forks.push((vec![Target::leaf(self.position)], value));
                return Ok(());
            }
        };
        let targets = slots
            .into_iter()
            .map(|slot| self.node(&partial, Visit { slot, is_match }));
        let targets = targets.collect::<Result<_, _>>()?;
        self.forks.push((targets, value));
        Ok(())
    }

    fn node(&mut self, partial: &Partial, visit: Visit) -> Result<Target, Obstacle> {
        self.count_step()?;
        if self.nodes.encoded.len() == MOST_NODES {
            return Err(self.unusual());
        }
        let (nodes, position) = (&mut *self.nodes, self.position as u32);
        nodes.buffer.clear();
        nodes.buffer.extend(position.to_le_bytes());
        partial.encode(
            visit,
            self.slots,
            &self.program.live,
            self.evaluator,
            &mut nodes.buffer,
        );
        let node = nodes
            .numbers
            .get(&nodes.buffer[..])
            .copied()
            .unwrap_or_else(|| {
                let (node, bytes) = (
                    nodes.encoded.len() as u32,
                    Arc::<[u8]>::from(&nodes.buffer[..]),
                );
                nodes.bytes += NODE_BYTES + bytes.len();

                nodes.encoded.push(Arc::clone(&bytes));
                nodes.numbers.insert(bytes, node);
                node
            });
        Ok(Target::new(node as usize, self.position, visit.slot))
    }
}
