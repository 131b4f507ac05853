//! The text of a model, and the net that its format's reader makes of it.
//!
//! Run directories hold [`Contents`] for ever, so its stored fields must never change.

use crate::errors::Errors;
use crate::format::{Format, FormatKind};
use crate::language::Language;
use crate::library::{FolderLibrary, UsedFiles};
use crate::reading::{Reading, Remarks};
use crate::tables::{self, Notation, Tables};
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use statefleet_logic::Requirement;
use statefleet_model::Summary;
use statefleet_petri::Overrides;
use statefleet_petri::description::Description;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    pub file_name: String,
    pub format: Format,
    pub text: String,
    pub used_files: UsedFiles,
    pub overrides: Overrides,
    /// The encoding, if it had to be guessed. It only serves a warning, so it is not stored.
    #[serde(skip)]
    pub guessed_encoding: Option<String>,
    /// The stored form of a [`crate::Source`] says which reading applies.
    #[serde(skip)]
    pub reading: Reading,
}

/// A net as it was read, with the overrides that are still to be applied to it.
pub struct ParsedNet {
    pub description: Description,
    pub overrides: Overrides,
    pub warnings: Vec<Diagnostic>,
}

impl Contents {
    fn file(&self) -> Arc<File> {
        File::new(&*self.file_name, &*self.text)
    }

    /// Returns the net without its faulty parts, if anything is left of it, and the errors.
    fn parse(&self) -> (Option<ParsedNet>, Vec<Diagnostic>) {
        self.parse_with(&mut Remarks::new(self.reading))
    }

    /// Lists the places where this text was read otherwise than it is now.
    pub fn misreadings(&self, reading: Reading) -> Vec<Diagnostic> {
        let mut remarks = Remarks::new(reading);
        if reading != Reading::Current && self.format.is_xml() {
            self.parse_with(&mut remarks);
        }
        remarks.misreadings.0
    }

    fn parse_with(&self, remarks: &mut Remarks) -> (Option<ParsedNet>, Vec<Diagnostic>) {
        match self.format.kind() {
            FormatKind::Net(format) => {
                let (mut description, errors) =
                    Errors::collect(|errors| (format.read)(&self.file(), errors, remarks));
                if let Some(Description::Coloured(net)) = &mut description {
                    net.library = Some(Arc::new(self.used_files.clone()));
                }
                let parsed = description.map(|description| ParsedNet {
                    description,
                    overrides: self.overrides.clone(),
                    warnings: std::mem::take(&mut remarks.warnings.0),
                });
                (parsed, errors)
            }
            FormatKind::Tables(notation) => match self.tables_with(notation, remarks) {
                Ok(tables) => {
                    let parsed = ParsedNet {
                        description: Description::Coloured(tables::flat_net(&tables.protocol)),
                        overrides: tables.overrides,
                        warnings: tables.warnings,
                    };
                    (Some(parsed), Vec::new())
                }
                Err(errors) => (None, errors),
            },
            FormatKind::Language(Language { name, noun, .. }) => {
                let file = &self.file_name;
                let message = format!("{file} is {noun}, but this needs a net or state tables");
                let help = format!("`check`, `lint` and `sweep` take {name}");
                let error = Diagnostic::new(ErrorKind::Unsupported, message).with_help(help);
                (None, vec![error])
            }
        }
    }

    pub fn tables(&self, notation: Notation) -> Result<Tables, Vec<Diagnostic>> {
        self.tables_with(notation, &mut Remarks::new(self.reading))
    }

    fn tables_with(
        &self,
        notation: Notation,
        remarks: &mut Remarks,
    ) -> Result<Tables, Vec<Diagnostic>> {
        let guessed_encoding = self.guessed_encoding.as_deref();
        tables::read(
            &self.file(),
            notation,
            &self.overrides,
            guessed_encoding,
            remarks,
        )
    }

    pub fn read(&self) -> Result<ParsedNet, Vec<Diagnostic>> {
        match self.parse() {
            (Some(parsed), errors) if errors.is_empty() => Ok(parsed),
            (_, errors) => Err(errors),
        }
    }

    pub fn describe(&self) -> Result<Description, Vec<Diagnostic>> {
        self.read().map(|parsed| parsed.description)
    }

    pub fn inspect(&self) -> Result<Summary, Vec<Diagnostic>> {
        let (parsed, mut errors) = self.parse();
        let Some(parsed) = parsed else {
            return Err(errors);
        };
        match statefleet_petri::inspect(&parsed.description, &parsed.overrides) {
            Ok(mut summary) if errors.is_empty() => {
                summary.warnings.splice(0..0, parsed.warnings);
                return Ok(summary);
            }
            Ok(_) => {}
            Err(mut more) => {
                // An error that the reader found, such as a repeated name, may be found again.
                let location = |error: &Diagnostic| {
                    let at = error.position.as_ref()?;
                    Some((at.file.clone(), at.line, at.column))
                };
                let known: Vec<_> = errors.iter().map(location).collect();
                more.retain(|error| !known.contains(&location(error)));
                errors.extend(more);
            }
        }
        Err(errors)
    }

    pub fn requirements(&self) -> Vec<Requirement> {
        // Reading a large model again takes a while.
        let may_have = self.format.allows_requirements() && self.text.contains("require");
        match may_have.then(|| self.describe()) {
            Some(Ok(Description::Coloured(net))) => net.requirements,
            _ => Vec::new(),
        }
    }

    /// The path after `use` is an expression, so only evaluating the declarations finds the files.
    pub fn find_used_files(&self, folders: FolderLibrary) -> Result<UsedFiles, Diagnostic> {
        let folders = Arc::new(folders);
        let mentions_use = |text: &str| {
            text.match_indices("use").any(|(at, _)| {
                !text[..at].ends_with(char::is_alphabetic)
                    && !text[at + 3..].starts_with(char::is_alphabetic)
            })
        };
        if matches!(self.format.kind(), FormatKind::Net(format) if format.allows_use)
            && mentions_use(&self.text)
            && let (Some(parsed), _) = self.parse()
            && let Description::Coloured(mut net) = parsed.description
            && net.declarations.iter().map(Text::as_str).any(mentions_use)
        {
            net.library = Some(folders.clone());
            let net = Description::Coloured(net);
            drop(statefleet_petri::inspect(&net, &self.overrides));
        }
        folders.used_files()
    }
}
