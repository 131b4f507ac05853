//! Works out which transitions belong to one party, and which places are channels between parties.
//!
//! Transitions go together if they are in one module, or keep their state on one place: one that is
//! marked at first, and that they take from and give to. Where each control state is a place of
//! its own, the token is followed from the marked one. What is left over is the network.

use super::tokens;
use rustc_hash::FxHashMap;
use statefleet_model::{Wiring, page_and_node};

/// Following control tokens takes a pass for each place at worst. A chart is not worth more.
const MOST_PASSES: usize = 500;

pub(super) struct Parties {
    pub names: Vec<String>,
    /// Each transition has the index of its party.
    pub party: Vec<usize>,
    /// Each place has the transitions that touch it.
    pub users: Vec<Vec<usize>>,
    /// A place is a channel if it starts without messages and has users in several parties.
    pub is_channel: Vec<bool>,
}

/// Turns `Page'Name 1` into `Name`.
pub(super) fn short_name(name: &str) -> &str {
    page_and_node(name).map_or(name, |(_, node)| node)
}

impl Parties {
    pub fn of(wiring: &Wiring, named: &[(String, Vec<usize>)]) -> Self {
        let mut groups = Groups::new(wiring);
        groups.join_modules_and_state_keepers();
        groups.join_at_marked_places();
        groups.follow_control_tokens();
        let (mut names, mut party) = groups.named();
        for (name, transitions) in named {
            let known = names.iter().position(|known| known == name);
            let number = known.unwrap_or(names.len());
            names.extend(known.is_none().then(|| name.clone()));
            (transitions.iter()).for_each(|&transition| party[transition] = number);
        }
        let is_channel = |(users, &tokens): (&Vec<usize>, &usize)| {
            tokens == 0 && users.iter().any(|&user| party[user] != party[users[0]])
        };
        Self {
            is_channel: (groups.users.iter().zip(&groups.tokens))
                .map(is_channel)
                .collect(),
            users: groups.users,
            names,
            party,
        }
    }
}

struct Groups<'a> {
    wiring: &'a Wiring,
    users: Vec<Vec<usize>>,
    /// Each place starts with so many tokens. An empty list counts as none.
    tokens: Vec<usize>,
    /// This says for each place whether it holds the state of one group.
    is_state: Vec<bool>,
    /// A group is a tree of transitions. One that is in no group yet has no parent.
    parents: Vec<Option<usize>>,
}

impl<'a> Groups<'a> {
    fn new(wiring: &'a Wiring) -> Self {
        let mut users = vec![Vec::new(); wiring.places.len()];
        for (number, transition) in wiring.transitions.iter().enumerate() {
            let places = transition.takes.iter().chain(&transition.gives);
            places.for_each(|&place| users[place].push(number));
        }
        users.iter_mut().for_each(Vec::dedup);
        let count = |marking: &str| match tokens::queued(marking) {
            Some(queue) if queue.is_empty() => 0,
            _ => tokens::messages(marking).len(),
        };
        Self {
            wiring,
            tokens: wiring.places.iter().map(|p| count(&p.initial)).collect(),
            is_state: vec![false; users.len()],
            users,
            parents: vec![None; wiring.transitions.len()],
        }
    }

    fn group(&mut self, mut transition: usize) -> Option<usize> {
        loop {
            let parent = self.parents[transition]?;
            if parent == transition {
                return Some(transition);
            }
            self.parents[transition] = self.parents[parent];
            transition = parent;
        }
    }

    fn join(&mut self, transitions: &[usize]) {
        let mut first = None;
        for &transition in transitions {
            let group = self.group(transition).unwrap_or(transition);
            self.parents[group] = Some(*first.get_or_insert(group));
        }
    }

    /// Returns true if the users of `place` are in at most one group so far.
    fn is_private(&mut self, place: usize) -> bool {
        let users = self.users[place].clone();
        let mut groups = users.into_iter().filter_map(|user| self.group(user));
        let first = groups.next();
        groups.all(|group| Some(group) == first)
    }

    fn adopt(&mut self, place: usize) {
        self.is_state[place] = true;
        self.join(&self.users[place].clone());
    }

    fn join_modules_and_state_keepers(&mut self) {
        let transitions = &self.wiring.transitions;
        let mut firsts = FxHashMap::default();
        for (number, transition) in transitions.iter().enumerate() {
            if let Some(part) = &transition.part {
                self.join(&[*firsts.entry(part).or_insert(number), number]);
            }
        }
        for place in 0..self.users.len() {
            let keeps = |&&user: &&usize| self.keeps(user, place);
            if self.tokens[place] > 0 {
                let keepers: Vec<usize> = self.users[place].iter().filter(keeps).copied().collect();
                self.join(&keepers);
            }
        }
    }

    /// A control state has one token, and a channel's capacity or a shared resource often more.
    fn join_at_marked_places(&mut self) {
        let mut marked: Vec<usize> = (0..self.users.len()).collect();
        marked.retain(|&place| self.tokens[place] > 0);
        marked.sort_by_key(|&place| self.tokens[place]);
        for place in marked {
            if self.is_private(place) && !self.holds_credits(place) {
                self.adopt(place);
            }
        }
    }

    /// Returns true if `place` has credits that some party spends, and that others may give back.
    fn holds_credits(&self, place: usize) -> bool {
        let mut users = self.users[place].iter();
        self.tokens[place] > 1
            && !users.clone().any(|&user| self.keeps(user, place))
            && users.any(|&user| self.parents[user].is_some())
    }

    fn keeps(&self, transition: usize, place: usize) -> bool {
        let transition = &self.wiring.transitions[transition];
        transition.takes.contains(&place) && transition.gives.contains(&place)
    }

    /// A transition that takes its party's control token gives it to one of its output places,
    /// and the reverse. Where several could be that place, others are settled first.
    fn follow_control_tokens(&mut self) {
        for _ in 0..MOST_PASSES {
            let (mut has_settled, mut guess) = (false, None);
            for transition in &self.wiring.transitions {
                let has_state = |places: &[usize]| places.iter().any(|&p| self.is_state[p]);
                let mut places = match (has_state(&transition.takes), has_state(&transition.gives))
                {
                    (true, false) => transition.gives.clone(),
                    (false, true) => transition.takes.clone(),
                    _ => continue,
                };
                places.retain(|&place| self.is_private(place));
                if let [place] = places[..] {
                    self.adopt(place);
                    has_settled = true;
                }
                guess = guess.or(places.into_iter().min());
            }
            match guess {
                None => return,
                Some(place) if !has_settled => self.adopt(place),
                Some(_) => {}
            }
        }
    }

    /// Returns the names of the parties, and the party of each transition.
    fn named(&mut self) -> (Vec<String>, Vec<usize>) {
        let mut numbers = FxHashMap::default();
        let mut members: Vec<Vec<usize>> = Vec::new();
        let mut party = Vec::new();
        for transition in 0..self.parents.len() {
            let number = *numbers.entry(self.group(transition)).or_insert_with(|| {
                members.push(Vec::new());
                members.len() - 1
            });
            members[number].push(transition);
            party.push(number);
        }
        let long: Vec<&str> = members.iter().map(|members| self.name(members)).collect();
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        (long.iter()).for_each(|name| *uses.entry(short_name(name)).or_default() += 1);
        let distinct = |&name: &&str| match short_name(name) {
            short if uses[short] == 1 => short.to_owned(),
            _ => name.to_owned(),
        };
        (long.iter().map(distinct).collect(), party)
    }

    /// Names a party after its one module, or else after the state place that most members use.
    fn name(&self, members: &[usize]) -> &'a str {
        let transitions = members.iter().map(|&t| &self.wiring.transitions[t]);
        let mut parts = transitions.clone().filter_map(|t| t.part.as_deref());
        let first_part = parts.next();
        if let Some(part) = first_part.filter(|&first| parts.all(|part| part == first)) {
            return part;
        }
        let places = transitions.flat_map(|t| t.takes.iter().chain(&t.gives));
        let states = places.filter(|&&place| self.is_state[place] && self.tokens[place] > 0);
        let busiest = states.max_by_key(|&&p| (self.users[p].len(), std::cmp::Reverse(p)));
        let place = busiest.map(|&place| &*self.wiring.places[place].name);
        place.or(first_part).unwrap_or("Network")
    }
}
