use crate::console::{self, Exit};
use statefleet_diagnostics::Diagnostic;
use statefleet_results::ExitCode;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// List the example models, print one, or write them to a folder
#[derive(clap::Args)]
pub struct Args {
    /// With or without its extension
    name: Option<String>,
    /// Write the example and what it needs to DIR, or all of them if none is named
    #[arg(long, value_name = "DIR")]
    to: Option<PathBuf>,
}

struct Example {
    file: &'static str,
    about: &'static str,
    text: &'static str,
}

macro_rules! examples {
    ($($file:literal: $about:literal,)*) => {
        &[$(Example {
            file: $file,
            about: $about,
            text: include_str!(concat!("../../../../models/", $file)),
        }),*]
    };
}

const EXAMPLES: &[Example] = examples! {
    "philosophers.cnet": "Dining philosophers, who can deadlock",
    "wtp.cnet": "The Wireless Transaction Protocol, Class 2",
    "wtp-service.cnet": "Its service, for `language --against`",
    "wtp-table5.toml": "A sweep of eight of its configurations",
    "websocket.cnet": "WebSocket (RFC 6455), with requirements",
    "websocket-growth.toml": "A sweep of growing sets of its messages",
    "stop-and-wait.md": "Stop-and-Wait as state tables",
    "stop-and-wait.csv": "The same tables from a spreadsheet",
    "stop-and-wait.xml": "The same tables in XML",
    "alternating-bit.estl": "The alternating bit protocol in Estelle",
    "sliding-window.estl": "Go-back-N in Estelle",
    "booking.estl": "Three parties, and an unspecified reception",
    "booking-repaired.estl": "Its repair, for `check --since`",
    "shared-variable.cnet": "One transition, for `explain`",
    "numbered-packets.cnet": "Numbered packets, for `explain`",
};

pub fn run(args: Args) -> Exit {
    let named = args.name.as_deref().map(find).transpose()?;
    match (named, args.to) {
        (None, None) => {
            let lines = EXAMPLES
                .iter()
                .map(|Example { file, about, .. }| format!("{file:23} {about}\n"));
            console::print(&String::from_iter(lines))?;
        }
        (Some(example), None) => console::print(example.text)?,
        (named, Some(folder)) => {
            let is_wanted = |example: &&Example| named.is_none_or(|named| named.needs(example));
            write(&Vec::from_iter(EXAMPLES.iter().filter(is_wanted)), &folder)?;
        }
    }
    Ok(ExitCode::Success)
}

impl Example {
    /// Itself, and a grid its model.
    fn needs(&self, other: &Self) -> bool {
        self.file == other.file || self.text.contains(&format!("model = \"{}\"", other.file))
    }
}

fn find(name: &str) -> Result<&'static Example, Diagnostic> {
    let is_named = |example: &&Example| {
        example.file == name
            || Path::new(example.file)
                .file_stem()
                .is_some_and(|stem| stem == name)
    };
    EXAMPLES.iter().find(is_named).ok_or_else(|| {
        Diagnostic::usage(format!("there is no example `{name}`"))
            .with_help("`statefleet example` lists them")
    })
}

/// Writes none if that would replace a file that somebody has changed.
fn write(examples: &[&Example], folder: &Path) -> Result<(), Diagnostic> {
    let mut missing = Vec::new();
    for example in examples {
        let path = folder.join(example.file);
        match fs::read(&path) {
            Ok(present) if present == example.text.as_bytes() => {}
            Ok(_) => {
                let message = format!("{} exists, and differs from the example", path.display());
                return Err(
                    Diagnostic::usage(message).with_help("remove it, or choose another folder")
                );
            }
            Err(error) if error.kind() == ErrorKind::NotFound => missing.push((path, example.text)),
            Err(error) => return Err(Diagnostic::unwritable(&path, error)),
        }
    }
    fs::create_dir_all(folder).map_err(|error| Diagnostic::unwritable(folder, error))?;
    for (path, text) in missing {
        statefleet_sys::files::write_output(&path, |file| file.write_all(text.as_bytes()))
            .map_err(|error| Diagnostic::unwritable(&path, error))?;
    }
    let files = Vec::from_iter(examples.iter().map(|example| example.file));
    console::note(&format!(
        "{} now has {}",
        folder.display(),
        files.join(", ")
    ));
    Ok(())
}
