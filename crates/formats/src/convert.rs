//! Translates a model to another format, and reads the result back before handing it out.

mod black_tokens;
mod state_tables;

use crate::contents::{Contents, Reading};
use crate::{Format, Overrides, Source, cnet, cpn, pnml};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_petri::description::Description;

#[derive(Debug)]
pub struct Converted {
    /// The content of the new file, to be written as it is.
    pub text: String,
    /// What the user should know about it.
    pub notes: Vec<String>,
}

impl Source {
    pub fn convert(&self, format: Format) -> Result<Converted, Vec<Diagnostic>> {
        if [format, self.contents().format].contains(&Format::Estelle) {
            let message = "Estelle cannot be converted to or from another format";
            return Err(vec![Diagnostic::new(ErrorKind::Unsupported, message)]);
        }
        let mut converted = self.convert_net(format)?;
        if format != Format::Cnet && self.has_requirements() {
            let note = "requirements are not carried over: copy them to a .props file beside the new model";
            converted.notes.push(note.to_owned());
        }
        Ok(converted)
    }

    fn convert_net(&self, format: Format) -> Result<Converted, Vec<Diagnostic>> {
        let original = self.contents();
        if format != Format::Pnml && (original.format.notation().or(format.notation())).is_some() {
            return state_tables::convert(original, format);
        }
        let Reading {
            description,
            overrides,
            ..
        } = original.read()?;
        if format == Format::Pnml {
            let text = write_plain(original, description, &overrides)?;
            return Ok(Converted {
                text,
                notes: Vec::new(),
            });
        }
        let has_top_level = match &description {
            Description::Plain(_) => true,
            Description::Coloured(net) => net.pages.iter().any(|page| page.name.is_none()),
        };
        let text = write_coloured(original, description, format).map_err(|error| vec![error])?;
        let written = original.converted(format, text);
        let mut notes = Vec::new();
        match (original.inspect(), written.inspect()) {
            (Ok(_), Err(errors)) => return Err(errors),
            (Ok(_), Ok(_)) => {}
            (Err(errors), _) => {
                written.describe().map_err(|_| errors)?;
                notes.push(
                    "the model has errors, which were carried over: `statefleet lint` lists them"
                        .to_owned(),
                );
            }
        }
        notes.push(
            match original.format {
                Format::Cnet => {
                    "comments outside declarations and inscriptions are not carried over"
                }
                Format::Cpn => "the drawing, its auxiliary text and monitors are not carried over",
                _ => "the drawing is not carried over, and nodes are named by their ids",
            }
            .to_owned(),
        );
        if has_top_level && format == Format::Cpn {
            notes.push(
                "nodes that were in no module are now on a page, and are reported as Top'Name 1"
                    .to_owned(),
            );
        }
        let used = original.used_files.0.values();
        notes.extend(
            used.map(|file| format!("keep {} beside the new file, which uses it", file.name)),
        );
        Ok(Converted {
            text: written.text,
            notes,
        })
    }
}

impl Contents {
    fn converted(&self, format: Format, text: String) -> Self {
        Self {
            file_name: "the converted file".to_owned(),
            format,
            text,
            used_files: self.used_files.clone(),
            overrides: Overrides::default(),
            guessed_encoding: None,
        }
    }
}

fn check_no_overrides(overrides: &Overrides) -> Result<(), Diagnostic> {
    if *overrides == Overrides::default() {
        return Ok(());
    }
    let message =
        "--set applies only when converting from state tables or to PNML, and --mark only to PNML";
    Err(Diagnostic::new(ErrorKind::Usage, message)
        .with_help("the other formats keep the model's parameters"))
}

fn write_coloured(
    original: &Contents,
    description: Description,
    format: Format,
) -> Result<String, Diagnostic> {
    check_no_overrides(&original.overrides)?;
    let mut net = match description {
        Description::Plain(net) => black_tokens::coloured(&net)?,
        Description::Coloured(net) => net,
    };
    let mut transitions = net.pages.iter().flat_map(|page| &page.transitions);
    if let Some(channel) = transitions.find_map(|transition| transition.channel.as_ref()) {
        return Err(channel.error(
            ErrorKind::Unsupported,
            "synchronous channels cannot be converted",
        ));
    }
    if format == Format::Cpn {
        return cpn::write(&net);
    }
    cpn::restore_top_level(&mut net);
    cnet::write(&net)
}

fn write_plain(
    original: &Contents,
    mut description: Description,
    overrides: &Overrides,
) -> Result<String, Vec<Diagnostic>> {
    // Unfolding leaves out what can never be marked or occur, so do without it where possible.
    if let Description::Coloured(net) = &description {
        let mut net = net.clone();
        cpn::restore_top_level(&mut net);
        if let Some(plain) =
            black_tokens::plain(&net).filter(|_| *overrides == Overrides::default())
        {
            original.inspect()?;
            description = Description::Plain(plain);
        }
    }
    Ok(pnml::write(&statefleet_petri::unfold(
        &description,
        overrides,
    )?))
}
