//! Compiled functions and their instructions.
//!
//! A frame is a run of slots on the machine's stack: the parameters, the environment, the locals.
//! Operands come above it. Curried and tupled arguments are all parameters of one function, so a
//! call that gives them all builds no tuple and no closure.

use std::sync::Arc;

use super::matcher::Matcher;
use super::{Context, EvalResult};
use crate::error::{Error, Span};
use crate::value::{BLOCK_BYTES, CONS_BYTES, FunctionId, Repr, VALUE_BYTES, Value};

pub struct Function {
    /// For each curried argument, how many parameters it is: 1, or the fields of a tuple.
    pub shape: Arc<[u32]>,
    pub parameters: u32,
    pub slots: u32,
    pub ops: Vec<Op>,
    /// Where each instruction comes from.
    pub spans: Vec<Span>,
    /// Set if the function only calls this primitive.
    pub primitive: Option<&'static Primitive>,
}

/// A library function written in Rust.
pub struct Primitive {
    pub name: &'static str,
    pub shape: &'static [u32],
    /// Gets the parameters, and after them the environment if there is one.
    pub run: fn(&mut Context, &[Value]) -> EvalResult,
}

/// A table of primitives: name, the width of each curried argument, code.
macro_rules! primitives {
    ($($name:literal [$($width:literal),+] $run:expr;)*) => {
        &[$($crate::run::code::Primitive { name: $name, shape: &[$($width),+], run: $run }),*]
    };
}
pub(crate) use primitives;

impl Function {
    pub fn of_primitive(primitive: &'static Primitive) -> Function {
        let parameters = primitive.shape.iter().sum();
        let ops = vec![Op::Primitive(primitive, parameters + 1), Op::Return];
        Function {
            shape: primitive.shape.into(),
            parameters,
            slots: parameters + 1,
            ops,
            spans: vec![Span::LIBRARY; 2],
            primitive: Some(primitive),
        }
    }
}

pub enum Op {
    Constant(Value),
    Slot(u32),
    /// A field of the environment.
    Captured(u32),
    /// The CPN variable with this index.
    Variable(u32),
    Store(u32),
    Pop,
    /// Makes a value from this many operands.
    Build(Build, u32),
    Field(u32),
    /// Replaces a tuple by its fields.
    Spread,
    /// Calls with this many operands.
    Primitive(&'static Primitive, u32),
    /// Calls with parameters and environment on the stack.
    Call {
        function: FunctionId,
        tail: bool,
    },
    /// Applies a function value to one argument, which is on top.
    Apply {
        tail: bool,
    },
    Return,
    Jump(u32),
    JumpUnless(u32),
    Match {
        slot: u32,
        matcher: Box<Matcher>,
        otherwise: u32,
    },
    /// Sets up a handler, which starts with the exception on the stack.
    Try(u32),
    EndTry,
    Raise,
    /// Raises what no rule of a handler matched, from its original place.
    Reraise,
    Fail(Arc<Error>),
}

pub enum Build {
    Record,
    /// A record whose fields were evaluated out of order: the position of each.
    ShuffledRecord(Box<[u32]>),
    List,
    Cons,
    Tagged(u32),
    /// From its environment.
    Closure(FunctionId),
}

impl Build {
    #[inline]
    pub fn bytes(&self, operands: usize) -> usize {
        if matches!(self, Build::List) {
            operands * CONS_BYTES
        } else {
            BLOCK_BYTES + operands * VALUE_BYTES
        }
    }

    #[inline]
    pub fn apply(&self, mut operands: std::vec::Drain<Value>) -> Value {
        let mut next = || operands.next().unwrap_or_default();
        match self {
            Build::Record => Value::record(operands),
            Build::ShuffledRecord(positions) => {
                let mut fields = vec![Value::UNIT; positions.len()];
                positions
                    .iter()
                    .for_each(|position| fields[*position as usize] = next());
                Value::record(fields)
            }
            Build::List => Value::list(operands, Value::NIL),
            Build::Cons => Value::cons(next(), next()),
            Build::Tagged(tag) => Value::tagged(*tag, next()),
            Build::Closure(function) => match next() {
                Value(Repr::Int(_)) => Value(Repr::Function(*function)),
                environment => Value::closure(*function, environment),
            },
        }
    }
}
