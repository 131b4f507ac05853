//! Turns the description of a coloured net into a flat, compiled [`Net`].

use super::checker::{Checker, clock_of, written};
use super::hierarchy::Instance;
use super::names::{PageNames, ReportName, make_unique, marked_places};
use super::parts::parts;
use super::schema::TransitionSchema;
use super::{Bag, Net, Place, Transition, hierarchy, slips};
use crate::description::ColouredNet;
use crate::overrides::{MarkingArgument, PlaceTokens};
use crate::{Overrides, description};
use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_cpnml::{ColourSet, Program, Time, TimeKind, Token};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use std::sync::Arc;

/// A place as drawn: its page, and its index there.
type DrawnPlace = (usize, usize);

/// Returns the flat net, and the tokens that each of `mentions` stands for.
pub(crate) fn elaborate(
    net: &ColouredNet,
    overrides: &Overrides,
    mentions: &[MarkingArgument],
) -> Result<(Net, Vec<PlaceTokens>), Vec<Diagnostic>> {
    let mut checker = Checker::new(net, overrides);
    let clock = clock_of(net);
    let instances = match hierarchy::instances(net) {
        Ok(instances) => instances,
        Err(error) => return Err([error].into_iter().chain(checker.errors).collect()),
    };
    let names = PageNames::of(net, &mut checker.warnings);
    checker
        .warnings
        .extend(slips::of_hierarchy(net, &instances));
    let mut pages: Vec<Option<CompiledPage>> = net.pages.iter().map(|_| None).collect();
    let mut used: Vec<usize> = instances.iter().map(|instance| instance.page).collect();
    used.sort_unstable();
    used.dedup();
    for page in used {
        pages[page] = Some(CompiledPage::new(&mut checker, &net.pages[page]));
    }
    let mut flattening = Flattening {
        net,
        pages: pages.into_iter().map(Option::unwrap_or_default).collect(),
        checker,
        zero: Time::zero(clock),
        merged: Vec::new(),
        fused: vec![None; net.fusion_sets.len()],
        maps: Vec::new(),
        nodes: Vec::new(),
        reported: Vec::new(),
        ports: Vec::new(),
        joined: FxHashSet::default(),
        markings: FxHashMap::default(),
        marked_ports: Vec::new(),
    };
    for instance in &instances {
        flattening.add_places(instance, &instances, &names[instance.page]);
    }
    let initial = flattening.initial_markings(overrides);
    let meanings = mentions.iter().map(|m| flattening.meaning(m)).collect();
    flattening.checker.finish()?;
    flattening.warn_of_port_markings();
    let transitions = flattening.transitions(&instances, &names);
    Ok((flattening.into_net(clock, initial, transitions), meanings))
}

/// What all instances of a page share. `None` stands for something that had an error.
#[derive(Default)]
struct CompiledPage {
    sets: Vec<Option<ColourSet>>,
    schemas: Vec<Option<Arc<TransitionSchema>>>,
}

impl CompiledPage {
    fn new(checker: &mut Checker, page: &description::Page) -> Self {
        let set = |place: &description::Place| match written(place.colour_set.as_ref()) {
            Some(text) => checker.compile(text, Program::colour_set),
            None => Some(ColourSet::unit()),
        };
        let sets: Vec<_> = page.places.iter().map(set).collect();
        let schema =
            |transition| TransitionSchema::new(checker, transition, page, &sets).map(Arc::new);
        Self {
            schemas: page.transitions.iter().map(schema).collect(),
            sets,
        }
    }
}

/// A place of the flat net.
struct FlatPlace {
    name: String,
    /// These drawn places give the initial marking. A fusion set has several.
    owners: Vec<DrawnPlace>,
}

struct Flattening<'a> {
    net: &'a ColouredNet,
    pages: Vec<CompiledPage>,
    checker: Checker,
    zero: Time,
    merged: Vec<FlatPlace>,
    /// This maps each fusion set to its place.
    fused: Vec<Option<usize>>,
    /// For each instance, this maps the places of its page to those of the net.
    maps: Vec<Arc<[usize]>>,
    nodes: Vec<(ReportName<'a>, usize)>,
    /// A report lists these of the `nodes`.
    reported: Vec<(ReportName<'a>, usize)>,
    ports: Vec<(String, usize)>,
    /// The colour sets of these pairs have been compared.
    joined: FxHashSet<(DrawnPlace, DrawnPlace)>,
    markings: FxHashMap<DrawnPlace, Option<Arc<Bag>>>,
    /// These ports have a socket and an initial marking. Each comes with its place.
    marked_ports: Vec<(DrawnPlace, usize)>,
}

impl<'a> Flattening<'a> {
    fn drawn(&self, (page, index): DrawnPlace) -> &'a description::Place {
        &self.net.pages[page].places[index]
    }

    fn set(&self, (page, index): DrawnPlace) -> Option<&ColourSet> {
        self.pages[page].sets[index].as_ref()
    }

    fn add_places(&mut self, instance: &Instance, instances: &[Instance], names: &'a PageNames) {
        let count = self.net.pages[instance.page].places.len();
        let mut sockets = vec![None; count];
        if let Some((parent, substitution)) = instance.parent {
            for &(port, socket) in &substitution.sockets {
                let (port, drawn) = ((instance.page, port), (instances[parent].page, socket));
                sockets[port.1] = Some(self.maps[parent][socket]);
                if written(self.drawn(port).initial_marking.as_ref()).is_some() {
                    self.marked_ports.push((port, self.maps[parent][socket]));
                }
                if self.join(port, drawn, "its socket") && self.drawn(port).fusion_set.is_some() {
                    let message = "a port that has a socket cannot also be in a fusion set";
                    let name = &self.drawn(port).name;
                    self.checker.report(name, ErrorKind::Type, message);
                }
            }
        }
        let mut map = Vec::new();
        for (index, socket) in sockets.into_iter().enumerate() {
            let name = names.name(&names.places, index, instance.number);
            let place = socket.unwrap_or_else(|| self.own_place((instance.page, index), &name));
            if names.is_place_named[index] && socket.is_none() {
                self.reported.push((name.clone(), place));
            } else if names.is_place_named[index] {
                self.ports.push((name.full(), place));
            }
            self.nodes.push((name, place));
            map.push(place);
        }
        self.maps.push(map.into());
    }

    /// The net's place for one that is no assigned port.
    fn own_place(&mut self, drawn: DrawnPlace, name: &ReportName) -> usize {
        let fresh = self.merged.len();
        let fusion_set = self.drawn(drawn).fusion_set;
        let place = fusion_set.map_or(fresh, |set| *self.fused[set].get_or_insert(fresh));
        if place == fresh {
            self.merged.push(FlatPlace {
                name: name.full(),
                owners: vec![drawn],
            });
        } else if self.join(
            drawn,
            self.merged[place].owners[0],
            "its fusion set's place",
        ) {
            self.merged[place].owners.push(drawn);
        }
        place
    }

    /// Checks that two drawn places can be one. Returns false if they have been joined before.
    fn join(&mut self, own: DrawnPlace, other: DrawnPlace, relation: &str) -> bool {
        let is_new = self.joined.insert((own, other));
        if let (true, Some(a), Some(b)) = (is_new, self.set(own), self.set(other))
            && (!a.same_type(b) || a.is_timed() != b.is_timed())
        {
            let message = format!(
                "this place has colour set {}, but {relation} {} has {}",
                a.name(),
                self.drawn(other).name.as_str().trim(),
                b.name()
            );
            let place = self.drawn(own);
            let text = place.colour_set.as_ref().unwrap_or(&place.name);
            self.checker.report(text, ErrorKind::Type, message);
        }
        is_new
    }

    /// Returns each place's marking, with stamps on timed tokens. One with an error is empty.
    fn initial_markings(&mut self, overrides: &Overrides) -> Vec<Arc<Bag>> {
        let mut marked = vec![None; self.merged.len()];
        for (name, expression) in &overrides.mark {
            let text = Text::whole(format!("--mark {name}"), expression.as_str());
            let places = marked_places("--mark", name, &self.nodes);
            let places = places.map_err(|error| self.checker.errors.push(error));
            let mut bags = FxHashMap::default();
            for place in places.unwrap_or_default() {
                let owner = self.merged[place].owners[0];
                let bag = bags.entry(owner);
                let bag = bag.or_insert_with(|| self.evaluate(owner, Some(&text)));
                marked[place] = Some(bag.clone());
            }
        }
        let marking = |(place, marked): (usize, Option<_>)| {
            let bag = marked.unwrap_or_else(|| self.agreed_marking(place));
            bag.unwrap_or_default()
        };
        marked.into_iter().enumerate().map(marking).collect()
    }

    fn agreed_marking(&mut self, place: usize) -> Option<Arc<Bag>> {
        let owners = self.merged[place].owners.clone();
        let first = self.own_marking(owners[0]);
        for &owner in &owners[1..] {
            if let (Some(first), Some(own)) = (&first, self.own_marking(owner))
                && self.set(owner)?.same_type(self.set(owners[0])?)
                && first.tokens != own.tokens
            {
                let (name, drawn) = (&self.merged[place].name, self.drawn(owner));
                let message =
                    format!("this place is fused with {name}, whose initial marking differs");
                let text = drawn.initial_marking.as_ref().unwrap_or(&drawn.name);
                self.checker.report(text, ErrorKind::Type, message);
            }
        }
        first
    }

    /// A port's marking is no part of the net, so an error in it is none of the net's.
    fn warn_of_port_markings(&mut self) {
        let mut warned = FxHashSet::default();
        for (port, place) in std::mem::take(&mut self.marked_ports) {
            let socket = self.merged[place].owners[0];
            let text = |drawn| {
                self.drawn(drawn)
                    .initial_marking
                    .as_ref()
                    .map(|text| text.as_str().trim())
            };
            // The socket's own marking has not been evaluated if `--mark` replaces it.
            if text(port) != text(socket)
                && let Some(Some(kept)) = self.markings.get(&socket).cloned()
                && self
                    .own_marking(port)
                    .is_some_and(|own| !own.tokens.is_empty() && own.tokens != kept.tokens)
                && warned.insert(port)
            {
                let warning = slips::dropped_marking(self.drawn(port), &self.merged[place].name);
                self.checker.warnings.extend(warning);
            }
        }
    }

    fn own_marking(&mut self, drawn: DrawnPlace) -> Option<Arc<Bag>> {
        if !self.markings.contains_key(&drawn) {
            let bag = self.evaluate(drawn, self.drawn(drawn).initial_marking.as_ref());
            self.markings.insert(drawn, bag);
        }
        self.markings[&drawn].clone()
    }

    /// Returns the tokens that a flag names, or none after an error.
    fn meaning(&mut self, mention: &MarkingArgument) -> PlaceTokens {
        let (flag, name) = (mention.flag, &mention.place);
        let text = Text::whole(format!("{flag} {name}"), mention.expression.as_str());
        let places = marked_places(flag, name, &self.nodes);
        let places = places.map_err(|error| self.checker.errors.push(error));
        let tokens = |place: usize| {
            let tokens = self.tokens(self.merged[place].owners[0], Some(&text), None)?;
            if tokens.tokens.iter().any(|token| token.stamp.is_some()) {
                let error = text.error(ErrorKind::Usage, "time stamps cannot be asked for");
                let help = "give the colours alone: they stand for tokens with any stamp";
                self.checker.errors.push(error.with_help(help));
                return None;
            }
            Some((place, tokens.tokens.clone()))
        };
        places.into_iter().flatten().map_while(tokens).collect()
    }

    fn evaluate(&mut self, drawn: DrawnPlace, text: Option<&Text>) -> Option<Arc<Bag>> {
        self.tokens(drawn, text, Some(self.zero))
    }

    /// A timed token that is written without a stamp gets `stamp`.
    fn tokens(
        &mut self,
        drawn: DrawnPlace,
        text: Option<&Text>,
        stamp: Option<Time>,
    ) -> Option<Arc<Bag>> {
        let set = self.set(drawn)?.clone();
        let Some(text) = written(text) else {
            return Some(Arc::default());
        };
        let checker = &mut self.checker;
        let inscription = checker.compile(text, |program, source| program.marking(source, &set))?;
        if let Some(variable) = inscription.variables().first() {
            let what = stamp.map_or("a marking", |_| "an initial marking");
            let message = format!("{what} cannot use the variable {}", variable.name());
            checker.report(text, ErrorKind::Type, message);
            return None;
        }
        let mut tokens = Vec::new();
        checker.evaluate(|evaluator| evaluator.tokens(&inscription, &mut tokens))?;
        for token in &mut tokens {
            if !checker.evaluate(|evaluator| evaluator.legal(&set, &token.value))? {
                let (colour, set) = (set.show(&token.value), set.name());
                let message = format!("{colour} is not in colour set {set}");
                checker.report(text, ErrorKind::Evaluation, message);
                return None;
            }
            token.stamp = token.stamp.or(stamp).filter(|_| set.is_timed());
        }
        let bag = Bag::new(&set, tokens);
        if bag.is_none() {
            let error = crate::counts::too_many_tokens(self.drawn(drawn).name.as_str());
            self.checker
                .errors
                .push(error.at(text.position(0..usize::MAX)));
        }
        bag.map(Arc::new)
    }

    fn transitions(&self, instances: &[Instance], names: &[PageNames]) -> Vec<Transition> {
        let mut transitions = Vec::new();
        let parts = parts(self.net, instances);
        for ((instance, places), part) in instances.iter().zip(&self.maps).zip(parts) {
            let names = &names[instance.page];
            for (index, schema) in self.pages[instance.page].schemas.iter().enumerate() {
                let name = names.name(&names.transitions, index, instance.number);
                let transition = Transition {
                    name: name.full(),
                    part: part.clone(),
                    schema: schema.clone().expect("there were no errors"),
                    places: Arc::clone(places),
                };
                transitions.push((name, transition));
            }
        }
        transitions.sort_by(|a, b| a.0.cmp(&b.0));
        transitions.into_iter().map(|(_, t)| t).collect()
    }

    fn into_net(
        mut self,
        clock: TimeKind,
        initial: Vec<Arc<Bag>>,
        mut transitions: Vec<Transition>,
    ) -> Net {
        let is_late = |token: &Token| token.stamp.is_some_and(|stamp| stamp != self.zero);
        let time_passes = initial.iter().flat_map(|bag| &bag.tokens).any(is_late)
            || transitions.iter().any(|t| t.schema.has_delays);
        let place = |(merged, mut initial): (&FlatPlace, Arc<Bag>)| {
            let set = self.set(merged.owners[0]).expect("there were no errors");
            if set.is_timed() && !time_passes {
                let unstamped = |token: &Token| Token::unstamped(token.value.clone(), token.count);
                let tokens = initial.tokens.iter().map(unstamped).collect();
                initial = Arc::new(Bag { tokens });
            }
            Place {
                name: merged.name.clone(),
                set: set.clone(),
                set_name: self.drawn(merged.owners[0]).colour_set.clone(),
                initial,
                time: (set.is_timed() && time_passes).then_some(clock),
            }
        };
        let mut places: Vec<Place> = self.merged.iter().zip(initial).map(place).collect();
        self.reported.sort();
        let mut reported = Vec::from_iter(self.reported.iter().map(|(name, p)| (name.full(), *p)));
        // Names may contain primes, so `A'B` of page `M` and `B` of page `M'A` read the same.
        make_unique(reported.iter_mut().map(|(name, _)| name));
        make_unique(places.iter_mut().map(|place| &mut place.name));
        make_unique(transitions.iter_mut().map(|t| &mut t.name));
        Net {
            program: self.checker.program,
            sources: self.checker.sources,
            time: places.iter().find_map(|place| place.time),
            places,
            reported,
            transitions,
            ports: self.ports,
            warnings: self.checker.warnings,
        }
    }
}
