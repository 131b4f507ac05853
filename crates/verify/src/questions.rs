//! What is asked of a state space, in the form in which a run directory keeps it.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use statefleet_analysis::{AnalysisOptions, Depth};
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::requirements::CTL;
use statefleet_formats::{PropertyReader, REQUIREMENT_KINDS, Source, Summary};
use statefleet_logic::RequirementKind;
use statefleet_model::{Backend, Compiled, Model};
use statefleet_rundir::RunDirectory;
use statefleet_sys::files;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// A file with the model's name and this extension holds its requirements.
const PROPERTY_EXTENSION: &str = "props";

/// Questions as a user puts them, with their files still to be read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct QuestionRequest {
    pub analysis: Option<Depth>,
    pub no_fairness: bool,
    pub keep_going: bool,
    pub requirements: Vec<Requirement>,
    pub property_files: Vec<PathBuf>,
    /// Files of the Model Checking Contest, whose questions never fail the run.
    pub formula_files: Vec<PathBuf>,
}

/// A requirement's kind and its body. Run directories hold the kind by its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Requirement(
    #[serde(serialize_with = "kind_name", deserialize_with = "named_kind")] pub Kind,
    pub Option<String>,
);

type Kind = &'static RequirementKind;

/// Run directories hold this as JSON. Fields may be added, but never removed or renamed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Questions {
    pub(crate) analysis: Option<Depth>,
    no_fairness: bool,
    keep_going: bool,
    requirements: Vec<Requirement>,
    property_files: Vec<NamedText>,
    formula_files: Vec<NamedText>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct NamedText {
    /// This is the file's name without its folder.
    name: String,
    text: String,
}

fn kind_name<S: Serializer>(kind: &Kind, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(kind.property.name)
}

fn named_kind<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Kind, D::Error> {
    let name = String::deserialize(deserializer)?;
    let kind = REQUIREMENT_KINDS
        .iter()
        .copied()
        .find(|kind| kind.property.name == name);
    kind.ok_or_else(|| serde::de::Error::custom(format!("unknown kind of requirement `{name}`")))
}

fn load(paths: &[PathBuf], is_xml: bool) -> Result<Vec<NamedText>, Diagnostic> {
    let files = paths.iter().map(|path| {
        Ok(NamedText {
            name: files::name(path),
            text: PropertyReader::load(path, is_xml)?,
        })
    });
    files.collect()
}

impl QuestionRequest {
    /// Adds `later`, whose settings count for more. It replaces a requirement whose body is optional,
    /// since there can be only one of that kind.
    pub fn merge(&mut self, later: Self) {
        self.analysis = later.analysis.or(self.analysis);
        self.no_fairness |= later.no_fairness;
        self.keep_going |= later.keep_going;
        self.requirements.retain(|Requirement(kind, _)| {
            kind.optional_body_after.is_none()
                || later.requirements.iter().all(|other| other.0 != *kind)
        });
        self.requirements.extend(later.requirements);
        self.property_files.extend(later.property_files);
        self.formula_files.extend(later.formula_files);
    }

    /// Reads the files, and the property file beside `model` unless another is named.
    pub fn read(&self, model: Option<&Path>) -> Result<Questions, Diagnostic> {
        let beside = model.map(|model| model.with_extension(PROPERTY_EXTENSION));
        let beside =
            Vec::from_iter(beside.filter(|path| self.property_files.is_empty() && path.exists()));
        let mut requirements = self.requirements.clone();
        requirements.sort_by_key(|own| REQUIREMENT_KINDS.iter().position(|kind| *kind == own.0));
        Ok(Questions {
            analysis: self.analysis,
            no_fairness: self.no_fairness,
            keep_going: self.keep_going,
            requirements,
            property_files: load(&[beside, self.property_files.clone()].concat(), false)?,
            formula_files: load(&self.formula_files, true)?,
        })
    }
}

impl Questions {
    /// Reads the questions of a stored run. A run of format 1 has none.
    pub(crate) fn of_run(directory: &RunDirectory) -> Result<Self, Diagnostic> {
        Self::from_bytes(directory.notes().map_or(&[][..], |notes| &notes.questions))
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Diagnostic> {
        if bytes.is_empty() {
            return Ok(Self::default());
        }
        serde_json::from_slice(bytes).map_err(|error| {
            Diagnostic::io(format!("the run's requirements cannot be read: {error}"))
                .with_help("use a newer statefleet")
        })
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("plain data")
    }

    pub(crate) fn has_properties(&self) -> bool {
        self.requirements.len() + self.property_files.len() + self.formula_files.len() > 0
    }

    pub(crate) fn has_property_files(&self) -> bool {
        !self.property_files.is_empty()
    }

    /// Returns the settings of the analysis, without any requirement or formula.
    pub(crate) fn settings(&self) -> Self {
        Self {
            analysis: self.analysis,
            no_fairness: self.no_fairness,
            ..Self::default()
        }
    }

    /// Adds `later`. A file replaces one of its name, and `--analysis` also resets `--no-fairness`.
    pub(crate) fn add(&mut self, later: Self) {
        if later.analysis.is_some() {
            (self.analysis, self.no_fairness) = (later.analysis, false);
        }
        self.no_fairness |= later.no_fairness;
        self.keep_going |= later.keep_going;
        for requirement in later.requirements {
            self.requirements
                .extend((!self.requirements.contains(&requirement)).then_some(requirement));
        }
        for (own, later) in [
            (&mut self.property_files, later.property_files),
            (&mut self.formula_files, later.formula_files),
        ] {
            for old in own.extract_if(.., |file| later.iter().any(|newer| newer.name == file.name))
            {
                if !later.contains(&old) {
                    log::warn!("the new {} replaces the run's file of that name", old.name);
                }
            }
            own.extend(later);
        }
    }

    /// Returns bytes that change whenever these questions of `source` come to be read otherwise.
    pub fn revision(&self, source: &Source) -> &'static [u8] {
        let is_asked = self.requirements.iter().any(|own| *own.0 == CTL)
            || (self.property_files.iter()).any(|file| file.text.contains(CTL.property.name));
        // The first release cut formulas at Pascal's own `and` and `or`.
        if is_asked && !source.is_net() {
            &[1]
        } else {
            &[]
        }
    }

    /// Makes the states of `source` keep every variable that these questions' predicates read.
    pub fn fit(&self, mut source: Source) -> Source {
        let flags = self.requirements.iter().filter_map(|own| own.1.as_deref());
        let files = self.property_files.iter().map(|file| &*file.text);
        source.keep_for(&Vec::from_iter(flags.chain(files)).join("\n"));
        source
    }

    /// Type-checks `source`, and these questions against it. It compiles only if it must.
    pub fn type_check(&self, source: &Source) -> Result<Summary, Vec<Diagnostic>> {
        match self.has_properties() || source.has_requirements() {
            true => self.lint(source, Backend::Auto),
            false => source.inspect(),
        }
    }

    /// Does all that a search does before it begins, and reports every error that it can find.
    pub fn lint(&self, source: &Source, backend: Backend) -> Result<Summary, Vec<Diagnostic>> {
        let compiled = self.fit(source.clone()).compile_as(backend, None);
        // Compiling ends after the reader's errors, and inspecting goes on to find the others.
        let Compiled {
            model, warnings, ..
        } = compiled.map_err(|errors| source.inspect().err().unwrap_or(errors))?;
        let mut summary = model.summary().map_or_else(|| source.inspect(), Ok)?;
        for (place, storage) in summary.places.iter_mut().zip(&model.outline().storage) {
            place.storage = Some(storage.clone());
        }
        model.start()?;
        let options = self.analysis_options(Some(source), &*model)?;
        let known =
            HashSet::<String>::from_iter(summary.warnings.iter().map(Diagnostic::to_string));
        let is_new = |warning: &Diagnostic| !known.contains(&warning.to_string());
        summary.warnings.extend(warnings.into_iter().filter(is_new));
        summary.warnings.extend(options.check(&*model)?);
        Ok(summary)
    }

    /// Names the requirements and files of these questions that `other` lacks.
    pub(crate) fn missing_from(&self, other: &Self) -> Vec<String> {
        let requirements = self
            .requirements
            .iter()
            .filter(|own| !other.requirements.contains(own));
        let flags = requirements.map(|Requirement(kind, text)| {
            let flag = kind.property.name;
            text.as_ref()
                .map_or(format!("--{flag}"), |text| format!("--{flag} '{text}'"))
        });
        let files = self
            .files()
            .filter(|own| other.files().all(|file| file.name != own.name));
        flags.chain(files.map(|file| file.name.clone())).collect()
    }

    fn files(&self) -> impl Iterator<Item = &NamedText> {
        self.property_files.iter().chain(&self.formula_files)
    }

    /// Parses these questions and the `require` statements of `source`, without checking types.
    pub(crate) fn analysis_options(
        &self,
        source: Option<&Source>,
        model: &dyn Model,
    ) -> Result<AnalysisOptions, Vec<Diagnostic>> {
        let mut reader = PropertyReader::new(model);
        source.inspect(|source| reader.add_model(source));
        for NamedText { name, text } in &self.property_files {
            reader.add_file(name, text);
        }
        for Requirement(kind, text) in &self.requirements {
            reader.add_flag(kind, text.as_deref());
        }
        for NamedText { name, text } in &self.formula_files {
            reader.add_formulas(name, text);
        }
        Ok(AnalysisOptions {
            depth: self.analysis,
            skips_fairness: self.no_fairness,
            keeps_going: self.keep_going,
            properties: reader.finish()?,
            ..AnalysisOptions::default()
        })
    }
}
