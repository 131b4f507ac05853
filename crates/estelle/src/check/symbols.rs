//! What a name can stand for, and the scopes that hold names.

use crate::code::{Expr, Function, Lvalue};
use crate::types::{HostType, MAXINT, Type};
use rustc_hash::FxHashMap;

/// The names that each body declares, which are kept for checking predicates.
pub struct BodyScopes(pub(super) Vec<Scope>);

/// Specifications use one spelling for things of different kinds, so each kind has its own names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Namespace {
    Value,
    Type,
    Channel,
    Header,
    Body,
}

#[derive(Clone)]
pub(super) enum Symbol {
    Constant(Expr, Type),
    Variable(Lvalue),
    Routine(usize),
    Builtin(Builtin),
    /// A module variable, by its index among those of the scope's body.
    Children(usize),
    Type(Type),
    /// A channel, a header or a body, by its index in the program.
    Numbered(usize),
}

#[derive(Clone, Copy)]
pub enum Builtin {
    Numeric(Function),
    Ord,
    Chr,
    /// `succ` adds 1, and `pred` adds -1.
    SuccOrPred(i64),
}

impl Builtin {
    pub const ALL: [(&str, Self); 7] = [
        ("abs", Self::Numeric(Function::Abs)),
        ("sqr", Self::Numeric(Function::Sqr)),
        ("odd", Self::Numeric(Function::Odd)),
        ("ord", Self::Ord),
        ("chr", Self::Chr),
        ("succ", Self::SuccOrPred(1)),
        ("pred", Self::SuccOrPred(-1)),
    ];
}

#[derive(Clone, Default)]
pub(super) struct Scope {
    pub(super) body: usize,
    /// The keys are in lower case. Each symbol comes with its name as it was declared.
    pub(super) symbols: FxHashMap<(Namespace, String), (String, Symbol)>,
}

impl Namespace {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Value => "name",
            Self::Type => "type",
            Self::Channel => "channel",
            Self::Header => "module header",
            Self::Body => "body",
        }
    }
}

impl Symbol {
    pub(super) fn ordinal(value: i64, kind: &HostType) -> Self {
        Self::Constant(Expr::Constant(value), kind.ty())
    }
}

impl Scope {
    pub(super) fn standard() -> Self {
        let types = [
            ("integer", HostType::Integer),
            ("boolean", HostType::Boolean),
            ("char", HostType::Char),
        ];
        let constants = [
            ("false", 0, HostType::Boolean),
            ("true", 1, HostType::Boolean),
            ("maxint", MAXINT, HostType::Integer),
        ];
        let mut scope = Self::default();
        for (name, kind) in types {
            scope.insert(Namespace::Type, name, Symbol::Type(kind.ty()));
        }
        for (name, value, kind) in constants {
            scope.insert(Namespace::Value, name, Symbol::ordinal(value, &kind));
        }
        for (name, builtin) in Builtin::ALL {
            scope.insert(Namespace::Value, name, Symbol::Builtin(builtin));
        }
        scope
    }

    /// Returns whether the name is new here.
    pub(super) fn insert(&mut self, space: Namespace, name: &str, symbol: Symbol) -> bool {
        self.symbols
            .insert((space, name.to_lowercase()), (name.to_owned(), symbol))
            .is_none()
    }
}
