//! Lower bounds on the integers in each place's tokens.
//!
//! Undoing `n + 1` would otherwise go on far below the number at which a counter starts.

use crate::Stop;
use crate::bindings::Binder;
use crate::rule::Rule;
use statefleet_cpnml::{Body, Floor, Program};

/// A bound that has fallen so often is dropped.
const MOST_FALLS: u32 = 8;

/// By place.
pub(crate) fn find(binder: &Binder, program: &Program, rules: &[Rule]) -> Result<Vec<Floor>, Stop> {
    let (net, counters) = (binder.net, &binder.counters);
    let mut floors = vec![Floor::Nothing; net.places()];
    let initial = net.initial();
    let closed = (0..net.places()).flat_map(|place| counters.colours(place).unwrap_or(&[]));
    let closed = closed.filter_map(|&c| Some((counters.place(c), counters.colour(c)?)));
    let colours = initial.tokens().map(|(p, token)| (p, &token.value));
    for (place, colour) in colours.chain(closed) {
        floors[place] = floors[place].join(&Floor::of(colour), false);
    }
    let (mut falls, mut has_fallen) = (vec![0; net.places()], true);
    while std::mem::take(&mut has_fallen) {
        for rule in rules {
            binder.watch.tick()?;
            let open = || rule.outputs.iter().filter(|o| counters.is_open(o.place));
            let needed = || rule.inputs.iter().filter(|input| input.count > Some(0));
            if open().next().is_none() || needed().any(|i| floors[i.place] == Floor::Nothing) {
                continue;
            }
            let mut variables = Vec::new();
            for input in needed() {
                let inverse = input.inverse(program);
                inverse.bound_variables(&floors[input.place], &mut variables);
            }
            for output in open() {
                let (place, inverse) = (output.place, output.inverse(program));
                let given = match output.term.body {
                    Body::Token(..) => inverse.floor(&variables, false),
                    Body::Multiset(_) => inverse.floor(&variables, true),
                    Body::TimedMultiset(_) => Floor::Anything,
                };
                let joined = floors[place].join(&given, falls[place] >= MOST_FALLS);
                if joined != floors[place] {
                    (floors[place], has_fallen) = (joined, true);
                    falls[place] += 1;
                }
            }
        }
    }
    Ok(floors)
}
