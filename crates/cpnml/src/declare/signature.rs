//! Matches a structure against a signature, specification by specification.
//!
//! A first pass checks the members, with each specified type standing for the structure's own.
//! For `:>` a second pass builds the result again, with new types for the abstract ones.

use std::sync::Arc;

use super::evaluate;
use crate::Name;
use crate::deep::ensure_stack;
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::env::{Binding, Entry, Env, Namespace, TypeFunction, ValueKind, type_binding};
use crate::error::{Error, Result, Span};
use crate::syntax::ast::{Datatype, Datatypes, Path, Signature, SignatureKind, Spec, Ty, TypeHead};
use crate::types::{Scheme, Type};

pub fn ascribe(
    elaborator: Elaborator,
    structure: &Entry,
    signature: &Signature,
    opaque: bool,
) -> Result<Entry> {
    let mut matcher = SignatureMatcher {
        elaborator,
        sealing: false,
    };
    let transparent = matcher.structure(structure, signature, Vec::new())?;
    matcher.sealing = true;
    if opaque {
        matcher.structure(structure, signature, Vec::new())
    } else {
        Ok(transparent)
    }
}

struct SignatureMatcher<'a> {
    elaborator: Elaborator<'a>,
    sealing: bool,
}

/// A type, or a structure of types, that stays known under `:>`.
#[derive(Clone)]
struct TransparentType {
    path: Vec<Name>,
    /// This is what `where type` defines it as. Without one, it is the structure's own type.
    definition: Option<Type>,
}

impl TransparentType {
    fn new(path: &Path, definition: Option<Type>) -> TransparentType {
        let path = Vec::from_iter(path.qualifiers.iter().chain([&path.name]).cloned());
        TransparentType { path, definition }
    }

    /// Returns this type as it is seen from inside the member `name`.
    fn inside(&self, name: &Name) -> Option<TransparentType> {
        match self.path.split_first() {
            None => Some(self.clone()),
            Some((first, rest)) => (first == name).then(|| TransparentType {
                path: rest.to_vec(),
                definition: self.definition.clone(),
            }),
        }
    }
}

fn inside(transparent: &[TransparentType], name: &Name) -> Vec<TransparentType> {
    transparent.iter().filter_map(|r| r.inside(name)).collect()
}

fn member(actual: &Env, space: Namespace, name: &Name, span: Span) -> Result<Entry> {
    let noun = space.noun();
    let message =
        || format!("the structure lacks the {noun} `{name}` that its signature specifies");
    (actual.get(space, name).cloned()).ok_or_else(|| Error::typing(span, message()))
}

fn type_member(actual: &Env, head: &TypeHead) -> Result<Arc<TypeFunction>> {
    match member(actual, Namespace::Type, &head.name, head.span)? {
        Entry::Type(function) if function.arity == head.parameters.len() => Ok(function),
        Entry::Failed { failed, .. } => Err((*failed.error).clone()),
        _ => Err(mismatch(head, "another number of parameters")),
    }
}

/// Reports that a type of the structure has `what`, which its signature does not allow.
fn mismatch(head: &TypeHead, what: &str) -> Error {
    let message = format!("the structure's type `{}` has {what}", head.name);
    Error::typing(head.span, message)
}

impl SignatureMatcher<'_> {
    fn structure(
        &mut self,
        structure: &Entry,
        signature: &Signature,
        transparent: Vec<TransparentType>,
    ) -> Result<Entry> {
        let Some(actual) = self.elaborator.members(structure) else {
            return Ok(structure.clone());
        };
        self.signature(&actual, signature, transparent)
            .map(Entry::structure)
    }

    fn signature(
        &mut self,
        actual: &Env,
        signature: &Signature,
        mut transparent: Vec<TransparentType>,
    ) -> Result<Vec<Binding>> {
        self.elaborator
            .types
            .spend(100 + 10 * transparent.len() as i64);
        self.elaborator.check_work(signature.span)?;
        let outer = self.elaborator.env.clone();
        let bindings = ensure_stack(|| match &*signature.kind {
            SignatureKind::Name(path) => {
                let Entry::Signature(signature, env) =
                    self.elaborator.lookup(Namespace::Signature, path)?
                else {
                    return Err(path.is_not("a signature"));
                };
                self.elaborator.env = (**env).clone();
                self.signature(actual, &signature, transparent)
            }
            SignatureKind::Where(inner, path, parameters, ty) => {
                let definition = self.elaborator.ty_over(parameters, ty)?;
                transparent.push(TransparentType::new(path, Some(definition)));
                self.signature(actual, inner, transparent)
            }
            SignatureKind::Body(specs) => {
                for spec in specs {
                    if let Spec::Sharing { paths, .. } = spec {
                        transparent
                            .extend(paths.iter().map(|path| TransparentType::new(path, None)));
                    }
                }
                let mut all = Vec::new();
                for spec in specs {
                    self.elaborator.types.spend(50);
                    let bindings = self.spec(actual, spec, &transparent)?;
                    self.elaborator.env.extend(bindings.iter().cloned());
                    all.extend(bindings);
                }
                Ok(all)
            }
        });
        self.elaborator.env = outer;
        bindings
    }

    fn spec(
        &mut self,
        actual: &Env,
        spec: &Spec,
        transparent: &[TransparentType],
    ) -> Result<Vec<Binding>> {
        let (space, path, entry) = match spec {
            Spec::Value(path, type_variables, ty) => {
                let scheme = self.elaborator.ty_scheme(type_variables, ty)?;
                let entry = match self.value(actual, &path.name, path.span, scheme)? {
                    // Specified by `val`, a constructor is only a value.
                    Entry::Value(scheme, ValueKind::Constructor(constructor)) => {
                        let ir = Ir::new(IrKind::Constructor(constructor), path.span);
                        let value = evaluate(&mut self.elaborator, &ir, false)?;
                        Entry::Value(scheme, ValueKind::constant(value))
                    }
                    entry => entry,
                };
                (Namespace::Value, path, entry)
            }
            Spec::Exception(path, argument) => {
                let ty = self.elaborator.exception_type(argument.as_ref())?;
                let entry = self.value(actual, &path.name, path.span, ty.into())?;
                (Namespace::Value, path, entry)
            }
            Spec::Structure(path, signature) => {
                let structure = member(actual, Namespace::Structure, &path.name, path.span)?;
                let entry =
                    self.structure(&structure, signature, inside(transparent, &path.name))?;
                (Namespace::Structure, path, entry)
            }
            Spec::Type {
                head,
                equality,
                definition,
            } => {
                let transparent = inside(transparent, &head.name);
                let body =
                    self.type_body(actual, head, *equality, definition.as_ref(), transparent)?;
                let arity = head.parameters.len();
                return Ok(vec![type_binding(head.name.clone(), arity, body)]);
            }
            Spec::Datatypes(datatypes) => return self.datatypes(actual, datatypes),
            Spec::Replication(name, path) => return self.elaborator.replication(name, path),
            Spec::Include(signature) => {
                return self.signature(actual, signature, transparent.to_vec());
            }
            Spec::Sharing { types: true, paths } if !self.sealing => {
                return self.shared_types(paths).map(|()| Vec::new());
            }
            Spec::Sharing { .. } => return Ok(Vec::new()),
        };
        Ok(vec![(space, path.name.clone(), entry)])
    }

    /// Returns the member `name`, with the type that the signature gives it.
    fn value(&mut self, actual: &Env, name: &Name, span: Span, specified: Scheme) -> Result<Entry> {
        let entry = member(actual, Namespace::Value, name, span)?;
        let Entry::Value(scheme, kind) = entry else {
            return Ok(entry);
        };
        if !self.sealing {
            let types = &mut self.elaborator.types;
            let rigid = |(class, number): (&crate::types::TypeClass, u32)| {
                types.rigid(&format!("'t{number}").into(), *class)
            };
            let arguments: Vec<Type> = specified.parameters.iter().zip(1..).map(rigid).collect();
            let found = types.instantiate(&scheme);
            let expected = types.substitute(&specified.body, &arguments);
            let what = format!("the structure's `{name}`");
            self.elaborator.expect(&what, span, &found, &expected)?;
        }
        Ok(Entry::value(specified, kind))
    }

    fn type_body(
        &mut self,
        actual: &Env,
        head: &TypeHead,
        equality: bool,
        definition: Option<&Ty>,
        transparent: Vec<TransparentType>,
    ) -> Result<Type> {
        let own = type_member(actual, head)?.body.clone();
        let definition = match definition {
            Some(ty) => Some(self.elaborator.ty_over(&head.parameters, ty)?),
            None => transparent.iter().find_map(|r| r.definition.clone()),
        };
        if self.sealing {
            let types = &self.elaborator.tables.types;
            let sealed = || {
                Type::generic(
                    types.add(head.name.clone(), equality),
                    head.parameters.len(),
                )
            };
            let known = definition.or((!transparent.is_empty()).then_some(own));
            return Ok(known.unwrap_or_else(sealed));
        }
        if let Some(definition) = definition {
            let what = format!("the structure's `{}`", head.name);
            (self.elaborator).expect(&what, head.span, &own, &definition)?;
        }
        if equality && self.elaborator.types.require_equality(&own).is_err() {
            return Err(mismatch(head, "no equality"));
        }
        Ok(own)
    }

    fn datatypes(&mut self, actual: &Env, group: &Datatypes) -> Result<Vec<Binding>> {
        let mut functions = Vec::new();
        for Datatype { head, .. } in &group.datatypes {
            let function = type_member(actual, head)?;
            let binding = (
                Namespace::Type,
                head.name.clone(),
                Entry::Type(function.clone()),
            );
            self.elaborator.env.insert(binding);
            functions.push(function);
        }
        let mut bindings = self.elaborator.abbreviations(&group.with_types)?;
        self.elaborator.env.extend(bindings.iter().cloned());
        for (datatype, function) in group.datatypes.iter().zip(functions) {
            let head = &datatype.head;
            if function.constructors.len() != datatype.constructors.len() {
                return Err(mismatch(head, "other constructors"));
            }
            let mut constructors = Vec::new();
            for (name, argument) in &datatype.constructors {
                let mut ty = function.body.clone();
                if let Some(argument) = argument {
                    ty = Type::arrow(self.elaborator.ty_over(&head.parameters, argument)?, ty);
                }
                let entry =
                    self.value(actual, name, head.span, Scheme::over(function.arity, ty))?;
                constructors.push((Namespace::Value, name.clone(), entry));
            }
            bindings.extend(constructors.iter().cloned());
            let function = TypeFunction {
                arity: function.arity,
                body: function.body.clone(),
                constructors,
            };
            bindings.push(function.named(head.name.clone()));
        }
        Ok(bindings)
    }

    fn shared_types(&mut self, paths: &[Path]) -> Result<()> {
        let mut first = None;
        for path in paths {
            if let Entry::Type(function) = self.elaborator.lookup(Namespace::Type, path)? {
                let first = first.get_or_insert_with(|| function.body.clone());
                let what = format!("the shared `{path}`");
                (self.elaborator).expect(&what, path.span, &function.body, first)?;
            }
        }
        Ok(())
    }
}
