//! A model's parameters, places and transitions, as text and as JSON.

use crate::page;
use serde_json::{Map, Value, json};
use statefleet_model::{PlaceStorage, Summary};
use statefleet_results::json::{DiagnosticJson, SCHEMA};

/// Longer values are cut in the text form.
const VALUE_CHARACTERS: usize = 60;

pub fn json(model: &str, summary: &Summary) -> Value {
    let parameters = summary.parameters.iter().map(|parameter| {
        let detail = json!({ "type": parameter.type_name, "value": parameter.value });
        (parameter.name.clone(), detail)
    });
    let places = summary.places.iter().map(|place| {
        let storage = place.storage.as_ref().map(PlaceStorage::to_string);
        let detail = json!({ "colour_set": place.colour_set, "storage": storage });
        (place.name.clone(), detail)
    });
    let transitions = summary.transitions.iter().map(|transition| {
        let detail = json!({ "label": transition.label });
        (transition.name.clone(), detail)
    });
    json!({
        "schema": SCHEMA,
        "status": "complete",
        "model": model,
        "backend": PlaceStorage::summary(summary.places.iter().filter_map(|place| place.storage.as_ref())),
        "parameters": Map::from_iter(parameters),
        "places": Map::from_iter(places),
        "transitions": Map::from_iter(transitions),
        "warnings": Vec::from_iter(summary.warnings.iter().map(DiagnosticJson::from)),
    })
}

pub fn text(model: &str, summary: &Summary) -> String {
    let parameters = summary.parameters.iter().map(|parameter| {
        let (value, kind) = (abridged(&parameter.value), abridged(&parameter.type_name));
        (&*parameter.name, format!("{value} : {kind}"))
    });
    let widths = summary
        .places
        .iter()
        .map(|place| place.colour_set.chars().count());
    let width = widths.max().unwrap_or(0).min(VALUE_CHARACTERS);
    let places = summary.places.iter().map(|place| {
        let storage = place.storage.as_ref().map(PlaceStorage::to_string);
        (
            &*place.name,
            format!(
                "{:width$}  {}",
                place.colour_set,
                storage.unwrap_or_default()
            ),
        )
    });
    let transitions = summary.transitions.iter().map(|transition| {
        let label = transition.label.as_deref().unwrap_or_default();
        (&*transition.name, abridged(label))
    });
    [
        table("Parameters", parameters.collect()),
        table("Places", places.collect()),
        table("Transitions", transitions.collect()),
        format!("{model} has no errors."),
    ]
    .concat()
}

fn table(heading: &str, rows: Vec<(&str, String)>) -> String {
    let widths = rows.iter().map(|(name, _)| name.chars().count());
    let width = widths.max().unwrap_or(0).min(VALUE_CHARACTERS);
    let mut text = format!("{heading} ({})\n", rows.len());
    for (name, detail) in rows {
        text.extend([format!("  {name:width$}  {detail}").trim_end(), "\n"]);
    }
    text + "\n"
}

fn abridged(source: &str) -> String {
    let line = source.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    page::text::abridged(&line, VALUE_CHARACTERS)
}
