//! The table of model formats. A new format needs its own module and one entry here.

use crate::decode::EncodingPolicy;
use crate::language::Language;
use crate::net_format::NetFormat;
use crate::tables::Notation;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use statefleet_diagnostics::wording::alternatives;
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
            _ => format!("a model is {}", Self::overview(false)),
        };
        let path = path.display();
        let message = format!("cannot tell the format of {path} from its extension");
        Err(Diagnostic::usage(message).with_help(help))
    }

    /// Lists the kinds of model with their extensions, for help texts.
    pub fn overview(only_writable: bool) -> String {
        let mut groups: Vec<(&str, Vec<String>)> = Vec::new();
        for (_, extensions, _, kind) in FORMATS {
            let noun = match kind {
                FormatKind::Net(net) if !only_writable || net.writer.is_some() => "a net",
                FormatKind::Tables(_) => "state tables",
                FormatKind::Language(language) if !only_writable => language.noun,
                _ => continue,
            };
            let extension = format!(".{}", extensions[0]);
            match groups.iter_mut().find(|group| group.0 == noun) {
                Some((_, extensions)) => extensions.push(extension),
                None => groups.push((noun, vec![extension])),
            }
        }
        let items = Vec::from_iter(
            groups
                .iter()
                .map(|(noun, extensions)| format!("{noun} ({})", extensions.join(", "))),
        );
        alternatives(&items)
    }

    /// True if the model's parameters are written in CPN ML, whose minus sign is `~`.
    pub fn uses_ml(self) -> bool {
        !matches!(self.kind(), FormatKind::Language(_))
    }

    pub(crate) fn is_xml(self) -> bool {
        self.encoding_policy() == EncodingPolicy::Xml
            || matches!(self.kind(), FormatKind::Tables(Notation::Xml))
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
