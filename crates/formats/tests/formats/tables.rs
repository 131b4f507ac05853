//! State tables. What they mean is checked against `interpreter`, which knows nothing of nets.

mod habits;
mod interpreter;
mod meaning;
mod mistakes;
mod random;
mod way_back;

use crate::support::*;
use interpreter::Graph;
use statefleet_formats::{Format, Source};
use std::path::Path;

macro_rules! model {
    ($name:literal) => {
        ($name, include_str!(concat!("../../../../models/", $name)))
    };
}

pub const CSV: (&str, &str) = model!("stop-and-wait.csv");
pub const MARKDOWN: (&str, &str) = model!("stop-and-wait.md");
pub const XML: (&str, &str) = model!("stop-and-wait.xml");

#[track_caller]
fn converted(original: &Source, name: &str) -> Source {
    source((name, &converted_text(original, name)))
}

#[track_caller]
fn converted_text(original: &Source, name: &str) -> String {
    let format = Format::of(Path::new(name)).unwrap();
    original.convert(format).unwrap().text
}

/// `TABLE_SEEDS` asks for a longer run.
fn seeds(usual: u64) -> u64 {
    std::env::var("TABLE_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn with_settings((name, text): (&str, &str), pairs: &[(&str, &str)]) -> Source {
    Source::from_bytes(Path::new(name), text.as_bytes(), setting(pairs)).unwrap()
}

fn warnings(source: &Source) -> Vec<String> {
    let warnings = source.inspect().unwrap().warnings;
    warnings.into_iter().map(|fault| fault.message).collect()
}

/// Every arc of the net, with its label and its markings as the interpreter spells them.
#[track_caller]
fn graph(source: &Source) -> Graph {
    let summary = source.inspect().unwrap();
    let is_queue = |place: usize| {
        let name = &summary.places[place].name;
        let is_true = |p: &&statefleet_model::Parameter| p.value == "true";
        let mut ordered = summary.parameters.iter().filter(is_true);
        ordered.any(|p| {
            p.name
                .strip_suffix("_ORDERED")
                .is_some_and(|own| name.contains(own))
        })
    };
    let spelt = |marking: Vec<String>| {
        let mut parts = Vec::new();
        for (place, tokens) in marking.iter().enumerate() {
            let name = &summary.places[place].name;
            let name = name.trim_start_matches("Top'").trim_end_matches(" 1");
            let tokens = tokens.replace('\'', "").replace("=(~1)", "=~1");
            match &*summary.places[place].colour_set {
                "UNIT" => {}
                "Packet" | "Packets" => {
                    parts.push(format!("{name}: {}", messages(&tokens, is_queue(place))));
                }
                _ => parts.push(format!("{name}: {}", with_sorted_fields(&tokens))),
            }
        }
        parts.sort();
        parts.join("  ")
    };
    let mut graph = Graph::new();
    explore_arcs(source, |transition, ends| {
        let [from, to] = ends().map(spelt);
        let label = summary.transitions[transition].label.as_deref();
        graph.push([from, label.unwrap_or_default().replace('"', ""), to]);
    });
    graph.sort();
    graph
}

/// Of the one token of an entity.
fn with_sorted_fields(token: &str) -> String {
    let token = token.trim_start_matches("1`");
    let Some((state, record)) = token.split_once('{') else {
        return token.to_owned();
    };
    let mut fields = Vec::from_iter(record.trim_end_matches("})").split(','));
    fields.sort_unstable();
    format!("{state}{{{}}})", fields.join(","))
}

/// Of a multiset, or of one list.
fn messages(tokens: &str, is_queue: bool) -> String {
    let mut messages = Vec::new();
    for (count, colour) in tokens.split("++").filter_map(|term| term.split_once('`')) {
        let own = colour
            .split(['[', ']', ','])
            .filter(|name| !name.is_empty());
        messages.extend(Vec::from_iter(own).repeat(count.parse().unwrap()));
    }
    if !is_queue {
        messages.sort_unstable();
    }
    messages.join(",")
}

/// Says which arc differs, where `assert_eq` would print all.
#[track_caller]
fn assert_same(actual: &Graph, expected: &Graph, what: &str) {
    let difference = actual
        .iter()
        .zip(expected)
        .find(|(one, other)| one != other);
    assert_eq!(difference, None, "{what}");
    assert_eq!(actual.len(), expected.len(), "{what}");
}
