//! A short, seeded random walk through a coloured net, to see what its places hold.

use crate::coloured::{Bag, BindingSearch, Net};
use rustc_hash::FxHashMap;
use statefleet_cpnml::Value;
use std::sync::Arc;

const FEWEST_STEPS: usize = 256;
const MOST_STEPS: usize = 4096;
/// This is in the units of [`BindingSearch::work`].
const MOST_WORK: u64 = 1_500_000;
const LONGEST_WALK: usize = 400;
/// A walk starts again after so many steps in which no place had a new content.
const MOST_IDLE_STEPS: usize = 48;

/// The different contents that one place had during the trial.
#[derive(Default)]
pub(super) struct PlaceSamples {
    pub colours: Vec<Value>,
    /// A content lists indices into `colours` with their counts. It maps to the step that first
    /// made it.
    pub contents: FxHashMap<Vec<(u32, u64)>, usize>,
    /// This is the length of the whole trial.
    pub steps: usize,
    indices: FxHashMap<Value, u32>,
    has_held_several: bool,
}

impl PlaceSamples {
    /// Returns true if the content is new.
    fn note(&mut self, bag: &Bag, step: usize) -> bool {
        let content = bag.tokens.iter().map(|token| {
            let index = self.indices.entry(token.value.clone()).or_insert_with(|| {
                self.colours.push(token.value.clone());
                self.colours.len() as u32 - 1
            });
            (*index, token.count)
        });
        let content = content.collect();
        self.has_held_several |= bag.tokens.len() > 1;
        *self.contents.entry(content).or_insert(step) == step
    }
}

struct Walker<'a> {
    net: &'a Net,
    search: BindingSearch,
    /// The transitions of each priority, the most urgent first.
    classes: Vec<Vec<usize>>,
    /// In each walk some transitions occur only if no other can. Otherwise those that end a protocol,
    /// such as an abort, would keep every walk short.
    is_shunned: Vec<bool>,
    bags: Vec<Arc<Bag>>,
    random: fastrand::Rng,
    /// This is the work beside that of the searches.
    work: u64,
}

pub(super) fn run(net: &Net) -> Vec<PlaceSamples> {
    let mut walker = Walker::new(net);
    let mut samples = Vec::from_iter(net.places.iter().map(|_| PlaceSamples::default()));
    (samples.iter_mut().zip(&walker.bags)).for_each(|(samples, bag)| _ = samples.note(bag, 0));
    let (mut steps, mut walked, mut idle) = (0_usize, 0, 0);
    while steps < MOST_STEPS && walker.work + walker.search.work() < MOST_WORK {
        steps += 1;
        (walked, idle) = (walked + 1, idle + 1);
        let touched = (walked < LONGEST_WALK && idle < MOST_IDLE_STEPS)
            .then(|| walker.step())
            .flatten();
        for &place in touched.iter().flatten() {
            if samples[place].note(&walker.bags[place], steps) {
                idle = 0;
            }
        }
        if touched.is_none() {
            walker.restart();
            (walked, idle) = (0, 0);
        }
        // Most nets have no place worth splitting, and should not wait for the whole trial.
        let may_be_split =
            |place: &PlaceSamples| place.has_held_several && place.contents.len() > steps / 16;
        if steps >= FEWEST_STEPS && steps.is_power_of_two() && !samples.iter().any(may_be_split) {
            break;
        }
    }
    samples.iter_mut().for_each(|place| place.steps = steps);
    samples
}

impl<'a> Walker<'a> {
    fn new(net: &'a Net) -> Self {
        let priority = |transition: &usize| net.transitions[*transition].schema.priority;
        let mut order = Vec::from_iter(0..net.transitions.len());
        order.sort_by_key(priority);
        let classes = order.chunk_by(|a, b| priority(a) == priority(b));
        let mut walker = Self {
            net,
            search: BindingSearch::new(net),
            classes: classes.map(<[usize]>::to_vec).collect(),
            is_shunned: vec![false; net.transitions.len()],
            bags: Vec::new(),
            random: fastrand::Rng::with_seed(1),
            work: 0,
        };
        walker.search.limit_work(MOST_WORK);
        walker.restart();
        walker
    }

    fn restart(&mut self) {
        self.bags = Vec::from_iter(
            self.net
                .places
                .iter()
                .map(|place| Arc::clone(&place.initial)),
        );
        let share = self.random.u8(..128);
        self.is_shunned.fill_with(|| self.random.u8(..) < share);
        self.work += (self.bags.len() + self.is_shunned.len()) as u64;
    }

    /// Searches transitions in random order, and returns the first that can occur.
    fn enabled_transition(&mut self) -> Option<usize> {
        for class in &mut self.classes {
            self.random.shuffle(class);
            self.work += class.len() as u64 / 4;
            for is_shunned in [false, true] {
                for &transition in class
                    .iter()
                    .filter(|&&own| self.is_shunned[own] == is_shunned)
                {
                    if !self.net.transitions[transition].is_inhibited(&self.bags, None) {
                        self.search
                            .run(self.net, transition, &self.bags, None)
                            .ok()?;
                        if !self.search.found.occurrences.is_empty() {
                            return Some(transition);
                        }
                    }
                }
            }
        }
        None
    }

    /// Returns the places that a random occurrence has touched. Returns `None` in a dead marking, or
    /// after an error, which is for the search to report.
    fn step(&mut self) -> Option<Vec<usize>> {
        let transition = &self.net.transitions[self.enabled_transition()?];
        let found = &self.search.found;
        let occurrence = &found.occurrences[self.random.usize(..found.occurrences.len())];
        occurrence.failure.is_none().then_some(())?;
        let places = transition.touched_places();
        for &place in &places {
            let (set, before) = (&self.net.places[place].set, &self.bags[place]);
            let after = found.left_by(transition, occurrence, (place, set), before, None)?;
            self.work += 4 * after.tokens.len() as u64;
            self.bags[place] = Arc::new(after);
        }
        Some(places)
    }
}
