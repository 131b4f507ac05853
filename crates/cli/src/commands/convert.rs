use crate::console::{self, Exit};
use crate::flags::model::ModelArgs;
use serde_json::json;
use statefleet_results::json::SCHEMA;
use statefleet_results::{ExitCode, Status};
use statefleet_verify::Format;
use std::path::PathBuf;

/// Translate a model to the format of the output's extension
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[arg(help = format!(
        "The file to write: {}. PNML gets the unfolded place/transition net",
        Format::overview(true)
    ))]
    output: PathBuf,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
    /// Print one JSON document, errors included
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Exit {
    let notes = statefleet_verify::convert(&args.model.file(), &args.output, args.force)?;
    if args.json {
        let document = json!({
            "schema": SCHEMA,
            "status": Status::Complete,
            "output": args.output.display().to_string(),
            "notes": notes,
        });
        console::print(&format!("{document:#}"))?;
    } else {
        notes
            .iter()
            .for_each(|note| console::note(&format!("note: {note}")));
    }
    Ok(ExitCode::Success)
}
