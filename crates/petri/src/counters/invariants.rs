//! Finds sets of counters that never hold more than one token between them.
//!
//! The proof is an invariant: the set starts with at most one token and no firing adds to its sum.
//! The pilot's samples only prune the search for it.

use super::group::{Group, Move};
use super::pilot::Pilot;
use super::structure::Structure;
use rustc_hash::FxHashMap;

const WORK: usize = 4_000_000;
const WORK_PER_ELEMENT: usize = 80;
const BACKTRACKS: usize = 64;
/// Keeps the token sums in look-up tables small.
const MOST_IMPLIED_TOKENS: u64 = 255;

/// Disjoint groups, with the counters that follow from each.
pub(super) fn find_groups(structure: &Structure, pilot: &Pilot) -> Vec<Group> {
    let mut search = Search::new(structure, pilot);
    // Rarely marked counters lie in the large groups. Those never seen marked come last.
    let mut seeds: Vec<u32> = (0..structure.changers.len() as u32).collect();
    seeds.sort_by_cached_key(|&counter| pilot.times_marked(counter).wrapping_sub(1));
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
                groups.push(search.claim(members));
            }
            size > 1
        });
    }
    groups
}

/// Which counters to try first, where the search has a choice.
#[derive(Clone, Copy)]
struct Taste {
    /// Those that many firings change, among the counters that start without a token and with one.
    likes_busy: [bool; 2],
    likes_later: bool,
}

/// A firing that may add to the set's sum, in a stack that shares its tail with earlier ones.
#[derive(Clone, Copy)]
struct Suspect {
    firing: u32,
    below: Option<u32>,
}

/// Counters of which one must join the set, and the state to return to before trying the next.
struct Choice {
    untried: Vec<u32>,
    set_len: usize,
    suspects_len: usize,
    top: Option<u32>,
}

struct Search<'a> {
    structure: &'a Structure<'a>,
    pilot: &'a Pilot,
    /// Changes, and is not yet in a group or implied by one.
    is_free: Vec<bool>,
    set: Vec<u32>,
    is_in_set: Vec<bool>,
    set_tokens: u64,
    set_samples: Vec<u64>,
    /// What each firing adds to the set's sum.
    balances: Vec<i64>,
    work: usize,
    budget: usize,
}

impl<'a> Search<'a> {
    fn new(structure: &'a Structure<'a>, pilot: &'a Pilot) -> Self {
        Self {
            structure,
            pilot,
            is_free: structure.changers.iter().map(|c| !c.is_empty()).collect(),
            set: Vec::new(),
            is_in_set: vec![false; structure.changers.len()],
            set_tokens: 0,
            set_samples: vec![0; pilot.sample_words],
            balances: vec![0; structure.firings.len()],
            work: 0,
            budget: WORK + WORK_PER_ELEMENT * structure.net.size(),
        }
    }

    /// The free counters of the best invariant found that contains `seed`.
    fn largest_around(&mut self, seed: u32) -> Vec<u32> {
        let mut best = Vec::new();
        for bits in 0..8 {
            let taste = Taste {
                likes_busy: [bits & 4 != 0, bits & 2 == 0],
                likes_later: bits & 1 != 0,
            };
            if self.add_closed(seed, taste) {
                self.extend(taste);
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
        self.work += 1 + self.pilot.sample_words / 8;
        let index = counter as usize;
        let mut samples = self.pilot.samples(counter).iter().zip(&self.set_samples);
        !self.is_in_set[index]
            && !self.structure.is_reset[index]
            && self.pilot.highest[index] <= 1
            && self.set_tokens + self.structure.initial(counter) <= 1
            && samples.all(|(own, set)| own & set == 0)
    }

    /// Clamping is sound, as a firing that takes two tokens from the set never occurs.
    fn gain(&self, firing: u32, counter: u32) -> i64 {
        let touch = self.structure.firings[firing as usize].touch(counter);
        (i128::from(touch.give) - i128::from(touch.take)).clamp(-2, 2) as i64
    }

    /// Accounts for `counter` joining (1) or leaving (-1) the set.
    fn account(&mut self, counter: u32, sign: i64) {
        let changers = &self.structure.changers[counter as usize];
        self.work += changers.len() + 1;
        for &firing in changers {
            self.balances[firing as usize] += sign * self.gain(firing, counter);
        }
        for (set, own) in self.set_samples.iter_mut().zip(self.pilot.samples(counter)) {
            *set ^= own;
        }
        self.set_tokens ^= self.structure.initial(counter);
        self.is_in_set[counter as usize] = sign > 0;
    }

    fn shrink_to(&mut self, len: usize) {
        for counter in self.set.split_off(len) {
            self.account(counter, -1);
        }
    }

    /// Adds `first` and whatever restores the invariant, or leaves the set as it was.
    fn add_closed(&mut self, first: u32, taste: Taste) -> bool {
        let start = self.set.len();
        let mut suspects: Vec<Suspect> = Vec::new();
        let mut choices = vec![Choice {
            untried: vec![first],
            set_len: start,
            suspects_len: 0,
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
            suspects.truncate(choice.suspects_len);
            let mut top = choice.top;
            self.set.push(counter);
            self.account(counter, 1);
            for &firing in &self.structure.changers[counter as usize] {
                if self.balances[firing as usize] > 0 {
                    suspects.push(Suspect { firing, below: top });
                    top = Some(suspects.len() as u32 - 1);
                }
            }
            let culprit = loop {
                let Some(index) = top else { return true };
                let Suspect { firing, below } = suspects[index as usize];
                if self.balances[firing as usize] > 0 {
                    break firing;
                }
                self.work += 1;
                top = below;
            };
            choices.push(Choice {
                untried: self.candidates(culprit, -1, taste),
                set_len: self.set.len(),
                suspects_len: suspects.len(),
                top,
            });
        }
        self.shrink_to(start);
        false
    }

    /// The admissible counters that `firing` lowers (-1) or raises (1), the most promising last.
    fn candidates(&mut self, firing: u32, sign: i64, taste: Taste) -> Vec<u32> {
        let structure = self.structure;
        let touches = &structure.firings[firing as usize].touches;
        self.work += touches.len();
        let mut found: Vec<u32> = (touches.iter())
            .filter(|touch| touch.give.cmp(&touch.take) == sign.cmp(&0))
            .map(|touch| touch.counter)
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
            let signed = |likes: bool, value: i64| if likes { value } else { -value };
            let busy = structure.changers[counter as usize].len() as i64;
            (
                rank,
                signed(taste.likes_busy[usize::from(is_marked)], busy),
                signed(taste.likes_later, counter.into()),
            )
        });
        found
    }

    /// Follows the token wherever it leaves the set for a free counter.
    fn extend(&mut self, taste: Taste) {
        let mut next = 0;
        while next < self.set.len() && self.work <= self.budget {
            for &firing in &self.structure.changers[self.set[next] as usize] {
                if self.balances[firing as usize] < 0 {
                    for counter in self.candidates(firing, 1, taste).into_iter().rev() {
                        if self.is_free[counter as usize] && self.add_closed(counter, taste) {
                            break;
                        }
                    }
                }
            }
            next += 1;
        }
    }

    /// Makes a group of `members`, and takes them and all that they imply off the free list.
    fn claim(&mut self, mut members: Vec<u32>) -> Group {
        let structure = self.structure;
        members.sort_unstable();
        let mut movers: Vec<u32> = Vec::new();
        for &member in &members {
            self.is_free[member as usize] = false;
            movers.extend(&structure.changers[member as usize]);
        }
        movers.sort_unstable();
        movers.dedup();

        let none = members.len();
        let mut moves_from = vec![Vec::new(); none + 1];
        let mut changes: FxHashMap<u32, usize> = FxHashMap::default();
        let marked = members.iter().position(|&m| structure.initial(m) > 0);
        let mut can_be_empty = marked.is_none();
        for &firing in &movers {
            let touches = &structure.firings[firing as usize].touches;
            self.work += touches.len();
            let of_members = touches.iter().filter_map(|touch| {
                let member = members.binary_search(&touch.counter).ok()?;
                Some((member, touch))
            });
            if let Some(Move { from, to }) = Move::of(of_members) {
                moves_from[from.unwrap_or(none)].push((firing, to.unwrap_or(none)));
                can_be_empty |= to.is_none();
            }
            for touch in touches.iter().filter(|touch| touch.is_change()) {
                *changes.entry(touch.counter).or_default() += 1;
            }
        }

        let mut followers: Vec<u32> = (changes.into_iter())
            .filter(|&(c, count)| count == structure.changers[c as usize].len())
            .map(|(counter, _)| counter)
            .filter(|&counter| self.is_free[counter as usize])
            .collect();
        followers.sort_unstable();
        let mut implied = Vec::new();
        for counter in followers {
            self.work += movers.len() + none + none * structure.readers[counter as usize] / 16;
            if self.work > self.budget {
                break;
            }
            if let Some(mut tokens) = self.follow(counter, &moves_from, marked.unwrap_or(none)) {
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

    /// The tokens on `counter` in each state of a group, if that state alone decides them.
    fn follow(&self, counter: u32, moves: &[Vec<(u32, usize)>], start: usize) -> Option<Vec<u8>> {
        let mut tokens = vec![None; moves.len()];
        tokens[start] = Some(self.structure.initial(counter));
        let mut open = vec![(start, self.structure.initial(counter))];
        while let Some((from, before)) = open.pop() {
            if before > MOST_IMPLIED_TOKENS {
                return None;
            }
            for &(firing, to) in &moves[from] {
                let touch = self.structure.firings[firing as usize].touch(counter);
                if touch.allows(before) {
                    let after = touch.after(before);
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
