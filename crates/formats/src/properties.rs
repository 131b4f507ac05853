//! Gathers a run's properties from flags, the model, property files and the contest's formulas.

mod contest;

use crate::cnet;
use crate::decode::{EncodingPolicy, read_as};
use crate::errors::Errors;
use crate::format::FormatKind;
use crate::source::Source;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use statefleet_logic::{Properties, Property, Requirement, RequirementKind};
use statefleet_model::Outline;
use std::iter::once;
use std::path::Path;

pub struct PropertyReader<'a> {
    outline: &'a Outline,
    properties: Properties,
    errors: Vec<Diagnostic>,
}

impl<'a> PropertyReader<'a> {
    pub fn new(outline: &'a Outline) -> Self {
        Self {
            outline,
            properties: Properties::default(),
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
            self.properties.list.extend((language.requirements)());
        }
        for requirement in source.contents().requirements() {
            self.add(&requirement);
        }
    }

    pub fn add_flag(&mut self, kind: &'static RequirementKind, text: Option<&str>) {
        self.add(&Requirement {
            name: None,
            kind,
            body: text.map(|text| Text::whole(format!("--{}", kind.property.name), text)),
        });
    }

    pub fn add_file(&mut self, name: &str, text: &str) {
        let file = File::new(name, text);
        let (read, errors) = Errors::collect(|errors| cnet::read_properties(&file, errors));
        self.errors.extend(errors);
        let Some((declarations, requirements)) = read else {
            return;
        };
        if declarations.is_empty() && requirements.is_empty() {
            let message = format!("the property file {name} has no statement");
            self.errors
                .push(Diagnostic::new(ErrorKind::Syntax, message));
        }
        (self.properties.declarations).extend(declarations.iter().map(Text::to_snippet));
        for requirement in requirements {
            self.add(&requirement);
        }
    }

    /// Adds the formulas of a file in the Model Checking Contest's format.
    pub fn add_formulas(&mut self, name: &str, text: &str) {
        match contest::read(&File::new(name, text), self.outline) {
            Ok(properties) => self.properties.list.extend(properties),
            Err(errors) => self.errors.extend(errors),
        }
    }

    /// Predicates are not type-checked yet, since only the model can do that.
    pub fn finish(self) -> Result<Properties, Vec<Diagnostic>> {
        if self.errors.is_empty() {
            Ok(self.properties)
        } else {
            Err(self.errors)
        }
    }

    fn add(&mut self, requirement: &Requirement) {
        match self.property(requirement) {
            Ok(property) => self.properties.list.push(property),
            Err(error) => self.errors.push(error),
        }
    }

    fn property(
        &self,
        Requirement { name, kind, body }: &Requirement,
    ) -> Result<Property, Diagnostic> {
        if let Some(blank) = body.as_ref().filter(|body| body.is_blank()) {
            return Err(blank.error(ErrorKind::Syntax, "expected an expression"));
        }
        if body.is_none() && kind.optional_body_after.is_none() {
            let message = format!("--{} needs an expression", kind.property.name);
            return Err(Diagnostic::usage(message));
        }
        let claim = (kind.claim)(body.as_ref())?;
        let is_free = |name: &String| self.properties.list.iter().all(|other| other.name != *name);
        let kind = kind.property;
        let name = match name {
            Some(name) if is_free(&name.as_str().to_owned()) => name.as_str().to_owned(),
            Some(name) => {
                let message = format!("there is another requirement `{}`", name.as_str());
                return Err(name.error(ErrorKind::Syntax, message));
            }
            None => {
                let numbered = (2..).map(|n| format!("{}-{n}", kind.name));
                let free = once(kind.name.to_owned()).chain(numbered).find(is_free);
                free.expect("there are more numbers than properties")
            }
        };
        Ok(Property {
            name,
            kind,
            text: body.as_ref().map(|body| body.as_str().trim().to_owned()),
            is_required: true,
            claim,
        })
    }
}
