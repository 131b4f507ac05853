//! Coloured test nets, written as `.cnet` text and explored under every kind of plan.

use crate::explore::{ROOMY, Space, explore_sealing};
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::Source;
use statefleet_model::{Backend, Compiled};
use statefleet_petri::Overrides;
use statefleet_petri::description::Description;
use std::path::Path;

pub fn describe(text: &str) -> Description {
    let source = Source::from_bytes(
        Path::new("test.cnet"),
        text.as_bytes(),
        Overrides::default(),
    );
    source.unwrap().describe().unwrap()
}

pub fn compile(text: &str, plan: Option<&[u8]>) -> Compiled {
    statefleet_petri::compile(&describe(text), &Overrides::default(), plan).unwrap()
}

pub fn compile_as(text: &str, backend: Backend) -> Compiled {
    statefleet_petri::compile_as(&describe(text), &Overrides::default(), backend).unwrap()
}

pub fn overrides(set: &[(&str, &str)], mark: &[(&str, &str)]) -> Overrides {
    let owned = |pairs: &[(&str, &str)]| pairs.iter().map(|&(a, b)| (a.into(), b.into())).collect();
    Overrides {
        set: owned(set),
        mark: owned(mark),
    }
}

/// Adds a transition that its own token inhibits, but whose colours saturation finds no end of
/// if `grows`. It comes last in a report, and its place has no name to be reported under.
fn with_decoy(text: &str, grows: bool) -> String {
    let output = if grows { "decoy ^ decoy" } else { "decoy" };
    format!(
        r#"{text}
        colset DECOY = string;
        var decoy : DECOY;
        module Zz {{
          place "?" : DECOY = "x";
          transition Grow {{ inhibit "?"; in "?" : decoy; out "?" : {output}; }}
        }}
        top Zz;"#
    )
}

/// The state space, on which all plans agree: unfolded or not, fresh or followed, with any cache, and
/// with values inline. The smaller a cache is, the sooner transitions are staged.
pub fn try_space(text: &str, most_states: usize) -> Result<Option<Space>, Diagnostic> {
    let plans = [
        (false, Backend::Auto),
        (true, Backend::Auto),
        (true, Backend::Counters),
        (true, Backend::Numbered),
    ];
    let mut spaces = plans.into_iter().flat_map(|(grows, backend)| {
        let text = with_decoy(text, grows);
        let fresh = compile_as(&text, backend);
        let followed = compile(&text, Some(&fresh.plan));
        let modes = [
            (&fresh, ROOMY, usize::MAX),
            (&followed, 4000, usize::MAX),
            (&followed, 40_000, usize::MAX),
            (&fresh, 40_000, 5),
        ];
        modes.map(|(net, bytes, roomy_states)| {
            explore_sealing(&*net.model, bytes, most_states, roomy_states)
        })
    });
    let (first, kind) = (spaces.next().unwrap(), |error: &Diagnostic| error.kind);
    for (variant, other) in spaces.enumerate() {
        assert!(
            first.as_ref().map_err(kind) == other.as_ref().map_err(kind),
            "variant {variant} of {text}"
        );
    }
    let Some(mut space) = first? else {
        return Ok(None);
    };
    assert_eq!(space.tally.arcs.pop(), Some(0));
    space.tally.bounds.max_tokens_in_marking -= 1;
    Ok(Some(space))
}

pub fn space(text: &str) -> Space {
    try_space(text, 10_000).unwrap().unwrap()
}
