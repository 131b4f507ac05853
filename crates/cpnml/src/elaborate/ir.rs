//! Expressions after type inference: names are resolved, and types remain only where they decide
//! what code to generate.

use std::sync::Arc;

use num_bigint::BigInt;

use crate::Name;
use crate::env::{Constructor, LocalId, Storage};
use crate::error::{Error, Span};
use crate::syntax::ast::Node;
use crate::types::Type;
use crate::value::{Value, Variable};

pub type Ir = Node<IrKind>;
pub type IrPat = Node<IrPatKind>;

pub enum IrKind {
    Constant(Value),
    /// An integer or word literal, whose type is known only at the end.
    Number(BigInt, Type),
    Local(LocalId),
    Variable(Variable),
    Fail(Arc<Error>),
    Constructor(Constructor),
    /// `#label`, and the type of the record.
    Selector(Name, Type),
    /// The fields in the order of evaluation, each with its position in the value.
    Record(Vec<(usize, Ir)>),
    List(Vec<Ir>),
    Apply(Ir, Ir),
    If(Ir, Ir, Ir),
    While(Ir, Ir),
    Case(Ir, Vec<MatchRule>),
    Lambda(Vec<MatchRule>),
    Let(Vec<IrDec>, Ir),
    Raise(Ir),
    Handle(Ir, Vec<MatchRule>),
    /// The identity of an exception, new at each evaluation.
    NewException(Name),
}

pub struct MatchRule {
    pub patterns: Vec<IrPat>,
    pub body: Ir,
}

pub enum IrDec {
    Bind(IrPat, Ir),
    /// These functions may call each other. They share the environment in the first local.
    Functions(LocalId, Vec<(LocalId, Span, Vec<MatchRule>)>),
}

pub enum IrPatKind {
    Any,
    Bind(LocalId),
    Constant(Value),
    Number(BigInt, Type),
    /// Every field, in order.
    Record(Vec<IrPat>),
    /// Some fields of a record of this type.
    Fields(Vec<(Name, IrPat)>, Type),
    List(Vec<IrPat>),
    Constructed(Constructor, IrPat),
    Both(IrPat, IrPat),
    Either(Vec<IrPat>),
    /// A constructor of a refused structure, of which no value can exist, and the locals it binds.
    Never(Vec<LocalId>),
}

impl From<Storage> for IrKind {
    fn from(storage: Storage) -> IrKind {
        match storage {
            Storage::Constant(value) => IrKind::Constant(value),
            Storage::Local(local) => IrKind::Local(local),
        }
    }
}

impl Ir {
    /// Returns true if the value restriction lets its type be generalised.
    pub fn is_value(&self) -> bool {
        let mut pending = vec![self];
        while let Some(ir) = pending.pop() {
            match &*ir.kind {
                IrKind::Constant(_)
                | IrKind::Number(..)
                | IrKind::Local(_)
                | IrKind::Variable(_)
                | IrKind::Fail(_) => {}
                IrKind::Constructor(_) | IrKind::Selector(..) | IrKind::Lambda(_) => {}
                IrKind::Record(fields) => pending.extend(fields.iter().map(|field| &field.1)),
                IrKind::List(elements) => pending.extend(elements),
                IrKind::Apply(function, argument) => match &*function.kind {
                    IrKind::Constructor(constructor)
                        if !matches!(constructor, Constructor::Ref) =>
                    {
                        pending.push(argument)
                    }
                    _ => return false,
                },
                _ => return false,
            }
        }
        true
    }

    /// Returns the operands, if this applies the named primitive to a pair.
    pub fn operands_of(&self, tables: &crate::run::Tables, primitive: &str) -> Option<(&Ir, &Ir)> {
        let IrKind::Apply(function, argument) = &*self.kind else {
            return None;
        };
        let (IrKind::Constant(Value(crate::value::Repr::Function(id))), IrKind::Record(fields)) =
            (&*function.kind, &*argument.kind)
        else {
            return None;
        };
        match &fields[..] {
            [(0, left), (1, right)] if tables.function(*id).primitive?.name == primitive => {
                Some((left, right))
            }
            _ => None,
        }
    }
}
