//! Finds what an expression computes from its CPN variables, by running its instructions on
//! symbols.
//!
//! So a symbolic expression sees through functions. It may say less than the original, but never
//! more: wherever the original has a value, the symbolic one has that value or is opaque.

use std::rc::Rc;

use super::code::{Build, Op, Primitive};
use super::matcher::Matcher;
use crate::deep::ensure_stack;
use crate::run::Tables;
use crate::value::{FunctionId, Repr, Value, Variable};

const MOST_INSTRUCTIONS: usize = 3000;
const DEEPEST_CALL: usize = 8;
/// The result of these primitives depends on their operands alone.
const PURE: &[&str] = &[
    "add",
    "subtract",
    "multiply",
    "div",
    "mod",
    "negate",
    "abs",
    "less",
    "lessOrEqual",
    "greater",
    "greaterOrEqual",
    "equal",
    "unequal",
    "not",
    "hd",
    "tl",
    "length",
    "append",
    "rev",
    "copies",
    "join",
    "textSize",
];

pub type Symbolic = Rc<SymbolicNode>;

pub enum SymbolicNode {
    /// The value is unknown.
    Opaque,
    /// There is no value, because an exception is raised.
    Raises,
    Constant(Value),
    Variable(Variable),
    Record(Vec<Symbolic>),
    Cons(Symbolic, Symbolic),
    Tagged(u32, Symbolic),
    /// This is a field of a record, or of a list that is not empty.
    Field(Symbolic, usize),
    /// This is the argument of the constructor with this number.
    Argument(Symbolic, u32),
    HasTag(Symbolic, u32),
    HasFields(Symbolic),
    Primitive(&'static Primitive, Vec<Symbolic>),
    If(Symbolic, Symbolic, Symbolic),
}

#[derive(Clone)]
struct Frame {
    slots: Vec<Symbolic>,
    operands: Vec<Symbolic>,
}

struct SymbolicExecutor<'a> {
    tables: &'a Tables,
    variables: &'a [Variable],
    calls: Vec<FunctionId>,
    instructions_left: usize,
}

/// Runs a function without parameters on symbols for its `variables`.
pub fn execute(tables: &Tables, function: FunctionId, variables: &[Variable]) -> Symbolic {
    let mut executor = SymbolicExecutor {
        tables,
        variables,
        calls: Vec::new(),
        instructions_left: MOST_INSTRUCTIONS,
    };
    executor.call(function, vec![constant(Value::UNIT)])
}

fn opaque() -> Symbolic {
    Rc::new(SymbolicNode::Opaque)
}

fn constant(value: Value) -> Symbolic {
    Rc::new(SymbolicNode::Constant(value))
}

fn field(expr: &Symbolic, position: usize) -> Symbolic {
    match (&**expr, position) {
        (SymbolicNode::Record(fields), _) if position < fields.len() => fields[position].clone(),
        (SymbolicNode::Cons(part, _), 0) | (SymbolicNode::Cons(_, part), 1) => part.clone(),
        (SymbolicNode::Constant(value), _) if position < value.fields().len() => {
            constant(value.field(position).clone())
        }
        _ => Rc::new(SymbolicNode::Field(expr.clone(), position)),
    }
}

fn build(build: &Build, operands: Vec<Symbolic>) -> Symbolic {
    let cons = |head: &Symbolic, tail| Rc::new(SymbolicNode::Cons(head.clone(), tail));
    match (build, &operands[..]) {
        (Build::Record, []) => constant(Value::UNIT),
        (Build::Record, _) => Rc::new(SymbolicNode::Record(operands)),
        (Build::ShuffledRecord(positions), _) => {
            let mut fields: Vec<_> = positions.iter().zip(operands).collect();
            fields.sort_by_key(|field| field.0);
            Rc::new(SymbolicNode::Record(
                fields.into_iter().map(|f| f.1).collect(),
            ))
        }
        (Build::List, _) => {
            (operands.iter()).rfold(constant(Value::NIL), |tail, head| cons(head, tail))
        }
        (Build::Cons, [head, tail]) => cons(head, tail.clone()),
        (Build::Tagged(tag), [argument]) => Rc::new(SymbolicNode::Tagged(*tag, argument.clone())),
        _ => opaque(),
    }
}

impl Frame {
    fn take(&mut self, count: u32) -> Option<Vec<Symbolic>> {
        let first = self.operands.len().checked_sub(count as usize)?;
        Some(self.operands.split_off(first))
    }
}

impl SymbolicExecutor<'_> {
    /// `slots` are the parameters and the environment.
    fn call(&mut self, function: FunctionId, mut slots: Vec<Symbolic>) -> Symbolic {
        if self.calls.len() >= DEEPEST_CALL || self.calls.contains(&function) {
            return opaque();
        }
        slots.resize(self.tables.function(function).slots as usize, opaque());
        let operands = Vec::new();
        self.calls.push(function);
        let result = self.rest(function, 0, Frame { slots, operands });
        self.calls.pop();
        result
    }

    /// Returns what the function returns if it goes on from the instruction `next`.
    fn rest(&mut self, function: FunctionId, next: usize, frame: Frame) -> Symbolic {
        ensure_stack(|| self.run(function, next, frame)).unwrap_or_else(opaque)
    }

    fn run(&mut self, function: FunctionId, mut next: usize, mut frame: Frame) -> Option<Symbolic> {
        let code = self.tables.function(function);
        loop {
            self.instructions_left = self.instructions_left.checked_sub(1)?;
            next += 1;
            let expr = match &code.ops[next - 1] {
                Op::Constant(value) => constant(value.clone()),
                Op::Slot(slot) => frame.slots[*slot as usize].clone(),
                Op::Captured(index) => {
                    field(&frame.slots[code.parameters as usize], *index as usize)
                }
                Op::Variable(index) => {
                    let mut variables = self.variables.iter();
                    let variable = variables.find(|v| v.index() == *index as usize)?;
                    Rc::new(SymbolicNode::Variable(variable.clone()))
                }
                Op::Store(slot) => {
                    frame.slots[*slot as usize] = frame.operands.pop()?;
                    continue;
                }
                Op::Pop => {
                    frame.operands.pop()?;
                    continue;
                }
                Op::Field(position) => field(&frame.operands.pop()?, *position as usize),
                Op::Spread => {
                    let tuple = frame.operands.pop()?;
                    let width = match &*tuple {
                        SymbolicNode::Record(fields) => fields.len(),
                        SymbolicNode::Constant(value) => value.fields().len(),
                        _ => return None,
                    };
                    (frame.operands).extend((0..width).map(|position| field(&tuple, position)));
                    continue;
                }
                Op::Build(how, count) => build(how, frame.take(*count)?),
                Op::Primitive(primitive, count) => {
                    let operands = frame.take(*count)?;
                    match PURE.contains(&primitive.name) {
                        true => Rc::new(SymbolicNode::Primitive(primitive, operands)),
                        false => opaque(),
                    }
                }
                Op::Call { function, .. } => {
                    let parameters = self.tables.function(*function).parameters;
                    self.call(*function, frame.take(parameters + 1)?)
                }
                Op::Apply { .. } => frame.take(2).map(|_| opaque())?,
                Op::Return => return frame.operands.pop(),
                Op::Jump(target) => {
                    next = Some(*target as usize).filter(|&target| target >= next)?;
                    continue;
                }
                Op::JumpUnless(target) => {
                    let test = frame.operands.pop()?;
                    let then = self.rest(function, next, frame.clone());
                    let otherwise = self.rest(function, *target as usize, frame);
                    return Some(Rc::new(SymbolicNode::If(test, then, otherwise)));
                }
                Op::Match {
                    slot,
                    matcher,
                    otherwise,
                } => {
                    let (subject, mut tests) = (frame.slots[*slot as usize].clone(), Vec::new());
                    self.take_apart(matcher, subject, &mut frame.slots, &mut tests)?;
                    let both = |a, b| Rc::new(SymbolicNode::If(a, b, constant(Value::bool(false))));
                    let Some(test) = tests.into_iter().reduce(both) else {
                        continue;
                    };
                    let then = self.rest(function, next, frame.clone());
                    let otherwise = self.rest(function, *otherwise as usize, frame);
                    return Some(Rc::new(SymbolicNode::If(test, then, otherwise)));
                }
                Op::Raise | Op::Reraise => return Some(Rc::new(SymbolicNode::Raises)),
                // A handler can give a value to what raises, so nothing below it is traced.
                Op::Try(_) | Op::EndTry | Op::Fail(_) => return None,
            };
            frame.operands.push(expr);
        }
    }

    /// Stores the parts that a pattern names, and adds what must hold for it to match.
    fn take_apart(
        &mut self,
        matcher: &Matcher,
        subject: Symbolic,
        slots: &mut [Symbolic],
        tests: &mut Vec<Symbolic>,
    ) -> Option<()> {
        self.instructions_left = self.instructions_left.checked_sub(1)?;
        ensure_stack(|| match matcher {
            Matcher::Any => Some(()),
            Matcher::Store(slot) => {
                slots[*slot as usize] = subject;
                Some(())
            }
            Matcher::Equal(value @ Value(Repr::Int(_) | Repr::Text(_) | Repr::Large(_))) => {
                let equal = self.tables.function(self.tables.primitives["equal"]);
                let operands = vec![subject, constant(value.clone())];
                tests.push(Rc::new(SymbolicNode::Primitive(equal.primitive?, operands)));
                Some(())
            }
            Matcher::Fields(fields) => {
                if !fields.is_empty() {
                    tests.push(Rc::new(SymbolicNode::HasFields(subject.clone())));
                }
                fields.iter().try_for_each(|(position, matcher)| {
                    self.take_apart(matcher, field(&subject, *position as usize), slots, tests)
                })
            }
            Matcher::Tagged(tag, matcher) => {
                tests.push(Rc::new(SymbolicNode::HasTag(subject.clone(), *tag)));
                let argument = match &*subject {
                    SymbolicNode::Tagged(own, argument) if own == tag => argument.clone(),
                    _ => Rc::new(SymbolicNode::Argument(subject, *tag)),
                };
                self.take_apart(matcher, argument, slots, tests)
            }
            Matcher::List(matchers) => {
                let mut rest = subject;
                for matcher in matchers.iter() {
                    tests.push(Rc::new(SymbolicNode::HasFields(rest.clone())));
                    self.take_apart(matcher, field(&rest, 0), slots, tests)?;
                    rest = field(&rest, 1);
                }
                self.take_apart(&Matcher::Equal(Value::NIL), rest, slots, tests)
            }
            _ => None,
        })
    }
}
