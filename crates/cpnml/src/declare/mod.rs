//! Top-level declarations. Each is checked, compiled and run before the next, so the names that it
//! binds are constants to all later code. One that fails poisons its names and stops nothing else.

mod colset;
mod failure;
mod history;
mod module;
mod signature;

pub use history::{Declared, Union, Wording};

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::compile::{Compiled, compile};
use crate::deep::guarded;
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::env::{Binding, Entry, Env, Place, Space};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::run::Tables;
use crate::run::{Context, Machine};
use crate::syntax::ast::{Dec, DecKind, Expr};
use crate::syntax::{Fixities, Parser};
use crate::types::{self, Type};
use crate::value::Value;
use crate::{Name, limits, notation};

/// Given the path that a `use` names, returns a new source id and the file's text, or why it cannot.
pub type Resolver<'a> = dyn FnMut(&str) -> std::result::Result<(u32, String), String> + 'a;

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
    pub history: Option<Vec<Declared>>,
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
        Compiled::Constant(value) => Ok(value),
        Compiled::Function(function) => {
            let mut context = Context::at_start(elaborator.tables, may_assign);
            let result = Machine::default().run(&mut context, function, &[], ir.span);
            context.finish_at_start();
            result
        }
        Compiled::Variable(_) => unreachable!("a closed expression sees no CPN variable"),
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
                let declared = Declared::new(text, &declaration, bindings, overrides, self.at_top);
                history.push(declared);
            }
        }
    }

    fn add(&mut self, bindings: Vec<Binding>) {
        self.scope.env.extend(bindings.iter().cloned());
        self.added.extend(bindings);
    }

    fn declarations(&mut self, declarations: &[Dec]) {
        declarations
            .iter()
            .for_each(|declaration| guarded(|| self.declaration(declaration)));
    }

    /// Runs `work`, then takes back the bindings that it added.
    fn inner<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Vec<Binding>) {
        let (env, added, at_top) = (
            self.scope.env.clone(),
            self.added.len(),
            std::mem::replace(&mut self.at_top, false),
        );
        let result = guarded(|| work(self));
        (self.scope.env, self.at_top) = (env, at_top);
        (result, self.added.split_off(added))
    }

    fn declaration(&mut self, declaration: &Dec) {
        let overridden = self.overridden_names(declaration);
        let bindings = self
            .bindings(declaration, &overridden)
            .unwrap_or_else(|failure| {
                if !overridden.is_empty() {
                    self.scope
                        .override_error
                        .get_or_insert_with(|| failure.error.clone());
                }
                self.fail(declaration, *failure)
            });
        if self.at_top
            && matches!(&*declaration.kind, DecKind::Values { plain, .. } if !plain.is_empty())
        {
            self.scope
                .value_names
                .extend(bindings.iter().map(|binding| binding.1.clone()));
        }
        self.add(bindings);
    }

    fn overridden_names(&mut self, declaration: &Dec) -> Vec<Name> {
        let DecKind::Values { plain, .. } = &*declaration.kind else {
            return Vec::new();
        };
        if !self.at_top || self.scope.overrides.is_empty() {
            return Vec::new();
        }
        let mut names = self.pattern_names(plain.iter().map(|binding| &binding.0).collect());
        names.retain(|name| {
            self.scope
                .overrides
                .get_mut(name)
                .map(|replacement| replacement.is_used = true)
                .is_some()
        });
        names
    }

    fn bindings(
        &mut self,
        declaration: &Dec,
        overridden: &[Name],
    ) -> std::result::Result<Vec<Binding>, Box<failure::Failure>> {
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
                .map(|(name, body)| Ok((Space::Structure, name.clone(), self.structure(body)?)))
                .collect::<Result<_>>()?,
            DecKind::Signatures(signatures) => signatures
                .iter()
                .map(|(name, body)| {
                    (
                        Space::Signature,
                        name.clone(),
                        Entry::Signature(body.clone(), self.scope.env.shared()),
                    )
                })
                .collect(),
            DecKind::Functors(functors) => functors
                .iter()
                .map(|(name, body)| {
                    (
                        Space::Functor,
                        name.clone(),
                        Entry::Functor(body.clone(), self.scope.env.shared()),
                    )
                })
                .collect(),
            DecKind::ColourSet(set) => self.colour_set(set, declaration.span)?,
            DecKind::Variables(names, set) => {
                let set = self.elaborator().colour_set(set)?;
                let variable = |name: &Name| self.tables.add_variable(name.clone(), set.clone());
                names
                    .iter()
                    .map(|name| {
                        (
                            Space::Variable,
                            name.clone(),
                            Entry::Variable(variable(name)),
                        )
                    })
                    .collect()
            }
            DecKind::Use(path) => self.use_file(path).map(|()| Vec::new())?,
            _ => self.core(declaration, overridden)?,
        })
    }

    /// A declaration that could also stand in a `let`.
    fn core(
        &mut self,
        declaration: &Dec,
        overridden: &[Name],
    ) -> std::result::Result<Vec<Binding>, Box<failure::Failure>> {
        let parse = |name: &Name| {
            let Override {
                source_id, text, ..
            } = &self.scope.overrides[name];
            Ok((
                name.clone(),
                Parser::new(
                    Source {
                        id: *source_id,
                        text,
                    },
                    &self.scope.fixities,
                )
                .whole(Parser::expression)?,
            ))
        };
        let overrides = overridden.iter().map(parse).collect::<Result<Vec<_>>>()?;
        let span = declaration.span;
        let mut elaborator = self.elaborator();
        let mut steps = Vec::new();
        let mut bindings = elaborator.declaration(declaration, &overrides, &mut steps)?;
        if steps.is_empty() {
            return Ok(bindings);
        }
        let locals = bindings
            .iter_mut()
            .filter_map(|binding| binding.2.local_place())
            .map(|(_, local)| Ir::new(IrKind::Local(local), span));
        let results = Ir::new(IrKind::Record(locals.enumerate().collect()), span);
        let outcome = evaluate(
            &mut elaborator,
            &Ir::new(IrKind::Let(steps, results), span),
            true,
        );
        let is_refused = matches!(&outcome, Err(error) if error.kind == ErrorKind::Unsupported);
        for binding in &mut bindings {
            if binding.2.local_place().is_some()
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
                let places = bindings
                    .iter_mut()
                    .filter_map(|binding| binding.2.local_place());
                places
                    .zip(results.fields())
                    .for_each(|((place, _), value)| *place = Place::Constant(value.clone()));
                Ok(bindings)
            }
            Err(error) => Err(Box::new(failure::Failure {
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
            return Err(Error::limit(
                span,
                format!(
                    "this leads to more than {} functor applications and `use`s",
                    limits::EXPANSIONS
                ),
            ));
        }
        Ok(())
    }

    fn use_file(&mut self, expr: &Expr) -> Result<()> {
        let path = notation::from_bytes(
            self.value_of("the file's name", expr, &Type::named(types::STRING))?
                .as_text(),
        );
        self.expand(expr.span)?;
        if self.use_depth >= limits::REENTRY {
            return Err(Error::limit(
                expr.span,
                format!("files `use` one another more than {} deep", limits::REENTRY),
            ));
        }
        let (id, text) = (self.resolver)(&path).map_err(|reason| {
            Error::new(
                ErrorKind::Evaluation,
                expr.span,
                format!("cannot use \"{path}\": {reason}"),
            )
        })?;
        self.use_depth += 1;
        guarded(|| self.text(Source { id, text: &text }));
        self.use_depth -= 1;
        Ok(())
    }
}
