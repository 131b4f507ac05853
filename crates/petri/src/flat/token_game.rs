//! The token game: the net's own firing rule on unpacked markings, with priorities and time.

use super::{FlatNet, NetKind};
use crate::coloured::{Bag, BindingSearch, Net};
use crate::counts::too_many_tokens;
use crate::ground::Firing;
use crate::plain;
use statefleet_cpnml::{Time, Token};
use statefleet_diagnostics::{Diagnostic, ErrorKind, interrupt};
use statefleet_model::Occurrence;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A marking, with the clock of a timed net. The default has no tokens.
#[derive(Clone, Debug, Default)]
pub struct Marking {
    /// Only the places that hold tokens are listed, in order.
    bags: Vec<(usize, Arc<Bag>)>,
    clock: Option<Time>,
}

/// An enabled binding element, with its result.
pub struct Successor {
    pub transition: usize,
    pub occurrence: Occurrence,
    /// This is the marking that it leads to, or the error of an inscription that fails.
    pub outcome: Result<Marking, Diagnostic>,
}

pub struct TokenGame<'a>(FiringRule<'a>);

enum FiringRule<'a> {
    Plain {
        net: &'a FlatNet,
        firings: Vec<Firing>,
        has_priorities: bool,
    },
    Coloured(Box<ColouredGame>),
}

pub(crate) struct ColouredGame {
    net: Arc<Net>,
    search: BindingSearch,
    /// This lists the transitions, most urgent first.
    order: Vec<usize>,
    /// Each place has here its tokens in the marking that is being expanded.
    bags: Vec<Arc<Bag>>,
    empty: Arc<Bag>,
}

impl Marking {
    /// Yields the tokens with their places, in order. Those of one colour are next to each other.
    pub fn tokens(&self) -> impl Iterator<Item = (usize, &Token)> {
        (self.bags.iter()).flat_map(|(place, bag)| bag.tokens.iter().map(|token| (*place, token)))
    }

    /// Makes the marking with these tokens on each place.
    pub(crate) fn new(bags: &[Arc<Bag>], clock: Option<Time>) -> Self {
        let marked = bags
            .iter()
            .cloned()
            .enumerate()
            .filter(|(_, bag)| !bag.tokens.is_empty());
        Self {
            bags: marked.collect(),
            clock,
        }
    }

    pub(crate) fn clock(&self) -> Option<Time> {
        self.clock
    }

    pub(crate) fn bag(&self, place: usize) -> Option<&Arc<Bag>> {
        let index = self.bags.binary_search_by_key(&place, |bag| bag.0).ok()?;
        Some(&self.bags[index].1)
    }

    fn set(&mut self, place: usize, bag: Arc<Bag>) {
        match self.bags.binary_search_by_key(&place, |bag| bag.0) {
            Ok(index) if bag.tokens.is_empty() => drop(self.bags.remove(index)),
            Ok(index) => self.bags[index].1 = bag,
            Err(_) if bag.tokens.is_empty() => {}
            Err(index) => self.bags.insert(index, (place, bag)),
        }
    }
}

impl PartialEq for Marking {
    fn eq(&self, other: &Self) -> bool {
        self.clock == other.clock && self.tokens().eq(other.tokens())
    }
}

impl Eq for Marking {}

impl Hash for Marking {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.clock.hash(hasher);
        for (place, token) in self.tokens() {
            (place, &token.value, token.count, token.stamp).hash(hasher);
        }
    }
}

impl FlatNet {
    pub fn initial(&self) -> Marking {
        let (bags, time) = (Vec::new(), self.coloured().and_then(|net| net.time));
        let clock = time.map(Time::zero);
        let mut state = Marking { bags, clock };
        (0..self.places()).for_each(|place| state.set(place, self.initial_bag(place)));
        state
    }

    /// Lists the reported places whose tokens differ between two states, with those of the second.
    pub fn changes(&self, before: &Marking, after: &Marking) -> Vec<(String, String)> {
        let empty = Arc::default();
        let change = |(name, place): (&str, usize)| {
            let [old, new] = [before, after].map(|state| state.bag(place).unwrap_or(&empty));
            (!Arc::ptr_eq(old, new) && old.tokens != new.tokens)
                .then(|| (name.to_owned(), self.show_bag(place, new)))
        };
        self.reported().filter_map(change).collect()
    }

    pub fn token_game(&self) -> TokenGame<'_> {
        TokenGame(match &self.kind {
            NetKind::Plain(net) => {
                let firings = net.transitions.iter().zip(0..).map(plain::firing);
                FiringRule::Plain {
                    net: self,
                    firings: firings.collect(),
                    has_priorities: net.has_priorities(),
                }
            }
            NetKind::Coloured(net) => {
                let mut order = Vec::from_iter(0..net.transitions.len());
                order.sort_by_key(|&transition| net.transitions[transition].schema.priority);
                FiringRule::Coloured(Box::new(ColouredGame::new(net, order)))
            }
        })
    }
}

impl TokenGame<'_> {
    /// Returns every enabled binding. Their occurrences are left blank.
    pub fn successors(&mut self, state: &Marking) -> Result<Vec<Successor>, Diagnostic> {
        self.find_successors(state, None)
    }

    /// Returns the enabled bindings of one transition.
    pub fn successors_by(
        &mut self,
        state: &Marking,
        transition: usize,
    ) -> Result<Vec<Successor>, Diagnostic> {
        self.find_successors(state, Some(transition))
    }

    fn find_successors(
        &mut self,
        state: &Marking,
        only: Option<usize>,
    ) -> Result<Vec<Successor>, Diagnostic> {
        match &mut self.0 {
            FiringRule::Plain {
                net,
                firings,
                has_priorities,
            } => {
                let enabled = firings.iter().filter(|firing| is_enabled(firing, state));
                let most_urgent = has_priorities
                    .then(|| enabled.map(|firing| firing.priority).min())
                    .flatten();
                let firings = only
                    .map_or(&firings[..], |only| &firings[only..=only])
                    .iter();
                let allowed =
                    firings.filter(|firing| most_urgent.is_none_or(|most| firing.priority == most));
                Ok(allowed
                    .filter_map(|firing| fire(net, firing, state))
                    .collect())
            }
            FiringRule::Coloured(game) => game.successors(state, only),
        }
    }

    /// Returns the work of all searches for bindings so far.
    pub fn work(&self) -> u64 {
        match &self.0 {
            FiringRule::Plain { .. } => 0,
            FiringRule::Coloured(game) => game.search.work(),
        }
    }
}

fn tokens(state: &Marking, place: u32) -> u64 {
    state.bag(place as usize).map_or(0, |bag| bag.size())
}

fn is_enabled(firing: &Firing, state: &Marking) -> bool {
    (firing.arcs.iter()).all(|arc| arc.allows(tokens(state, arc.counter)))
}

fn fire(net: &FlatNet, firing: &Firing, state: &Marking) -> Option<Successor> {
    is_enabled(firing, state).then_some(())?;
    let outcome = firing.arcs.iter().try_fold(state.clone(), |mut next, arc| {
        let (place, after) = (arc.counter as usize, arc.after(tokens(state, arc.counter)));
        next.set(place, Arc::new(Bag::black(after)));
        match after == u64::MAX && arc.is_change() {
            true => Err(too_many_tokens(net.place_name(place))),
            false => Ok(next),
        }
    });
    Some(Successor {
        transition: firing.transition as usize,
        occurrence: Occurrence::default(),
        outcome,
    })
}

impl ColouredGame {
    /// `order` has the transitions to try, the most urgent first.
    pub fn new(net: &Arc<Net>, order: Vec<usize>) -> Self {
        Self {
            net: Arc::clone(net),
            search: BindingSearch::new(net),
            order,
            bags: vec![Arc::default(); net.places.len()],
            empty: Arc::default(),
        }
    }

    pub fn successors(
        &mut self,
        state: &Marking,
        only: Option<usize>,
    ) -> Result<Vec<Successor>, Diagnostic> {
        self.search.names_bindings = only.is_some();
        self.bags.fill(Arc::clone(&self.empty));
        (state.bags.iter()).for_each(|(place, bag)| self.bags[*place] = Arc::clone(bag));
        let (net, mut clock, mut successors) = (&self.net, state.clock, Vec::new());
        let priority = |transition: usize| net.transitions[transition].schema.priority;
        loop {
            let (mut most_urgent, mut early) = (None, None);
            for position in 0..self.order.len() {
                let number = self.order[position];
                if most_urgent.is_some_and(|urgent| priority(number) > urgent) {
                    break;
                }
                // Without a clock to hold still, only a more urgent transition matters to another.
                let is_beside = |only| number != only && priority(number) >= priority(only);
                if clock.is_none() && only.is_some_and(is_beside)
                    || net.transitions[number].is_inhibited(&self.bags, clock)
                {
                    continue;
                }
                self.search.run(net, number, &self.bags, clock)?;
                let found = &self.search.found;
                early = early.into_iter().chain(found.next_early).min();
                // A binding that raises does not occur, so it holds back no other, nor the clock.
                let mut failures = found.occurrences.iter().map(|o| o.failure.as_ref());
                if failures.any(|failure| failure.is_none_or(|f| f.kind != ErrorKind::Evaluation)) {
                    most_urgent = Some(priority(number));
                }
                if only.is_none_or(|only| only == number) {
                    for nth in 0..found.occurrences.len() {
                        interrupt::check()?;
                        successors.push(self.occur(state, number, nth, clock));
                    }
                }
            }
            if most_urgent.is_some() || clock.is_none() {
                return Ok(successors);
            }
            let stamps = state.tokens().map(|(_, token)| token.stamp);
            clock = stamps.filter(|&s| s > clock).flatten().chain(early).min();
            if clock.is_none() {
                return Ok(successors);
            }
        }
    }

    /// Returns the `nth` occurrence that the last search found.
    fn occur(&self, state: &Marking, number: usize, nth: usize, clock: Option<Time>) -> Successor {
        let (found, transition) = (&self.search.found, &self.net.transitions[number]);
        let occurrence = &found.occurrences[nth];
        let (takes, gives) = (found.takes(occurrence), found.gives(occurrence));
        let mut places = Vec::from_iter(takes.iter().map(|take| take.place));
        places.extend(gives.iter().map(|given| given.0).chain(transition.resets()));
        places.sort_unstable();
        places.dedup();
        let start = Marking {
            clock,
            ..state.clone()
        };
        let change = |mut next: Marking, number: usize| {
            let place = &self.net.places[number];
            let before = &self.bags[number];
            let after = found.left_by(transition, occurrence, (number, &place.set), before, clock);
            let after = after.ok_or_else(|| too_many_tokens(&place.name))?;
            if after.tokens != before.tokens {
                next.set(number, Arc::new(after));
            }
            Ok(next)
        };
        Successor {
            transition: number,
            occurrence: Occurrence {
                binding: found.bindings.get(nth).cloned().unwrap_or_default(),
                time: (clock.filter(|_| self.search.names_bindings)).map(|time| time.to_string()),
                label: None,
            },
            outcome: match &occurrence.failure {
                Some(failure) => Err(Diagnostic::clone(failure)),
                None => places.into_iter().try_fold(start, change),
            },
        }
    }
}
