//! Written types, abbreviations and datatypes.

use super::{Elaborator, require_distinct};
use crate::Name;
use crate::deep::ensure_stack;
use crate::env::{
    Binding, Constructor, Entry, Namespace, TypeFunction, ValueKind, type_binding, value_binding,
};
use crate::error::{Error, Result, Span};
use crate::run::Tables;
use crate::syntax::ast::{Abbreviation, Datatype, Datatypes, Path, Ty, TyKind};
use crate::types::{self, Scheme, Type, TypeId};

/// Records the constructors of datatype `id`, and returns the bindings of the type and of them.
pub fn datatype_bindings(
    tables: &Tables,
    id: TypeId,
    arity: usize,
    constructors: Vec<(Name, Option<Type>)>,
) -> Vec<Binding> {
    let body = Type::generic(id, arity);
    let binding = |((name, argument), tag): (&(Name, Option<Type>), u32)| {
        let (ty, constructor) = match argument {
            None => (body.clone(), Constructor::Constant(tag)),
            Some(argument) => {
                let constructor = match id {
                    types::LIST => Constructor::Cons,
                    types::REF => Constructor::Ref,
                    _ => Constructor::Tagged(tag),
                };
                (Type::arrow(argument.clone(), body.clone()), constructor)
            }
        };
        let kind = ValueKind::Constructor(constructor);
        value_binding(name.clone(), Scheme::over(arity, ty), kind)
    };
    let type_name = tables.types.get(id);
    let constructors = type_name.constructors.get_or_init(|| constructors);
    let mut bindings = Vec::from_iter(constructors.iter().zip(0..).map(binding));
    let function = TypeFunction {
        arity,
        body,
        constructors: bindings.clone(),
    };
    bindings.push(function.named(type_name.name.clone()));
    bindings
}

impl Elaborator<'_> {
    pub fn ty(&mut self, ty: &Ty) -> Result<Type> {
        self.types.allow_work();
        ensure_stack(|| {
            Ok(match &*ty.kind {
                TyKind::Variable(name) => {
                    self.types.spend(self.type_variables.len() as i64);
                    self.check_work(ty.span)?;
                    let known = self.type_variables.iter().rfind(|known| known.0 == *name);
                    let message = || format!("the type variable {name} is not declared");
                    let (_, known) = known.ok_or_else(|| Error::typing(ty.span, message()))?;
                    known.clone()
                }
                TyKind::Named(path, arguments) => {
                    let arguments = self.all_types(arguments.iter())?;
                    match self.lookup(Namespace::Type, path)? {
                        Entry::Type(function) if function.arity == arguments.len() => {
                            self.types.substitute(&function.body, &arguments)
                        }
                        Entry::Type(function) => {
                            let message = format!(
                                "the type `{path}` has {} parameters, but is given {}",
                                function.arity,
                                arguments.len()
                            );
                            return Err(Error::typing(ty.span, message));
                        }
                        _ => Type::named(types::EXTERNAL),
                    }
                }
                TyKind::Tuple(fields) => Type::tuple(self.all_types(fields.iter())?),
                TyKind::Record(fields) => {
                    require_distinct(fields.iter().map(|field| &field.0), ty.span)?;
                    let types = self.all_types(fields.iter().map(|field| &field.1))?;
                    let labels = fields.iter().map(|field| field.0.clone());
                    Type::record(labels.zip(types).collect())
                }
                TyKind::Arrow(domain, range) => Type::arrow(self.ty(domain)?, self.ty(range)?),
            })
        })
    }

    fn all_types<'t>(&mut self, types: impl Iterator<Item = &'t Ty>) -> Result<Vec<Type>> {
        types.map(|ty| self.ty(ty)).collect()
    }

    /// Elaborates the body of a type function.
    pub fn ty_over(&mut self, parameters: &[Name], ty: &Ty) -> Result<Type> {
        require_distinct(parameters, ty.span)?;
        self.scoped(|this| {
            this.type_variables
                .extend(parameters.iter().cloned().zip((0..).map(Type::Parameter)));
            this.ty(ty)
        })
    }

    /// Elaborates a type that holds for all its type variables, as in a signature.
    pub fn ty_scheme(&mut self, type_variables: &[Name], ty: &Ty) -> Result<Scheme> {
        let body = self.scoped(|this| {
            this.types.level += 1;
            this.introduce_type_variables(type_variables, ty.span);
            this.ty(ty)
        })?;
        Ok(self.types.generalise(&body))
    }

    pub fn abbreviations(&mut self, declared: &[Abbreviation]) -> Result<Vec<Binding>> {
        let bindings = declared.iter().map(|Abbreviation { head, body }| {
            let body = self.ty_over(&head.parameters, body)?.aliased(&head.name);
            Ok(type_binding(head.name.clone(), head.parameters.len(), body))
        });
        bindings.collect()
    }

    pub fn replication(&mut self, name: &Name, path: &Path) -> Result<Vec<Binding>> {
        let entry = self.lookup(Namespace::Type, path)?;
        let mut bindings = match &entry {
            Entry::Type(function) => function.constructors.clone(),
            _ => Vec::new(),
        };
        bindings.push((Namespace::Type, name.clone(), entry));
        Ok(bindings)
    }

    /// Returns the bindings of a group of datatypes, and the new types.
    pub(super) fn datatypes(
        &mut self,
        group: &Datatypes,
        span: Span,
    ) -> Result<(Vec<Binding>, Vec<TypeId>)> {
        let datatypes = &group.datatypes;
        require_distinct(datatypes.iter().map(|datatype| &datatype.head.name), span)?;
        let constructors = datatypes.iter().flat_map(|datatype| &datatype.constructors);
        require_distinct(constructors.map(|constructor| &constructor.0), span)?;
        let mut ids = Vec::new();
        for Datatype { head, .. } in datatypes {
            let id = self.tables.types.add(head.name.clone(), true);
            let arity = head.parameters.len();
            self.bind([type_binding(
                head.name.clone(),
                arity,
                Type::generic(id, arity),
            )]);
            ids.push(id);
        }
        let mut bindings = self.abbreviations(&group.with_types)?;
        self.bind(bindings.iter().cloned());
        for (datatype, &id) in datatypes.iter().zip(&ids) {
            let (parameters, mut constructors) = (&datatype.head.parameters, Vec::new());
            for (name, argument) in &datatype.constructors {
                let argument = argument.as_ref().map(|ty| self.ty_over(parameters, ty));
                constructors.push((name.clone(), argument.transpose()?));
            }
            let arity = parameters.len();
            bindings.extend(datatype_bindings(self.tables, id, arity, constructors));
        }
        // A datatype has equality until one of its constructors is found to rule that out.
        let tables = self.tables;
        while let Some(name) = ids.iter().map(|&id| tables.types.get(id)).find(|name| {
            let constructors = name.constructors.get().into_iter().flatten();
            let mut arguments = constructors.filter_map(|constructor| constructor.1.as_ref());
            name.admits_equality()
                && arguments.any(|argument| self.types.require_equality(argument).is_err())
        }) {
            self.check_work(span)?;
            name.deny_equality();
        }
        Ok((bindings, ids))
    }
}
