//! From `ir` to instructions. This file owns frames, closures and the simple expressions.

mod call;
mod rules;

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use crate::deep::ensure_stack;
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrDec, IrKind, IrPatKind, MatchRule};
use crate::env::LocalId;
use crate::error::{Error, Result, Span};
use crate::notation;
use crate::run::Tables;
use crate::run::code::{Build, Function, Op};
use crate::types::{self, Head, Type, Unifier};
use crate::value::{FunctionId, Value, Variable};

/// An expression, ready to evaluate.
#[derive(Clone)]
pub enum CompiledExpr {
    Constant(Value),
    /// The expression is just the CPN variable with this index.
    Variable(usize),
    Function(FunctionId),
}

/// Compiles an expression whose overloading is resolved. Also returns the CPN variables in it.
pub fn compile(elaborator: &mut Elaborator, ir: &Ir) -> Result<(CompiledExpr, BTreeSet<Variable>)> {
    let tables = elaborator.tables;
    let mut compiler = Compiler {
        tables,
        types: &mut elaborator.types,
        frame: Frame::new(0),
        known: FxHashMap::default(),
        variables: BTreeSet::new(),
    };
    compiler.expression(ir, true)?;
    let compiled = match &compiler.frame.ops[..] {
        [Op::Constant(value), Op::Return] => CompiledExpr::Constant(value.clone()),
        [Op::Variable(index), Op::Return] => CompiledExpr::Variable(*index as usize),
        _ => CompiledExpr::Function(tables.add_function(compiler.frame.finish(Arc::default()))),
    };
    Ok((compiled, compiler.variables))
}

struct Compiler<'a, 'b> {
    tables: &'b Tables,
    types: &'a mut Unifier<'b>,
    /// The function being compiled.
    frame: Frame,
    known: FxHashMap<LocalId, KnownFunction>,
    variables: BTreeSet<Variable>,
}

/// A function declared by `fun`, which is called without making a closure.
#[derive(Clone)]
struct KnownFunction {
    function: FunctionId,
    shape: Arc<[u32]>,
    environment: LocalId,
}

#[derive(Default)]
struct Frame {
    ops: Vec<Op>,
    spans: Vec<Span>,
    parameters: u32,
    slots: FxHashMap<LocalId, u32>,
    slots_in_use: u32,
    most_slots: u32,
    /// The outer locals that the environment holds, with their positions in it.
    captures: FxHashMap<LocalId, u32>,
}

impl Frame {
    fn new(parameters: u32) -> Frame {
        Frame {
            parameters,
            slots_in_use: parameters + 1,
            most_slots: parameters + 1,
            ..Frame::default()
        }
    }

    fn new_slot(&mut self) -> u32 {
        self.slots_in_use += 1;
        self.most_slots = self.most_slots.max(self.slots_in_use);
        self.slots_in_use - 1
    }

    fn finish(self, shape: Arc<[u32]>) -> Function {
        Function {
            shape,
            parameters: self.parameters,
            slots: self.most_slots,
            ops: self.ops,
            spans: self.spans,
            primitive: None,
        }
    }
}

impl Compiler<'_, '_> {
    /// Returns the instruction's index.
    fn emit(&mut self, op: Op, span: Span) -> usize {
        self.frame.ops.push(op);
        self.frame.spans.push(span);
        self.frame.ops.len() - 1
    }

    fn constant(&mut self, value: Value, span: Span) {
        self.emit(Op::Constant(value), span);
    }

    /// Makes the jump at `index` lead to the next instruction.
    fn patch_jump(&mut self, index: usize) {
        let here = self.frame.ops.len() as u32;
        if let Op::Jump(target)
        | Op::JumpUnless(target)
        | Op::Try(target)
        | Op::Match {
            otherwise: target, ..
        } = &mut self.frame.ops[index]
        {
            *target = here;
        }
    }

    /// Leaves the value on the stack, or in `tail` position returns it.
    fn expression(&mut self, ir: &Ir, tail: bool) -> Result<()> {
        let slots_in_use = self.frame.slots_in_use;
        ensure_stack(|| match &*ir.kind {
            IrKind::If(test, then, otherwise) => self.conditional(test, then, otherwise, tail),
            IrKind::Case(subject, rules) => self.case(subject, rules, ir.span, tail),
            IrKind::Handle(body, rules) => self.handle(body, rules, ir.span, tail),
            IrKind::Let(decs, body) => {
                decs.iter()
                    .try_for_each(|declaration| self.declaration(declaration))?;
                self.expression(body, tail)
            }
            kind => {
                if matches!(kind, IrKind::Apply(..)) {
                    self.application(ir, tail)
                } else {
                    self.simple(kind, ir.span)
                }?;
                if tail {
                    self.emit(Op::Return, ir.span);
                }
                Ok(())
            }
        })?;
        self.frame.slots_in_use = slots_in_use;
        Ok(())
    }

    fn operands<'i>(&mut self, operands: impl IntoIterator<Item = &'i Ir>) -> Result<()> {
        (operands.into_iter()).try_for_each(|operand| self.expression(operand, false))
    }

    fn simple(&mut self, kind: &IrKind, span: Span) -> Result<()> {
        let start = self.frame.ops.len();
        match kind {
            IrKind::Constant(value) => self.constant(value.clone(), span),
            IrKind::Number(number, ty) => {
                let value = self.number(number, ty, span)?;
                self.constant(value, span);
            }
            IrKind::Local(local) => self.load(*local, span),
            IrKind::Variable(variable) => {
                self.variables.insert(variable.clone());
                self.emit(Op::Variable(variable.index() as u32), span);
            }
            IrKind::Fail(error) => {
                self.emit(Op::Fail(error.clone()), span);
            }
            IrKind::Constructor(constructor) => self.constructor_value(constructor, span)?,
            IrKind::Selector(label, record) => {
                let position = self.field_position(label, record, span)?;
                self.constant(self.primitive_with("select", position), span);
            }
            IrKind::Record(fields) => {
                self.operands(fields.iter().map(|field| &field.1))?;
                let positions = fields.iter().map(|field| field.0 as u32);
                let build = if positions.clone().is_sorted() {
                    Build::Record
                } else {
                    Build::ShuffledRecord(positions.collect())
                };
                self.build(build, start, fields.len(), span);
            }
            IrKind::List(elements) => {
                self.operands(elements)?;
                self.build(Build::List, start, elements.len(), span);
            }
            IrKind::While(test, body) => {
                self.expression(test, false)?;
                let exit = self.emit(Op::JumpUnless(0), span);
                self.expression(body, false)?;
                self.emit(Op::Pop, span);
                self.emit(Op::Jump(start as u32), span);
                self.patch_jump(exit);
                self.constant(Value::UNIT, span);
            }
            IrKind::Lambda(rules) => self.lambda(rules, span)?,
            IrKind::Raise(exception) => {
                self.expression(exception, false)?;
                self.emit(Op::Raise, span);
            }
            IrKind::NewException(name) => {
                self.constant(Value::text(&notation::to_bytes(name)), span);
                self.primitive("newException", span);
            }
            IrKind::If(..)
            | IrKind::Case(..)
            | IrKind::Handle(..)
            | IrKind::Let(..)
            | IrKind::Apply(..) => {
                unreachable!("`expression` compiles these")
            }
        }
        Ok(())
    }

    /// Builds a value from the `count` operands compiled since `start`: now, if they are constants.
    fn build(&mut self, build: Build, start: usize, count: usize, span: Span) {
        let operands = &self.frame.ops[start..];
        let constant = |op: &Op| match op {
            Op::Constant(value) => Some(value.clone()),
            _ => None,
        };
        let constants = operands.iter().map(constant).collect::<Option<Vec<_>>>();
        let Some(mut constants) = constants.filter(|constants| constants.len() == count) else {
            self.emit(Op::Build(build, count as u32), span);
            return;
        };
        self.frame.ops.truncate(start);
        self.frame.spans.truncate(start);
        self.constant(build.apply(constants.drain(..)), span);
    }

    fn number(&mut self, number: &BigInt, ty: &Type, span: Span) -> Result<Value> {
        let bits = |width: u8| number.to_u64().filter(|bits| bits >> width == 0);
        let word = |width: u8| bits(width).map(|bits| Value::word(bits, width));
        let ty = self.types.resolve(ty);
        let value = match ty.head() {
            Some(Head::Named(types::LARGE)) => Some(Value::large(number.clone())),
            Some(Head::Named(types::WORD)) => word(31),
            Some(Head::Named(types::WORD8)) => word(8),
            Some(Head::Named(types::WORD32)) => word(32),
            _ => Value::checked_int(number),
        };
        value.ok_or_else(|| {
            let [ty] = self.types.show([&ty]);
            Error::typing(span, format!("this number does not fit in type `{ty}`"))
                .with_help("int and word have 31 bits; IntInf.int has no bounds")
        })
    }

    fn record_type(&mut self, record: &Type, span: Span) -> Result<Type> {
        match self.types.resolve(record) {
            record @ Type::Node(_) => Ok(record),
            _ => Err(
                Error::typing(span, "it is not known what other fields this record has")
                    .with_help("give the record a type, as in `fun f (r : PACKET) = #seq r`"),
            ),
        }
    }

    fn field_position(&mut self, label: &str, record: &Type, span: Span) -> Result<u32> {
        let position = self.record_type(record, span)?.field_position(label);
        Ok(position.expect("unification checked the field") as u32)
    }

    fn conditional(&mut self, test: &Ir, then: &Ir, otherwise: &Ir, tail: bool) -> Result<()> {
        self.expression(test, false)?;
        let skip = self.emit(Op::JumpUnless(0), test.span);
        self.expression(then, tail)?;
        let exit = (!tail).then(|| self.emit(Op::Jump(0), then.span));
        self.patch_jump(skip);
        self.expression(otherwise, tail)?;
        exit.into_iter().for_each(|exit| self.patch_jump(exit));
        Ok(())
    }

    fn load(&mut self, local: LocalId, span: Span) {
        let op = if let Some(known) = self.known.get(&local).cloned() {
            self.load(known.environment, span);
            Op::Build(Build::Closure(known.function), 1)
        } else if let Some(slot) = self.frame.slots.get(&local) {
            Op::Slot(*slot)
        } else {
            let next = self.frame.captures.len() as u32;
            Op::Captured(*self.frame.captures.entry(local).or_insert(next))
        };
        self.emit(op, span);
    }

    fn declaration(&mut self, declaration: &IrDec) -> Result<()> {
        let (environment, functions) = match declaration {
            IrDec::Bind(pattern, value) => return self.bind(pattern, value),
            IrDec::Functions(environment, functions) => (*environment, functions),
        };
        let mut group = Vec::new();
        for (local, span, rules) in functions {
            let known = self.reserve(rules, environment);
            self.known.insert(*local, known.clone());
            group.push((known, *span, &rules[..]));
        }
        self.function_group(&group)?;
        let slot = self.frame.new_slot();
        self.frame.slots.insert(environment, slot);
        self.emit(Op::Store(slot), functions[0].1);
        Ok(())
    }

    /// Numbers a function before it is compiled. An argument becomes several parameters if no
    /// clause needs it as a whole.
    fn reserve(&self, rules: &[MatchRule], environment: LocalId) -> KnownFunction {
        let width = |argument: usize| {
            let mut patterns = rules.iter().map(|rule| &*rule.patterns[argument].kind);
            let width = patterns.try_fold(1, |width, pattern| match pattern {
                IrPatKind::Record(fields) if fields.len() > 1 => Some(fields.len() as u32),
                IrPatKind::Any => Some(width),
                _ => None,
            });
            width.unwrap_or(1)
        };
        KnownFunction {
            function: self.tables.reserve_function(),
            shape: (0..rules[0].patterns.len()).map(width).collect(),
            environment,
        }
    }

    fn lambda(&mut self, rules: &[MatchRule], span: Span) -> Result<()> {
        // No local has number 0, so the function does not refer to its own environment.
        let known = self.reserve(rules, 0);
        let (function, start) = (known.function, self.frame.ops.len());
        self.function_group(&[(known, span, rules)])?;
        self.build(Build::Closure(function), start, 1, span);
        Ok(())
    }

    /// Compiles functions, and leaves the environment that they share on the stack.
    fn function_group(&mut self, group: &[(KnownFunction, Span, &[MatchRule])]) -> Result<()> {
        let mut captures = FxHashMap::default();
        for (known, span, rules) in group {
            let parameters = known.shape.iter().sum();
            let outer = std::mem::replace(&mut self.frame, Frame::new(parameters));
            self.frame.captures = captures;
            self.frame.slots.insert(known.environment, parameters);
            self.clauses(&known.shape, rules, *span)?;
            let mut inner = std::mem::replace(&mut self.frame, outer);
            captures = std::mem::take(&mut inner.captures);
            self.tables
                .define_function(known.function, inner.finish(known.shape.clone()));
        }
        let (start, span) = (self.frame.ops.len(), group[0].1);
        let mut captured: Vec<(LocalId, u32)> = captures.into_iter().collect();
        captured.sort_by_key(|capture| capture.1);
        captured
            .iter()
            .for_each(|capture| self.load(capture.0, span));
        self.build(Build::Record, start, captured.len(), span);
        Ok(())
    }
}
