use crate::console::{self, Exit};
use statefleet_diagnostics::Diagnostic;
use statefleet_results::ExitCode;
use statefleet_sys::files;

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use std::io::Write;
use std::path::PathBuf;
use std::{fs, io};

/// Print the manual page
#[derive(clap::Args)]
pub struct Args {
    /// Print this command's page instead
    command: Option<String>,
    /// Write all pages to DIR
    #[arg(long, value_name = "DIR", conflicts_with = "command")]
    to: Option<PathBuf>,
}

pub fn run(args: Args, top: Command) -> Exit {
    let mut top = top.disable_help_subcommand(true);
    top.build();
    let Some(folder) = args.to else {
        let find = |name| {
            top.find_subcommand(name)
                .ok_or_else(|| Diagnostic::usage(format!("there is no command `{name}`")))
        };
        let command = args.command.as_ref().map_or(Ok(&top), find)?;
        console::print_with(|out| render(command, out))?;
        return Ok(ExitCode::Success);
    };
    let write = |command: &Command| {
        let name = Man::new(command.clone()).get_filename();
        files::write_output(&folder.join(name), |file| render(command, file))
    };
    fs::create_dir_all(&folder)
        .and_then(|()| {
            [&top]
                .into_iter()
                .chain(top.get_subcommands())
                .try_for_each(write)
        })
        .map_err(|error| {
            Diagnostic::io(format!("cannot write to {}: {error}", folder.display()))
        })?;
    Ok(ExitCode::Success)
}

/// Each paragraph after the help becomes a section, whose lines stay as they are.
fn render(command: &Command, out: &mut dyn Write) -> io::Result<()> {
    let after = command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    let source = concat!("statefleet ", env!("CARGO_PKG_VERSION"));
    Man::new(command.clone().after_help(None))
        .source(source)
        .render(out)?;
    let mut sections = Roff::new();
    for (title, lines) in after
        .split("\n\n")
        .filter_map(|paragraph| paragraph.split_once(":\n"))
    {
        sections
            .control("SH", [&*title.to_uppercase()])
            .control("nf", []);
        for line in lines.lines() {
            sections.text([roman(line.trim())]);
        }
        sections.control("fi", []);
    }
    sections.to_writer(out)
}
