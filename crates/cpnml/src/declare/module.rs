//! Structures and functors. A structure is only a name space: its members are evaluated like any
//! top-level declaration. A functor's body is elaborated anew at each application.

use super::{Declarer, signature};
use crate::deep::ensure_stack;
use crate::env::{Entry, Namespace};
use crate::error::Result;
use crate::syntax::ast::{Path, Structure, StructureKind};

impl Declarer<'_, '_> {
    pub(super) fn structure(&mut self, structure: &Structure) -> Result<Entry> {
        match &*structure.kind {
            StructureKind::Body(declarations) => Ok(Entry::structure(
                self.inner(|this| this.declarations(declarations)).1,
            )),
            StructureKind::Name(path) => self.elaborator().lookup(Namespace::Structure, path),
            StructureKind::Ascribed {
                structure,
                signature,
                opaque,
            } => {
                let actual = ensure_stack(|| self.structure(structure))?;
                signature::ascribe(self.elaborator(), &actual, signature, *opaque)
            }
            StructureKind::Apply(functor, argument) => self.apply_functor(functor, argument),
            StructureKind::Let(declarations, body) => {
                let (result, _) = self.inner(|this| {
                    this.declarations(declarations);
                    this.structure(body)
                });
                result
            }
        }
    }

    fn apply_functor(&mut self, path: &Path, argument: &Structure) -> Result<Entry> {
        let Entry::Functor(functor, env) = self.elaborator().lookup(Namespace::Functor, path)?
        else {
            return Err(path.is_not("a functor"));
        };
        self.expand(path.span)?;
        let argument = ensure_stack(|| self.structure(argument))?;
        let (result, _) = self.inner(|this| {
            this.scope.env = (**env).clone();
            let argument =
                signature::ascribe(this.elaborator(), &argument, &functor.signature, false)?;
            let members = match &functor.parameter {
                Some(name) => vec![(Namespace::Structure, name.clone(), argument)],
                None => {
                    let members = this.elaborator().members(&argument).unwrap_or_default();
                    members.bindings().collect()
                }
            };
            this.scope.env.extend(members);
            this.structure(&functor.body)
        });
        result
    }
}
