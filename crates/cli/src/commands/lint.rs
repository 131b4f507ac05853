use super::language::label_rules;
use crate::options::{EstelleArgs, ModelArgs};
use crate::questions::QuestionArgs;
use crate::{Exit, console};
use serde_json::{Map, Value, json};
use statefleet_formats::Summary;
use statefleet_render::Fault;
use statefleet_render::page::text;

/// Longer values are cut in the text form.
const VALUE_CHARACTERS: usize = 60;

/// Read and type-check a model; list its parameters, places and transitions
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Check the requirements in FILE [default: MODEL's name with .props, if there is one]
    #[arg(long, value_name = "FILE")]
    properties: Vec<std::path::PathBuf>,
    /// Print one JSON document, errors included
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    estelle: EstelleArgs,
}

pub fn run(args: Args) -> Exit {
    let source = (args.model.read()?).with_estelle_options(&args.estelle.options())?;
    let questions = QuestionArgs {
        properties: args.properties,
        ..QuestionArgs::default()
    }
    .read(Some(&args.model.model))?;
    let summary = questions.lint(&source)?;
    let labels = label_rules(&args.model.model, None)?;
    if !labels.is_empty() {
        source.compile(None)?.model.labeller(&labels, 0)?;
    }
    if args.json {
        console::print(&format!("{:#}", as_json(source.file_name(), &summary)))?;
    } else {
        console::report_warnings(&summary.warnings);
        console::print(&as_text(source.file_name(), &summary))?;
    }
    Ok(0)
}

fn as_json(model: &str, summary: &Summary) -> Value {
    let parameters = summary.parameters.iter().map(|parameter| {
        (
            parameter.name.clone(),
            json!({ "type": parameter.type_name, "value": parameter.value }),
        )
    });
    let places = summary.places.iter().map(|place| {
        (
            place.name.clone(),
            json!({ "colour_set": place.colour_set }),
        )
    });
    let transitions = summary.transitions.iter().map(|transition| {
        (
            transition.name.clone(),
            json!({ "label": transition.label }),
        )
    });
    json!({
        "schema": statefleet_render::SCHEMA,
        "status": "complete",
        "model": model,
        "parameters": Map::from_iter(parameters),
        "places": Map::from_iter(places),
        "transitions": Map::from_iter(transitions),
        "warnings": Vec::from_iter(summary.warnings.iter().map(Fault::from)),
    })
}

fn as_text(model: &str, summary: &Summary) -> String {
    let parameters = summary.parameters.iter().map(|parameter| {
        (
            &*parameter.name,
            format!(
                "{} : {}",
                abridged(&parameter.value),
                abridged(&parameter.type_name)
            ),
        )
    });
    let places = summary
        .places
        .iter()
        .map(|place| (&*place.name, place.colour_set.clone()));
    let transitions = summary.transitions.iter().map(|transition| {
        (
            &*transition.name,
            abridged(transition.label.as_deref().unwrap_or_default()),
        )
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
    let lines = rows
        .iter()
        .map(|(name, detail)| format!("  {name:width$}  {detail}").trim_end().to_owned() + "\n");
    format!(
        "{heading} ({})\n{}\n",
        rows.len(),
        lines.collect::<String>()
    )
}

fn abridged(source: &str) -> String {
    let line = source.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    text::abridged(&line, VALUE_CHARACTERS)
}
