//! Finds sets of counters that never hold more than one token between them.
//!
//! The proof is an invariant: the set starts with at most one token and no firing adds to its sum.
//! The random walks' samples only prune the search for it.

use super::group::{Group, TokenMove};
use super::structure::NetStructure;
use super::walks::RandomWalks;
use rustc_hash::FxHashMap;

const WORK: usize = 4_000_000;
const WORK_PER_ELEMENT: usize = 80;
const BACKTRACKS: usize = 64;
/// Keeps the token sums in look-up tables small.
const MOST_IMPLIED_TOKENS: u64 = 255;

/// Finds disjoint groups, with the counters that follow from each.
pub(crate) fn find_groups(structure: &NetStructure, walks: &RandomWalks) -> Vec<Group> {
    let mut search = InvariantSearch::new(structure, walks);
    // Rarely marked counters lie in the large groups. Those never seen marked come last.
    let mut seeds: Vec<u32> = (0..structure.writers.len() as u32).collect();
    seeds.sort_by_cached_key(|&counter| walks.times_marked(counter).wrapping_sub(1));
    let mut groups = Vec::new();
    // A pair waits for a second pass, as it may be implied by a larger group or overlap one.
    for fewest in [3, 2] {
        seeds.retain(|&seed| {
            if search.work > search.budget || !search.is_free[seed as usize] || !search.admits(seed)
            {
                return false;
            }
            let members = search.largest_around(seed);
            let size = members.len();
            if size >= fewest {
                // An inhibitor arc from a member is tested against every code of the group.
                let inhibited = members.iter().map(|&m| structure.inhibited[m as usize]);
                search.work += size * inhibited.sum::<usize>() / 16;
            }
            if size >= fewest && search.work <= search.budget.saturating_mul(2) {
                groups.push(search.make_group(members));
            }
            size > 1
        });
    }
    groups
}

/// Which counters to try first, where the search has a choice.
#[derive(Clone, Copy)]
struct SearchOrder {
    /// This says whether counters that many firings change come first. It has one entry for those
    /// that start without a token, and one for the others.
    prefers_busy: [bool; 2],
    prefers_later: bool,
}

/// A firing that may add to the set's sum, in a stack that shares its tail with earlier ones.
#[derive(Clone, Copy)]
struct Violation {
    firing: u32,
    below: Option<u32>,
}

/// Counters of which one must join the set, and the state to return to before trying the next.
struct Choice {
    untried: Vec<u32>,
    set_len: usize,
    violations_len: usize,
    top: Option<u32>,
}

struct InvariantSearch<'a> {
    structure: &'a NetStructure<'a>,
    walks: &'a RandomWalks,
    /// A counter is free if it changes, and is not yet in a group or implied by one.
    is_free: Vec<bool>,
    set: Vec<u32>,
    is_in_set: Vec<bool>,
    set_tokens: u64,
    set_samples: Vec<u64>,
    /// Each firing adds this much to the set's sum.
    balances: Vec<i64>,
    work: usize,
    budget: usize,
}

impl<'a> InvariantSearch<'a> {
    fn new(structure: &'a NetStructure<'a>, walks: &'a RandomWalks) -> Self {
        Self {
            structure,
            walks,
            is_free: structure.writers.iter().map(|c| !c.is_empty()).collect(),
            set: Vec::new(),
            is_in_set: vec![false; structure.writers.len()],
            set_tokens: 0,
            set_samples: vec![0; walks.sample_words],
            balances: vec![0; structure.firings.len()],
            work: 0,
            budget: WORK + WORK_PER_ELEMENT * structure.net.size(),
        }
    }

    /// Returns the free counters of the best invariant found that contains `seed`.
    fn largest_around(&mut self, seed: u32) -> Vec<u32> {
        let mut best = Vec::new();
        for bits in 0..8 {
            let order = SearchOrder {
                prefers_busy: [bits & 4 != 0, bits & 2 == 0],
                prefers_later: bits & 1 != 0,
            };
            if self.add_closed(seed, order) {
                self.extend(order);
                let free = self.set.iter().filter(|&&c| self.is_free[c as usize]);
                if free.clone().count() > best.len() {
                    best = free.copied().collect();
                }
                self.shrink_to(0);
            }
        }
        best
    }

    fn admits(&mut self, counter: u32) -> bool {
        self.work += 1 + self.walks.sample_words / 8;
        let index = counter as usize;
        let mut samples = self.walks.samples(counter).iter().zip(&self.set_samples);
        !self.is_in_set[index]
            && !self.structure.is_reset[index]
            && self.walks.highest[index] <= 1
            && self.set_tokens + self.structure.initial(counter) <= 1
            && samples.all(|(own, set)| own & set == 0)
    }

    /// Clamping is sound, as a firing that takes two tokens from the set never occurs.
    fn gain(&self, firing: u32, counter: u32) -> i64 {
        let arc = self.structure.firings[firing as usize].arc(counter);
        (i128::from(arc.give) - i128::from(arc.take)).clamp(-2, 2) as i64
    }

    /// Accounts for `counter` joining (1) or leaving (-1) the set.
    fn update_sums(&mut self, counter: u32, sign: i64) {
        let writers = &self.structure.writers[counter as usize];
        self.work += writers.len() + 1;
        for &firing in writers {
            self.balances[firing as usize] += sign * self.gain(firing, counter);
        }
        for (set, own) in self.set_samples.iter_mut().zip(self.walks.samples(counter)) {
            *set ^= own;
        }
        self.set_tokens ^= self.structure.initial(counter);
        self.is_in_set[counter as usize] = sign > 0;
    }

    fn shrink_to(&mut self, len: usize) {
        for counter in self.set.split_off(len) {
            self.update_sums(counter, -1);
        }
    }

    /// Adds `first` and whatever restores the invariant, or leaves the set as it was.
    fn add_closed(&mut self, first: u32, order: SearchOrder) -> bool {
        let start = self.set.len();
        let mut violations: Vec<Violation> = Vec::new();
        let mut choices = vec![Choice {
            untried: vec![first],
            set_len: start,
            violations_len: 0,
            top: None,
        }];
        let mut backtracks = 0;
        while let Some(choice) = choices.last_mut() {
            if backtracks > BACKTRACKS || self.work > self.budget {
                break;
            }
            let Some(counter) = choice.untried.pop() else {
                choices.pop();
                backtracks += usize::from(choices.last().is_some_and(|c| !c.untried.is_empty()));
                continue;
            };
            self.shrink_to(choice.set_len);
            violations.truncate(choice.violations_len);
            let mut top = choice.top;
            self.set.push(counter);
            self.update_sums(counter, 1);
            for &firing in &self.structure.writers[counter as usize] {
                if self.balances[firing as usize] > 0 {
                    violations.push(Violation { firing, below: top });
                    top = Some(violations.len() as u32 - 1);
                }
            }
            let violator = loop {
                let Some(index) = top else { return true };
                let Violation { firing, below } = violations[index as usize];
                if self.balances[firing as usize] > 0 {
                    break firing;
                }
                self.work += 1;
                top = below;
            };
            choices.push(Choice {
                untried: self.candidates(violator, -1, order),
                set_len: self.set.len(),
                violations_len: violations.len(),
                top,
            });
        }
        self.shrink_to(start);
        false
    }

    /// Returns the admissible counters that `firing` lowers (-1) or raises (1), the most promising
    /// last.
    fn candidates(&mut self, firing: u32, sign: i64, order: SearchOrder) -> Vec<u32> {
        let structure = self.structure;
        let arcs = &structure.firings[firing as usize].arcs;
        self.work += arcs.len();
        let mut found: Vec<u32> = (arcs.iter())
            .filter(|arc| arc.give.cmp(&arc.take) == sign.cmp(&0))
            .map(|arc| arc.counter)
            .filter(|&counter| self.admits(counter))
            .collect();
        found.sort_by_key(|&counter| {
            let is_marked = structure.initial(counter) > 0;
            // Only one marked counter can join, so whether it is free matters least.
            let rank = if is_marked {
                1
            } else {
                2 * u8::from(self.is_free[counter as usize])
            };
            let signed = |prefers: bool, value: i64| if prefers { value } else { -value };
            let busy = structure.writers[counter as usize].len() as i64;
            (
                rank,
                signed(order.prefers_busy[usize::from(is_marked)], busy),
                signed(order.prefers_later, counter.into()),
            )
        });
        found
    }

    /// Follows the token wherever it leaves the set for a free counter.
    fn extend(&mut self, order: SearchOrder) {
        let mut next = 0;
        while next < self.set.len() && self.work <= self.budget {
            for &firing in &self.structure.writers[self.set[next] as usize] {
                if self.balances[firing as usize] < 0 {
                    for counter in self.candidates(firing, 1, order).into_iter().rev() {
                        if self.is_free[counter as usize] && self.add_closed(counter, order) {
                            break;
                        }
                    }
                }
            }
            next += 1;
        }
    }

    /// Makes a group of `members`, and takes them and all that they imply off the free list.
    fn make_group(&mut self, mut members: Vec<u32>) -> Group {
        let structure = self.structure;
        members.sort_unstable();
        let mut movers: Vec<u32> = Vec::new();
        for &member in &members {
            self.is_free[member as usize] = false;
            movers.extend(&structure.writers[member as usize]);
        }
        movers.sort_unstable();
        movers.dedup();

        let none = members.len();
        let mut moves_from = vec![Vec::new(); none + 1];
        let mut changes: FxHashMap<u32, usize> = FxHashMap::default();
        let marked = members.iter().position(|&m| structure.initial(m) > 0);
        let mut can_be_empty = marked.is_none();
        for &firing in &movers {
            let arcs = &structure.firings[firing as usize].arcs;
            self.work += arcs.len();
            let of_members = arcs.iter().filter_map(|arc| {
                let member = members.binary_search(&arc.counter).ok()?;
                Some((member, arc))
            });
            if let Some(TokenMove { from, to }) = TokenMove::of(of_members) {
                moves_from[from.unwrap_or(none)].push((firing, to.unwrap_or(none)));
                can_be_empty |= to.is_none();
            }
            for arc in arcs.iter().filter(|arc| arc.is_change()) {
                *changes.entry(arc.counter).or_default() += 1;
            }
        }

        let mut implied_candidates: Vec<u32> = (changes.into_iter())
            .filter(|&(c, count)| count == structure.writers[c as usize].len())
            .map(|(counter, _)| counter)
            .filter(|&counter| self.is_free[counter as usize])
            .collect();
        implied_candidates.sort_unstable();
        let mut implied = Vec::new();
        for counter in implied_candidates {
            self.work += movers.len() + none + none * structure.readers[counter as usize] / 16;
            if self.work > self.budget {
                break;
            }
            if let Some(mut tokens) =
                self.implied_tokens(counter, &moves_from, marked.unwrap_or(none))
            {
                // Code 0 is the empty group, where there is one.
                let when_empty = tokens.pop();
                tokens.splice(..0, when_empty.filter(|_| can_be_empty));
                self.is_free[counter as usize] = false;
                implied.push((counter, tokens));
            }
        }
        Group {
            members,
            can_be_empty,
            implied,
        }
    }

    /// Returns the tokens on `counter` in each state of a group, if that state alone decides them.
    fn implied_tokens(
        &self,
        counter: u32,
        moves: &[Vec<(u32, usize)>],
        start: usize,
    ) -> Option<Vec<u8>> {
        let mut tokens = vec![None; moves.len()];
        tokens[start] = Some(self.structure.initial(counter));
        let mut open = vec![(start, self.structure.initial(counter))];
        while let Some((from, before)) = open.pop() {
            if before > MOST_IMPLIED_TOKENS {
                return None;
            }
            for &(firing, to) in &moves[from] {
                let arc = self.structure.firings[firing as usize].arc(counter);
                if arc.allows(before) {
                    let after = arc.after(before);
                    match tokens[to].replace(after) {
                        None => open.push((to, after)),
                        Some(known) if known != after => return None,
                        Some(_) => {}
                    }
                }
            }
        }
        Some(tokens.iter().map(|t| t.unwrap_or(0) as u8).collect())
    }
}
