//! What names mean. An environment is persistent: copying one costs nothing.

use std::sync::Arc;

use crate::Name;
use crate::deep::DeepBox;
use crate::error::Error;
use crate::refusal::Refusal;
use crate::syntax::ast;
use crate::types::{Scheme, Type};
use crate::value::{ColourSet, Value, Variable};

/// A name can mean one thing in each of these.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Namespace {
    Value,
    Type,
    Structure,
    Signature,
    Functor,
    ColourSet,
    /// CPN variables, which only inscriptions see.
    Variable,
}

impl Namespace {
    pub fn noun(self) -> &'static str {
        match self {
            Namespace::Value => "name",
            Namespace::Type => "type",
            Namespace::Structure => "structure",
            Namespace::Signature => "signature",
            Namespace::Functor => "functor",
            Namespace::ColourSet => "colour set",
            Namespace::Variable => "variable",
        }
    }
}

#[derive(Clone)]
pub enum Entry {
    Value(Arc<Scheme>, ValueKind),
    Type(Arc<TypeFunction>),
    Structure(Arc<DeepBox<Env>>),
    /// A structure of the library, which is compiled when it is first used.
    Library(usize),
    /// A structure that would reach outside the model, or any member of one.
    External(Refusal),
    /// Signatures and functors are kept as text, with their scope, and elaborated at each use.
    Signature(Arc<ast::Signature>, Arc<DeepBox<Env>>),
    Functor(Arc<ast::Functor>, Arc<DeepBox<Env>>),
    ColourSet(ColourSet),
    Variable(Variable),
    Failed {
        failed: Arc<FailedDeclaration>,
        is_constructor: bool,
    },
}

impl Entry {
    pub fn value(scheme: impl Into<Scheme>, kind: ValueKind) -> Entry {
        Entry::Value(Arc::new(scheme.into()), kind)
    }

    pub fn structure(members: impl IntoIterator<Item = Binding>) -> Entry {
        let mut env = Env::default();
        env.extend(members);
        Entry::Structure(env.shared())
    }

    /// Returns the part that waits for the declaration to run, and the local that will fill it.
    pub fn local_storage(&mut self) -> Option<(&mut Storage, LocalId)> {
        let storage = match self {
            Entry::Value(_, ValueKind::Stored(storage)) => storage,
            Entry::Value(_, ValueKind::Constructor(Constructor::Exception { identity, .. })) => {
                identity
            }
            _ => return None,
        };
        match *storage {
            Storage::Local(local) => Some((storage, local)),
            Storage::Constant(_) => None,
        }
    }

    pub fn is_constructor(&self) -> bool {
        matches!(
            self,
            Entry::Value(_, ValueKind::Constructor(_))
                | Entry::Failed {
                    is_constructor: true,
                    ..
                }
        )
    }
}

#[derive(Clone)]
pub enum ValueKind {
    Stored(Storage),
    Constructor(Constructor),
    /// Its declaration was well typed, but needed something unsupported.
    Refused(Arc<FailedDeclaration>),
}

impl ValueKind {
    pub fn constant(value: Value) -> ValueKind {
        ValueKind::Stored(Storage::Constant(value))
    }
}

/// Unique within one top-level declaration or inscription.
pub type LocalId = u32;

#[derive(Clone)]
pub enum Storage {
    Constant(Value),
    Local(LocalId),
}

#[derive(Clone)]
pub enum Constructor {
    Constant(u32),
    Tagged(u32),
    Cons,
    Ref,
    Exception {
        identity: Storage,
        has_argument: bool,
    },
}

impl Constructor {
    pub fn has_argument(&self) -> bool {
        !matches!(
            self,
            Constructor::Constant(_)
                | Constructor::Exception {
                    has_argument: false,
                    ..
                }
        )
    }
}

pub struct TypeFunction {
    pub arity: usize,
    pub body: Type,
    /// A datatype's constructors, for `datatype t = datatype u`.
    pub constructors: Vec<Binding>,
}

impl TypeFunction {
    pub fn named(self, name: Name) -> Binding {
        (Namespace::Type, name, Entry::Type(Arc::new(self)))
    }
}

/// What is left of a declaration that failed.
pub struct FailedDeclaration {
    pub error: Arc<Error>,
    /// The declaration's text refers to these, which bounds the references that it could assign to.
    pub mentions: DeepBox<Vec<Entry>>,
}

pub type Binding = (Namespace, Name, Entry);

pub fn value_binding(name: impl Into<Name>, ty: impl Into<Scheme>, kind: ValueKind) -> Binding {
    (Namespace::Value, name.into(), Entry::value(ty, kind))
}

/// Binds a type that has no constructors of its own.
pub fn type_binding(name: impl Into<Name>, arity: usize, body: Type) -> Binding {
    TypeFunction {
        arity,
        body,
        constructors: Vec::new(),
    }
    .named(name.into())
}

#[derive(Clone, Default)]
pub struct Env(rpds::HashTrieMapSync<(Namespace, Name), Entry>);

impl Env {
    pub fn get(&self, space: Namespace, name: &Name) -> Option<&Entry> {
        self.0.get(&(space, name.clone()))
    }

    pub fn insert(&mut self, (space, name, entry): Binding) {
        self.0.insert_mut((space, name), entry);
    }

    pub fn extend(&mut self, bindings: impl IntoIterator<Item = Binding>) {
        bindings
            .into_iter()
            .for_each(|binding| self.insert(binding));
    }

    pub fn remove(&mut self, space: Namespace, name: &Name) {
        self.0.remove_mut(&(space, name.clone()));
    }

    /// Yields the bindings in no particular order.
    pub fn bindings(&self) -> impl Iterator<Item = Binding> {
        self.0
            .iter()
            .map(|((space, name), entry)| (*space, name.clone(), entry.clone()))
    }

    pub fn shared(&self) -> Arc<DeepBox<Env>> {
        Arc::new(DeepBox::new(self.clone()))
    }
}
