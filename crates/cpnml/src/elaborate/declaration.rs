//! Core declarations: the code that evaluates them, and the names that they bind.

use super::ir::{Ir, IrDec, IrKind, IrPat, IrPatKind};
use super::pattern::Binders;
use super::{Elaborator, require_distinct};
use crate::Name;
use crate::deep::ensure_stack;
use crate::env::{Binding, Constructor, Entry, Namespace, Storage, ValueKind, value_binding};
use crate::error::{Error, Result, Span};
use crate::syntax::ast::{Dec, DecKind, Exception, Expr, Function, Pat, Path};
use crate::types::{self, Type, TypeClass};

impl Elaborator<'_> {
    /// Binds what the declarations declare, and returns it too.
    pub(super) fn declarations(
        &mut self,
        declarations: &[Dec],
        decs: &mut Vec<IrDec>,
    ) -> Result<Vec<Binding>> {
        let mut all = Vec::new();
        for declaration in declarations {
            let bindings = ensure_stack(|| self.declaration(declaration, &[], decs))?;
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
        decs: &mut Vec<IrDec>,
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
                    let ty = this.val_binding(pattern, expr, overrides, &mut binders, decs)?;
                    restricted.extend(ty);
                }
                if !recursive.is_empty() {
                    decs.push(this.functions(recursive, &mut binders)?);
                }
                require_distinct(binders.names.iter().map(|binder| &binder.0), span)?;
                this.types.level = level;
                restricted.iter().for_each(|ty| this.types.pin(ty));
                this.generalised(binders, &written, span)
            }
            DecKind::Types(abbreviations) => this.abbreviations(abbreviations),
            DecKind::Datatypes(datatypes) => Ok(this.datatypes(datatypes, span)?.0),
            DecKind::Replication(name, path) => this.replication(name, path),
            DecKind::Abstype(datatypes, body) => {
                let (mut bindings, ids) = this.datatypes(datatypes, span)?;
                this.bind(bindings.iter().cloned());
                bindings.retain(|binding| binding.0 == Namespace::Type);
                bindings.extend(this.declarations(body, decs)?);
                ids.into_iter()
                    .for_each(|id| this.tables.types.get(id).deny_equality());
                Ok(bindings)
            }
            DecKind::Exceptions(exceptions) => exceptions
                .iter()
                .map(|(name, exception)| this.exception(name, exception, span, decs))
                .collect(),
            DecKind::Local(hidden, shown) => {
                this.declarations(hidden, decs)?;
                this.declarations(shown, decs)
            }
            DecKind::Open(paths) => {
                let opened = paths.iter().map(|path| this.opened(path));
                Ok(opened.collect::<Result<Vec<_>>>()?.concat())
            }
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
        let structure = self.lookup(Namespace::Structure, path)?;
        if let Entry::External(refusal) = structure {
            return Err(refusal.error(&path.to_string(), path.span));
        }
        let bindings = Vec::from_iter(self.members(&structure).unwrap_or_default().bindings());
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
                    "'number" => TypeClass::NUMBERS,
                    "'signed" => TypeClass::SIGNED,
                    "'integral" => TypeClass::INTEGRAL,
                    "'ordered" => TypeClass::ORDERED,
                    _ => TypeClass {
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
    fn val_binding(
        &mut self,
        pattern: &Pat,
        expr: &Expr,
        overrides: &[(Name, Expr)],
        binders: &mut Binders,
        decs: &mut Vec<IrDec>,
    ) -> Result<Option<Type>> {
        let first = binders.names.len();
        let ty = self.types.fresh();
        let bound = self.pattern(pattern, &ty, binders)?;
        let override_of = |name: &Name| Some(&overrides.iter().find(|o| o.0 == *name)?.1);
        let what = |name: &Name| format!("the new value of `{name}`");
        let sole_name = pattern.sole_name();
        let value = match sole_name.and_then(|name| Some((name, override_of(name)?))) {
            Some((name, replacement)) => {
                // The old value only gives the type, and need not even have one.
                let _ = self.check("", expr, &ty);
                self.check(&what(name), replacement, &ty)?
            }
            None => self.check("this expression", expr, &ty)?,
        };
        let mut is_value = value.is_value();
        decs.push(IrDec::Bind(bound, value));
        for (name, local, ty) in &mut binders.names[first..] {
            if let Some(replacement) = override_of(name).filter(|_| sole_name.is_none()) {
                *local = self.new_local();
                is_value = false;
                let bound = IrPat::new(IrPatKind::Bind(*local), pattern.span);
                decs.push(IrDec::Bind(
                    bound,
                    self.check(&what(name), replacement, ty)?,
                ));
            }
        }
        Ok((!is_value).then_some(ty))
    }

    fn functions(&mut self, functions: &[Function], binders: &mut Binders) -> Result<IrDec> {
        let mut own = Binders::default();
        let mut signatures = Vec::new();
        for function in functions {
            let arguments = function.clauses[0].patterns.iter();
            let domains = Vec::from_iter(arguments.map(|_| self.types.fresh()));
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
        let mut checked = Vec::new();
        for (function, (local, domains, range)) in functions.iter().zip(signatures) {
            let rules = self.rules(&function.clauses, &domains, &range)?;
            checked.push((local, function.span, rules));
        }
        Ok(IrDec::Functions(self.new_local(), checked))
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
            let message = format!("the type variable {name} cannot stand for every type here");
            return Err(Error::typing(span, message));
        }
        let binding = |(name, local, ty)| {
            let kind = ValueKind::Stored(Storage::Local(local));
            value_binding(name, self.types.generalise(&ty), kind)
        };
        Ok(binders.names.into_iter().map(binding).collect())
    }

    fn exception(
        &mut self,
        name: &Name,
        exception: &Exception,
        span: Span,
        decs: &mut Vec<IrDec>,
    ) -> Result<Binding> {
        let entry = match exception {
            Exception::Alias(path) => match self.lookup(Namespace::Value, path)? {
                entry @ Entry::Value(_, ValueKind::Constructor(Constructor::Exception { .. })) => {
                    entry
                }
                _ => {
                    return Err(path.is_not("an exception"));
                }
            },
            Exception::New(argument) => {
                let local = self.new_local();
                let new = Ir::new(IrKind::NewException(name.clone()), span);
                decs.push(IrDec::Bind(IrPat::new(IrPatKind::Bind(local), span), new));
                let constructor = Constructor::Exception {
                    identity: Storage::Local(local),
                    has_argument: argument.is_some(),
                };
                let ty = self.exception_type(argument.as_ref())?;
                Entry::value(ty, ValueKind::Constructor(constructor))
            }
        };
        Ok((Namespace::Value, name.clone(), entry))
    }

    pub fn exception_type(&mut self, argument: Option<&crate::syntax::ast::Ty>) -> Result<Type> {
        Ok(match argument {
            Some(argument) => Type::arrow(self.ty(argument)?, Type::named(types::EXN)),
            None => Type::named(types::EXN),
        })
    }
}
