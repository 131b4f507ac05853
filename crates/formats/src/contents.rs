//! The text of a model, and the net that its format's reader makes of it.
//!
//! Run directories hold [`Contents`] for ever, so its stored fields must never change.

use crate::errors::Errors;
use crate::format::Format;
use crate::library::{Folders, UsedFiles};
use crate::tables::{
    Tables, {self},
};
use crate::{cnet, cpn, pnml};
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use statefleet_logic::Requirement;
use statefleet_petri::description::Description;
use statefleet_petri::{Overrides, Summary};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    pub file_name: String,
    pub format: Format,
    pub text: String,
    pub used_files: UsedFiles,
    pub overrides: Overrides,
    /// Only for a warning when the file is first read, so it is not stored.
    #[serde(skip)]
    pub guessed_encoding: Option<String>,
}

/// A net, with what its reader left to do and to say.
pub struct Reading {
    pub description: Description,
    pub overrides: Overrides,
    pub warnings: Vec<Diagnostic>,
}

impl From<Tables> for Reading {
    fn from(tables: Tables) -> Self {
        Self {
            description: Description::Coloured(tables::flat_net(&tables.protocol)),
            overrides: tables.overrides,
            warnings: tables.warnings,
        }
    }
}

impl Reading {
    fn inspect(self) -> Result<Summary, Vec<Diagnostic>> {
        let mut summary = statefleet_petri::inspect(&self.description, &self.overrides)?;
        summary.warnings.splice(0..0, self.warnings);
        Ok(summary)
    }
}

impl Contents {
    /// The net without its faulty parts, if anything is left, and the faults.
    fn parse(&self) -> (Option<Reading>, Vec<Diagnostic>) {
        let (file, mut errors) = (File::new(&*self.file_name, &*self.text), Errors::default());
        let result = match self.format {
            Format::Cnet => cnet::read(&file, &mut errors).map(Description::Coloured),
            Format::Cpn => cpn::read(&file, &mut errors).map(Description::Coloured),
            Format::Pnml => pnml::read(&file, &mut errors),
            Format::Estelle => Err(no_net(&self.file_name)),
            Format::Xml | Format::Csv | Format::Tsv | Format::Markdown => {
                return match self.tables() {
                    Ok(tables) => (Some(tables.into()), Vec::new()),
                    Err(errors) => (None, errors),
                };
            }
        };
        let errors = errors.finish(result.as_ref().err().cloned());
        let mut description = result.ok();
        if let Some(Description::Coloured(net)) = &mut description {
            net.library = Some(Arc::new(self.used_files.clone()));
        }
        let reading = description.map(|description| Reading {
            description,
            overrides: self.overrides.clone(),
            warnings: Vec::new(),
        });
        (reading, errors)
    }

    /// Of a format for state tables.
    pub fn tables(&self) -> Result<Tables, Vec<Diagnostic>> {
        let notation = self.format.notation().expect("these are state tables");
        let file = File::new(&*self.file_name, &*self.text);
        tables::read(
            &file,
            notation,
            &self.overrides,
            self.guessed_encoding.as_deref(),
        )
    }

    pub fn read(&self) -> Result<Reading, Vec<Diagnostic>> {
        match self.parse() {
            (Some(reading), errors) if errors.is_empty() => Ok(reading),
            (_, errors) => Err(errors),
        }
    }

    pub fn describe(&self) -> Result<Description, Vec<Diagnostic>> {
        self.read().map(|reading| reading.description)
    }

    pub fn inspect(&self) -> Result<Summary, Vec<Diagnostic>> {
        let (reading, mut errors) = self.parse();
        match reading.map(Reading::inspect) {
            Some(Ok(summary)) if errors.is_empty() => return Ok(summary),
            Some(Err(more)) => {
                // A fault that the reader found, such as a repeated name, may be found again.
                let spot = |error: &Diagnostic| {
                    error
                        .position
                        .as_ref()
                        .map(|at| (at.file.clone(), at.line, at.column))
                };
                let known: Vec<_> = errors.iter().map(spot).collect();
                errors.extend(
                    more.into_iter()
                        .filter(|error| !known.contains(&spot(error))),
                );
            }
            _ => {}
        }
        Err(errors)
    }

    pub fn requirements(&self) -> Vec<Requirement> {
        // Reading a large model again takes a while.
        let may_have = self.format == Format::Cnet && self.text.contains("require");
        match may_have.then(|| self.describe()) {
            Some(Ok(Description::Coloured(net))) => net.requirements,
            _ => Vec::new(),
        }
    }

    /// The path after `use` is an expression, so only evaluating the declarations finds the files.
    pub fn find_used_files(&self, folders: Folders) -> Result<UsedFiles, Diagnostic> {
        let folders = Arc::new(folders);
        let mentions_use = |text: &str| {
            text.match_indices("use").any(|(at, _)| {
                !text[..at].ends_with(char::is_alphabetic)
                    && !text[at + 3..].starts_with(char::is_alphabetic)
            })
        };
        if matches!(self.format, Format::Cnet | Format::Cpn)
            && mentions_use(&self.text)
            && let (Some(reading), _) = self.parse()
            && let Description::Coloured(mut net) = reading.description
            && net
                .declarations
                .iter()
                .any(|text| mentions_use(text.as_str()))
        {
            net.library = Some(folders.clone());
            drop(statefleet_petri::inspect(
                &Description::Coloured(net),
                &self.overrides,
            ));
        }
        folders.take_files()
    }
}

/// For all that works only on nets.
fn no_net(file_name: &str) -> Diagnostic {
    let message =
        format!("{file_name} is an Estelle specification, but this needs a net or state tables");
    Diagnostic::new(ErrorKind::Unsupported, message)
        .with_help("`check`, `lint` and `sweep` take Estelle")
}
