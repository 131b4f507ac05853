//! Hindley-Milner type inference, which turns the syntax tree into `ir`. One `Elaborator` serves
//! one top-level declaration or inscription. This file owns name look-up and type errors.

mod datatype;
mod declaration;
mod expression;
pub mod ir;
mod pattern;

use std::sync::atomic::Ordering;

use rustc_hash::{FxHashMap, FxHashSet};

pub use datatype::datatype_bindings;

use crate::Name;
use crate::env::{Binding, Entry, Env, LocalId, Namespace};
use crate::error::{Error, Result, Span};
use crate::refusal::Refusal;
use crate::run::Tables;
use crate::syntax::ast::Path;
use crate::types::{Mismatch, Type, Unifier};
use crate::value::Variable;

/// Each suggestion looks at every name, so a model full of errors gets only so many.
const SUGGESTIONS: usize = 200;

/// Whether an expression may use CPN variables.
pub enum VariableScope {
    Hidden,
    Visible,
    /// A code segment's inputs hide ML names; other variables do not.
    Inputs(Vec<Variable>),
}

pub struct Elaborator<'a> {
    pub tables: &'a Tables,
    pub env: Env,
    pub types: Unifier<'a>,
    pub variables: VariableScope,
    /// Names bound inside the text, the innermost meaning last, and the order in which they came.
    locals: FxHashMap<(Namespace, Name), Vec<Entry>>,
    local_log: Vec<(Namespace, Name)>,
    local_count: LocalId,
    type_variables: Vec<(Name, Type)>,
}

impl<'a> Elaborator<'a> {
    pub fn new(tables: &'a Tables, env: &Env) -> Elaborator<'a> {
        Elaborator {
            tables,
            env: env.clone(),
            types: Unifier::new(&tables.types),
            variables: VariableScope::Hidden,
            locals: FxHashMap::default(),
            local_log: Vec::new(),
            local_count: 0,
            type_variables: Vec::new(),
        }
    }

    fn new_local(&mut self) -> LocalId {
        self.local_count += 1;
        self.local_count
    }

    fn bind(&mut self, bindings: impl IntoIterator<Item = Binding>) {
        for (space, name, entry) in bindings {
            self.local_log.push((space, name.clone()));
            self.locals.entry((space, name)).or_default().push(entry);
        }
    }

    /// Runs `work`, and forgets the names that it binds.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (names, type_variables) = (self.local_log.len(), self.type_variables.len());
        let level = self.types.level;
        let result = work(self);
        for key in self.local_log.drain(names..) {
            self.locals.get_mut(&key).and_then(Vec::pop);
        }
        self.type_variables.truncate(type_variables);
        self.types.level = level;
        result
    }

    fn find_local(&self, space: Namespace, name: &Name) -> Option<&Entry> {
        self.locals.get(&(space, name.clone()))?.last()
    }

    fn find_simple(&self, space: Namespace, name: &Name) -> Option<Entry> {
        let local = self.find_local(space, name);
        let found = local.or_else(|| self.env.get(space, name)).cloned();
        // CPN Tools' own structures, for reports, replications and so on.
        found.or_else(|| {
            (space == Namespace::Structure && name.starts_with("CPN'"))
                .then_some(Entry::External(Refusal::Tool))
        })
    }

    /// Returns what the path means. A failed declaration is an `Entry` here, and an error in
    /// `lookup`.
    pub fn find(&self, space: Namespace, path: &Path) -> Result<Entry> {
        let structures = path
            .qualifiers
            .iter()
            .map(|name| (Namespace::Structure, name));
        let mut names = structures.chain([(space, &path.name)]);
        let (first_space, first) = names.next().unwrap_or((space, &path.name));
        let mut entry = self
            .find_simple(first_space, first)
            .ok_or_else(|| self.undeclared(first_space, first, path.span))?;
        let mut owner = first;
        for (space, name) in names {
            let Some(members) = self.members(&entry) else {
                break;
            };
            entry = members.get(space, name).cloned().ok_or_else(|| {
                let message = format!("structure `{owner}` has no {} `{name}`", space.noun());
                let known = members.bindings().filter(|member| member.0 == space);
                self.suggest(Error::typing(path.span, message), name, known.map(|m| m.1))
            })?;
            owner = name;
        }
        Ok(entry)
    }

    pub fn lookup(&self, space: Namespace, path: &Path) -> Result<Entry> {
        match self.find(space, path)? {
            Entry::Failed { failed, .. } => Err((*failed.error).clone()),
            entry => Ok(entry),
        }
    }

    /// Returns `None` for a structure whose declaration failed, or that is external.
    pub fn members(&self, structure: &Entry) -> Option<Env> {
        match structure {
            Entry::Structure(members) => Some((***members).clone()),
            Entry::Library(index) => Some(self.tables.library_structure(*index).clone()),
            _ => None,
        }
    }

    fn undeclared(&self, space: Namespace, name: &Name, span: Span) -> Error {
        let message = format!("the {} `{name}` is not declared", space.noun());
        let mut error = Error::typing(span, message);
        error.is_undeclared_name = true;
        if space == Namespace::Value && self.env.get(Namespace::Variable, name).is_some() {
            return error.with_help(format!("`{name}` is a CPN variable, which has a value only in the inscriptions of a transition"));
        }
        let wanted = |other: Namespace| {
            other == space
                || (space == Namespace::Value
                    && other == Namespace::Variable
                    && !matches!(self.variables, VariableScope::Hidden))
        };
        let global = self.env.bindings().map(|binding| (binding.0, binding.1));
        let names = global.chain(self.local_log.iter().cloned());
        let known = names.filter(|other| wanted(other.0)).map(|other| other.1);
        self.suggest(error, name, known)
    }

    fn suggest(&self, error: Error, name: &str, candidates: impl Iterator<Item = Name>) -> Error {
        if self.tables.suggestion_count.fetch_add(1, Ordering::Relaxed) >= SUGGESTIONS {
            return error;
        }
        let help = statefleet_diagnostics::spelling::suggestion(name, candidates);
        Error { help, ..error }
    }

    /// Fails if types have grown too large to go on.
    pub fn check_work(&self, span: Span) -> Result<()> {
        if self.types.exhausted() {
            Err(Error::limit(span, "the types here are too large to check"))
        } else {
            Ok(())
        }
    }

    /// Unifies, or explains that `what` has the wrong type.
    pub fn expect(&mut self, what: &str, span: Span, found: &Type, expected: &Type) -> Result<()> {
        let Err(mismatch) = self.types.unify(found, expected) else {
            return Ok(());
        };
        self.check_work(span)?;
        let ([found, expected], is_undetermined) = self.types.describe([found, expected]);
        let error = Error::typing(
            span,
            format!("{what} has type `{found}`, but `{expected}` is expected"),
        );
        Err(match mismatch {
            Mismatch::Circular => error.with_help("a type cannot contain itself"),
            Mismatch::NoEquality => error.with_help("functions, exceptions and abstract types cannot be compared with `=`"),
            Mismatch::Different if is_undetermined => {
                error.with_help("a `val` or `globref` that is used here has no definite type; give it one, as in `([] : int list)`")
            }
            Mismatch::Different if found == expected => error.with_help("these are different types of the same name"),
            Mismatch::Different => error,
        })
    }
}

/// Fails if a name comes twice.
pub fn require_distinct<'n>(names: impl IntoIterator<Item = &'n Name>, span: Span) -> Result<()> {
    let mut seen = FxHashSet::default();
    match names.into_iter().find(|name| !seen.insert(*name)) {
        Some(name) => Err(Error::typing(span, format!("`{name}` occurs twice here"))),
        None => Ok(()),
    }
}
