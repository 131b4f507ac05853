//! Runs texts through CPN ML, and gathers every error with its place in the file.

use crate::Overrides;
use crate::description::ColouredNet;
use crate::names::unknown;
use rustc_hash::FxHashSet;
use statefleet_cpnml::{self as ml, Evaluator, Program, Source, TimeKind};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text, Topic};

pub(super) struct Checker {
    pub program: Program,
    pub evaluator: Evaluator,
    pub sources: Vec<Text>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    lacks_a_file: bool,
    /// A broken declaration fails every inscription that uses it, but is reported once.
    reported: FxHashSet<(u32, u32, String)>,
}

pub(crate) fn diagnostic(sources: &[Text], error: &ml::Error) -> Diagnostic {
    let kind = match error.kind {
        ml::ErrorKind::Syntax => ErrorKind::Syntax,
        ml::ErrorKind::Type => ErrorKind::Type,
        ml::ErrorKind::Unsupported => ErrorKind::Unsupported,
        ml::ErrorKind::Evaluation => ErrorKind::Evaluation,
        ml::ErrorKind::Limit => ErrorKind::Limit,
    };
    let range = error.span.start as usize..error.span.end as usize;
    let text = sources.get(error.span.source as usize);
    Diagnostic {
        kind,
        message: error.message.clone(),
        position: text.map(|text| Box::new(text.position(range))),
        help: error.help.clone(),
        topic: error.is_undeclared_name.then_some(Topic::UndeclaredName),
    }
}

/// Returns the inscription, unless it is absent or only comments.
pub(super) fn written(text: Option<&Text>) -> Option<&Text> {
    text.filter(|text| !ml::is_blank(text.as_str()))
}

/// Editors write this on every arc of a place/transition net, also where it changes nothing.
pub(super) fn is_one_black_token(text: &Text) -> bool {
    matches!(text.as_str().trim(), "1`()" | "()" | "1")
}

pub(super) fn clock_of(net: &ColouredNet) -> TimeKind {
    if net.real_time {
        TimeKind::Real
    } else {
        TimeKind::Integer
    }
}

pub(crate) fn register<'a>(sources: &mut Vec<Text>, text: &'a Text) -> Source<'a> {
    sources.push(text.clone());
    Source {
        id: sources.len() as u32 - 1,
        text: text.as_str(),
    }
}

impl Checker {
    /// Runs the net's declarations.
    pub fn new(net: &ColouredNet, overrides: &Overrides) -> Self {
        let (mut program, mut sources) = (Program::new(clock_of(net)), Vec::new());
        for (name, expression) in &overrides.set {
            let text = Text::whole(format!("--set {name}"), expression.as_str());
            program.set(name, register(&mut sources, &text));
        }
        let mut lacks_a_file = false;
        for text in &net.declarations {
            let source = register(&mut sources, text);
            program.declare(source, &mut |path| {
                let file = net.used_file(path);
                lacks_a_file |= file.is_err();
                let file = file.map_err(|error| match error.help {
                    Some(help) => format!("{}; {help}", error.message),
                    None => error.message,
                })?;
                Ok((register(&mut sources, &file).id, file.as_str().to_owned()))
            });
        }
        let known = program.parameters();
        let unknown = |name| unknown("--set", name, "parameter", known.iter().map(|k| k.0));
        let errors = Vec::from_iter(program.unknown_overrides().into_iter().map(unknown));
        let mut checker = Self {
            evaluator: program.evaluator(),
            program,
            sources,
            errors,
            warnings: Vec::new(),
            lacks_a_file,
            reported: FxHashSet::default(),
        };
        if let Some(error) = checker.program.override_error().cloned() {
            checker.accept::<()>(Err(error));
        }
        checker
    }

    pub fn report(&mut self, text: &Text, kind: ErrorKind, message: impl Into<String>) {
        self.errors.push(text.error(kind, message));
    }

    /// Compiles `text` in one of the program's ways. Returns `None` after an error.
    pub fn compile<T>(
        &mut self,
        text: &Text,
        how: impl FnOnce(&Program, Source) -> Result<T, ml::Error>,
    ) -> Option<T> {
        let result = how(&self.program, register(&mut self.sources, text));
        self.accept(result)
    }

    /// Works like [`Self::compile`], for an inscription that may be absent.
    pub fn compile_if_written<T>(
        &mut self,
        text: &Option<Text>,
        how: impl FnOnce(&Program, Source) -> Result<T, ml::Error>,
    ) -> Option<T> {
        self.compile(written(text.as_ref())?, how)
    }

    pub fn evaluate<T>(
        &mut self,
        how: impl FnOnce(&mut Evaluator) -> Result<T, ml::Error>,
    ) -> Option<T> {
        let result = how(&mut self.evaluator);
        self.accept(result)
    }

    /// Records the error, if there is one, and then returns `None`.
    pub fn accept<T>(&mut self, result: Result<T, ml::Error>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        if self.is_new(&error) {
            self.errors.push(diagnostic(&self.sources, &error));
        }
        None
    }

    fn is_new(&mut self, error: &ml::Error) -> bool {
        let key = (error.span.source, error.span.start, error.message.clone());
        self.reported.insert(key)
    }

    /// Broken declarations that nothing uses are warnings, or join the errors if there are any.
    pub fn finish(&mut self) -> Result<(), Vec<Diagnostic>> {
        let mut unused = Vec::new();
        for error in self.program.errors().to_vec() {
            if error.kind != ml::ErrorKind::Unsupported && self.is_new(&error) {
                unused.push(diagnostic(&self.sources, &error));
            }
        }
        if self.errors.is_empty() {
            self.warnings.extend(unused);
            return Ok(());
        }
        // What could not be read declares nothing, so it may be the cause of the other errors.
        let is_cause = self.lacks_a_file || unused.iter().any(|e| e.kind == ErrorKind::Syntax);
        let position = if is_cause { 0 } else { self.errors.len() };
        self.errors.splice(position..position, unused);
        Err(std::mem::take(&mut self.errors))
    }
}
