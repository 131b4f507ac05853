//! Peterson's mutual exclusion, and what happens if its two assignments change places.
//!
//! `cargo run -p statefleet-api --example peterson`

use serde::{Deserialize, Serialize};
use statefleet_api::{Check, Error, Model};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Line {
    #[default]
    First,
    Second,
    Waiting,
    Critical,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Memory {
    lines: [Line; 2],
    requests: [bool; 2],
    turn: usize,
}

struct Peterson {
    yields_first: bool,
}

impl Peterson {
    fn step(&self, memory: &Memory, own: usize) -> Option<(&'static str, Memory)> {
        let (mut next, other, line) = (memory.clone(), 1 - own, memory.lines[own]);
        next.lines[own] = match line {
            Line::First => Line::Second,
            Line::Second => Line::Waiting,
            Line::Waiting => Line::Critical,
            Line::Critical => Line::First,
        };
        let action = match (line, self.yields_first) {
            (Line::First, false) | (Line::Second, true) => {
                next.requests[own] = true;
                "raises its flag"
            }
            (Line::First, true) | (Line::Second, false) => {
                next.turn = other;
                "yields the turn"
            }
            (Line::Waiting, _) if memory.requests[other] && memory.turn == other => return None,
            (Line::Waiting, _) => "enters",
            (Line::Critical, _) => {
                next.requests[own] = false;
                "leaves"
            }
        };
        Some((action, next))
    }
}

impl Model for Peterson {
    type State = Memory;
    type Action = (usize, &'static str);

    fn initial(&self) -> Memory {
        Memory::default()
    }

    fn steps(&self, memory: &Memory) -> impl IntoIterator<Item = (Self::Action, Memory)> {
        (0..2).filter_map(|process| {
            let (action, next) = self.step(memory, process)?;
            Some(((process, action), next))
        })
    }
}

fn main() -> Result<(), Error> {
    for yields_first in [false, true] {
        let outcome = Check::new(Peterson { yields_first })
            .invariant("mutual exclusion", |memory| {
                memory.lines != [Line::Critical; 2]
            })
            .deadlock_free(|_| false)
            .keep_going()
            .run()?;
        println!("yields_first = {yields_first}: {} states", outcome.states);
        for verdict in &outcome.verdicts {
            println!("  {}: {:?}", verdict.name, verdict.holds);
            for ((process, action), _) in verdict.trace.iter().flatten() {
                println!("    process {process} {action}");
            }
        }
        assert_eq!(outcome.holds(), !yields_first);
    }
    Ok(())
}

#[test]
fn only_the_right_order_is_safe() {
    main().unwrap();
}
