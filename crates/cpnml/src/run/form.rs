//! What an expression computes from its CPN variables, found by running its instructions on symbols.
//!
//! So a form sees through functions. It may say less than the expression does, but never more:
//! wherever the expression has a value, the form has that value or is opaque.

use std::rc::Rc;

use super::code::{Build, Op, Primitive};
use super::matcher::Matcher;
use crate::deep::guarded;
use crate::run::Tables;
use crate::value::FunctionId;
use crate::value::Variable;
use crate::value::{Repr, Value};

const MOST_INSTRUCTIONS: usize = 3000;
const DEEPEST_CALL: usize = 8;
/// The primitives whose result depends on their operands alone.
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

pub type Form = Rc<Node>;

pub enum Node {
    /// Any value.
    Opaque,
    /// No value: an exception.
    Raises,
    Constant(Value),
    Variable(Variable),
    Record(Vec<Form>),
    Cons(Form, Form),
    Tagged(u32, Form),
    /// Of a record, or of a list that is not empty.
    Field(Form, usize),
    /// The argument of this constructor.
    Argument(Form, u32),
    HasTag(Form, u32),
    HasFields(Form),
    Primitive(&'static Primitive, Vec<Form>),
    If(Form, Form, Form),
}

#[derive(Clone)]
struct Frame {
    slots: Vec<Form>,
    operands: Vec<Form>,
}

struct Tracer<'a> {
    tables: &'a Tables,
    variables: &'a [Variable],
    calls: Vec<FunctionId>,
    instructions_left: usize,
}

/// The form of a function without parameters, which uses `variables`.
pub fn trace(tables: &Tables, function: FunctionId, variables: &[Variable]) -> Form {
    let mut tracer = Tracer {
        tables,
        variables,
        calls: Vec::new(),
        instructions_left: MOST_INSTRUCTIONS,
    };
    tracer.call(function, vec![constant(Value::UNIT)])
}

fn opaque() -> Form {
    Rc::new(Node::Opaque)
}

fn constant(value: Value) -> Form {
    Rc::new(Node::Constant(value))
}

fn field(form: &Form, position: usize) -> Form {
    match (&**form, position) {
        (Node::Record(fields), _) if position < fields.len() => fields[position].clone(),
        (Node::Cons(part, _), 0) | (Node::Cons(_, part), 1) => part.clone(),
        (Node::Constant(value), _) if position < value.fields().len() => {
            constant(value.field(position).clone())
        }
        _ => Rc::new(Node::Field(form.clone(), position)),
    }
}

fn build(build: &Build, operands: Vec<Form>) -> Form {
    let cons = |head: &Form, tail| Rc::new(Node::Cons(head.clone(), tail));
    match (build, &operands[..]) {
        (Build::Record, []) => constant(Value::UNIT),
        (Build::Record, _) => Rc::new(Node::Record(operands)),
        (Build::ShuffledRecord(positions), _) => {
            let mut fields: Vec<_> = positions.iter().zip(operands).collect();
            fields.sort_by_key(|field| field.0);
            Rc::new(Node::Record(fields.into_iter().map(|f| f.1).collect()))
        }
        (Build::List, _) => {
            (operands.iter()).rfold(constant(Value::NIL), |tail, head| cons(head, tail))
        }
        (Build::Cons, [head, tail]) => cons(head, tail.clone()),
        (Build::Tagged(tag), [argument]) => Rc::new(Node::Tagged(*tag, argument.clone())),
        _ => opaque(),
    }
}

impl Frame {
    fn take(&mut self, count: u32) -> Option<Vec<Form>> {
        let first = self.operands.len().checked_sub(count as usize)?;
        Some(self.operands.split_off(first))
    }
}

impl Tracer<'_> {
    /// `slots` are the parameters and the environment.
    fn call(&mut self, function: FunctionId, mut slots: Vec<Form>) -> Form {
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

    /// What the function returns if it goes on from the instruction `next`.
    fn rest(&mut self, function: FunctionId, next: usize, frame: Frame) -> Form {
        guarded(|| self.run(function, next, frame)).unwrap_or_else(opaque)
    }

    fn run(&mut self, function: FunctionId, mut next: usize, mut frame: Frame) -> Option<Form> {
        let code = self.tables.function(function);
        loop {
            self.instructions_left = self.instructions_left.checked_sub(1)?;
            next += 1;
            let form = match &code.ops[next - 1] {
                Op::Constant(value) => constant(value.clone()),
                Op::Slot(slot) => frame.slots[*slot as usize].clone(),
                Op::Captured(index) => {
                    field(&frame.slots[code.parameters as usize], *index as usize)
                }
                Op::Variable(index) => {
                    let mut variables = self.variables.iter();
                    let variable = variables.find(|v| v.index() == *index as usize)?;
                    Rc::new(Node::Variable(variable.clone()))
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
                        Node::Record(fields) => fields.len(),
                        Node::Constant(value) => value.fields().len(),
                        _ => return None,
                    };
                    (frame.operands).extend((0..width).map(|position| field(&tuple, position)));
                    continue;
                }
                Op::Build(how, count) => build(how, frame.take(*count)?),
                Op::Primitive(primitive, count) => {
                    let operands = frame.take(*count)?;
                    match PURE.contains(&primitive.name) {
                        true => Rc::new(Node::Primitive(primitive, operands)),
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
                    return Some(Rc::new(Node::If(test, then, otherwise)));
                }
                Op::Match {
                    slot,
                    matcher,
                    otherwise,
                } => {
                    let (subject, mut tests) = (frame.slots[*slot as usize].clone(), Vec::new());
                    self.take_apart(matcher, subject, &mut frame.slots, &mut tests)?;
                    let both = |a, b| Rc::new(Node::If(a, b, constant(Value::bool(false))));
                    let Some(test) = tests.into_iter().reduce(both) else {
                        continue;
                    };
                    let then = self.rest(function, next, frame.clone());
                    let otherwise = self.rest(function, *otherwise as usize, frame);
                    return Some(Rc::new(Node::If(test, then, otherwise)));
                }
                Op::Raise | Op::Reraise => return Some(Rc::new(Node::Raises)),
                // A handler can give a value to what raises, so nothing below it is traced.
                Op::Try(_) | Op::EndTry | Op::Fail(_) => return None,
            };
            frame.operands.push(form);
        }
    }

    /// Stores the parts that a pattern names, and adds what must hold for it to match.
    fn take_apart(
        &mut self,
        matcher: &Matcher,
        subject: Form,
        slots: &mut [Form],
        tests: &mut Vec<Form>,
    ) -> Option<()> {
        self.instructions_left = self.instructions_left.checked_sub(1)?;
        guarded(|| match matcher {
            Matcher::Any => Some(()),
            Matcher::Store(slot) => {
                slots[*slot as usize] = subject;
                Some(())
            }
            Matcher::Equal(value @ Value(Repr::Int(_) | Repr::Text(_) | Repr::Large(_))) => {
                let equal = self.tables.function(self.tables.primitives["equal"]);
                let operands = vec![subject, constant(value.clone())];
                tests.push(Rc::new(Node::Primitive(equal.primitive?, operands)));
                Some(())
            }
            Matcher::Fields(fields) => {
                if !fields.is_empty() {
                    tests.push(Rc::new(Node::HasFields(subject.clone())));
                }
                fields.iter().try_for_each(|(position, matcher)| {
                    self.take_apart(matcher, field(&subject, *position as usize), slots, tests)
                })
            }
            Matcher::Tagged(tag, matcher) => {
                tests.push(Rc::new(Node::HasTag(subject.clone(), *tag)));
                let argument = match &*subject {
                    Node::Tagged(own, argument) if own == tag => argument.clone(),
                    _ => Rc::new(Node::Argument(subject, *tag)),
                };
                self.take_apart(matcher, argument, slots, tests)
            }
            Matcher::List(matchers) => {
                let mut rest = subject;
                for matcher in matchers.iter() {
                    tests.push(Rc::new(Node::HasFields(rest.clone())));
                    self.take_apart(matcher, field(&rest, 0), slots, tests)?;
                    rest = field(&rest, 1);
                }
                self.take_apart(&Matcher::Equal(Value::NIL), rest, slots, tests)
            }
            _ => None,
        })
    }
}
