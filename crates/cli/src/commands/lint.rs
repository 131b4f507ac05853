use crate::console::{self, Exit};
use crate::flags::model::{BackendArgs, EstelleArgs, ModelArgs};
use statefleet_render::lint;
use statefleet_results::ExitCode;
use statefleet_verify::{ModelFile, QuestionRequest};
use std::path::PathBuf;

/// Read and type-check a model; list its parameters, places and transitions
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Check the requirements in FILE [default: MODEL's name with .props, if there is one]
    #[arg(long, value_name = "FILE")]
    properties: Vec<PathBuf>,
    /// Print one JSON document, errors included
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    storage: BackendArgs,
    #[command(flatten)]
    estelle: EstelleArgs,
}

pub fn run(args: Args) -> Exit {
    let file = ModelFile {
        estelle: args.estelle.options(),
        ..args.model.file()
    };
    let request = QuestionRequest {
        property_files: args.properties,
        ..QuestionRequest::default()
    };
    let (summary, name) = (
        statefleet_verify::lint(&file, &request, args.storage.backend)?,
        statefleet_sys::files::name(&file.path),
    );
    if args.json {
        console::print(&format!("{:#}", lint::json(&name, &summary)))?;
    } else {
        console::report_warnings(&summary.warnings);
        console::print(&lint::text(&name, &summary))?;
    }
    Ok(ExitCode::Success)
}
