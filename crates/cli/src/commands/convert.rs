use crate::options::ModelArgs;
use crate::{Exit, console, io_error, usage_error};
use serde_json::json;
use statefleet_formats::Format;
use std::fs;
use std::io::{
    Write, {self},
};
use std::path::{Path, PathBuf};

/// Translate a model to the format of the output's extension
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The net (.cpn, .cnet, .pnml) or state tables (.xml, .csv, .tsv, .md) to write. PNML gets the unfolded place/transition net
    output: PathBuf,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
    /// Print one JSON document, errors included
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Exit {
    let (format, output) = (Format::of(&args.output)?, args.output.display().to_string());
    if let (Ok(from), Ok(to)) = (args.model.model.canonicalize(), args.output.canonicalize())
        && from == to
    {
        return Err(
            usage_error(format!("{output} is both the input and the output"))
                .with_help("name another file to write")
                .into(),
        );
    }
    let converted = args.model.read()?.convert(format)?;
    // Converting back onto a .cpn file would lose its drawing.
    let would_lose = |old: Vec<u8>| !old.is_empty() && old != converted.text.as_bytes();
    if !args.force && args.output.exists() && fs::read(&args.output).map_or(true, would_lose) {
        return Err(usage_error(format!("{output} exists"))
            .with_help("pass --force to replace it")
            .into());
    }
    replace(&args.output, &converted.text)
        .map_err(|error| io_error(format!("cannot write {output}: {error}")))?;
    if args.json {
        let document = json!({
            "schema": statefleet_render::SCHEMA,
            "status": "complete",
            "output": output,
            "notes": converted.notes,
        });
        console::print(&format!("{document:#}"))?;
    } else {
        converted
            .notes
            .iter()
            .for_each(|note| console::note(&format!("note: {note}")));
    }
    Ok(0)
}

/// Leaves either the old file or all of the new one. A symbolic link and permissions stay.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = path.with_file_name(format!(".statefleet-{}.tmp", std::process::id()));
    let mut file = fs::File::create_new(&draft)?;
    path.metadata()
        .map_or(Ok(()), |old| file.set_permissions(old.permissions()))
        .and_then(|()| file.write_all(text.as_bytes()))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
