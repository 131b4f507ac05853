//! The table of model formats. A new format needs its own module and one entry here.

use crate::decode::EncodingPolicy;
use crate::language::Language;
use crate::net_format::NetFormat;
use crate::tables::Notation;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use std::path::Path;

/// What the files of a format hold, and the code that reads them.
#[derive(Clone, Copy)]
pub enum FormatKind {
    Net(&'static NetFormat),
    Tables(Notation),
    Language(&'static Language),
}

macro_rules! formats {
    ($($name:ident: $extensions:expr, $encoding:ident, $kind:ident($definition:expr);)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Format { $($name),* }

        const FORMATS: &[(Format, &[&str], EncodingPolicy, FormatKind)] = &[$(
            (Format::$name, &$extensions, EncodingPolicy::$encoding, FormatKind::$kind($definition))
        ),*];
    };
}

// Each entry gives a variant of `Format`, its extensions, how its files declare their encoding, and
// its kind. Run directories store a format by its position, so add entries only at the end.
formats! {
    Cnet: ["cnet"], Comment, Net(&crate::cnet::FORMAT);
    Cpn: ["cpn"], Xml, Net(&crate::cpn::FORMAT);
    Pnml: ["pnml"], Xml, Net(&crate::pnml::FORMAT);
    Xml: ["xml"], Table, Tables(Notation::Xml);
    Csv: ["csv"], Table, Tables(Notation::Separated(','));
    Tsv: ["tsv"], Table, Tables(Notation::Separated('\t'));
    Markdown: ["md", "markdown"], Table, Tables(Notation::Markdown);
    Estelle: ["estl", "estelle"], Pascal, Language(&crate::estelle::LANGUAGE);
}

impl Format {
    /// Finds the format of a file by its extension, in any letter case.
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let extension = extension.to_str().unwrap_or_default();
        if let Some((format, ..)) = FORMATS.iter().find(|entry| entry.1.contains(&extension)) {
            return Ok(*format);
        }
        let help = match extension {
            "xlsx" | "xls" | "ods" | "numbers" => "save the sheet as .csv".to_owned(),
            _ => known_extensions(),
        };
        let path = path.display();
        let message = format!("cannot tell the format of {path} from its extension");
        Err(Diagnostic::usage(message).with_help(help))
    }

    pub(crate) fn encoding_policy(self) -> EncodingPolicy {
        FORMATS[self as usize].2
    }

    pub(crate) fn kind(self) -> FormatKind {
        FORMATS[self as usize].3
    }

    pub(crate) fn allows_requirements(self) -> bool {
        matches!(self.kind(), FormatKind::Net(format) if format.allows_requirements)
    }
}

/// Lists the first extension of every format, as help for a file that has another.
fn known_extensions() -> String {
    let list = |items: &[String], before_last: &str| match items {
        [others @ .., last] if !others.is_empty() => others.join(", ") + before_last + last,
        _ => items.concat(),
    };
    let (mut nets, mut tables, mut clauses) = (Vec::new(), Vec::new(), Vec::new());
    for (_, extensions, _, kind) in FORMATS {
        let extension = format!(".{}", extensions[0]);
        match kind {
            FormatKind::Net(_) => nets.push(extension),
            FormatKind::Tables(_) => tables.push(extension),
            FormatKind::Language(Language { noun, .. }) => {
                clauses.push(format!("that of {noun} in {extension}"))
            }
        }
    }
    nets.sort_by_key(String::len);
    clauses.insert(0, format!("a net's name ends in {}", list(&nets, " or ")));
    clauses.insert(
        1,
        format!("that of state tables in {}", list(&tables, " or ")),
    );
    list(&clauses, ", and ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_formats_keep_their_positions() {
        use Format::*;
        let stored = [Cnet, Cpn, Pnml, Xml, Csv, Tsv, Markdown, Estelle];
        assert!(stored.into_iter().map(|format| format as usize).eq(0..8));
    }

    #[test]
    fn every_extension_leads_to_its_own_format() {
        for (format, extensions, ..) in FORMATS {
            for extension in *extensions {
                let path = Path::new("model").with_extension(extension.to_uppercase());
                assert_eq!(Format::of(&path), Ok(*format));
            }
        }
    }
}
