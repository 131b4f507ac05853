use crate::console::{self, Exit};
use statefleet_render::status;
use statefleet_results::ExitCode;
use statefleet_sweep::SweepDirectory;
use std::path::PathBuf;

/// Say how far a live, stopped or finished run or sweep is
#[derive(clap::Args)]
pub struct Args {
    /// The directory of the run or sweep
    dir: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Exit {
    console::start_log(log::LevelFilter::Info);
    let sweep = SweepDirectory::view(&args.dir);
    let text = match (sweep.holds_sweep(), args.json) {
        (true, as_json) => statefleet_sweep::status::status(&sweep, as_json)?,
        (false, true) => format!("{:#}", status::json(&statefleet_verify::status(&args.dir)?)),
        (false, false) => status::text(&statefleet_verify::status(&args.dir)?, &args.dir),
    };
    console::print(&text)?;
    Ok(ExitCode::Success)
}
