//! The inverse net: for a partly known marking, the firings that can have given one of its tokens.

use crate::bindings::{Binder, Quest};
use crate::counters::{Counter, Need};
use crate::firing::Firing;
use crate::rule::{Effort, Rule};
use crate::watch::Watch;
use crate::{Stop, colours, floors};
use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_cpnml::Value;
use statefleet_petri::flat::{Arcs, FlatNet};
use std::rc::Rc;

/// Beyond this many firings in the survey, further transitions get few, which say little.
const MOST_SURVEYED: usize = 600_000;
const MOST_REMEMBERED: usize = 200_000;

pub(crate) struct Inversion<'a> {
    pub binder: Binder<'a>,
    pub initial: Need,
    /// Every firing that can occur is one of these, as far as the surveyed counters go.
    pub survey: Vec<Rc<Firing>>,
    rules: Vec<Rule<'a>>,
    /// By counter, the firings that raise it, of the transitions whose firings are all known.
    raisers: FxHashMap<Counter, Vec<usize>>,
    /// By place, the rules with an arc to it, and whether their firings are all known.
    feeders: Vec<Vec<(usize, bool)>>,
    /// By rule and wanted counters.
    solved: FxHashMap<(usize, Vec<Counter>), Vec<Rc<Firing>>>,
}

/// Keeps one of the firings that have the same effect.
fn distinct(mut firings: Vec<Firing>) -> impl Iterator<Item = Rc<Firing>> {
    let mut effects = FxHashSet::default();
    firings.retain(|firing| effects.insert((firing.takes.clone(), firing.gives.clone())));
    firings.into_iter().map(Rc::new)
}

impl<'a> Inversion<'a> {
    pub fn new(net: &'a FlatNet, watch: &'a Watch<'a>) -> Result<Self, Stop> {
        let mut inversion = Self {
            binder: Binder::new(net, watch),
            initial: Vec::new(),
            survey: Vec::new(),
            rules: Vec::new(),
            raisers: FxHashMap::default(),
            feeders: vec![Vec::new(); net.places()],
            solved: FxHashMap::default(),
        };
        let (initial, counters) = (net.initial(), &mut inversion.binder.counters);
        let colours = initial
            .tokens()
            .map(|(place, token)| (place, token.value.clone()));
        let black = (0..net.places()).filter(|_| net.program().is_none());
        for (place, colour) in colours.chain(black.map(|place| (place, Value::UNIT))) {
            let counter = counters.of(place, &colour);
            counters.let_arise(counter);
        }
        for number in 0..net.transitions() {
            watch.tick()?;
            match net.arcs(number) {
                Arcs::Plain(transition) => {
                    let firing = Firing::plain(number, transition, &mut inversion.binder.counters);
                    inversion.add_to_survey(vec![firing], true);
                }
                Arcs::Coloured(arcs) => {
                    let rule = |program| Rule::new(number, arcs, program, net.is_timed());
                    inversion.rules.extend(net.program().map(rule));
                }
            }
        }
        inversion.survey_rules()?;
        inversion.initial = inversion.binder.counters.need(initial.tokens());
        Ok(inversion)
    }

    fn survey_rules(&mut self) -> Result<(), Stop> {
        let efforts = colours::saturate(&mut self.binder, &self.rules)?;
        if let Some(program) = self.binder.net.program() {
            self.binder.counters.floors = floors::find(&self.binder, program, &self.rules)?;
        }
        for (number, mut effort) in efforts.into_iter().enumerate() {
            if self.survey.len() > MOST_SURVEYED {
                effort = effort.min(Effort::Solve);
            }
            let rule = &self.rules[number];
            let firings = self.binder.firings(rule, &Quest::All, &mut effort)?;
            let is_known = firings.iter().all(|firing| firing.blur.is_none());
            for output in &rule.outputs {
                self.feeders[output.place].push((number, is_known));
            }
            self.add_to_survey(firings, is_known);
        }
        Ok(())
    }

    fn add_to_survey(&mut self, firings: Vec<Firing>, are_known: bool) {
        for firing in distinct(firings) {
            for counter in firing.raises().filter(|_| are_known) {
                let raisers = self.raisers.entry(counter).or_default();
                raisers.push(self.survey.len());
            }
            self.survey.push(firing);
        }
    }

    /// From now on, also finds the firings that take tokens which never arise.
    pub fn be_lenient(&mut self) {
        self.binder.is_lenient = true;
        self.solved.clear();
        if !self.rules.is_empty() {
            self.raisers.clear();
        }
    }

    /// Any firing from a marking that does not cover `need` to one that does is among these.
    pub fn sources(&mut self, need: &[(Counter, u64)]) -> Result<Vec<Rc<Firing>>, Stop> {
        let counters = &self.binder.counters;
        let wanted = Vec::from_iter(counters.itemised(need).into_iter().map(|entry| entry.0));
        let raisers = wanted.iter().filter_map(|c| self.raisers.get(c));
        let mut known = Vec::from_iter(raisers.flatten().copied());
        known.sort_unstable();
        known.dedup();
        let mut sources = Vec::from_iter(known.into_iter().map(|n| Rc::clone(&self.survey[n])));

        let mut quests = Vec::new();
        for &counter in &wanted {
            let feeders = self.feeders[counters.place(counter)].iter();
            let unknown = feeders.filter(|(_, is_known)| !is_known || self.binder.is_lenient);
            quests.extend(unknown.map(|&(rule, _)| (rule, counter)));
        }
        quests.sort_unstable();
        quests.dedup();
        if self.solved.len() > MOST_REMEMBERED {
            self.solved.clear();
        }
        for quest in quests.chunk_by(|a, b| a.0 == b.0) {
            let key = (quest[0].0, Vec::from_iter(quest.iter().map(|pair| pair.1)));
            if !self.solved.contains_key(&key) {
                let rule = &self.rules[key.0];
                let mut effort = rule.effort.get();
                let firings = (self.binder).firings(rule, &Quest::Giving(&key.1), &mut effort)?;
                rule.effort.set(effort);
                self.solved.insert(key.clone(), distinct(firings).collect());
            }
            let raises_wanted = |f: &&Rc<Firing>| f.raises().any(|c| key.1.contains(&c));
            sources.extend(self.solved[&key].iter().filter(raises_wanted).cloned());
        }
        Ok(sources)
    }
}
