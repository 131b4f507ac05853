//! Loads one of the two things whose languages are compared: a model, or an automaton in a file.

use super::automaton::read_automaton;
use crate::job::engines::prepare::{self, Subject};
use crate::{Caller, Engine, ModelFile, ObservationOptions, QuestionRequest, Storage};
use statefleet_analysis::ObservationRules;
use statefleet_automata::Automaton;
use statefleet_diagnostics::{Diagnostic, Snippet, Text};
use statefleet_formats::{Format, Overrides};
use statefleet_logic::{Condition, ConditionEvaluator};
use statefleet_model::Model;

pub struct Side<'a> {
    pub file: ModelFile,
    /// Errors name this side's flags with this prefix.
    pub prefix: &'static str,
    pub options: &'a ObservationOptions,
    pub storage: Storage,
}

pub enum Loaded {
    Automaton(Automaton),
    Model(Box<Subject>, ObservationRules),
}

impl Side<'_> {
    /// Gives `other` each `--set` that names one of its parameters, and keeps all but those that
    /// only `other` has.
    pub fn share_parameters(&mut self, other: &mut Side) {
        for assignment in std::mem::take(&mut self.file.overrides.set) {
            let is_theirs = other.has_parameter(&assignment);
            if !is_theirs || self.has_parameter(&assignment) {
                self.file.overrides.set.push(assignment.clone());
            }
            other
                .file
                .overrides
                .set
                .extend(is_theirs.then_some(assignment));
        }
    }

    /// A model with errors has no parameters here. Its errors are reported when it is loaded.
    fn has_parameter(&self, assignment: &(String, String)) -> bool {
        let parameters = |set| {
            let mut file = self.file.clone();
            file.overrides = Overrides {
                set,
                ..Overrides::default()
            };
            let source = file.read().ok()?;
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

    pub fn load(&self, caller: &Caller) -> Result<Loaded, Vec<Diagnostic>> {
        if Format::of(&self.file.path).is_err() {
            let automaton = read_automaton(&self.file.path)?;
            self.refuse_model_flags()?;
            return Ok(Loaded::Automaton(automaton));
        }
        let (compiled, directory) = prepare::open(
            &self.file.read()?,
            (Engine::Explicit, statefleet_model::Backend::Auto),
            &self.storage,
            caller,
        )?;
        let rules = self.rules(&*compiled.model, caller)?;
        Ok(Loaded::Model(
            Box::new(Subject::new(compiled, directory)),
            rules,
        ))
    }

    /// Makes the run directory, and loads again if another process has made it meanwhile.
    pub fn make_directory(
        &self,
        mut loaded: Loaded,
        caller: &Caller,
    ) -> Result<Loaded, Vec<Diagnostic>> {
        if let Loaded::Model(subject, _) = &mut loaded
            && !subject.make_directory(&self.storage)?
        {
            drop(loaded);
            return self.load(caller);
        }
        Ok(loaded)
    }

    fn refuse_model_flags(&self) -> Result<(), Diagnostic> {
        let flags = [
            ("set", !self.file.overrides.set.is_empty()),
            ("mark", !self.file.overrides.mark.is_empty()),
            ("halt", self.options.halt.is_some()),
            ("labels", self.options.labels.is_some()),
            ("dir", self.storage.path().is_some()),
            ("lifeline", !self.options.lifelines.is_empty()),
        ];
        let Some((flag, _)) = flags.into_iter().find(|(_, is_given)| *is_given) else {
            return Ok(());
        };
        let (prefix, path) = (self.prefix, self.file.path.display());
        let message = format!("{prefix}{flag} needs a model, but {path} is an automaton");
        Err(Diagnostic::usage(message))
    }

    fn snippet(&self, flag: &str, text: &str) -> Snippet {
        Text::whole(format!("{}{flag}", self.prefix), text).to_snippet()
    }

    fn rules(
        &self,
        model: &dyn Model,
        caller: &Caller,
    ) -> Result<ObservationRules, Vec<Diagnostic>> {
        let labels = self.file.label_rules(self.options.labels.as_deref())?;
        let labeller = model.labeller(&labels, 0)?;
        if !labeller.has_labels() {
            let message = format!("no transition of {} has a label", self.file.path.display());
            let example = model.outline().transitions.first().map_or("Send", |t| t);
            let beside = self.file.label_path();
            let file = self.options.labels.as_ref().unwrap_or(&beside).display();
            let help = format!("write lines like `{example} = \"Data.req\"` in {file}");
            return Err(Diagnostic::usage(message).with_help(help).into());
        }
        let mut lifelines = Vec::new();
        for (lifeline, names) in &self.options.lifelines {
            for name in names.split(',') {
                let name = self.snippet("lifeline", name.trim());
                lifelines.push((lifeline.clone(), labeller.transitions_named(&name)?));
            }
        }
        let mut rules = ObservationRules {
            labels,
            halt: Condition::Dead,
            declarations: Vec::new(),
            lifelines,
        };
        if let Some(text) = &self.options.halt {
            let questions = QuestionRequest::default().read(Some(&self.file.path))?;
            rules.declarations = questions
                .analysis_options(None, model)?
                .properties
                .declarations;
            rules.halt = Condition::Predicate(self.snippet("halt", text));
            let evaluator = ConditionEvaluator::new(model, &rules.declarations, [&rules.halt], 0)?;
            caller.warn(evaluator.warnings());
        }
        Ok(rules)
    }
}
