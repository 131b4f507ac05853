//! The inverse net: for a partly known marking, the firings that can have given one of its tokens.

use crate::bindings::{FiringFinder, FiringQuery};
use crate::counters::{Counter, TokenCounts};
use crate::firing::Firing;
use crate::tracker::ProgressTracker;
use crate::transition::{Effort, InvertibleTransition};
use crate::{colours, lower_bounds};
use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_cpnml::Value;
use statefleet_diagnostics::StopReason;
use statefleet_petri::flat::{FlatNet, TransitionArcs};
use std::rc::Rc;

/// Once so many firings are listed, further transitions get few firings, which say little.
const MOST_LISTED_FIRINGS: usize = 600_000;
const MOST_REMEMBERED: usize = 200_000;

pub(crate) struct InverseNet<'a> {
    pub finder: FiringFinder<'a>,
    pub initial: TokenCounts,
    /// Every firing that can occur is one of these, as far as the tracked counters go.
    pub all_firings: Vec<Rc<Firing>>,
    transitions: Vec<InvertibleTransition<'a>>,
    /// Each counter lists the firings that raise it, of transitions whose firings are all known.
    raising_firings: FxHashMap<Counter, Vec<usize>>,
    /// Each place lists the transitions with an arc to it, and whether their firings are all known.
    producers: Vec<Vec<(usize, bool)>>,
    /// This caches the firings of a transition that give to a list of counters.
    solved: FxHashMap<(usize, Vec<Counter>), Vec<Rc<Firing>>>,
}

/// Keeps one of the firings that have the same effect.
fn distinct(mut firings: Vec<Firing>) -> impl Iterator<Item = Rc<Firing>> {
    let mut effects = FxHashSet::default();
    firings.retain(|firing| effects.insert((firing.takes.clone(), firing.gives.clone())));
    firings.into_iter().map(Rc::new)
}

impl<'a> InverseNet<'a> {
    pub fn new(net: &'a FlatNet, tracker: &'a ProgressTracker<'a>) -> Result<Self, StopReason> {
        let mut inverse_net = Self {
            finder: FiringFinder::new(net, tracker),
            initial: Vec::new(),
            all_firings: Vec::new(),
            transitions: Vec::new(),
            raising_firings: FxHashMap::default(),
            producers: vec![Vec::new(); net.places()],
            solved: FxHashMap::default(),
        };
        let (initial, counters) = (net.initial(), &mut inverse_net.finder.counters);
        let colours = initial
            .tokens()
            .map(|(place, token)| (place, token.value.clone()));
        let black = (0..net.places()).filter(|_| net.program().is_none());
        for (place, colour) in colours.chain(black.map(|place| (place, Value::UNIT))) {
            let counter = counters.of(place, &colour);
            counters.mark_possible(counter);
        }
        for number in 0..net.transitions() {
            tracker.tick()?;
            match net.arcs(number) {
                TransitionArcs::Plain(transition) => {
                    let firing =
                        Firing::plain(number, transition, &mut inverse_net.finder.counters);
                    inverse_net.add_firings(vec![firing], true);
                }
                TransitionArcs::Coloured(arcs) => {
                    let transition =
                        |program| InvertibleTransition::new(number, arcs, program, net.is_timed());
                    inverse_net
                        .transitions
                        .extend(net.program().map(transition));
                }
            }
        }
        inverse_net.list_coloured_firings()?;
        inverse_net.initial = inverse_net.finder.counters.counts_of(initial.tokens());
        Ok(inverse_net)
    }

    fn list_coloured_firings(&mut self) -> Result<(), StopReason> {
        let efforts = colours::saturate(&mut self.finder, &self.transitions)?;
        if let Some(program) = self.finder.net.program() {
            self.finder.counters.lower_bounds =
                lower_bounds::find(&self.finder, program, &self.transitions)?;
        }
        for (number, mut effort) in efforts.into_iter().enumerate() {
            if self.all_firings.len() > MOST_LISTED_FIRINGS {
                effort = effort.min(Effort::Solve);
            }
            let transition = &self.transitions[number];
            let firings = self
                .finder
                .firings(transition, &FiringQuery::All, &mut effort)?;
            let is_known = firings.iter().all(|firing| firing.uncertainty.is_none());
            for output in &transition.outputs {
                self.producers[output.place].push((number, is_known));
            }
            self.add_firings(firings, is_known);
        }
        Ok(())
    }

    fn add_firings(&mut self, firings: Vec<Firing>, are_known: bool) {
        for firing in distinct(firings) {
            for counter in firing.raises().filter(|_| are_known) {
                let raising_firings = self.raising_firings.entry(counter).or_default();
                raising_firings.push(self.all_firings.len());
            }
            self.all_firings.push(firing);
        }
    }

    /// From now on, also finds the firings that take tokens which never arise.
    pub fn allow_impossible_tokens(&mut self) {
        self.finder.allows_impossible_tokens = true;
        self.solved.clear();
        if !self.transitions.is_empty() {
            self.raising_firings.clear();
        }
    }

    /// Any firing from a marking that does not cover `required` to one that does is among these.
    pub fn sources(&mut self, required: &[(Counter, u64)]) -> Result<Vec<Rc<Firing>>, StopReason> {
        let counters = &self.finder.counters;
        let wanted = Vec::from_iter(
            counters
                .without_implied_totals(required)
                .into_iter()
                .map(|entry| entry.0),
        );
        let raising_firings = wanted.iter().filter_map(|c| self.raising_firings.get(c));
        let mut known = Vec::from_iter(raising_firings.flatten().copied());
        known.sort_unstable();
        known.dedup();
        let mut sources =
            Vec::from_iter(known.into_iter().map(|n| Rc::clone(&self.all_firings[n])));

        let mut queries = Vec::new();
        for &counter in &wanted {
            let producers = self.producers[counters.place(counter)].iter();
            let unknown =
                producers.filter(|(_, is_known)| !is_known || self.finder.allows_impossible_tokens);
            queries.extend(unknown.map(|&(transition, _)| (transition, counter)));
        }
        queries.sort_unstable();
        queries.dedup();
        if self.solved.len() > MOST_REMEMBERED {
            self.solved.clear();
        }
        for query in queries.chunk_by(|a, b| a.0 == b.0) {
            let key = (query[0].0, Vec::from_iter(query.iter().map(|pair| pair.1)));
            if !self.solved.contains_key(&key) {
                let transition = &self.transitions[key.0];
                let mut effort = transition.effort.get();
                let firings =
                    (self.finder).firings(transition, &FiringQuery::Giving(&key.1), &mut effort)?;
                transition.effort.set(effort);
                self.solved.insert(key.clone(), distinct(firings).collect());
            }
            let raises_wanted = |f: &&Rc<Firing>| f.raises().any(|c| key.1.contains(&c));
            sources.extend(self.solved[&key].iter().filter(raises_wanted).cloned());
        }
        Ok(sources)
    }
}
