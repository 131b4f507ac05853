use crate::console::{self, Exit};
use statefleet_results::ExitCode;
use statefleet_verify::network::create_certificates;
use std::path::PathBuf;

/// Make the TLS certificates of a cluster
#[derive(clap::Args)]
pub struct Args {
    /// The folder to write them to, which every coordinator and worker then gets as --tls-dir
    dir: PathBuf,
}

pub fn run(args: Args) -> Exit {
    create_certificates(&args.dir)?;
    let folder = args.dir.display();
    console::note(&format!(
        "Wrote {folder}. Keep it secret, copy it to every machine, and pass it as --tls-dir."
    ));
    Ok(ExitCode::Success)
}
