//! A model with its parameters and every file that it uses.
//!
//! Run directories hold the serialised form for ever. So never change a variant of `StoredSource`
//! or a type in it, and add variants only at the end.

mod differences;

use crate::contents::Contents;
use crate::decode::{decode, guessed_encoding, read_bytes, unreadable};
use crate::estelle;
use crate::format::{Format, FormatKind};
use crate::language::LanguageInput;
use crate::library::{FolderLibrary, UsedFiles};
use crate::reading::Reading;
use serde::{Deserialize, Serialize, Serializer};
use statefleet_diagnostics::Diagnostic;
use statefleet_estelle::Options as EstelleOptions;
use statefleet_model::{Backend, Compiled, Summary, codec};
use statefleet_petri::Overrides;
use statefleet_petri::description::Description;
use statefleet_petri::flat::{FlatNet, MarkingArgument, PlaceTokens};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(from = "StoredSource<Contents, EstelleOptions>")]
pub struct Source {
    contents: Contents,
    /// Only an Estelle specification has these.
    estelle_options: Option<EstelleOptions>,
}

#[derive(Serialize, Deserialize)]
enum StoredSource<Contents, Options> {
    /// This has [`Reading::First`].
    Version1(Contents),
    Estelle(Contents, Options),
    Version2(Contents),
}

impl From<StoredSource<Contents, EstelleOptions>> for Source {
    fn from(stored: StoredSource<Contents, EstelleOptions>) -> Self {
        let (contents, reading, estelle_options) = match stored {
            StoredSource::Version1(contents) => (contents, Reading::First, None),
            StoredSource::Estelle(contents, options) => (contents, Reading::Current, Some(options)),
            StoredSource::Version2(contents) => (contents, Reading::Current, None),
        };
        Self {
            contents: Contents {
                reading,
                ..contents
            },
            estelle_options,
        }
    }
}

impl Serialize for Source {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.stored_as(self.contents.reading).serialize(serializer)
    }
}

impl Source {
    /// Reads a model, and the files that it uses from its own folder and from `use_folders`.
    /// Errors in the model are left for [`Self::compile`] and [`Self::inspect`] to report.
    pub fn read(
        path: &Path,
        overrides: Overrides,
        use_folders: &[PathBuf],
    ) -> Result<Self, Diagnostic> {
        let unreadable = |error| unreadable(path.display(), error);
        if path.metadata().map_err(unreadable)?.is_dir() {
            return Err(unreadable(std::io::ErrorKind::IsADirectory.into()));
        }
        Format::of(path)?;
        let mut source = Self::from_bytes(path, &read_bytes(path).map_err(unreadable)?, overrides)?;
        let parent = path.parent().filter(|folder| *folder != Path::new(""));
        let own_folder = parent.unwrap_or(Path::new("."));
        let others = use_folders.iter().map(PathBuf::as_path);
        let folders = FolderLibrary::new([own_folder].into_iter().chain(others))?;
        source.contents.used_files = source.contents.find_used_files(folders)?;
        Ok(source)
    }

    /// Decodes a model that uses no other file. `path` gives its name and format, and is not
    /// opened.
    pub fn from_bytes(path: &Path, bytes: &[u8], overrides: Overrides) -> Result<Self, Diagnostic> {
        let format = Format::of(path)?;
        let name = path.file_name().unwrap_or_default();
        let file_name = name.to_string_lossy().into_owned();
        let policy = format.encoding_policy();
        let contents = Contents {
            text: decode(&file_name, bytes, policy)?,
            file_name,
            format,
            used_files: UsedFiles::default(),
            overrides,
            guessed_encoding: guessed_encoding(bytes, policy).map(|guess| guess.name().into()),
            reading: Reading::Current,
        };
        Ok(Self {
            contents,
            estelle_options: (format == Format::Estelle).then(EstelleOptions::default),
        })
    }

    /// Lists the places where the release that stored this model read it otherwise than this one.
    pub fn misreadings(&self) -> Vec<Diagnostic> {
        self.contents.misreadings(self.contents.reading)
    }

    /// Returns bytes that stay the same from release to release, for as long as the meaning does.
    pub fn identity(&self) -> Vec<u8> {
        let is_read_alike = self.contents.misreadings(Reading::First).is_empty();
        codec::encode(&self.stored_as(match is_read_alike {
            true => Reading::First,
            false => self.contents.reading,
        }))
    }

    fn stored_as(&self, reading: Reading) -> StoredSource<&Contents, &EstelleOptions> {
        match (&self.estelle_options, reading) {
            (Some(options), _) => StoredSource::Estelle(&self.contents, options),
            (None, Reading::First) => StoredSource::Version1(&self.contents),
            (None, Reading::Current) => StoredSource::Version2(&self.contents),
        }
    }

    /// Returns the name of the model's file, without its folder.
    pub fn file_name(&self) -> &str {
        &self.contents().file_name
    }

    pub fn overrides(&self) -> &Overrides {
        &self.contents().overrides
    }

    /// Returns the same files with other parameters.
    pub fn with_overrides(&self, overrides: Overrides) -> Self {
        let mut source = self.clone();
        source.contents.overrides = overrides;
        source
    }

    /// Fails if any option is given for a model that is no Estelle specification.
    pub fn with_estelle_options(mut self, options: &EstelleOptions) -> Result<Self, Diagnostic> {
        match (&mut self.estelle_options, options.first_flag()) {
            (Some(own), _) => own.clone_from(options),
            (None, None) => {}
            (None, Some(flag)) => {
                let file = &self.contents.file_name;
                let message = format!("{flag} is for Estelle specifications, and {file} is none");
                return Err(Diagnostic::usage(message));
            }
        }
        Ok(self)
    }

    /// Makes the states keep whatever the predicates within `text` read.
    pub fn keep_for(&mut self, text: &str) {
        if self.estelle_options.is_some()
            && let Ok(specification) = estelle::specification(self.language_input())
            && let reset = specification.reset_variables(text)
            && let Some(options) = &mut self.estelle_options
        {
            options.kept_variables.extend(reset);
        }
    }

    pub fn has_requirements(&self) -> bool {
        !self.contents().requirements().is_empty()
    }

    pub fn is_net(&self) -> bool {
        self.contents.format.uses_ml()
    }

    /// Returns the net as the file has it, without `--set` and `--mark`. State tables are an
    /// exception: `--set` can change the shape of their net, so it is applied.
    pub fn describe(&self) -> Result<Description, Vec<Diagnostic>> {
        self.contents().describe()
    }

    /// Makes a model. `plan` is that of an earlier compilation, whose states this model must share.
    pub fn compile(&self, plan: Option<&[u8]>) -> Result<Compiled, Vec<Diagnostic>> {
        self.compile_as(Backend::Auto, plan)
    }

    /// Works like [`Self::compile`]. Without a plan, a net's places are stored as `backend` says.
    pub fn compile_as(
        &self,
        backend: Backend,
        plan: Option<&[u8]>,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        self.compile_with(plan, |net, overrides| match plan {
            Some(_) => statefleet_petri::compile(net, overrides, plan),
            None => statefleet_petri::compile_as(net, overrides, backend),
        })
    }

    /// Compiles with a new plan that lets the model be decomposed for decision diagrams.
    pub fn compile_for_diagrams(&self, backend: Backend) -> Result<Compiled, Vec<Diagnostic>> {
        self.compile_with(None, |net, overrides| {
            statefleet_petri::compile_for_diagrams(net, overrides, backend)
        })
    }

    fn compile_with(
        &self,
        plan: Option<&[u8]>,
        compile_net: impl FnOnce(&Description, &Overrides) -> Result<Compiled, Vec<Diagnostic>>,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        if let FormatKind::Language(language) = self.contents().format.kind() {
            return (language.compile)(self.language_input(), plan);
        }
        let parsed = self.contents().read()?;
        let mut compiled = compile_net(&parsed.description, &parsed.overrides)?;
        compiled.warnings.splice(0..0, parsed.warnings);
        Ok(compiled)
    }

    /// Returns the net with its arcs laid open, and the meaning of each of `mentions` in it.
    pub fn flatten(
        &self,
        mentions: &[MarkingArgument],
    ) -> Result<(FlatNet, Vec<PlaceTokens>), Vec<Diagnostic>> {
        let parsed = self.contents().read()?;
        let (mut net, meanings) = FlatNet::new(&parsed.description, &parsed.overrides, mentions)?;
        net.warnings.splice(0..0, parsed.warnings);
        Ok((net, meanings))
    }

    /// Reads and type-checks the model, and reports every error that it can find.
    pub fn inspect(&self) -> Result<Summary, Vec<Diagnostic>> {
        match self.contents().format.kind() {
            FormatKind::Language(language) => (language.inspect)(self.language_input()),
            FormatKind::Net(_) | FormatKind::Tables(_) => self.contents().inspect(),
        }
    }

    fn language_input(&self) -> LanguageInput<'_> {
        LanguageInput {
            file_name: self.file_name(),
            text: &self.contents().text,
            overrides: self.overrides(),
            estelle_options: self.estelle_options.as_ref(),
        }
    }

    pub(crate) fn contents(&self) -> &Contents {
        &self.contents
    }
}
