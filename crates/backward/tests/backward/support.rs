use statefleet_backward::{Answer, Explanation, Limits, MarkingArgument, Target, explain};
use statefleet_formats::{Overrides, Source};
use statefleet_model::Trace;
use std::path::Path;

const MAX_STATES: u64 = 4000;

pub fn source(text: &str) -> Source {
    Source::from_bytes(
        Path::new("test.cnet"),
        text.as_bytes(),
        Overrides::default(),
    )
    .unwrap()
}

/// `marking` is `PLACE=EXPR`, or `PLACE==EXPR` for exactly these tokens, with `;` between them.
pub fn mentions(marking: &str) -> Vec<MarkingArgument> {
    let mention = |text: &str| {
        let (place, expression) = text.trim().split_once('=').unwrap();
        MarkingArgument {
            flag: if expression.starts_with('=') {
                "--exactly"
            } else {
                "--marking"
            },
            place: place.into(),
            expression: expression.trim_start_matches('=').into(),
        }
    };
    marking.split(';').map(mention).collect()
}

pub fn ask(text: &str, marking: &str) -> Explanation {
    let mentions = mentions(marking);
    let (net, meanings) = source(text).flatten(&mentions).unwrap();
    let mut target = Target::default();
    for (mention, meaning) in mentions.iter().zip(meanings) {
        target
            .add(&net, meaning, mention.flag == "--exactly")
            .unwrap();
    }
    explain(&net, &target, limits())
}

pub fn limits() -> Limits<'static> {
    Limits {
        max_states: MAX_STATES,
        poll: &|_| None,
    }
}

pub fn value(text: &str, marking: &str) -> Option<bool> {
    match ask(text, marking).answer {
        Answer::Reachable(_) => Some(true),
        Answer::Unreachable(_) => Some(false),
        Answer::Unknown(_) | Answer::Stopped(_) => None,
    }
}

#[track_caller]
pub fn sequence(text: &str, marking: &str) -> Trace {
    match ask(text, marking).answer {
        Answer::Reachable(sequence) => sequence,
        other => panic!("{marking}: {other:?}"),
    }
}

pub fn line(pairs: &[(String, String)]) -> String {
    let terms = pairs.iter().map(|(name, text)| format!("{name}={text}"));
    Vec::from_iter(terms).join(" ")
}
