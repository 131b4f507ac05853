//! What the flags say about a side, and the loading of it.

use super::files::{LABEL_EXTENSION, file_name, label_rules, read_automaton};
use super::{Content, Side, Subject};
use crate::questions::QuestionArgs;
use crate::shipment::Shipment;
use crate::{Errors, console, usage_error};
use statefleet_analysis::Lens;
use statefleet_coordinator::RunDirectory;
use statefleet_diagnostics::{Diagnostic, Snippet, Text};
use statefleet_formats::{Format, Overrides, Source};
use statefleet_logic::{Condition, ConditionEvaluator};
use statefleet_model::Model;
use std::path::{Path, PathBuf};

pub struct Choices<'a> {
    pub path: &'a Path,
    /// How the names of its flags begin.
    pub prefix: &'static str,
    pub overrides: Overrides,
    pub use_folders: &'a [PathBuf],
    pub halt: Option<&'a str>,
    pub labels: Option<&'a Path>,
    pub directory: Option<&'a Path>,
    pub lifelines: &'a [(String, String)],
}

impl Choices<'_> {
    /// Copies to `other` the values of its parameters, and keeps those that only this could have.
    pub fn share_parameters(&mut self, other: &mut Choices) {
        for assignment in std::mem::take(&mut self.overrides.set) {
            let is_theirs = other.has_parameter(&assignment);
            if !is_theirs || self.has_parameter(&assignment) {
                self.overrides.set.push(assignment.clone());
            }
            other.overrides.set.extend(is_theirs.then_some(assignment));
        }
    }

    /// A fault in the model is reported when it is loaded.
    fn has_parameter(&self, assignment: &(String, String)) -> bool {
        let parameters = |set| {
            let overrides = Overrides {
                set,
                ..Overrides::default()
            };
            let source = Source::read(self.path, overrides, self.use_folders).ok()?;
            Some(source.inspect().ok()?.parameters)
        };
        let name = &assignment.0;
        let listed = parameters(Vec::new()).unwrap_or_default();
        // Some formats ignore letter case.
        listed.iter().any(|own| own.name == *name)
            || listed
                .iter()
                .any(|own| own.name.to_lowercase() == name.to_lowercase())
                && parameters(vec![assignment.clone()]).is_some()
    }

    pub fn load(&self) -> Result<Side, Errors> {
        let content = if Format::of(self.path).is_ok() {
            let source = Source::read(self.path, self.overrides.clone(), self.use_folders)?;
            let existing = self.directory.filter(|path| path.exists());
            let directory = existing.map(RunDirectory::open).transpose()?;
            let shipment = Shipment::for_directory(source, directory.as_ref())?;
            let lens = self.lens(&*shipment.model)?;
            Content::Model(Box::new(Subject {
                shipment,
                lens,
                directory,
            }))
        } else {
            let automaton = read_automaton(self.path)?;
            self.refuse_model_flags()?;
            Content::Automaton(automaton)
        };
        Ok(Side {
            name: file_name(self.path),
            parameters: self.overrides.set.clone(),
            content,
        })
    }

    fn refuse_model_flags(&self) -> Result<(), Diagnostic> {
        let flags = [
            ("set", !self.overrides.set.is_empty()),
            ("mark", !self.overrides.mark.is_empty()),
            ("halt", self.halt.is_some()),
            ("labels", self.labels.is_some()),
            ("dir", self.directory.is_some()),
            ("lifeline", !self.lifelines.is_empty()),
        ];
        let Some((flag, _)) = flags.into_iter().find(|(_, is_given)| *is_given) else {
            return Ok(());
        };
        let (prefix, path) = (self.prefix, self.path.display());
        let message = format!("{prefix}{flag} needs a model, but {path} is an automaton");
        Err(usage_error(message))
    }

    fn snippet(&self, flag: &str, text: &str) -> Snippet {
        Text::whole(format!("{}{flag}", self.prefix), text).to_snippet()
    }

    fn lens(&self, model: &dyn Model) -> Result<Lens, Errors> {
        let labels = label_rules(self.path, self.labels)?;
        let labeller = model.labeller(&labels, 0)?;
        if !labeller.has_labels() {
            let message = format!("no transition of {} has a label", self.path.display());
            let example = model.outline().transitions.first().map_or("Send", |t| t);
            let beside = self.path.with_extension(LABEL_EXTENSION);
            let file = self.labels.unwrap_or(&beside).display();
            let help = format!("write lines like `{example} = \"Data.req\"` in {file}");
            return Err(usage_error(message).with_help(help).into());
        }
        let mut lifelines = Vec::new();
        for (lifeline, names) in self.lifelines {
            for name in names.split(',') {
                let name = self.snippet("lifeline", name.trim());
                lifelines.push((lifeline.clone(), labeller.transitions_named(&name)?));
            }
        }
        let mut lens = Lens {
            labels,
            halt: Condition::Dead,
            declarations: Vec::new(),
            lifelines,
        };
        if let Some(text) = self.halt {
            let questions = QuestionArgs::default().read(Some(self.path))?;
            lens.declarations = questions.wishes(None, model)?.properties.declarations;
            lens.halt = Condition::Predicate(self.snippet("halt", text));
            let evaluator = ConditionEvaluator::new(model, &lens.declarations, [&lens.halt], 0)?;
            console::report_warnings(&evaluator.warnings());
        }
        Ok(lens)
    }
}
