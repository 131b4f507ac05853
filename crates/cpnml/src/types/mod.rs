//! ML types and type schemes.

mod names;
mod show;
mod unify;

use std::cmp::Ordering;
use std::sync::Arc;

pub use names::TypeNames;
pub use unify::{Mismatch, Unifier};

use crate::Name;
use crate::deep::ensure_stack;

/// An index into the table of type names, which starts with [`BUILT_IN`].
pub type TypeId = u32;

pub const INT: TypeId = 0;
pub const LARGE: TypeId = 1;
pub const WORD: TypeId = 2;
pub const WORD8: TypeId = 3;
pub const WORD32: TypeId = 4;
pub const REAL: TypeId = 5;
pub const STRING: TypeId = 6;
pub const CHAR: TypeId = 7;
pub const BOOL: TypeId = 8;
pub const ORDER: TypeId = 9;
pub const EXN: TypeId = 10;
/// Stands for every type of a structure that is refused, such as `TextIO.outstream`.
pub const EXTERNAL: TypeId = 11;
pub const LIST: TypeId = 12;
pub const OPTION: TypeId = 13;
pub const TIMED: TypeId = 14;
pub const VECTOR: TypeId = 15;
pub const ARRAY: TypeId = 16;
pub const REF: TypeId = 17;

/// The names of the types above, in order. Those from `LIST` on have one parameter.
#[rustfmt::skip]
pub const BUILT_IN: [&str; 18] = [
    "int", "IntInf.int", "word", "Word8.word", "Word32.word", "real", "string", "char", "bool", "order", "exn",
    "<external>", "list", "option", "timed", "vector", "array", "ref",
];

/// This names the type that replaces a type variable which the value restriction left open.
const UNDETERMINED: &str = "<undetermined>";

#[derive(Clone)]
pub enum Type {
    /// An unknown of a [`Unifier`].
    Variable(u32),
    /// A parameter of a scheme or a type function.
    Parameter(u32),
    Node(Arc<TypeNode>),
}

pub struct TypeNode {
    pub head: Head,
    pub arguments: Vec<Type>,
    /// No variable or parameter occurs in it, so most walks can stop here.
    ground: bool,
    /// The name under which messages show it.
    alias: Option<Name>,
}

impl Drop for TypeNode {
    fn drop(&mut self) {
        if !self.arguments.is_empty() {
            ensure_stack(|| self.arguments.clear());
        }
    }
}

#[derive(Clone, PartialEq)]
pub enum Head {
    Named(TypeId),
    /// Also `unit`, and a record whose labels are 1 to n.
    Tuple,
    /// The labels, in [`label_order`].
    Record(Arc<[Name]>),
    Arrow,
}

/// Numbers first, by value; then names.
pub fn label_order(a: &str, b: &str) -> Ordering {
    let digits = |label: &str| {
        if label.starts_with(|first: char| first.is_ascii_digit()) {
            label.len()
        } else {
            usize::MAX
        }
    };
    (digits(a), a).cmp(&(digits(b), b))
}

impl Type {
    pub fn node(head: Head, arguments: Vec<Type>) -> Type {
        let ground = arguments.iter().all(Type::is_ground);
        Type::Node(Arc::new(TypeNode {
            head,
            arguments,
            ground,
            alias: None,
        }))
    }

    pub fn named(id: TypeId) -> Type {
        Type::node(Head::Named(id), Vec::new())
    }

    /// Returns the type with the type constructor `id` applied to it.
    pub fn within(&self, id: TypeId) -> Type {
        Type::node(Head::Named(id), vec![self.clone()])
    }

    pub fn unit() -> Type {
        Type::tuple(Vec::new())
    }

    pub fn tuple(fields: Vec<Type>) -> Type {
        Type::node(Head::Tuple, fields)
    }

    pub fn arrow(domain: Type, range: Type) -> Type {
        Type::node(Head::Arrow, vec![domain, range])
    }

    /// The labels must be distinct.
    pub fn record(mut fields: Vec<(Name, Type)>) -> Type {
        fields.sort_by(|a, b| label_order(&a.0, &b.0));
        let (labels, types): (Vec<Name>, Vec<Type>) = fields.into_iter().unzip();
        let is_numbered = labels.iter().zip(1..).all(|(l, n)| l.parse() == Ok(n));
        match is_numbered && labels.len() != 1 {
            true => Type::tuple(types),
            false => Type::node(Head::Record(labels.into()), types),
        }
    }

    /// Returns the same type, shown in messages as `name` unless it is as short as a name.
    pub fn aliased(&self, name: &Name) -> Type {
        match self {
            Type::Node(node) if node.ground && !node.arguments.is_empty() => {
                let (head, arguments) = (node.head.clone(), node.arguments.clone());
                Type::Node(Arc::new(TypeNode {
                    head,
                    arguments,
                    ground: true,
                    alias: Some(name.clone()),
                }))
            }
            _ => self.clone(),
        }
    }

    /// Returns the same type, shown in messages by its structure.
    pub fn unaliased(&self) -> Type {
        self.head().map_or_else(
            || self.clone(),
            |head| Type::node(head.clone(), self.arguments().to_vec()),
        )
    }

    pub fn is_ground(&self) -> bool {
        matches!(self, Type::Node(node) if node.ground)
    }

    pub fn head(&self) -> Option<&Head> {
        if let Type::Node(node) = self {
            Some(&node.head)
        } else {
            None
        }
    }

    pub fn arguments(&self) -> &[Type] {
        if let Type::Node(node) = self {
            &node.arguments
        } else {
            &[]
        }
    }

    pub fn is(&self, id: TypeId) -> bool {
        self.head() == Some(&Head::Named(id))
    }

    pub fn field_position(&self, label: &str) -> Option<usize> {
        match self.head()? {
            Head::Tuple => {
                let position = label.parse::<usize>().ok()?.checked_sub(1)?;
                (position < self.arguments().len()).then_some(position)
            }
            Head::Record(labels) => labels.binary_search_by(|l| label_order(l, label)).ok(),
            _ => None,
        }
    }

    /// Returns the datatype `id` applied to its own parameters.
    pub fn generic(id: TypeId, arity: usize) -> Type {
        Type::node(
            Head::Named(id),
            (0..arity as u32).map(Type::Parameter).collect(),
        )
    }
}

/// What a type variable may stand for.
#[derive(Clone, Copy, Default)]
pub struct TypeClass {
    pub equality: bool,
    /// If this is not zero, only the built-in types with these bits fit. The lowest is the default.
    pub overloads: u8,
}

impl TypeClass {
    pub const INTEGERS: TypeClass = TypeClass::of(1 << INT | 1 << LARGE);
    pub const WORDS: TypeClass = TypeClass::of(1 << WORD | 1 << WORD8 | 1 << WORD32);
    pub const INTEGRAL: TypeClass =
        TypeClass::of(TypeClass::INTEGERS.overloads | TypeClass::WORDS.overloads);
    pub const SIGNED: TypeClass = TypeClass::of(TypeClass::INTEGERS.overloads | 1 << REAL);
    pub const NUMBERS: TypeClass = TypeClass::of(TypeClass::INTEGRAL.overloads | 1 << REAL);
    pub const ORDERED: TypeClass = TypeClass::of(u8::MAX);

    const fn of(overloads: u8) -> TypeClass {
        TypeClass {
            equality: false,
            overloads,
        }
    }
}

/// A type that holds for every choice of its parameters.
#[derive(Clone)]
pub struct Scheme {
    pub parameters: Vec<TypeClass>,
    pub body: Type,
}

impl Scheme {
    pub fn over(arity: usize, body: Type) -> Scheme {
        Scheme {
            parameters: vec![TypeClass::default(); arity],
            body,
        }
    }
}

impl From<Type> for Scheme {
    fn from(body: Type) -> Scheme {
        Scheme::over(0, body)
    }
}
