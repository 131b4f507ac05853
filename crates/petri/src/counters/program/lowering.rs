//! Makes the program of a ground net under an encoding.

use super::{Change, Code, Meaning, Program, Rule, Slot, Test};
use crate::counters::encoding::{Contents, Encoding};
use crate::counters::group::{Group, Move};
use crate::counts::bits_for;
use crate::ground::{Firing, GroundNet, Touch};

/// Where a counter is stored.
#[derive(Clone, Copy)]
struct Home<'a> {
    slot: u32,
    role: Role<'a>,
}

#[derive(Clone, Copy)]
enum Role<'a> {
    Count,
    Member(usize),
    Implied(&'a [u8]),
}

impl Program {
    /// `None` if `encoding` was not made for this net.
    pub fn new(net: &GroundNet, encoding: Encoding) -> Option<Self> {
        let homes = homes(net, &encoding)?;
        let places: Vec<u32> = net.counters.iter().map(|counter| counter.place).collect();
        let (spread_places, spread_index) = spread_places(net, &homes);
        let spread_of = |counter: u32| spread_index[places[counter as usize] as usize];
        let slots: Option<Vec<Slot>> = (encoding.slots.iter())
            .map(|contents| slot(net, contents, spread_of))
            .collect();
        let mut rules: Vec<Rule> = (net.firings.iter())
            .filter_map(|firing| rule(net, &encoding, &homes, firing))
            .collect();
        rules.sort_by_key(|rule| {
            let anchor = rule.tests.first().map(|(slot, test)| match test {
                Test::Is(code) => (*slot, *code),
                _ => (*slot, 0),
            });
            (rule.priority, anchor)
        });
        let constants = (net.counters.iter().zip(&homes).zip(0..))
            .filter(|((counter, home), _)| home.is_none() && counter.initial > 0)
            .map(|((counter, _), index)| (index, counter.initial));
        let mut program = Self {
            slots: slots?,
            slot_names: encoding.slots.iter().map(|c| name(net, c)).collect(),
            has_priorities: rules.iter().any(|r| r.priority != rules[0].priority),
            rules,
            unanchored: Vec::new(),
            constants: constants.collect(),
            places,
            place_count: net.places.len(),
            spread_places,
        };
        program.anchor_rules();
        Some(program)
    }
}

fn homes<'a>(net: &GroundNet, encoding: &'a Encoding) -> Option<Vec<Option<Home<'a>>>> {
    let mut homes = vec![None; net.counters.len()];
    for (contents, slot) in encoding.slots.iter().zip(0..) {
        let mut settle = |counter: u32, role| {
            let home = homes.get_mut(counter as usize)?;
            home.replace(Home { slot, role }).is_none().then_some(())
        };
        match contents {
            Contents::Count { counter, .. } => settle(*counter, Role::Count)?,
            Contents::Group(group) => {
                for (member, &counter) in group.members.iter().enumerate() {
                    settle(counter, Role::Member(member))?;
                }
                for (counter, tokens) in &group.implied {
                    (tokens.len() == group.codes()).then_some(())?;
                    settle(*counter, Role::Implied(tokens))?;
                }
            }
        }
    }
    Some(homes)
}

/// The places that span several slots, and for each place its index among them.
fn spread_places(net: &GroundNet, homes: &[Option<Home>]) -> (Vec<u32>, Vec<Option<u32>>) {
    let mut first_slots = vec![None; net.places.len()];
    let (mut spread, mut indices) = (Vec::new(), vec![None; net.places.len()]);
    for (counter, home) in net.counters.iter().zip(homes) {
        let place = counter.place as usize;
        if let Some(home) = home
            && *first_slots[place].get_or_insert(home.slot) != home.slot
            && indices[place].is_none()
        {
            indices[place] = Some(spread.len() as u32);
            spread.push(counter.place);
        }
    }
    (spread, indices)
}

fn name(net: &GroundNet, contents: &Contents) -> String {
    let counter = match contents {
        Contents::Count { counter, .. } => Some(counter),
        Contents::Group(group) => group.members.first(),
    };
    let place = counter.map(|&counter| net.counters[counter as usize].place);
    place.map_or_else(String::new, |place| net.places[place as usize].clone())
}

fn slot(
    net: &GroundNet,
    contents: &Contents,
    spread_of: impl Fn(u32) -> Option<u32>,
) -> Option<Slot> {
    let tokens = |counter: u32| net.counters[counter as usize].initial;
    let (initial, meaning) = match contents {
        &Contents::Count { counter, .. } => (
            tokens(counter),
            Meaning::Count {
                counter,
                spread: spread_of(counter),
                anchored: Vec::new(),
            },
        ),
        Contents::Group(group) => {
            let mut codes = vec![Code::default(); group.codes()];
            let first = usize::from(group.can_be_empty);
            (codes[first..].iter_mut().zip(&group.members))
                .for_each(|(code, &c)| code.member = Some(c));
            let members = (first..).zip(&group.members).map(|(code, &c)| (code, c, 1));
            let implied = group.implied.iter().flat_map(|(counter, tokens)| {
                (tokens.iter().enumerate()).map(|(code, &n)| (code, *counter, u64::from(n)))
            });
            for (code, counter, tokens) in members.chain(implied).filter(|held| held.2 > 0) {
                let code = &mut codes[code];
                code.held.push((counter, tokens));
                code.tokens += tokens;
                code.spread.extend(spread_of(counter).map(|p| (p, tokens)));
            }
            let marked = group.members.iter().position(|&c| tokens(c) > 0);
            (group.code(marked)?, Meaning::Codes(codes))
        }
    };
    let bits = contents.bits();
    (bits_for(initial) <= bits && bits <= 64).then_some(Slot {
        bits,
        initial,
        meaning,
    })
}

/// `None` if the encoding shows that the firing never occurs.
fn rule(
    net: &GroundNet,
    encoding: &Encoding,
    homes: &[Option<Home>],
    firing: &Firing,
) -> Option<Rule> {
    let mut rule = Rule {
        transition: firing.transition,
        priority: firing.priority,
        tests: Vec::new(),
        changes: Vec::new(),
        failure: firing.failure.clone(),
    };
    let mut stored = Vec::new();
    for touch in &firing.touches {
        let initial = net.counters[touch.counter as usize].initial;
        match homes[touch.counter as usize] {
            Some(home) => stored.push((home, touch)),
            None if touch.allows(initial) && touch.after(initial) == initial => {}
            None => return None,
        }
    }
    stored.sort_by_key(|(home, _)| home.slot);
    for touches in stored.chunk_by(|a, b| a.0.slot == b.0.slot) {
        let (Home { slot, .. }, touch) = touches[0];
        let (test, change) = match &encoding.slots[slot as usize] {
            Contents::Count { .. } => on_count(touch),
            Contents::Group(group) => on_group(group, touches)?,
        };
        rule.tests.extend(test.map(|test| (slot, test)));
        rule.changes.extend(change.map(|change| (slot, change)));
    }
    // Slots come widest first, so this puts the rarest code at the front.
    rule.tests.sort_by_key(|(_, test)| match test {
        Test::Is(_) => 0,
        Test::Within(1.., _) => 1,
        _ => 2,
    });
    Some(rule)
}

fn on_count(touch: &Touch) -> (Option<Test>, Option<Change>) {
    let change = if touch.reset {
        Change::Set(touch.give)
    } else if touch.give > touch.take {
        Change::Add(touch.give - touch.take)
    } else {
        Change::Subtract(touch.take - touch.give)
    };
    (
        (touch.is_test()).then_some(Test::Within(touch.take, touch.at_most)),
        touch.is_change().then_some(change),
    )
}

fn on_group(group: &Group, touches: &[(Home, &Touch)]) -> Option<(Option<Test>, Option<Change>)> {
    let allows = |code: u64| {
        touches.iter().all(|(home, touch)| {
            touch.allows(match home.role {
                Role::Implied(tokens) => tokens[code as usize].into(),
                Role::Member(member) => (group.code(Some(member)) == Some(code)).into(),
                Role::Count => code,
            })
        })
    };
    let members = touches.iter().filter_map(|(home, touch)| match home.role {
        Role::Member(member) => Some((member, *touch)),
        _ => None,
    });
    let Move { from, to } = Move::of(members)?;
    if from.is_some() || to.is_some() {
        // A firing that only puts the token in finds the group empty, or the invariant would break.
        let (from, to) = (group.code(from)?, group.code(to)?);
        let change = (from != to).then_some(Change::Recode { from, to });
        return allows(from).then_some((Some(Test::Is(from)), change));
    }
    let allowed: Vec<u64> = (0..group.codes() as u64).filter(|&c| allows(c)).collect();
    let test = match allowed[..] {
        [] => return None,
        [code] => Some(Test::Is(code)),
        _ if allowed.len() == group.codes() => None,
        _ => {
            let mut bits = vec![0; group.codes().div_ceil(64)];
            (allowed.iter()).for_each(|code| bits[*code as usize / 64] |= 1 << (code % 64));
            Some(Test::Among(bits.into()))
        }
    };
    Some((test, None))
}
