//! Translates a model to another format, and reads the result back before handing it out.

mod black_tokens;

use crate::contents::Contents;
use crate::format::{Format, FormatKind};
use crate::language::Language;
use crate::net_format::{ColouredWriter, NetFormat, NetWriter};
use crate::reading::Reading;
use crate::source::Source;
use crate::tables::Protocol;
use crate::{cpn, tables};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_petri::Overrides;
use statefleet_petri::description::{Description, PlainNet};

type Result<T, E = Vec<Diagnostic>> = std::result::Result<T, E>;

#[derive(Debug)]
pub struct Converted {
    /// The content of the new file, to be written as it is.
    pub text: String,
    /// What the user should know about the new file.
    pub notes: Vec<String>,
}

impl Source {
    pub fn convert(&self, format: Format) -> Result<Converted> {
        let (original, mut notes) = (self.contents(), Vec::new());
        let refuse = |message| Err(Diagnostic::new(ErrorKind::Unsupported, message).into());
        let text = match (original.format.kind(), format.kind()) {
            (FormatKind::Language(Language { name, .. }), _)
            | (_, FormatKind::Language(Language { name, .. })) => {
                return refuse(format!(
                    "{name} cannot be converted to or from another format"
                ));
            }
            (_, FormatKind::Tables(notation)) => {
                let protocol = original.protocol(&mut notes)?;
                original.checked(format, tables::write(&protocol, notation))?
            }
            (from, FormatKind::Net(to)) => match (from, &to.writer) {
                (_, None) => return refuse(format!("the format {format:?} can only be read")),
                (_, Some(NetWriter::Plain(write))) => write(&original.plain_net()?),
                (FormatKind::Net(from), Some(NetWriter::Coloured(writer))) => {
                    original.write_coloured(from, format, writer, &mut notes)?
                }
                (_, Some(NetWriter::Coloured(writer))) => {
                    let protocol = original.protocol(&mut notes)?;
                    let net = if writer.draws_pages {
                        let note = "each state has a page, and nodes are reported as Page'Name 1";
                        notes.push(note.to_owned());
                        tables::paged_net(&protocol)
                    } else {
                        tables::flat_net(&protocol)
                    };
                    original.checked(format, (writer.write)(&net)?)?
                }
            },
        };
        if !format.allows_requirements() && self.has_requirements() {
            let note = "requirements are not carried over: copy them to a .props file beside the new model";
            notes.push(note.to_owned());
        }
        Ok(Converted { text, notes })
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
            reading: Reading::Current,
        }
    }

    /// Returns the converted `text` if it reads back without errors.
    fn checked(&self, format: Format, text: String) -> Result<String> {
        let written = self.converted(format, text);
        written.inspect().map(|_| written.text)
    }

    /// Reads the model as state tables, and adds a note on what that loses.
    fn protocol(&self, notes: &mut Vec<String>) -> Result<Protocol> {
        self.inspect()?;
        if let FormatKind::Tables(notation) = self.format.kind() {
            let tables = self.tables(notation)?;
            check_no_overrides(&tables.overrides)?;
            notes.push("titles, remarks and other text are not carried over".to_owned());
            return Ok(tables.protocol);
        }
        check_no_overrides(&self.overrides)?;
        let Description::Coloured(net) = self.describe()? else {
            return Err(tables::not_from_tables().into());
        };
        let note = "comments, the drawing and the names of transitions are not carried over";
        notes.push(note.to_owned());
        tables::recover(&net)
    }

    fn plain_net(&self) -> Result<PlainNet> {
        let mut parsed = self.read()?;
        // Unfolding leaves out what can never be marked or occur, so do without it where possible.
        if let Description::Coloured(net) = &parsed.description
            && parsed.overrides == Overrides::default()
        {
            let mut net = net.clone();
            cpn::restore_top_level(&mut net);
            if let Some(plain) = black_tokens::plain(&net) {
                self.inspect()?;
                parsed.description = Description::Plain(plain);
            }
        }
        statefleet_petri::unfold(&parsed.description, &parsed.overrides)
    }

    fn write_coloured(
        &self,
        from: &NetFormat,
        to: Format,
        writer: &ColouredWriter,
        notes: &mut Vec<String>,
    ) -> Result<String> {
        let description = self.describe()?;
        check_no_overrides(&self.overrides)?;
        let mut net = match description {
            Description::Plain(net) => black_tokens::coloured(&net)?,
            Description::Coloured(net) => net,
        };
        let mut transitions = net.pages.iter().flat_map(|page| &page.transitions);
        if let Some(channel) = transitions.find_map(|transition| transition.channel.as_ref()) {
            let message = "synchronous channels cannot be converted";
            return Err(channel.error(ErrorKind::Unsupported, message).into());
        }
        if !writer.draws_pages {
            cpn::restore_top_level(&mut net);
        }
        let written = self.converted(to, (writer.write)(&net)?);
        if let Err(errors) = self.inspect() {
            written.describe().map_err(|_| errors)?;
            let note =
                "the model has errors, which were carried over: `statefleet lint` lists them";
            notes.push(note.to_owned());
        } else {
            written.inspect()?;
        }
        notes.push(from.conversion_note.to_owned());
        if writer.draws_pages && net.pages.iter().any(|page| page.name.is_none()) {
            let note =
                "nodes that were in no module are now on a page, and are reported as Top'Name 1";
            notes.push(note.to_owned());
        }
        for file in self.used_files.0.values() {
            notes.push(format!(
                "keep {} beside the new file, which uses it",
                file.name
            ));
        }
        Ok(written.text)
    }
}

fn check_no_overrides(overrides: &Overrides) -> Result<(), Diagnostic> {
    if *overrides == Overrides::default() {
        return Ok(());
    }
    let message =
        "--set applies only when converting from state tables or to PNML, and --mark only to PNML";
    Err(Diagnostic::usage(message).with_help("the other formats keep the model's parameters"))
}
