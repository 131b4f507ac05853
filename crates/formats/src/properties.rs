//! Gathers a run's properties from flags, the model, property files and the contest's formulas.

mod contest;

use crate::cnet;
use crate::decode::{EncodingPolicy, read_as};
use crate::errors::Errors;
use crate::format::FormatKind;
use crate::limits;
use crate::names::UniqueNames;
use crate::source::Source;
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Snippet, Text};
use statefleet_logic::{PredicateLanguage, Properties, Property, Requirement, RequirementKind};
use statefleet_model::Model;
use statefleet_petri::description::scan::ML;
use std::cell::RefCell;
use std::path::Path;

pub struct PropertyReader<'a> {
    model: &'a dyn Model,
    declarations: Vec<Snippet>,
    /// These are translated last, when all declarations are known.
    entries: Vec<Entry>,
    errors: Vec<Diagnostic>,
}

enum Entry {
    Written(Requirement),
    Translated(Property),
}

impl<'a> PropertyReader<'a> {
    pub fn new(model: &'a dyn Model) -> Self {
        Self {
            model,
            declarations: Vec::new(),
            entries: Vec::new(),
            errors: Vec::new(),
        }
    }

    /// Reads the text of a property file, or of a formula file if `is_xml`.
    pub fn load(path: &Path, is_xml: bool) -> Result<String, Diagnostic> {
        let policy = if is_xml {
            EncodingPolicy::Xml
        } else {
            EncodingPolicy::Comment
        };
        read_as(path, policy)
    }

    /// Adds the model's own `require` statements, or those that its language has.
    pub fn add_model(&mut self, source: &Source) {
        if let FormatKind::Language(language) = source.contents().format.kind() {
            self.entries
                .extend((language.requirements)().into_iter().map(Entry::Translated));
        }
        self.entries.extend(
            source
                .contents()
                .requirements()
                .into_iter()
                .map(Entry::Written),
        );
    }

    pub fn add_flag(&mut self, kind: &'static RequirementKind, text: Option<&str>) {
        self.entries.push(Entry::Written(Requirement {
            name: None,
            kind,
            body: text.map(|text| Text::whole(format!("--{}", kind.property.name), text)),
        }));
    }

    pub fn add_file(&mut self, name: &str, text: &str) {
        let file = File::new(name, text);
        let (read, errors) =
            Errors::collect(|errors| cnet::read_properties(&file, self.lexicon(), errors));
        self.errors.extend(errors);
        let Some((declarations, requirements)) = read else {
            return;
        };
        if declarations.is_empty() && requirements.is_empty() {
            let message = format!("the property file {name} has no statement");
            self.errors
                .push(Diagnostic::new(ErrorKind::Syntax, message));
        }
        self.declarations
            .extend(declarations.iter().map(Text::to_snippet));
        self.entries
            .extend(requirements.into_iter().map(Entry::Written));
    }

    /// Adds the formulas of a file in the Model Checking Contest's format.
    pub fn add_formulas(&mut self, name: &str, text: &str) {
        match contest::read(&File::new(name, text), self.model.outline()) {
            Ok(properties) => self
                .entries
                .extend(properties.into_iter().map(Entry::Translated)),
            Err(errors) => self.errors.extend(errors),
        }
    }

    /// Translates the requirements. The model is asked only where a predicate ends, so the caller
    /// still has to type-check them.
    pub fn finish(self) -> Result<Properties, Vec<Diagnostic>> {
        let accepts = |text: &Snippet| self.model.observer(&self.declarations, &[text], 0).is_ok();
        let warnings = RefCell::new(Vec::new());
        let language = PredicateLanguage {
            lexicon: self.lexicon(),
            accepts: &accepts,
            warn: &|warning| warnings.borrow_mut().push(warning),
        };
        let (mut names, mut list, mut errors) = (UniqueNames::default(), Vec::new(), self.errors);
        for entry in self.entries {
            match entry {
                Entry::Translated(property) => {
                    names.reserve(&property.name);
                    list.push(property);
                }
                Entry::Written(_) if errors.len() >= limits::ERRORS => {}
                Entry::Written(requirement) => match translate(&requirement, &language, &mut names)
                {
                    Ok(property) => list.push(property),
                    Err(error) => errors.push(error),
                },
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        Ok(Properties {
            // The first release cut formulas at the language's own `and` and `or`.
            revision: language.lexicon.has_word_connectives.into(),
            warnings: warnings.take(),
            declarations: self.declarations,
            list,
        })
    }

    fn lexicon(&self) -> &'static Lexicon {
        self.model.lexicon().unwrap_or(&ML)
    }
}

fn translate(
    Requirement { name, kind, body }: &Requirement,
    language: &PredicateLanguage,
    names: &mut UniqueNames,
) -> Result<Property, Diagnostic> {
    if let Some(blank) = body.as_ref().filter(|body| body.is_blank()) {
        return Err(blank.error(ErrorKind::Syntax, "expected an expression"));
    }
    if body.is_none() && kind.optional_body_after.is_none() {
        let message = format!("--{} needs an expression", kind.property.name);
        return Err(Diagnostic::usage(message));
    }
    let claim = (kind.claim)(body.as_ref(), language)?;
    let name = match name {
        None => names.claim_with(kind.property.name, "-"),
        Some(name) if names.reserve(name.as_str()) => name.as_str().to_owned(),
        Some(name) => {
            let message = format!("there is another requirement `{}`", name.as_str());
            return Err(name.error(ErrorKind::Syntax, message));
        }
    };
    Ok(Property {
        name,
        claim,
        kind: kind.property,
        text: body.as_ref().map(|body| body.as_str().trim().to_owned()),
        is_required: true,
    })
}
