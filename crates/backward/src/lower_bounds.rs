//! Lower bounds on the integers in each place's tokens.
//!
//! Undoing `n + 1` would otherwise go on far below the number at which a counter starts.

use crate::bindings::FiringFinder;
use crate::transition::InvertibleTransition;
use statefleet_cpnml::{LowerBound, Program, TermBody};
use statefleet_diagnostics::StopReason;

/// A bound that has fallen so often is dropped.
const MOST_FALLS: u32 = 8;

/// Returns the lower bound of each place.
pub(crate) fn find(
    finder: &FiringFinder,
    program: &Program,
    transitions: &[InvertibleTransition],
) -> Result<Vec<LowerBound>, StopReason> {
    let (net, counters) = (finder.net, &finder.counters);
    let mut lower_bounds = vec![LowerBound::Nothing; net.places()];
    let initial = net.initial();
    let closed = (0..net.places()).flat_map(|place| counters.colours(place).unwrap_or(&[]));
    let closed = closed.filter_map(|&c| Some((counters.place(c), counters.colour(c)?)));
    let colours = initial.tokens().map(|(p, token)| (p, &token.value));
    for (place, colour) in colours.chain(closed) {
        lower_bounds[place] = lower_bounds[place].join(&LowerBound::of(colour), false);
    }
    let (mut falls, mut has_fallen) = (vec![0; net.places()], true);
    while std::mem::take(&mut has_fallen) {
        for transition in transitions {
            finder.tracker.tick()?;
            let open = || {
                transition
                    .outputs
                    .iter()
                    .filter(|o| counters.is_open(o.place))
            };
            let needed = || {
                transition
                    .inputs
                    .iter()
                    .filter(|input| input.count > Some(0))
            };
            if open().next().is_none()
                || needed().any(|i| lower_bounds[i.place] == LowerBound::Nothing)
            {
                continue;
            }
            let mut variables = Vec::new();
            for input in needed() {
                let inverse = input.inverse(program);
                inverse.bound_variables(&lower_bounds[input.place], &mut variables);
            }
            for output in open() {
                let (place, inverse) = (output.place, output.inverse(program));
                let given = match output.term.body {
                    TermBody::Token(..) => inverse.lower_bound(&variables, false),
                    TermBody::Multiset(_) => inverse.lower_bound(&variables, true),
                    TermBody::TimedMultiset(_) => LowerBound::Anything,
                };
                let joined = lower_bounds[place].join(&given, falls[place] >= MOST_FALLS);
                if joined != lower_bounds[place] {
                    (lower_bounds[place], has_fallen) = (joined, true);
                    falls[place] += 1;
                }
            }
        }
    }
    Ok(lower_bounds)
}
