//! Turns the steps of a trace into actions and messages on lifelines.

use super::lifelines::{Parties, short_name};
use super::{Action, Chart, DrawnStep, Lifeline, Message, shortened, tokens};
use rustc_hash::FxHashMap;
use statefleet_automata::actions_of;
use statefleet_model::Wiring;
use statefleet_results::ChartData;

/// A message in a channel is known by its text and its index.
type Held<'a> = (&'a str, usize);

impl Chart {
    /// While it is built, the chart has two lifelines for each party: `2p` is the party, and
    /// `2p + 1` its user. `arrange` keeps those that are needed.
    pub fn new(data: &ChartData) -> Self {
        let (wiring, offence) = (&data.wiring, &data.offence);
        let parties = &Parties::of(wiring, &data.lifelines);
        let mut chart = Chart {
            title: data.title.replace(char::is_control, " "),
            lifelines: Vec::new(),
            steps: Vec::new(),
            messages: Vec::new(),
            remark: offence.remark.replace(char::is_control, " "),
        };
        let mut channels: FxHashMap<usize, Vec<Held>> = FxHashMap::default();
        let mut actions_before = 0;
        for (now, step) in data.steps.iter().enumerate() {
            let transition = &wiring.transitions[step.transition];
            let own = 2 * parties.party[step.transition];
            let (mut received, mut sent) = (Vec::new(), Vec::new());
            for (place, marking) in step.changes.iter().filter(|c| parties.is_channel[c.0]) {
                let is_queue = tokens::queued(&wiring.places[*place].initial).is_some();
                let after = match is_queue {
                    true => tokens::queued(marking).unwrap_or_default(),
                    false => tokens::messages(marking),
                };
                let held = channels.entry(*place).or_default();
                let (taken, given) = exchange(held, after);
                received.extend(taken);
                for text in given {
                    held.push((text, chart.messages.len()));
                    sent.push(chart.messages.len());
                    let channel = short_name(&wiring.places[*place].name);
                    chart.messages.push(Message {
                        text: shortened(if text == "()" { channel } else { text }),
                        from: own,
                        to: 2 * addressee(wiring, parties, *place, own / 2),
                        start: now,
                        end: None,
                    });
                }
            }
            let mut actions = Vec::new();
            for text in actions_of(&step.label) {
                let is_input = is_input(text).unwrap_or(received.is_empty() && !sent.is_empty());
                actions.push(Action {
                    text: shortened(text),
                    from: own + usize::from(is_input),
                    to: own + usize::from(!is_input),
                    is_faulty: actions_before + actions.len() == offence.action,
                });
            }
            actions_before += actions.len();
            let mut places = transition.takes.iter().chain(&transition.gives);
            let is_loss = actions.is_empty()
                && sent.is_empty()
                && !received.is_empty()
                && places.all(|&place| parties.is_channel[place]);
            for &message in &received {
                chart.messages[message].end = Some(now);
                if !is_loss {
                    chart.messages[message].to = own;
                }
            }
            chart.steps.push(DrawnStep {
                transition: shortened(&transition.name),
                lifeline: (!is_loss).then_some(own),
                actions,
                received,
                sent,
            });
        }
        arrange(&mut chart, parties);
        chart
    }
}

/// Leaves in `held` what is also in `after`. Returns the messages that left, and the new texts. Of
/// equal messages the oldest leaves.
fn exchange<'a>(held: &mut Vec<Held<'a>>, after: Vec<&'a str>) -> (Vec<usize>, Vec<&'a str>) {
    let mut unmatched: FxHashMap<&str, usize> = FxHashMap::default();
    (after.iter()).for_each(|text| *unmatched.entry(text).or_default() += 1);
    let mut matches = |text: &str| {
        let count = unmatched.get_mut(text).filter(|count| **count > 0);
        count.map(|count| *count -= 1).is_some()
    };
    held.reverse();
    let left = held.extract_if(.., |(text, _)| !matches(text));
    let mut taken: Vec<usize> = left.map(|(_, message)| message).collect();
    held.reverse();
    taken.reverse();
    (taken, after.into_iter().filter(|t| matches(t)).collect())
}

/// Guesses which party takes what `sender` puts on `place`. One with a state is preferred.
fn addressee(wiring: &Wiring, parties: &Parties, place: usize, sender: usize) -> usize {
    let others = (parties.users[place].iter()).filter(|&&user| parties.party[user] != sender);
    let likeliest = others.max_by_key(|&&user| {
        let takes = &wiring.transitions[user].takes;
        let has_state = takes.iter().any(|&place| !parties.is_channel[place]);
        (takes.contains(&place), has_state)
    });
    likeliest.map_or(sender, |&user| parties.party[user])
}

/// Says whether the user gives this action to the protocol, if its name tells.
fn is_input(action: &str) -> Option<bool> {
    let name = action.split([' ', '(', '"']).next().unwrap_or_default();
    if let Some(sign) = name.matches(['?', '!']).next() {
        return Some(sign == "?");
    }
    let words = name.rsplit(|c: char| !c.is_alphanumeric());
    words.take(1).find_map(|word| match &*word.to_lowercase() {
        "req" | "request" | "res" | "rsp" | "resp" | "response" => Some(true),
        "ind" | "indication" | "cnf" | "conf" | "confirm" => Some(false),
        _ => None,
    })
}

/// Orders the parties as the trace first reaches them, with each user on the outer side.
fn arrange(chart: &mut Chart, parties: &Parties) {
    let mut has_user = vec![false; parties.names.len()];
    let mut is_listed = has_user.clone();
    let mut order = Vec::new();
    for step in &chart.steps {
        let addressees = step.sent.iter().map(|&sent| chart.messages[sent].to);
        for party in step.lifeline.into_iter().chain(addressees).map(|l| l / 2) {
            order.extend((!std::mem::replace(&mut is_listed[party], true)).then_some(party));
        }
        (step.actions.iter()).for_each(|action| has_user[action.from / 2] = true);
    }
    let mut columns = vec![0; 2 * parties.names.len()];
    for (position, &party) in order.iter().enumerate() {
        let is_left = 2 * position < order.len();
        for is_user in [is_left, !is_left] {
            if !is_user || has_user[party] {
                columns[2 * party + usize::from(is_user)] = chart.lifelines.len();
                let name = shortened(&parties.names[party]) + if is_user { " user" } else { "" };
                chart.lifelines.push(Lifeline { name, is_user });
            }
        }
    }
    for step in &mut chart.steps {
        step.lifeline = step.lifeline.map(|lifeline| columns[lifeline]);
        for action in &mut step.actions {
            (action.from, action.to) = (columns[action.from], columns[action.to]);
        }
        // A party that takes back its own message has sent nothing.
        let is_between = |&m: &usize| chart.messages[m].from != chart.messages[m].to;
        step.sent.retain(is_between);
        step.received.retain(is_between);
    }
    for message in &mut chart.messages {
        (message.from, message.to) = (columns[message.from], columns[message.to]);
    }
}
