//! Coloured test nets, written as `.cnet` text and explored by both back ends.

use crate::explore::{ROOMY, Space, explore};
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::Source;
use statefleet_model::Compiled;
use statefleet_petri::Overrides;
use statefleet_petri::description::Description;
use std::path::Path;

/// The first byte of a plan.
pub const UNFOLDED: u8 = 1;
pub const CACHED: u8 = 2;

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

/// The state space, on which both back ends agree, with fresh and followed plans and any cache.
pub fn try_space(text: &str, most_states: usize) -> Result<Option<Space>, Diagnostic> {
    let spaces = [false, true].map(|grows| {
        let text = with_decoy(text, grows);
        let fresh = compile(&text, None);
        assert!(!grows || fresh.plan[0] == CACHED);
        let followed = compile(&text, Some(&fresh.plan));
        [(fresh, ROOMY), (followed, 4000)]
            .map(|(net, bytes)| explore(&*net.model, bytes, most_states))
    });
    let [[first, second], [third, fourth]] = spaces;
    let kind = |error: &Diagnostic| error.kind;
    for other in [second, third, fourth] {
        assert!(
            first.as_ref().map_err(kind) == other.as_ref().map_err(kind),
            "{text}"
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
