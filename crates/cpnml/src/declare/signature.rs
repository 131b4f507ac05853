//! Matches a structure against a signature, specification by specification.
//!
//! A first pass checks the members, with each specified type standing for the structure's own.
//! For `:>` a second pass builds the result again, with new types for the abstract ones.

use std::sync::Arc;

use super::evaluate;
use crate::Name;
use crate::deep::guarded;
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::env::{Binding, Entry, Env, Meaning, Space, TypeFunction, type_binding};
use crate::error::{Error, Result, Span};
use crate::syntax::ast::{Datatype, Datatypes, Path, Signature, SignatureKind, Spec, Ty, TypeHead};
use crate::types::{Scheme, Type};

pub fn ascribe(
    elaborator: Elaborator,
    structure: &Entry,
    signature: &Signature,
    opaque: bool,
) -> Result<Entry> {
    let mut matching = Matching {
        elaborator,
        sealing: false,
    };
    let transparent = matching.structure(structure, signature, Vec::new())?;
    matching.sealing = true;
    if opaque {
        matching.structure(structure, signature, Vec::new())
    } else {
        Ok(transparent)
    }
}

struct Matching<'a> {
    elaborator: Elaborator<'a>,
    sealing: bool,
}

/// A type, or a structure of types, that stays known under `:>`.
#[derive(Clone)]
struct Revealed {
    path: Vec<Name>,
    /// What `where type` defines it as. `sharing` reveals the structure's own type.
    definition: Option<Type>,
}

impl Revealed {
    fn new(path: &Path, definition: Option<Type>) -> Revealed {
        let path = Vec::from_iter(path.qualifiers.iter().chain([&path.name]).cloned());
        Revealed { path, definition }
    }

    /// The same, seen from inside the member `name`.
    fn inside(&self, name: &Name) -> Option<Revealed> {
        match self.path.split_first() {
            None => Some(self.clone()),
            Some((first, rest)) => (first == name).then(|| Revealed {
                path: rest.to_vec(),
                definition: self.definition.clone(),
            }),
        }
    }
}

fn inside(revealed: &[Revealed], name: &Name) -> Vec<Revealed> {
    revealed.iter().filter_map(|r| r.inside(name)).collect()
}

fn member(actual: &Env, space: Space, name: &Name, span: Span) -> Result<Entry> {
    let noun = space.noun();
    let message =
        || format!("the structure lacks the {noun} `{name}` that its signature specifies");
    (actual.get(space, name).cloned()).ok_or_else(|| Error::typing(span, message()))
}

fn type_member(actual: &Env, head: &TypeHead) -> Result<Arc<TypeFunction>> {
    match member(actual, Space::Type, &head.name, head.span)? {
        Entry::Type(function) if function.arity == head.parameters.len() => Ok(function),
        Entry::Poisoned { poison, .. } => Err((*poison.error).clone()),
        _ => Err(mismatch(head, "another number of parameters")),
    }
}

/// Reports that a type of the structure has `what`, which its signature does not allow.
fn mismatch(head: &TypeHead, what: &str) -> Error {
    let message = format!("the structure's type `{}` has {what}", head.name);
    Error::typing(head.span, message)
}

impl Matching<'_> {
    fn structure(
        &mut self,
        structure: &Entry,
        signature: &Signature,
        revealed: Vec<Revealed>,
    ) -> Result<Entry> {
        let Some(actual) = self.elaborator.members(structure) else {
            return Ok(structure.clone());
        };
        self.signature(&actual, signature, revealed)
            .map(Entry::structure)
    }

    fn signature(
        &mut self,
        actual: &Env,
        signature: &Signature,
        mut revealed: Vec<Revealed>,
    ) -> Result<Vec<Binding>> {
        self.elaborator
            .types
            .spend(100 + 10 * revealed.len() as i64);
        self.elaborator.check_work(signature.span)?;
        let outer = self.elaborator.env.clone();
        let bindings = guarded(|| match &*signature.kind {
            SignatureKind::Name(path) => {
                let Entry::Signature(signature, env) =
                    self.elaborator.lookup(Space::Signature, path)?
                else {
                    return Err(path.is_not("a signature"));
                };
                self.elaborator.env = (**env).clone();
                self.signature(actual, &signature, revealed)
            }
            SignatureKind::Where(inner, path, parameters, ty) => {
                let definition = self.elaborator.ty_over(parameters, ty)?;
                revealed.push(Revealed::new(path, Some(definition)));
                self.signature(actual, inner, revealed)
            }
            SignatureKind::Body(specs) => {
                for spec in specs {
                    if let Spec::Sharing { paths, .. } = spec {
                        revealed.extend(paths.iter().map(|path| Revealed::new(path, None)));
                    }
                }
                let mut all = Vec::new();
                for spec in specs {
                    self.elaborator.types.spend(50);
                    let bindings = self.spec(actual, spec, &revealed)?;
                    self.elaborator.env.extend(bindings.iter().cloned());
                    all.extend(bindings);
                }
                Ok(all)
            }
        });
        self.elaborator.env = outer;
        bindings
    }

    fn spec(&mut self, actual: &Env, spec: &Spec, revealed: &[Revealed]) -> Result<Vec<Binding>> {
        let (space, path, entry) = match spec {
            Spec::Value(path, type_variables, ty) => {
                let scheme = self.elaborator.ty_scheme(type_variables, ty)?;
                let entry = match self.value(actual, &path.name, path.span, scheme)? {
                    // Specified by `val`, a constructor is only a value.
                    Entry::Value(scheme, Meaning::Constructor(constructor)) => {
                        let ir = Ir::new(IrKind::Constructor(constructor), path.span);
                        let value = evaluate(&mut self.elaborator, &ir, false)?;
                        Entry::Value(scheme, Meaning::constant(value))
                    }
                    entry => entry,
                };
                (Space::Value, path, entry)
            }
            Spec::Exception(path, argument) => {
                let ty = self.elaborator.exception_type(argument.as_ref())?;
                let entry = self.value(actual, &path.name, path.span, ty.into())?;
                (Space::Value, path, entry)
            }
            Spec::Structure(path, signature) => {
                let structure = member(actual, Space::Structure, &path.name, path.span)?;
                let entry = self.structure(&structure, signature, inside(revealed, &path.name))?;
                (Space::Structure, path, entry)
            }
            Spec::Type {
                head,
                equality,
                definition,
            } => {
                let revealed = inside(revealed, &head.name);
                let body =
                    self.type_body(actual, head, *equality, definition.as_ref(), revealed)?;
                let arity = head.parameters.len();
                return Ok(vec![type_binding(head.name.clone(), arity, body)]);
            }
            Spec::Datatypes(datatypes) => return self.datatypes(actual, datatypes),
            Spec::Replication(name, path) => return self.elaborator.replication(name, path),
            Spec::Include(signature) => {
                return self.signature(actual, signature, revealed.to_vec());
            }
            Spec::Sharing { types: true, paths } if !self.sealing => {
                return self.shared_types(paths).map(|()| Vec::new());
            }
            Spec::Sharing { .. } => return Ok(Vec::new()),
        };
        Ok(vec![(space, path.name.clone(), entry)])
    }

    /// The member `name`, with the type that the signature gives it.
    fn value(&mut self, actual: &Env, name: &Name, span: Span, specified: Scheme) -> Result<Entry> {
        let entry = member(actual, Space::Value, name, span)?;
        let Entry::Value(scheme, meaning) = entry else {
            return Ok(entry);
        };
        if !self.sealing {
            let types = &mut self.elaborator.types;
            let rigid = |(class, number): (&crate::types::Class, u32)| {
                types.rigid(&format!("'t{number}").into(), *class)
            };
            let arguments: Vec<Type> = specified.parameters.iter().zip(1..).map(rigid).collect();
            let found = types.instantiate(&scheme);
            let expected = types.substitute(&specified.body, &arguments);
            let what = format!("the structure's `{name}`");
            self.elaborator.expect(&what, span, &found, &expected)?;
        }
        Ok(Entry::value(specified, meaning))
    }

    fn type_body(
        &mut self,
        actual: &Env,
        head: &TypeHead,
        equality: bool,
        definition: Option<&Ty>,
        revealed: Vec<Revealed>,
    ) -> Result<Type> {
        let own = type_member(actual, head)?.body.clone();
        let definition = match definition {
            Some(ty) => Some(self.elaborator.ty_over(&head.parameters, ty)?),
            None => revealed.iter().find_map(|r| r.definition.clone()),
        };
        if self.sealing {
            let types = &self.elaborator.tables.types;
            let sealed = || {
                Type::generic(
                    types.add(head.name.clone(), equality),
                    head.parameters.len(),
                )
            };
            let known = definition.or((!revealed.is_empty()).then_some(own));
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
                Space::Type,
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
                constructors.push((Space::Value, name.clone(), entry));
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
            if let Entry::Type(function) = self.elaborator.lookup(Space::Type, path)? {
                let first = first.get_or_insert_with(|| function.body.clone());
                let what = format!("the shared `{path}`");
                (self.elaborator).expect(&what, path.span, &function.body, first)?;
            }
        }
        Ok(())
    }
}
