//! Solves an expression for its variables, given its value.
//!
//! The solutions are *necessary*: each binding that gives the value agrees with one of them. They
//! may leave variables open and need not give the value, so the caller evaluates what it completes.

mod lower_bound;
mod possibilities;

pub use lower_bound::LowerBound;

use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use super::{CodeSegment, Evaluator, Expr};
use crate::compile::CompiledExpr;
use crate::deep::ensure_stack;
use crate::program::Program;
use crate::run::symbolic::{self, Symbolic, SymbolicNode};
use crate::value::{Repr, Value, Variable};

/// One inversion visits at most so many nodes of a symbolic expression, and then concludes no more.
const MOST_VISITS: usize = 50_000;
/// The most ways in which one operation is undone: the cuts of a list, the dividends of a quotient.
const MOST_WAYS: usize = 1000;

/// An expression, in the form in which it can be run backward.
#[derive(Clone)]
pub struct Inverse(Symbolic);

/// Values for variables that had none. They are not checked to be legal.
pub type Solution = Vec<(Variable, Value)>;

impl Program {
    pub fn inverse(&self, expr: &Expr) -> Inverse {
        Inverse(match &expr.compiled {
            CompiledExpr::Constant(value) => Rc::new(SymbolicNode::Constant(value.clone())),
            CompiledExpr::Variable(_) => {
                Rc::new(SymbolicNode::Variable(expr.variables()[0].clone()))
            }
            CompiledExpr::Function(function) => {
                symbolic::execute(&self.tables, *function, expr.variables())
            }
        })
    }
}

impl CodeSegment {
    pub fn action(&self) -> Option<&Expr> {
        self.action.as_ref()
    }

    /// Returns what the action must return to give the outputs their values, if they all have one.
    pub fn result(&self, evaluator: &Evaluator) -> Option<Value> {
        let values = self.outputs.iter().map(|v| evaluator.value(v).cloned());
        let mut values = values.collect::<Option<Vec<_>>>()?;
        match values.len() {
            0 | 1 => values.pop(),
            _ => Some(Value::record(values)),
        }
    }
}

impl Evaluator {
    /// Returns the ways to extend the binding so that the expression has this value.
    pub fn solve(&mut self, inverse: &Inverse, value: &Value) -> Vec<Solution> {
        Solver::new(self).equals(&inverse.0, value, Vec::new())
    }

    /// Works like [`Self::solve`], for a multiset that is to contain the value.
    pub fn solve_member(&mut self, inverse: &Inverse, value: &Value) -> Vec<Solution> {
        Solver::new(self).contains(&inverse.0, value, Vec::new())
    }
}

struct Solver<'a> {
    evaluator: &'a mut Evaluator,
    visits_left: usize,
}

fn only_if(holds: bool, solution: Solution) -> Vec<Solution> {
    Vec::from_iter(holds.then_some(solution))
}

/// Reads an `int` or `IntInf.int`. Words wrap and reals round, so their arithmetic is not undone.
fn integer(value: &Value) -> Option<BigInt> {
    matches!(value.0, Repr::Int(_) | Repr::Large(_)).then(|| value.to_large())
}

/// Returns `None` if the number is beyond the type of `model`, so that no operand can have been it.
fn of_same_type(model: &Value, number: BigInt) -> Option<Value> {
    match model.0 {
        Repr::Large(_) => Some(Value::large(number)),
        _ => Value::checked_int(number),
    }
}

/// Returns all values that the one unknown operand can have had, if they are few.
fn undone(operation: &str, operands: &[Option<BigInt>], result: BigInt) -> Option<Vec<BigInt>> {
    Some(match (operation, operands) {
        ("negate", _) => vec![-result],
        ("abs", _) if result.is_negative() => Vec::new(),
        ("abs", _) => vec![-&result, result],
        ("add", [Some(other), None] | [None, Some(other)]) => vec![result - other],
        ("subtract", [Some(left), None]) => vec![left - result],
        ("subtract", [None, Some(right)]) => vec![result + right],
        ("multiply", [Some(other), None] | [None, Some(other)]) if other.is_zero() => {
            (!result.is_zero()).then(Vec::new)?
        }
        ("multiply", [Some(other), None] | [None, Some(other)]) => {
            Vec::from_iter(result.is_multiple_of(other).then(|| result / other))
        }
        ("div", [None, Some(divisor)]) => {
            let ways = divisor.abs().to_usize().filter(|&n| n <= MOST_WAYS)?;
            let dividend = |remainder| &result * divisor + divisor.signum() * remainder;
            (0..ways).map(dividend).collect()
        }
        _ => return None,
    })
}

/// Returns every pair of lists or strings that joins to `whole`, if they are few.
fn cuts(whole: &Value) -> Option<Vec<[Value; 2]>> {
    if let Repr::Text(_) = whole.0 {
        let text = Some(whole.as_text()).filter(|text| text.len() < MOST_WAYS)?;
        let cut = |at| [&text[..at], &text[at..]].map(Value::text);
        return Some((0..=text.len()).map(cut).collect());
    }
    let elements = Vec::from_iter(whole.elements().take(MOST_WAYS).cloned());
    let list = |part: &[Value]| Value::list(part.iter().cloned(), Value::NIL);
    let cut = |at| [&elements[..at], &elements[at..]].map(list);
    (elements.len() < MOST_WAYS).then(|| (0..=elements.len()).map(cut).collect())
}

impl<'a> Solver<'a> {
    fn new(evaluator: &'a mut Evaluator) -> Self {
        Self {
            evaluator,
            visits_left: MOST_VISITS,
        }
    }

    fn visit(&mut self) -> Option<()> {
        self.visits_left = self.visits_left.checked_sub(1)?;
        Some(())
    }

    /// Returns the expression's value, if the variables so far decide it.
    fn known(&mut self, expr: &Symbolic, so_far: &Solution) -> Option<Value> {
        self.visit()?;
        ensure_stack(|| {
            let mut known = |expr: &Symbolic| self.known(expr, so_far);
            match &**expr {
                SymbolicNode::Opaque | SymbolicNode::Raises => None,
                SymbolicNode::Constant(value) => Some(value.clone()),
                SymbolicNode::Variable(variable) => {
                    let solved = so_far.iter().find(|solved| solved.0 == *variable);
                    let solved = solved.map(|solved| &solved.1);
                    solved.or(self.evaluator.value(variable)).cloned()
                }
                SymbolicNode::Record(fields) => {
                    let fields: Vec<_> = fields.iter().map(known).collect::<Option<_>>()?;
                    Some(Value::record(fields))
                }
                SymbolicNode::Cons(head, tail) => Some(Value::cons(known(head)?, known(tail)?)),
                SymbolicNode::Tagged(tag, argument) => Some(Value::tagged(*tag, known(argument)?)),
                SymbolicNode::Field(whole, position) => {
                    known(whole)?.fields().get(*position).cloned()
                }
                SymbolicNode::Argument(whole, tag) => {
                    let whole = known(whole).filter(|whole| whole.tag() == *tag as usize)?;
                    whole.fields().first().cloned()
                }
                SymbolicNode::HasTag(whole, tag) => {
                    Some(Value::bool(known(whole)?.tag() == *tag as usize))
                }
                SymbolicNode::HasFields(whole) => {
                    Some(Value::bool(!known(whole)?.fields().is_empty()))
                }
                SymbolicNode::Primitive(primitive, operands) => {
                    let operands: Vec<_> = operands.iter().map(known).collect::<Option<_>>()?;
                    self.evaluator.primitive(primitive, &operands)
                }
                SymbolicNode::If(test, then, otherwise) => match known(test)?.as_bool() {
                    true => known(then),
                    false => known(otherwise),
                },
            }
        })
    }

    fn all_equal<'b>(
        &mut self,
        pairs: impl IntoIterator<Item = (&'b Symbolic, &'b Value)>,
        so_far: Solution,
    ) -> Vec<Solution> {
        let mut solutions = vec![so_far];
        for (expr, value) in pairs {
            let extend = |solution| self.equals(expr, value, solution);
            solutions = solutions.into_iter().flat_map(extend).collect();
        }
        solutions
    }

    /// Solves each branch together with its side of the test.
    fn branches(
        &mut self,
        [test, then, otherwise]: [&Symbolic; 3],
        so_far: &Solution,
        mut solve: impl FnMut(&mut Self, &Symbolic, Solution) -> Vec<Solution>,
    ) -> Vec<Solution> {
        let mut solutions = Vec::new();
        for (branch, truth) in [(then, Value::bool(true)), (otherwise, Value::bool(false))] {
            for tested in self.equals(test, &truth, so_far.clone()) {
                let length = tested.len();
                for solved in solve(self, branch, tested) {
                    // What the branch has bound may now let the test bind more.
                    match solved.len() > length {
                        true => solutions.extend(self.equals(test, &truth, solved)),
                        false => solutions.push(solved),
                    }
                }
            }
        }
        solutions
    }

    fn equals(&mut self, expr: &Symbolic, value: &Value, mut so_far: Solution) -> Vec<Solution> {
        if let Some(known) = self.known(expr, &so_far) {
            return only_if(known == *value, so_far);
        }
        if self.visit().is_none() {
            return vec![so_far];
        }
        ensure_stack(|| match &**expr {
            SymbolicNode::Raises => Vec::new(),
            SymbolicNode::Variable(variable) => {
                so_far.push((variable.clone(), value.clone()));
                vec![so_far]
            }
            SymbolicNode::Record(fields) => {
                self.all_equal(fields.iter().zip(value.fields()), so_far)
            }
            SymbolicNode::Cons(..) if value.fields().is_empty() => Vec::new(),
            SymbolicNode::Cons(head, tail) => {
                self.all_equal([head, tail].into_iter().zip(value.fields()), so_far)
            }
            SymbolicNode::Tagged(tag, _) if value.tag() != *tag as usize => Vec::new(),
            SymbolicNode::Tagged(_, argument) => self.equals(argument, value.field(0), so_far),
            SymbolicNode::Argument(whole, tag) => {
                self.equals(whole, &Value::tagged(*tag, value.clone()), so_far)
            }
            SymbolicNode::If(test, then, otherwise) => {
                let solve = |solver: &mut Self, expr: &Symbolic, s| solver.equals(expr, value, s);
                self.branches([test, then, otherwise], &so_far, solve)
            }
            SymbolicNode::Primitive(primitive, operands) => self
                .operation(primitive.name, operands, value, &so_far)
                .unwrap_or_else(|| vec![so_far]),
            _ => vec![so_far],
        })
    }

    /// Returns `None` if nothing can be concluded.
    fn operation(
        &mut self,
        name: &str,
        operands: &[Symbolic],
        result: &Value,
        so_far: &Solution,
    ) -> Option<Vec<Solution>> {
        let known = Vec::from_iter(operands.iter().map(|expr| self.known(expr, so_far)));
        let unknown = &operands[known.iter().position(Option::is_none)?];
        let values = match name {
            "not" => vec![Value::bool(!result.as_bool())],
            "equal" | "unequal" if result.as_bool() == (name == "equal") => {
                vec![known.into_iter().flatten().next()?]
            }
            "rev" => {
                let elements = Vec::from_iter(result.elements().cloned());
                vec![Value::list(elements.into_iter().rev(), Value::NIL)]
            }
            "append" | "join" => {
                let solve =
                    |cut: [Value; 2]| self.all_equal(operands.iter().zip(&cut), so_far.clone());
                return Some(cuts(result)?.into_iter().flat_map(solve).collect());
            }
            _ => {
                let numbers = Vec::from_iter(known.iter().map(|n| n.as_ref().and_then(integer)));
                let numbers = undone(name, &numbers, integer(result)?)?.into_iter();
                numbers.filter_map(|n| of_same_type(result, n)).collect()
            }
        };
        let solve = |value| self.equals(unknown, value, so_far.clone());
        Some(values.iter().flat_map(solve).collect())
    }

    fn contains(&mut self, expr: &Symbolic, value: &Value, so_far: Solution) -> Vec<Solution> {
        if let Some(known) = self.known(expr, &so_far) {
            return only_if(known.elements().any(|member| member == value), so_far);
        }
        if self.visit().is_none() {
            return vec![so_far];
        }
        ensure_stack(|| match &**expr {
            SymbolicNode::Raises => Vec::new(),
            SymbolicNode::Cons(head, tail) => {
                let as_head = self.equals(head, value, so_far.clone());
                [as_head, self.contains(tail, value, so_far)].concat()
            }
            SymbolicNode::If(test, then, otherwise) => {
                let solve = |solver: &mut Self, expr: &Symbolic, s| solver.contains(expr, value, s);
                self.branches([test, then, otherwise], &so_far, solve)
            }
            SymbolicNode::Primitive(primitive, operands) => match (primitive.name, &operands[..]) {
                ("copies", [_, colour, ..]) => self.equals(colour, value, so_far),
                ("append", [left, right, ..]) => [left, right]
                    .map(|part| self.contains(part, value, so_far.clone()))
                    .concat(),
                _ => vec![so_far],
            },
            _ => vec![so_far],
        })
    }
}
