//! Lower bounds on the integers in values, and how expressions pass them on.

use super::{Inverse, MOST_VISITS};
use crate::deep::guarded;
use crate::run::form::{Form, Node};
use crate::value::Variable;
use crate::value::{Repr, Value};

/// Records within records are followed so far.
const DEEPEST_FIELD: usize = 4;

/// A set of values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Floor {
    Nothing,
    AtLeast(i64),
    Fields(Vec<Floor>),
    Anything,
}

impl Floor {
    pub fn of(value: &Value) -> Self {
        Self::within(value, DEEPEST_FIELD)
    }

    fn within(value: &Value, depth: usize) -> Self {
        match &value.0 {
            Repr::Int(number) => Self::AtLeast(*number),
            Repr::Record(fields) if depth > 0 => {
                Self::Fields(fields.iter().map(|f| Self::within(f, depth - 1)).collect())
            }
            _ => Self::Anything,
        }
    }

    pub fn admits(&self, value: &Value) -> bool {
        match (self, &value.0) {
            (Self::AtLeast(least), Repr::Int(number)) => number >= least,
            (Self::Fields(floors), Repr::Record(fields)) => {
                let mut pairs = floors.iter().zip(fields.iter());
                pairs.all(|(floor, field)| guarded(|| floor.admits(field)))
            }
            (floor, _) => *floor == Self::Anything,
        }
    }

    /// A set with both. If `is_hasty`, a bound that would fall is dropped, so it cannot fall for ever.
    pub fn join(&self, other: &Self, is_hasty: bool) -> Self {
        match (self, other) {
            (Self::Nothing, floor) | (floor, Self::Nothing) => floor.clone(),
            (Self::AtLeast(a), Self::AtLeast(b)) if a <= b || !is_hasty => Self::AtLeast(*a.min(b)),
            (Self::Fields(a), Self::Fields(b)) if a.len() == b.len() => {
                let join = |(a, b): (&Self, &Self)| guarded(|| a.join(b, is_hasty));
                Self::Fields(a.iter().zip(b).map(join).collect())
            }
            _ => Self::Anything,
        }
    }
}

struct Estimate<'a> {
    variables: &'a [(Variable, Floor)],
    visits_left: usize,
}

impl Inverse {
    /// Adds what is known about variables if the expression's value lies in `floor`.
    pub fn bound_variables(&self, floor: &Floor, variables: &mut Vec<(Variable, Floor)>) {
        let mut pending = vec![(&self.0, floor)];
        while let Some((form, floor)) = pending.pop() {
            match (&**form, floor) {
                (_, Floor::Anything) => {}
                (Node::Variable(variable), _) => variables.push((variable.clone(), floor.clone())),
                (Node::Record(fields), Floor::Fields(floors)) => {
                    pending.extend(fields.iter().zip(floors));
                }
                _ => {}
            }
        }
    }

    /// Of the expression's value, or if it `is_multiset` of its members.
    pub fn floor(&self, variables: &[(Variable, Floor)], is_multiset: bool) -> Floor {
        let mut estimate = Estimate {
            variables,
            visits_left: MOST_VISITS,
        };
        match is_multiset {
            true => estimate.members(&self.0),
            false => estimate.value(&self.0),
        }
    }
}

impl Estimate<'_> {
    fn visit(&mut self, estimate: impl FnOnce(&mut Self) -> Option<Floor>) -> Floor {
        self.visits_left = self.visits_left.saturating_sub(1);
        let floor = (self.visits_left > 0).then(|| guarded(|| estimate(self)));
        floor.flatten().unwrap_or(Floor::Anything)
    }

    fn value(&mut self, form: &Form) -> Floor {
        self.visit(|this| match &**form {
            Node::Raises => Some(Floor::Nothing),
            Node::Constant(value) => Some(Floor::of(value)),
            Node::Variable(variable) => {
                let known = this.variables.iter().find(|known| known.0 == *variable);
                known.map(|known| known.1.clone())
            }
            Node::Record(fields) => Some(Floor::Fields(
                fields.iter().map(|f| this.value(f)).collect(),
            )),
            Node::Field(whole, position) => match this.value(whole) {
                Floor::Fields(floors) => floors.into_iter().nth(*position),
                _ => None,
            },
            Node::If(_, then, otherwise) => {
                Some(this.value(then).join(&this.value(otherwise), false))
            }
            Node::Primitive(primitive, operands) => {
                this.least(primitive.name, operands).map(Floor::AtLeast)
            }
            _ => None,
        })
    }

    fn least(&mut self, operation: &str, operands: &[Form]) -> Option<i64> {
        let least = |operand: &Form| match self.value(operand) {
            Floor::AtLeast(least) => Some(least),
            _ => None,
        };
        match (operation, &Vec::from_iter(operands.iter().map(least))[..]) {
            ("length" | "textSize", _) => Some(0),
            ("add", &[Some(a), Some(b)]) => a.checked_add(b),
            ("subtract", &[Some(a), Some(b)]) if matches!(*operands[1], Node::Constant(_)) => {
                a.checked_sub(b)
            }
            ("multiply", &[Some(a @ 0..), Some(b @ 0..)]) => a.checked_mul(b),
            ("mod", [_, Some(0..)]) | ("div", [Some(0..), Some(0..)]) => Some(0),
            _ => None,
        }
    }

    fn members(&mut self, form: &Form) -> Floor {
        self.visit(|this| {
            let parts = match &**form {
                Node::Raises => Vec::new(),
                Node::Constant(list) => list.elements().map(Floor::of).collect(),
                Node::Cons(head, tail) => vec![this.value(head), this.members(tail)],
                Node::If(_, then, otherwise) => vec![this.members(then), this.members(otherwise)],
                Node::Primitive(primitive, operands) => match (primitive.name, &operands[..]) {
                    ("copies", [_, colour, ..]) => vec![this.value(colour)],
                    ("append", [left, right, ..]) => vec![this.members(left), this.members(right)],
                    _ => return None,
                },
                _ => return None,
            };
            Some((parts.iter()).fold(Floor::Nothing, |all, part| all.join(part, false)))
        })
    }
}
