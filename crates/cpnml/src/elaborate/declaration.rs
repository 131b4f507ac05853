//! Core declarations: the steps that evaluate them, and the names that they bind.

use super::ir::{Ir, IrKind, IrPat, IrPatKind, Step};
use super::pattern::Binders;
use super::{Elaborator, require_distinct};
use crate::Name;
use crate::deep::guarded;
use crate::env::{Binding, Constructor, Entry, Meaning, Place, Space, value_binding};
use crate::error::{Error, Result, Span};
use crate::syntax::ast::{Dec, DecKind, Exception, Expr, Function, Pat, Path};
use crate::types::{self, Class, Type};

impl Elaborator<'_> {
    /// Binds what the declarations declare, and returns it too.
    pub(super) fn declarations(
        &mut self,
        declarations: &[Dec],
        steps: &mut Vec<Step>,
    ) -> Result<Vec<Binding>> {
        let mut all = Vec::new();
        for declaration in declarations {
            let bindings = guarded(|| self.declaration(declaration, &[], steps))?;
            all.extend(bindings.iter().cloned());
            self.bind(bindings);
        }
        Ok(all)
    }

    /// `overrides` replace the values of the names that a `val` binds.
    pub fn declaration(
        &mut self,
        declaration: &Dec,
        overrides: &[(Name, Expr)],
        steps: &mut Vec<Step>,
    ) -> Result<Vec<Binding>> {
        let span = declaration.span;
        let bindings = self.scoped(|this| match &*declaration.kind {
            DecKind::Values {
                type_variables,
                plain,
                recursive,
            } => {
                let level = this.types.level;
                this.types.level += 1;
                let written = this.introduce_type_variables(type_variables, span);
                let mut binders = Binders::default();
                let mut restricted = Vec::new();
                for (pattern, expr) in plain {
                    restricted.extend(this.value_binding(
                        pattern,
                        expr,
                        overrides,
                        &mut binders,
                        steps,
                    )?);
                }
                if !recursive.is_empty() {
                    steps.push(this.functions(recursive, &mut binders)?);
                }
                require_distinct(binders.names.iter().map(|binder| &binder.0), span)?;
                this.types.level = level;
                restricted.iter().for_each(|ty| this.types.pin(ty));
                this.generalised(binders, &written, span)
            }
            DecKind::Types(abbreviations) => abbreviations
                .iter()
                .map(|abbreviation| this.abbreviation(abbreviation))
                .collect(),
            DecKind::Datatypes(datatypes) => Ok(this.datatypes(datatypes, span)?.0),
            DecKind::Replication(name, path) => this.replication(name, path),
            DecKind::Abstype(datatypes, body) => {
                let (mut bindings, ids) = this.datatypes(datatypes, span)?;
                this.bind(bindings.iter().cloned());
                bindings.retain(|binding| binding.0 == Space::Type);
                bindings.extend(this.declarations(body, steps)?);
                ids.into_iter()
                    .for_each(|id| this.tables.types.get(id).deny_equality());
                Ok(bindings)
            }
            DecKind::Exceptions(exceptions) => exceptions
                .iter()
                .map(|(name, exception)| this.exception(name, exception, span, steps))
                .collect(),
            DecKind::Local(hidden, shown) => {
                this.declarations(hidden, steps)?;
                this.declarations(shown, steps)
            }
            DecKind::Open(paths) => Ok(paths
                .iter()
                .map(|path| this.opened(path))
                .collect::<Result<Vec<_>>>()?
                .concat()),
            DecKind::Fixity => Ok(Vec::new()),
            DecKind::Broken(error, _) => Err(error.clone()),
            _ => Err(Error::syntax(
                span,
                "this kind of declaration is not allowed inside an expression",
            )),
        })?;
        self.check_work(span)?;
        Ok(bindings)
    }

    fn opened(&mut self, path: &Path) -> Result<Vec<Binding>> {
        let structure = self.lookup(Space::Structure, path)?;
        if let Entry::External(refusal) = structure {
            return Err(refusal.error(&path.to_string(), path.span));
        }
        let bindings: Vec<Binding> = self
            .members(&structure)
            .unwrap_or_default()
            .bindings()
            .collect();
        self.types.spend(bindings.len() as i64);
        Ok(bindings)
    }

    /// Brings those of the type variables into scope that are not yet, and returns them.
    pub fn introduce_type_variables(&mut self, names: &[Name], span: Span) -> Vec<(Name, Type)> {
        let outer = self.type_variables.len();
        for name in names {
            if self.types.spend(self.type_variables.len() as i64)
                && !self.type_variables.iter().any(|known| known.0 == *name)
            {
                // The library, and only it, declares overloaded names by these type variables.
                let class = match if span.is_library() { &**name } else { "" } {
                    "'number" => Class::NUMBERS,
                    "'signed" => Class::SIGNED,
                    "'integral" => Class::INTEGRAL,
                    "'ordered" => Class::ORDERED,
                    _ => Class {
                        equality: name.starts_with("''"),
                        overloads: 0,
                    },
                };
                self.type_variables
                    .push((name.clone(), self.types.rigid(name, class)));
            }
        }
        self.type_variables[outer..].to_vec()
    }

    /// Returns the type if the value restriction keeps it from being generalised.
    fn value_binding(
        &mut self,
        pattern: &Pat,
        expr: &Expr,
        overrides: &[(Name, Expr)],
        binders: &mut Binders,
        steps: &mut Vec<Step>,
    ) -> Result<Option<Type>> {
        let first = binders.names.len();
        let ty = self.types.fresh();
        let bound = self.pattern(pattern, &ty, binders)?;
        let override_of = |name: &Name| {
            overrides
                .iter()
                .find(|other| other.0 == *name)
                .map(|other| &other.1)
        };
        let what = |name: &Name| format!("the new value of `{name}`");
        let value = match pattern
            .sole_name()
            .and_then(|name| Some((name, override_of(name)?)))
        {
            Some((name, replacement)) => {
                // The old value only gives the type, and need not even have one.
                let _ = self.check("", expr, &ty);
                self.check(&what(name), replacement, &ty)?
            }
            None => self.check("this expression", expr, &ty)?,
        };
        let mut is_value = value.is_value();
        steps.push(Step::Bind(bound, value));
        for (name, local, ty) in &mut binders.names[first..] {
            if let Some(replacement) = override_of(name).filter(|_| pattern.sole_name().is_none()) {
                *local = self.new_local();
                is_value = false;
                steps.push(Step::Bind(
                    IrPat::new(IrPatKind::Bind(*local), pattern.span),
                    self.check(&what(name), replacement, ty)?,
                ));
            }
        }
        Ok((!is_value).then_some(ty))
    }

    fn functions(&mut self, functions: &[Function], binders: &mut Binders) -> Result<Step> {
        let mut own = Binders::default();
        let mut signatures = Vec::new();
        for function in functions {
            let domains: Vec<Type> = function.clauses[0]
                .patterns
                .iter()
                .map(|_| self.types.fresh())
                .collect();
            let range = self.types.fresh();
            let ty = domains.iter().rfold(range.clone(), |range, domain| {
                Type::arrow(domain.clone(), range)
            });
            for annotation in &function.annotations {
                let written = self.ty(annotation)?;
                self.expect("this function", function.span, &ty, &written)?;
            }
            let local = self.new_local();
            own.names.push((function.name.clone(), local, ty));
            signatures.push((local, domains, range));
        }
        binders.names.extend(own.names.iter().cloned());
        self.bind(own.bindings());
        let functions = functions
            .iter()
            .zip(signatures)
            .map(|(function, (local, domains, range))| {
                Ok((
                    local,
                    function.span,
                    self.rules(&function.clauses, &domains, &range)?,
                ))
            })
            .collect::<Result<_>>()?;
        Ok(Step::Functions {
            environment: self.new_local(),
            functions,
        })
    }

    fn generalised(
        &mut self,
        binders: Binders,
        written: &[(Name, Type)],
        span: Span,
    ) -> Result<Vec<Binding>> {
        binders
            .names
            .iter()
            .for_each(|binder| self.types.pin_undecided(&binder.2));
        if let Some((name, _)) = written.iter().find(|(_, ty)| !self.types.is_general(ty)) {
            return Err(Error::typing(
                span,
                format!("the type variable {name} cannot stand for every type here"),
            ));
        }
        let binding = |(name, local, ty)| {
            value_binding(
                name,
                self.types.generalise(&ty),
                Meaning::Stored(Place::Local(local)),
            )
        };
        Ok(binders.names.into_iter().map(binding).collect())
    }

    fn exception(
        &mut self,
        name: &Name,
        exception: &Exception,
        span: Span,
        steps: &mut Vec<Step>,
    ) -> Result<Binding> {
        let entry = match exception {
            Exception::Alias(path) => match self.lookup(Space::Value, path)? {
                entry @ Entry::Value(_, Meaning::Constructor(Constructor::Exception { .. })) => {
                    entry
                }
                _ => {
                    return Err(Error::typing(
                        path.span,
                        format!("`{path}` is not an exception"),
                    ));
                }
            },
            Exception::New(argument) => {
                let local = self.new_local();
                steps.push(Step::Bind(
                    IrPat::new(IrPatKind::Bind(local), span),
                    Ir::new(IrKind::NewException(name.clone()), span),
                ));
                let constructor = Constructor::Exception {
                    identity: Place::Local(local),
                    has_argument: argument.is_some(),
                };
                Entry::value(
                    self.exception_type(argument.as_ref())?,
                    Meaning::Constructor(constructor),
                )
            }
        };
        Ok((Space::Value, name.clone(), entry))
    }

    pub fn exception_type(&mut self, argument: Option<&crate::syntax::ast::Ty>) -> Result<Type> {
        Ok(match argument {
            Some(argument) => Type::arrow(self.ty(argument)?, Type::named(types::EXN)),
            None => Type::named(types::EXN),
        })
    }
}
