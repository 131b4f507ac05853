//! The formats of model files.

use crate::decode::Convention;
use crate::tables::Notation;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use std::path::Path;

/// Run directories hold it for ever, so add variants only at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    Cnet,
    Cpn,
    Pnml,
    /// State tables, like the following.
    Xml,
    Csv,
    Tsv,
    Markdown,
    Estelle,
}

impl Format {
    /// By the extension, in any case.
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("cnet") => Ok(Self::Cnet),
            Some("cpn") => Ok(Self::Cpn),
            Some("pnml") => Ok(Self::Pnml),
            Some("xml") => Ok(Self::Xml),
            Some("csv") => Ok(Self::Csv),
            Some("tsv") => Ok(Self::Tsv),
            Some("md" | "markdown") => Ok(Self::Markdown),
            Some("estl" | "estelle") => Ok(Self::Estelle),
            other => {
                let help = match other {
                    Some("xlsx" | "xls" | "ods" | "numbers") => "save the sheet as .csv",
                    _ => {
                        "a net's name ends in .cpn, .cnet or .pnml, that of state tables in .xml, .csv, .tsv or .md, and that of an Estelle specification in .estl"
                    }
                };
                let message = format!(
                    "cannot tell the format of {} from its extension",
                    path.display()
                );
                Err(Diagnostic::new(ErrorKind::Usage, message).with_help(help))
            }
        }
    }

    /// Of a format for state tables.
    pub(crate) fn notation(self) -> Option<Notation> {
        match self {
            Self::Cnet | Self::Cpn | Self::Pnml | Self::Estelle => None,
            Self::Xml => Some(Notation::Xml),
            Self::Csv => Some(Notation::Separated(',')),
            Self::Tsv => Some(Notation::Separated('\t')),
            Self::Markdown => Some(Notation::Markdown),
        }
    }

    pub(crate) fn convention(self) -> Convention {
        match self {
            Self::Cnet => Convention::Comment,
            Self::Cpn | Self::Pnml => Convention::Xml,
            Self::Xml | Self::Csv | Self::Tsv | Self::Markdown => Convention::Table,
            Self::Estelle => Convention::Pascal,
        }
    }
}
