//! Top-level declarations. Each is checked, compiled and run before the next, so the names that it
//! binds are constants to all later code. One that fails affects only what depends on it.

mod colset;
mod failure;
mod history;
mod module;
mod signature;

pub use history::{DeclarationRecord, NormalisedText, Union};

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::compile::{CompiledExpr, compile};
use crate::deep::ensure_stack;
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::env::{Binding, Entry, Env, Namespace, Storage};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::run::{Context, Machine, Tables};
use crate::syntax::ast::{Dec, DecKind, Expr};
use crate::syntax::{Fixities, Parser};
use crate::types::{self, Type};
use crate::value::Value;
use crate::{Name, limits, notation};

/// Given the path that a `use` names, returns a new source id and the file's text, or why it
/// cannot.
pub type Resolver<'a> = dyn FnMut(&str) -> std::result::Result<(u32, String), String> + 'a;

struct Failure {
    error: Error,
    /// These are the bindings with their types, if only an unsupported construct is wrong. Code may
    /// then mention the names, and fails only if it evaluates one.
    typed: Option<Vec<Binding>>,
}

impl From<Error> for Box<Failure> {
    fn from(error: Error) -> Box<Failure> {
        Box::new(Failure { error, typed: None })
    }
}

/// What a declaration binds, or how it has failed.
type DeclarationResult = std::result::Result<Vec<Binding>, Box<Failure>>;

/// Everything that declarations have established so far.
#[derive(Default)]
pub struct Scope {
    pub env: Env,
    pub fixities: Fixities,
    pub errors: Vec<Error>,
    reported: FxHashSet<Error>,
    pub overrides: FxHashMap<Name, Override>,
    pub override_error: Option<Error>,
    /// The names that top-level `val`s bind, in order.
    pub value_names: Vec<Name>,
    /// The top-level declarations. None in the library, which is the same for all programs.
    pub history: Option<Vec<DeclarationRecord>>,
}

/// A replacement for the value of a top-level `val`.
pub struct Override {
    pub source_id: u32,
    pub text: String,
    pub is_used: bool,
}

impl Scope {
    pub fn new(env: Env, fixities: Fixities) -> Scope {
        Scope {
            env,
            fixities,
            ..Scope::default()
        }
    }

    /// Returns the bindings that the text adds.
    pub fn declare(
        &mut self,
        tables: &Tables,
        source: Source,
        resolver: &mut Resolver,
    ) -> Vec<Binding> {
        let mut declarer = Declarer {
            tables,
            scope: self,
            resolver,
            added: Vec::new(),
            at_top: true,
            expansions: 0,
            use_depth: 0,
        };
        declarer.text(source);
        declarer.added
    }
}

struct Declarer<'a, 'r> {
    tables: &'a Tables,
    scope: &'a mut Scope,
    resolver: &'a mut Resolver<'r>,
    /// The bindings made so far, from which a structure takes its members.
    added: Vec<Binding>,
    /// False inside a structure, and in the hidden part of a `local`.
    at_top: bool,
    expansions: usize,
    use_depth: usize,
}

/// Resolves the overloading in a closed expression, and runs it.
pub fn evaluate(elaborator: &mut Elaborator, ir: &Ir, may_assign: bool) -> Result<Value> {
    elaborator.types.apply_defaults();
    match compile(elaborator, ir)?.0 {
        CompiledExpr::Constant(value) => Ok(value),
        CompiledExpr::Function(function) => {
            let mut context = Context::at_start(elaborator.tables, may_assign);
            let result = Machine::default().run(&mut context, function, &[], ir.span);
            context.finish_at_start();
            result
        }
        CompiledExpr::Variable(_) => unreachable!("a closed expression sees no CPN variable"),
    }
}

impl<'a> Declarer<'a, '_> {
    fn elaborator(&self) -> Elaborator<'a> {
        Elaborator::new(self.tables, &self.scope.env)
    }

    fn text(&mut self, source: Source) {
        let mut parser = Parser::new(source, &self.scope.fixities);
        while let Some(declaration) = parser.top_declaration() {
            // Both ways, because a `use`d file can declare fixities.
            self.scope.fixities = parser.fixities.clone();
            let before = self.added.len();
            self.declaration(&declaration);
            parser.fixities = self.scope.fixities.clone();
            if let Some(history) = &mut self.scope.history {
                let (text, bindings) = (source.text, &self.added[before..]);
                let overrides = (bindings.iter())
                    .filter_map(|binding| Some(&*self.scope.overrides.get(&binding.1)?.text));
                let declared =
                    DeclarationRecord::new(text, &declaration, bindings, overrides, self.at_top);
                history.push(declared);
            }
        }
    }

    fn declarations(&mut self, declarations: &[Dec]) {
        declarations
            .iter()
            .for_each(|declaration| ensure_stack(|| self.declaration(declaration)));
    }

    /// Runs `work`, then takes back the bindings that it added.
    fn inner<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Vec<Binding>) {
        let (env, added) = (self.scope.env.clone(), self.added.len());
        let at_top = std::mem::replace(&mut self.at_top, false);
        let result = ensure_stack(|| work(self));
        (self.scope.env, self.at_top) = (env, at_top);
        (result, self.added.split_off(added))
    }

    fn declaration(&mut self, declaration: &Dec) {
        let overridden = self.overridden_names(declaration);
        let bindings = self.bindings(declaration, &overridden);
        if let Err(failure) = &bindings
            && !overridden.is_empty()
            && self.scope.override_error.is_none()
        {
            self.scope.override_error = Some(failure.error.clone());
        }
        let bindings = bindings.unwrap_or_else(|failure| self.fail(declaration, *failure));
        if self.at_top
            && matches!(&*declaration.kind, DecKind::Values { plain, .. } if !plain.is_empty())
        {
            let names = bindings.iter().map(|binding| binding.1.clone());
            self.scope.value_names.extend(names);
        }
        self.scope.env.extend(bindings.iter().cloned());
        self.added.extend(bindings);
    }

    fn overridden_names(&mut self, declaration: &Dec) -> Vec<Name> {
        let DecKind::Values { plain, .. } = &*declaration.kind else {
            return Vec::new();
        };
        if !self.at_top || self.scope.overrides.is_empty() {
            return Vec::new();
        }
        let mut names = self.pattern_names(plain);
        names.retain(|name| {
            let replacement = self.scope.overrides.get_mut(name);
            replacement.map(|found| found.is_used = true).is_some()
        });
        names
    }

    fn bindings(&mut self, declaration: &Dec, overridden: &[Name]) -> DeclarationResult {
        Ok(match &*declaration.kind {
            DecKind::Local(hidden, shown) => {
                let at_top = self.at_top;
                let (hidden_count, mut bindings) = self.inner(|this| {
                    let before = this.added.len();
                    this.declarations(hidden);
                    let hidden_count = this.added.len() - before;
                    this.at_top = at_top;
                    this.declarations(shown);
                    hidden_count
                });
                bindings.split_off(hidden_count)
            }
            DecKind::Structures(structures) => structures
                .iter()
                .map(|(name, body)| Ok((Namespace::Structure, name.clone(), self.structure(body)?)))
                .collect::<Result<_>>()?,
            DecKind::Signatures(signatures) => {
                Vec::from_iter(signatures.iter().map(|(name, body)| {
                    let entry = Entry::Signature(body.clone(), self.scope.env.shared());
                    (Namespace::Signature, name.clone(), entry)
                }))
            }
            DecKind::Functors(functors) => Vec::from_iter(functors.iter().map(|(name, body)| {
                let entry = Entry::Functor(body.clone(), self.scope.env.shared());
                (Namespace::Functor, name.clone(), entry)
            })),
            DecKind::ColourSet(set) => self.colour_set(set, declaration.span)?,
            DecKind::Variables(names, set) => {
                let set = self.elaborator().colour_set(set)?;
                Vec::from_iter(names.iter().map(|name| {
                    let variable = self.tables.add_variable(name.clone(), set.clone());
                    (Namespace::Variable, name.clone(), Entry::Variable(variable))
                }))
            }
            DecKind::Use(path) => self.use_file(path).map(|()| Vec::new())?,
            _ => self.core(declaration, overridden)?,
        })
    }

    /// Runs a declaration that could also stand in a `let`.
    fn core(&mut self, declaration: &Dec, overridden: &[Name]) -> DeclarationResult {
        let parse = |name: &Name| {
            let given = &self.scope.overrides[name];
            let (id, text) = (given.source_id, &*given.text);
            let mut parser = Parser::new(Source { id, text }, &self.scope.fixities);
            Ok((name.clone(), parser.whole(Parser::expression)?))
        };
        let overrides = overridden.iter().map(parse).collect::<Result<Vec<_>>>()?;
        let span = declaration.span;
        let mut elaborator = self.elaborator();
        let mut decs = Vec::new();
        let mut bindings = elaborator.declaration(declaration, &overrides, &mut decs)?;
        if decs.is_empty() {
            return Ok(bindings);
        }
        let locals = bindings
            .iter_mut()
            .filter_map(|binding| binding.2.local_storage())
            .map(|(_, local)| Ir::new(IrKind::Local(local), span));
        let results = Ir::new(IrKind::Record(locals.enumerate().collect()), span);
        let whole = Ir::new(IrKind::Let(decs, results), span);
        let outcome = evaluate(&mut elaborator, &whole, true);
        let is_refused = matches!(&outcome, Err(error) if error.kind == ErrorKind::Unsupported);
        for binding in &mut bindings {
            if binding.2.local_storage().is_some()
                && let Entry::Value(scheme, _) = &mut binding.2
            {
                // A refused name never has a value, so it may have any type.
                *scheme = Arc::new(if is_refused {
                    elaborator.types.generalise_all(scheme)
                } else {
                    elaborator.types.close(scheme)
                });
            }
        }
        elaborator.check_work(span)?;
        match outcome {
            Ok(results) => {
                let storages = bindings.iter_mut().filter_map(|b| b.2.local_storage());
                for ((storage, _), value) in storages.zip(results.fields()) {
                    *storage = Storage::Constant(value.clone());
                }
                Ok(bindings)
            }
            Err(error) => Err(Box::new(Failure {
                error,
                typed: is_refused.then_some(bindings),
            })),
        }
    }

    fn value_of(&self, what: &str, expr: &Expr, ty: &Type) -> Result<Value> {
        let mut elaborator = self.elaborator();
        let ir = elaborator.check(what, expr, ty)?;
        evaluate(&mut elaborator, &ir, false)
    }

    /// Counts a functor application or a `use`.
    fn expand(&mut self, span: crate::Span) -> Result<()> {
        self.expansions += 1;
        if self.expansions > limits::EXPANSIONS {
            let message = format!(
                "this leads to more than {} functor applications and `use`s",
                limits::EXPANSIONS
            );
            return Err(Error::limit(span, message));
        }
        Ok(())
    }

    fn use_file(&mut self, expr: &Expr) -> Result<()> {
        let path = self.value_of("the file's name", expr, &Type::named(types::STRING))?;
        let path = notation::from_bytes(path.as_text());
        self.expand(expr.span)?;
        if self.use_depth >= limits::REENTRY {
            let message = format!("files `use` one another more than {} deep", limits::REENTRY);
            return Err(Error::limit(expr.span, message));
        }
        let (id, text) = (self.resolver)(&path).map_err(|reason| {
            Error::evaluation(expr.span, format!("cannot use \"{path}\": {reason}"))
        })?;
        self.use_depth += 1;
        ensure_stack(|| self.text(Source { id, text: &text }));
        self.use_depth -= 1;
        Ok(())
    }
}
