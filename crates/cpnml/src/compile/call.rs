//! Applications. A known function that is given all its arguments is called directly.

use super::Compiler;
use crate::elaborate::ir::{Ir, IrKind};
use crate::env::Constructor;
use crate::error::{Result, Span};
use crate::run::code::{Build, Op};
use crate::value::{FunctionId, Repr, Value};

/// The arguments of a curried application, each with the span of the application up to it.
type Arguments<'a> = [(&'a Ir, Span)];

impl Compiler<'_, '_> {
    pub(super) fn primitive(&mut self, name: &str, span: Span) {
        let function = self.tables.function(self.tables.primitives[name]);
        let primitive = function.primitive.expect("only primitives are listed");
        self.emit(Op::Primitive(primitive, function.parameters), span);
    }

    /// Returns the named primitive as a function value whose environment is `number`.
    pub(super) fn primitive_with(&self, name: &str, number: u32) -> Value {
        Value::closure(self.tables.primitives[name], Value::int(number.into()))
    }

    pub(super) fn application(&mut self, ir: &Ir, tail: bool) -> Result<()> {
        if ir.operands_of(self.tables, "append").is_some() {
            return self.append_chain(ir);
        }
        let mut arguments = Vec::new();
        let mut head = ir;
        while let IrKind::Apply(function, argument) = &*head.kind {
            arguments.push((argument, head.span));
            head = function;
        }
        arguments.reverse();
        let taken = self.direct_call(head, &arguments, tail)?;
        if taken == 0 {
            self.expression(head, false)?;
        }
        for (index, (argument, span)) in arguments.iter().enumerate().skip(taken) {
            self.expression(argument, false)?;
            let tail = tail && index + 1 == arguments.len();
            self.emit(Op::Apply { tail }, *span);
        }
        Ok(())
    }

    /// `a ++ b ++ c` is appended from the right, which takes linear time.
    fn append_chain(&mut self, ir: &Ir) -> Result<()> {
        let mut rights = Vec::new();
        let mut first = ir;
        while let Some((left, right)) = first.operands_of(self.tables, "append") {
            rights.push(right);
            first = left;
        }
        self.expression(first, false)?;
        self.operands(rights.iter().rev().copied())?;
        (0..rights.len()).for_each(|_| self.primitive("append", ir.span));
        Ok(())
    }

    /// Returns how many arguments the call took: none if `head` cannot be called directly.
    fn direct_call(&mut self, head: &Ir, arguments: &Arguments, tail: bool) -> Result<usize> {
        let (first, span) = arguments[0];
        match &*head.kind {
            IrKind::Constructor(constructor) => {
                self.construct(constructor, first, span).map(|()| 1)
            }
            IrKind::Selector(label, record) => {
                let position = self.field_position(label, record, head.span)?;
                self.expression(first, false)?;
                self.emit(Op::Field(position), span);
                Ok(1)
            }
            IrKind::Constant(value) if let Some((function, 0)) = value.as_function() => {
                self.call_constant(function, value.fields().first(), arguments, tail)
            }
            IrKind::Local(local) => match self.known.get(local).cloned() {
                Some(known) if known.shape.len() <= arguments.len() => {
                    let span = self.parameters(&known.shape, arguments)?;
                    self.load(known.environment, span);
                    let function = known.function;
                    let tail = tail && known.shape.len() == arguments.len();
                    self.emit(Op::Call { function, tail }, span);
                    Ok(known.shape.len())
                }
                _ => Ok(0),
            },
            _ => Ok(0),
        }
    }

    fn call_constant(
        &mut self,
        function: FunctionId,
        environment: Option<&Value>,
        arguments: &Arguments,
        tail: bool,
    ) -> Result<usize> {
        let callee = self.tables.function(function);
        if callee.shape.len() > arguments.len() {
            return Ok(0);
        }
        let span = self.parameters(&callee.shape, arguments)?;
        if environment.is_some() || callee.primitive.is_none() {
            self.constant(environment.cloned().unwrap_or_default(), span);
        }
        let operands = callee.parameters + u32::from(environment.is_some());
        let tail = tail && callee.shape.len() == arguments.len();
        let op = match callee.primitive {
            Some(primitive) => Op::Primitive(primitive, operands),
            None => Op::Call { function, tail },
        };
        self.emit(op, span);
        Ok(callee.shape.len())
    }

    /// Pushes the parameters of a function of this shape, and returns the span of the call.
    fn parameters(&mut self, shape: &[u32], arguments: &Arguments) -> Result<Span> {
        for (width, (argument, _)) in shape.iter().zip(arguments) {
            if *width == 1 {
                self.expression(argument, false)
            } else {
                self.spread(argument)
            }?;
        }
        Ok(arguments[shape.len() - 1].1)
    }

    /// Pushes the fields of a tuple.
    fn spread(&mut self, tuple: &Ir) -> Result<()> {
        if let IrKind::Record(fields) = &*tuple.kind
            && fields.is_sorted_by_key(|field| field.0)
        {
            return self.operands(fields.iter().map(|field| &field.1));
        }
        self.expression(tuple, false)?;
        self.emit(Op::Spread, tuple.span);
        Ok(())
    }

    fn construct(&mut self, constructor: &Constructor, argument: &Ir, span: Span) -> Result<()> {
        let start = self.frame.ops.len();
        match constructor {
            Constructor::Cons => {
                self.spread(argument)?;
                self.build(Build::Cons, start, 2, span);
            }
            Constructor::Tagged(tag) | Constructor::Constant(tag) => {
                self.expression(argument, false)?;
                self.build(Build::Tagged(*tag), start, 1, span);
            }
            Constructor::Ref => {
                self.expression(argument, false)?;
                self.primitive("ref", span);
            }
            Constructor::Exception { identity, .. } => {
                self.simple(&identity.clone().into(), span)?;
                self.expression(argument, false)?;
                self.build(Build::Record, start, 2, span);
            }
        }
        Ok(())
    }

    /// Compiles a constructor that is not applied.
    pub(super) fn constructor_value(
        &mut self,
        constructor: &Constructor,
        span: Span,
    ) -> Result<()> {
        let (start, primitives) = (self.frame.ops.len(), &self.tables.primitives);
        match constructor {
            Constructor::Constant(tag) => self.constant(Value::int((*tag).into()), span),
            Constructor::Tagged(tag) => self.constant(self.primitive_with("tag", *tag), span),
            Constructor::Cons => self.constant(Value(Repr::Function(primitives["cons"])), span),
            Constructor::Ref => self.constant(Value(Repr::Function(primitives["ref"])), span),
            Constructor::Exception {
                identity,
                has_argument,
            } => {
                self.simple(&identity.clone().into(), span)?;
                if *has_argument {
                    self.build(Build::Closure(primitives["exception"]), start, 1, span);
                } else {
                    self.constant(Value::UNIT, span);
                    self.build(Build::Record, start, 2, span);
                }
            }
        }
        Ok(())
    }
}
