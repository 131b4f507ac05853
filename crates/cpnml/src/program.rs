//! A model's declarations, as the rest of the product sees them.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::constant::Constant;
use crate::declare::{DeclarationRecord, Override, Resolver, Scope, evaluate};
use crate::elaborate::Elaborator;
use crate::env::{Entry, Namespace, Storage, ValueKind};
use crate::error::{Error, Source};
use crate::run::Tables;
use crate::syntax::Parser;
use crate::time::TimeKind;
use crate::types::Head;
use crate::value::{ColourSet, Variable};
use crate::{Name, library};

/// The library, and the declarations added to it.
pub struct Program {
    pub(crate) tables: Arc<Tables>,
    scope: Scope,
    /// Every name that a top-level `val` has bound, with its value unless that failed or is a
    /// function.
    parameters: Vec<(Name, Option<Constant>)>,
}

impl Program {
    /// Returns the library alone, which declares no colour set.
    pub fn new(time: TimeKind) -> Program {
        let (tables, mut scope) = library::load(time);
        scope.history = Some(Vec::new());
        Program {
            tables: Arc::new(tables),
            scope,
            parameters: Vec::new(),
        }
    }

    /// Replaces the value in every top-level `val name` that is declared from now on. The new value
    /// must have the type of the old.
    pub fn set(&mut self, name: &str, expr: Source) {
        let replacement = Override {
            source_id: expr.id,
            text: expr.text.to_owned(),
            is_used: false,
        };
        self.scope.overrides.insert(name.into(), replacement);
    }

    /// Adds any number of declarations. One that fails is recorded in [`errors`](Self::errors), and
    /// whatever depends on it later fails with the same error.
    ///
    /// Returns the values and structures of its own that hide an earlier one.
    pub fn declare(&mut self, source: Source, resolver: &mut Resolver) -> Vec<String> {
        let before = self.scope.env.clone();
        let mut added = self.scope.declare(&self.tables, source, resolver);
        added.retain(|(space, name, _)| {
            matches!(space, Namespace::Value | Namespace::Structure)
                && before
                    .get(*space, name)
                    .is_some_and(|hidden| !library::is_later_addition(hidden))
        });
        for name in self.scope.value_names.drain(..) {
            let constant = match self.scope.env.get(Namespace::Value, &name) {
                Some(Entry::Value(scheme, ValueKind::Stored(Storage::Constant(value))))
                    if scheme.body.head() != Some(&Head::Arrow) =>
                {
                    Some(Constant {
                        tables: self.tables.clone(),
                        scheme: scheme.clone(),
                        value: value.clone(),
                    })
                }
                _ => None,
            };
            self.parameters.push((name, constant));
        }
        added.iter().map(|binding| binding.1.to_string()).collect()
    }

    /// Returns the error of each declaration that failed, once, in order.
    pub fn errors(&self) -> &[Error] {
        &self.scope.errors
    }

    /// Returns the names given to [`set`](Self::set) that no top-level `val` has declared, sorted.
    pub fn unknown_overrides(&self) -> Vec<&str> {
        let unused = self.scope.overrides.iter().filter(|entry| !entry.1.is_used);
        let mut names = Vec::from_iter(unused.map(|entry| &**entry.0));
        names.sort_unstable();
        names
    }

    /// Returns the error of the first `val` that failed with an override in it.
    pub fn override_error(&self) -> Option<&Error> {
        self.scope.override_error.as_ref()
    }

    /// The top-level `val`s that are not functions, in order; of several with one name, the last.
    pub fn parameters(&self) -> Vec<(&str, &Constant)> {
        let mut seen = FxHashSet::default();
        let latest = self.parameters.iter().rev().filter(|p| seen.insert(&p.0));
        let mut parameters: Vec<_> = latest
            .filter_map(|(name, constant)| Some((&**name, constant.as_ref()?)))
            .collect();
        parameters.reverse();
        parameters
    }

    /// A scope that sees all that is declared so far, and keeps what is added to it to itself. It
    /// starts with no errors, overrides or parameters.
    pub fn child(&self) -> Program {
        let mut scope = Scope::new(self.scope.env.clone(), self.scope.fixities.clone());
        scope.history = Some(Vec::new());
        Program {
            tables: self.tables.clone(),
            scope,
            parameters: Vec::new(),
        }
    }

    /// Evaluates an expression without CPN variables, if need be against an ML type or colour set.
    pub fn constant(&self, expr: Source, of_type: Option<Source>) -> Result<Constant, Error> {
        let mut elaborator = self.elaborator();
        let ty = match of_type {
            Some(source) => elaborator.ty(&self.parser(source).whole(Parser::ty)?)?,
            None => elaborator.types.fresh(),
        };
        let expr = self.parser(expr).whole(Parser::expression)?;
        let ir = elaborator.check("this expression", &expr, &ty)?;
        let value = evaluate(&mut elaborator, &ir, false)?;
        let scheme = if ir.is_value() {
            elaborator.types.generalise_all(&ty.into())
        } else {
            elaborator.types.close(&ty.into())
        };
        elaborator.check_work(ir.span)?;
        Ok(Constant {
            tables: self.tables.clone(),
            scheme: Arc::new(scheme),
            value,
        })
    }

    /// Declares `val name = constant`, which also hides a CPN variable of that name.
    pub fn bind(&mut self, name: &str, constant: &Constant) {
        let name = Name::from(name);
        self.scope.env.remove(Namespace::Variable, &name);
        let meaning = ValueKind::constant(constant.value.clone());
        let entry = Entry::Value(constant.scheme.clone(), meaning);
        self.scope.env.insert((Namespace::Value, name, entry));
    }

    /// Declares `var name : set`.
    pub fn variable(&mut self, name: &str, set: ColourSet) -> Variable {
        let variable = self.tables.add_variable(name.into(), set);
        let entry = Entry::Variable(variable.clone());
        self.scope
            .env
            .insert((Namespace::Variable, name.into(), entry));
        variable
    }

    /// Returns true if `name` is a value, function or constructor, of the library or of a
    /// declaration.
    pub fn defines(&self, name: &str) -> bool {
        self.scope.env.get(Namespace::Value, &name.into()).is_some()
    }

    /// Updates `names` to those whose declarations use `Mark`, themselves or through one of `names`.
    pub fn add_users_of_mark(&self, names: &mut FxHashSet<String>) {
        let mark = self.scope.env.get(Namespace::Structure, &"Mark".into());
        let is_refused = matches!(mark, Some(Entry::External(_))) && !self.defines("Mark");
        for record in self.history().iter().filter(|_| is_refused) {
            let mut mentions = record.normalised.mentions.iter().map(|mention| &*mention.0);
            let is_own = |name: &str| record.binds.iter().any(|own| **own == *name);
            let uses_mark =
                mentions.any(|name| name == "Mark" || names.contains(name) && !is_own(name));
            for name in &record.binds {
                match uses_mark {
                    true => names.insert(name.to_string()),
                    false => names.remove(&**name),
                };
            }
        }
    }

    /// The colour set whose name is the text.
    pub fn colour_set(&self, name: Source) -> Result<ColourSet, Error> {
        self.elaborator()
            .colour_set(&self.parser(name).whole(Parser::path)?)
    }

    pub(crate) fn history(&self) -> &[DeclarationRecord] {
        self.scope.history.as_deref().unwrap_or_default()
    }

    pub(crate) fn elaborator(&self) -> Elaborator<'_> {
        Elaborator::new(&self.tables, &self.scope.env)
    }

    pub(crate) fn parser(&self, source: Source) -> Parser {
        Parser::new(source, &self.scope.fixities)
    }
}
