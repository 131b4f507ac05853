//! The flags that say what is asked of a state space, and the form in which a run keeps them.

use crate::{Errors, io_error};
use serde::{Deserialize, Serialize};
use statefleet_analysis::{Depth, Wishes};
use statefleet_coordinator::RunDirectory;
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::{PropertyReader, REQUIREMENT_KINDS, Source, Summary};
use statefleet_model::Model;
use std::path::{Path, PathBuf};

/// A file with the model's name and this extension holds its requirements.
const PROPERTY_EXTENSION: &str = "props";

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Analysis and requirements")]
pub struct QuestionArgs {
    /// `full` adds components, home markings, liveness, fairness and multiset bounds [default: full up to a million markings]
    #[arg(long, value_name = "basic|full", value_parser = depth)]
    pub analysis: Option<Depth>,
    /// Leave fairness out of a full analysis
    #[arg(long)]
    pub no_fairness: bool,
    /// Require that no marking is dead, except those in which END holds
    #[arg(long, value_name = "END", require_equals = true)]
    pub deadlock_free: Option<Option<String>>,
    /// Require that EXPR holds in every marking. It is CPN ML, in which a place stands for its tokens, or Pascal for Estelle
    #[arg(long, value_name = "EXPR")]
    pub invariant: Vec<String>,
    /// Require that EXPR holds in some marking
    #[arg(long, value_name = "EXPR")]
    pub reach: Vec<String>,
    /// Require that a marking in which EXPR holds can be reached from every marking
    #[arg(long, value_name = "EXPR")]
    pub home_space: Vec<String>,
    /// Require a CTL formula, such as 'AG (size Waiting > 0 -> AF size Served > 0)'
    #[arg(long, value_name = "FORMULA")]
    pub ctl: Vec<String>,
    /// Read requirements from FILE [default: MODEL's name with .props, if there is one]
    #[arg(long, value_name = "FILE")]
    pub properties: Vec<PathBuf>,
    /// Answer the questions in a file of the Model Checking Contest; they never fail the run
    #[arg(long, value_name = "FILE")]
    pub formulas: Vec<PathBuf>,
    /// Search on after a requirement is violated
    #[arg(long)]
    pub keep_going: bool,
}

/// Run directories hold this as JSON. Fields may be added, but never removed or renamed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Questions {
    analysis: Option<Depth>,
    no_fairness: bool,
    keep_going: bool,
    requirements: Vec<(String, Option<String>)>,
    property_files: Vec<NamedText>,
    formula_files: Vec<NamedText>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct NamedText {
    /// Without its folder.
    name: String,
    text: String,
}

fn depth(text: &str) -> Result<Depth, String> {
    serde_json::from_value(text.into()).map_err(|_| "expected basic or full".into())
}

fn load(paths: &[PathBuf], is_xml: bool) -> Result<Vec<NamedText>, Diagnostic> {
    let files = paths.iter().map(|path| {
        Ok(NamedText {
            name: path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            text: PropertyReader::load(path, is_xml)?,
        })
    });
    files.collect()
}

impl QuestionArgs {
    /// With the property file beside `model`, unless another is named.
    pub fn read(&self, model: Option<&Path>) -> Result<Questions, Errors> {
        let beside = model.map(|model| model.with_extension(PROPERTY_EXTENSION));
        let beside =
            Vec::from_iter(beside.filter(|path| self.properties.is_empty() && path.exists()));
        let lists = [
            ("invariant", &self.invariant),
            ("reach", &self.reach),
            ("home-space", &self.home_space),
            ("ctl", &self.ctl),
        ];
        let listed = lists.into_iter().flat_map(|(demand, texts)| {
            texts
                .iter()
                .map(move |text| (demand.into(), Some(text.clone())))
        });
        let deadlock = self
            .deadlock_free
            .clone()
            .map(|end| ("deadlock-free".into(), end));
        Ok(Questions {
            analysis: self.analysis,
            no_fairness: self.no_fairness,
            keep_going: self.keep_going,
            requirements: deadlock.into_iter().chain(listed).collect(),
            property_files: load(&[beside, self.properties.clone()].concat(), false)?,
            formula_files: load(&self.formulas, true)?,
        })
    }
}

impl Questions {
    /// What a run directory was asked. One of format 1 has no bytes for that.
    pub fn of_run(directory: &RunDirectory) -> Result<Self, Diagnostic> {
        Self::from_bytes(directory.notes().map_or(&[][..], |notes| &notes.questions))
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Diagnostic> {
        if bytes.is_empty() {
            return Ok(Self::default());
        }
        serde_json::from_slice(bytes).map_err(|error| {
            io_error(format!("the run's requirements cannot be read: {error}"))
                .with_help("use a newer statefleet")
        })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("plain data")
    }

    pub fn has_properties(&self) -> bool {
        self.requirements.len() + self.property_files.len() + self.formula_files.len() > 0
    }

    pub fn has_property_files(&self) -> bool {
        !self.property_files.is_empty()
    }

    /// Without its requirements and formulas.
    pub fn settings(&self) -> Self {
        Self {
            analysis: self.analysis,
            no_fairness: self.no_fairness,
            ..Self::default()
        }
    }

    /// Drops nothing, except that a file replaces one of its name, and `--analysis` starts anew.
    pub fn add(&mut self, later: Self) {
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

    /// The source for a run that is asked these, whose states keep what the predicates read.
    pub fn fit(&self, mut source: Source) -> Source {
        let flags = self
            .requirements
            .iter()
            .filter_map(|(_, text)| text.as_deref());
        let files = self.property_files.iter().map(|file| &*file.text);
        source.keep_for(&Vec::from_iter(flags.chain(files)).join("\n"));
        source
    }

    /// Type-checks `source`, and these questions against it.
    pub fn lint(&self, source: &Source) -> Result<Summary, Errors> {
        let mut summary = source.inspect()?;
        if self.has_properties() || source.has_requirements() {
            let model = self.fit(source.clone()).compile(None)?.model;
            let wishes = self.wishes(Some(source), &*model)?;
            summary.warnings.extend(wishes.check(&*model)?);
        }
        Ok(summary)
    }

    /// The requirements and files of these questions that `other` lacks, in words.
    pub fn missing_from(&self, other: &Self) -> Vec<String> {
        let requirements = self
            .requirements
            .iter()
            .filter(|own| !other.requirements.contains(own));
        let flags = requirements.map(|(demand, text)| {
            let flag = serde_json::to_string(demand)
                .expect("a name")
                .replace('"', "");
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

    /// With the `require` statements of `source`. Predicates are not type-checked yet.
    pub fn wishes(&self, source: Option<&Source>, model: &dyn Model) -> Result<Wishes, Errors> {
        let mut reader = PropertyReader::new(model.outline());
        source.inspect(|source| reader.add_model(source));
        for NamedText { name, text } in &self.property_files {
            reader.add_file(name, text);
        }
        for (demand, text) in &self.requirements {
            let kind = REQUIREMENT_KINDS
                .iter()
                .find(|kind| kind.property.name == demand);
            reader.add_flag(
                kind.ok_or(io_error("unknown requirement"))?,
                text.as_deref(),
            );
        }
        for NamedText { name, text } in &self.formula_files {
            reader.add_formulas(name, text);
        }
        Ok(Wishes {
            depth: self.analysis,
            skips_fairness: self.no_fairness,
            keeps_going: self.keep_going,
            properties: reader.finish()?,
            ..Wishes::default()
        })
    }
}
