//! Lower bounds on the integers in values, and how expressions pass them on.

use super::{Inverse, MOST_VISITS};
use crate::deep::ensure_stack;
use crate::run::symbolic::{Symbolic, SymbolicNode};
use crate::value::{Repr, Value, Variable};

/// Records within records are followed to this depth.
const DEEPEST_FIELD: usize = 4;

/// A set of values, described by the least integers in them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LowerBound {
    Nothing,
    AtLeast(i64),
    Fields(Vec<LowerBound>),
    Anything,
}

impl LowerBound {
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
            (Self::Fields(bounds), Repr::Record(fields)) => {
                let mut pairs = bounds.iter().zip(fields.iter());
                pairs.all(|(bound, field)| ensure_stack(|| bound.admits(field)))
            }
            (bound, _) => *bound == Self::Anything,
        }
    }

    /// Returns a set with both. With `widen`, a bound that would fall is dropped, so it cannot fall
    /// for ever.
    pub fn join(&self, other: &Self, widen: bool) -> Self {
        match (self, other) {
            (Self::Nothing, bound) | (bound, Self::Nothing) => bound.clone(),
            (Self::AtLeast(a), Self::AtLeast(b)) if a <= b || !widen => Self::AtLeast(*a.min(b)),
            (Self::Fields(a), Self::Fields(b)) if a.len() == b.len() => {
                let join = |(a, b): (&Self, &Self)| ensure_stack(|| a.join(b, widen));
                Self::Fields(a.iter().zip(b).map(join).collect())
            }
            _ => Self::Anything,
        }
    }
}

struct BoundAnalysis<'a> {
    variables: &'a [(Variable, LowerBound)],
    visits_left: usize,
}

impl Inverse {
    /// Adds what is known about variables if the expression's value lies in `bound`.
    pub fn bound_variables(&self, bound: &LowerBound, variables: &mut Vec<(Variable, LowerBound)>) {
        let mut pending = vec![(&self.0, bound)];
        while let Some((expr, bound)) = pending.pop() {
            match (&**expr, bound) {
                (_, LowerBound::Anything) => {}
                (SymbolicNode::Variable(variable), _) => {
                    variables.push((variable.clone(), bound.clone()))
                }
                (SymbolicNode::Record(fields), LowerBound::Fields(bounds)) => {
                    pending.extend(fields.iter().zip(bounds));
                }
                _ => {}
            }
        }
    }

    /// Returns a bound on the expression's value, or on its members if it `is_multiset`.
    pub fn lower_bound(
        &self,
        variables: &[(Variable, LowerBound)],
        is_multiset: bool,
    ) -> LowerBound {
        let mut estimate = BoundAnalysis {
            variables,
            visits_left: MOST_VISITS,
        };
        match is_multiset {
            true => estimate.members(&self.0),
            false => estimate.value(&self.0),
        }
    }
}

impl BoundAnalysis<'_> {
    fn visit(&mut self, estimate: impl FnOnce(&mut Self) -> Option<LowerBound>) -> LowerBound {
        self.visits_left = self.visits_left.saturating_sub(1);
        let bound = (self.visits_left > 0).then(|| ensure_stack(|| estimate(self)));
        bound.flatten().unwrap_or(LowerBound::Anything)
    }

    fn value(&mut self, expr: &Symbolic) -> LowerBound {
        self.visit(|this| match &**expr {
            SymbolicNode::Raises => Some(LowerBound::Nothing),
            SymbolicNode::Constant(value) => Some(LowerBound::of(value)),
            SymbolicNode::Variable(variable) => {
                let known = this.variables.iter().find(|known| known.0 == *variable);
                known.map(|known| known.1.clone())
            }
            SymbolicNode::Record(fields) => Some(LowerBound::Fields(
                fields.iter().map(|f| this.value(f)).collect(),
            )),
            SymbolicNode::Field(whole, position) => match this.value(whole) {
                LowerBound::Fields(bounds) => bounds.into_iter().nth(*position),
                _ => None,
            },
            SymbolicNode::If(_, then, otherwise) => {
                Some(this.value(then).join(&this.value(otherwise), false))
            }
            SymbolicNode::Primitive(primitive, operands) => this
                .least(primitive.name, operands)
                .map(LowerBound::AtLeast),
            _ => None,
        })
    }

    fn least(&mut self, operation: &str, operands: &[Symbolic]) -> Option<i64> {
        let least = |operand: &Symbolic| match self.value(operand) {
            LowerBound::AtLeast(least) => Some(least),
            _ => None,
        };
        match (operation, &Vec::from_iter(operands.iter().map(least))[..]) {
            ("length" | "textSize", _) => Some(0),
            ("add", &[Some(a), Some(b)]) => a.checked_add(b),
            ("subtract", &[Some(a), Some(b)])
                if matches!(*operands[1], SymbolicNode::Constant(_)) =>
            {
                a.checked_sub(b)
            }
            ("multiply", &[Some(a @ 0..), Some(b @ 0..)]) => a.checked_mul(b),
            ("mod", [_, Some(0..)]) | ("div", [Some(0..), Some(0..)]) => Some(0),
            _ => None,
        }
    }

    fn members(&mut self, expr: &Symbolic) -> LowerBound {
        self.visit(|this| {
            let parts = match &**expr {
                SymbolicNode::Raises => Vec::new(),
                SymbolicNode::Constant(list) => list.elements().map(LowerBound::of).collect(),
                SymbolicNode::Cons(head, tail) => vec![this.value(head), this.members(tail)],
                SymbolicNode::If(_, then, otherwise) => {
                    vec![this.members(then), this.members(otherwise)]
                }
                SymbolicNode::Primitive(primitive, operands) => {
                    match (primitive.name, &operands[..]) {
                        ("copies", [_, colour, ..]) => vec![this.value(colour)],
                        ("append", [left, right, ..]) => {
                            vec![this.members(left), this.members(right)]
                        }
                        _ => return None,
                    }
                }
                _ => return None,
            };
            Some((parts.iter()).fold(LowerBound::Nothing, |all, part| all.join(part, false)))
        })
    }
}
