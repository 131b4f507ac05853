use crate::console::{self, Exit};
use statefleet_results::ExitCode;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args, mut top: clap::Command) -> Exit {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut top, "statefleet", &mut script);
    console::print_with(|out| out.write_all(&script))?;
    Ok(ExitCode::Success)
}
