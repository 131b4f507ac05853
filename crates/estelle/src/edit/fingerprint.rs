//! Writes down all that a transition does, with names in place of numbers that an edit can shift.

use super::matching::instance_key;
use crate::code::{
    Argument, Binder, Call, Coercion, Domain, Expr, IndexedFamily, Lvalue, Selector, Statement,
    Storage, TransitionRule,
};
use crate::limits::with_stack;
use crate::system::System;
use crate::types::Fields;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::mem::discriminant;

struct FingerprintWriter<'a> {
    system: &'a System,
    instance: usize,
    /// The routines that the transition reaches, in the order in which they were first called.
    routines: Vec<usize>,
    bytes: Vec<u8>,
}

/// Keeps what it is given whole, so different transitions never look alike.
impl Hasher for FingerprintWriter<'_> {
    fn write(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        self.bytes.len() as u64
    }
}

pub fn of(system: &System, instance: usize, rule: &TransitionRule) -> Vec<u8> {
    let mut writer = FingerprintWriter {
        system,
        instance,
        routines: Vec::new(),
        bytes: Vec::new(),
    };
    let state = |&state: &usize| system.state_name(instance, state).to_lowercase();
    let states = |from: &Vec<usize>| BTreeSet::from_iter(from.iter().map(state));
    let (from, to) = (rule.from.as_ref().map(states), rule.to.as_ref().map(state));
    writer.put((instance_key(system, instance), from, to, rule.priority));
    writer.binders(&rule.any);
    writer.each(rule.when.as_slice(), |writer, when| {
        writer.put(when.offset);
        writer.port(&when.port, when.interaction, false);
    });
    writer.each(rule.provided.as_slice(), FingerprintWriter::expression);
    writer.statement(&rule.block);
    let mut next = 0;
    while let Some(&number) = writer.routines.get(next) {
        let routine = &system.program.routines[number];
        writer.put((routine.level, &routine.result));
        writer.each(routine.block.as_slice(), |writer, block| {
            writer.statement(block)
        });
        next += 1;
    }
    writer.bytes
}

impl FingerprintWriter<'_> {
    fn put(&mut self, value: impl Hash) {
        value.hash(self);
    }

    fn each<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.put(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    /// Writes a selector, with its offset counted from `first`.
    fn selector(&mut self, selector: &Selector, first: usize) {
        self.put(selector.offset - first);
        self.each(&selector.indices, |writer, index| {
            writer.put((&index.range, index.stride));
            writer.expression(&index.value);
        });
    }

    /// Writes a selector into `family`, and returns the members that it can select.
    fn member(&mut self, selector: &Selector, family: &IndexedFamily) -> std::ops::Range<usize> {
        self.put((family.name.to_lowercase(), &family.indices));
        self.selector(selector, family.first);
        if selector.indices.is_empty() {
            selector.offset..selector.offset + 1
        } else {
            family.first..family.end()
        }
    }

    /// Writes an interaction at a port, with the queues that the port leads to.
    fn port(&mut self, selector: &Selector, interaction: usize, is_output: bool) {
        let (system, instance) = (self.system, self.instance);
        let own = system.interaction(instance, selector.offset, interaction);
        let types = Vec::from_iter(own.parameters.list.iter().map(|field| &field.ty));
        self.put((own.name.to_lowercase(), types));
        let ports = system.body(instance).ports_of(selector.offset);
        for port in self.member(selector, &ports.family) {
            let end = match is_output {
                true => system.destination((instance, port)),
                false => {
                    system.layouts[instance].queue_at[port].map(|queue| ((instance, port), queue))
                }
            };
            self.put(end.map(|((owner, port), queue)| {
                let name = system.body(owner).port_name(port).to_lowercase();
                let is_individual = system.queues[queue].port.is_some();
                (instance_key(system, owner), name, is_individual)
            }));
        }
    }

    fn variable(&mut self, selector: &Selector, variables: &Fields) {
        let fields = &variables.list;
        let field = &fields[fields.partition_point(|field| field.offset <= selector.offset) - 1];
        self.put((&field.key, &field.ty));
        self.selector(selector, field.offset);
    }

    fn lvalue(&mut self, lvalue: &Lvalue) {
        let system = self.system;
        self.put((discriminant(&lvalue.storage), &lvalue.ty));
        match &lvalue.storage {
            Storage::Module => {
                return self.variable(&lvalue.selector, &system.body(self.instance).variables);
            }
            Storage::Frame { level } => self.put(level),
            Storage::Reference { level, cell, .. } => self.put((level, cell)),
            Storage::Instance(number) => {
                self.expression(number);
                // Which child it is shows only at run time, so all that they export counts.
                for &child in &system.layouts[self.instance].accessed[1..] {
                    let exports = system.program.headers[system.body(child).header].exports();
                    self.put((instance_key(system, child), exports));
                }
            }
        }
        self.selector(&lvalue.selector, 0);
    }

    fn binders(&mut self, binders: &[Binder]) {
        self.each(binders, |writer, binder| {
            writer.put((binder.level, binder.cell, discriminant(&binder.domain)));
            match &binder.domain {
                Domain::Range(low, high) => [low, high]
                    .into_iter()
                    .for_each(|end| writer.expression(end)),
                Domain::Children(header) => {
                    let (system, parent) = (writer.system, Some(writer.instance));
                    let is_child = |&other: &usize| {
                        system.instances[other].parent == parent
                            && system.body(other).header == *header
                    };
                    let children = (0..system.instances.len()).filter(is_child);
                    writer.put(Vec::from_iter(
                        children.map(|child| instance_key(system, child)),
                    ));
                }
            }
        });
    }

    fn coercion(&mut self, coercion: &Coercion) {
        self.put(&coercion.ty);
        self.expression(&coercion.value);
    }

    fn call(&mut self, call: &Call) {
        let known = (self.routines.iter()).position(|&other| other == call.routine);
        self.put(known.unwrap_or(self.routines.len()));
        self.routines
            .extend(known.is_none().then_some(call.routine));
        self.each(&call.arguments, |writer, argument| {
            writer.put(discriminant(argument));
            match argument {
                Argument::Value(coercion) => writer.coercion(coercion),
                Argument::Reference(lvalue) => writer.lvalue(lvalue),
            }
        });
        self.each(call.part.as_slice(), |writer, (selector, ty)| {
            writer.put(ty);
            writer.selector(selector, 0);
        });
    }

    fn expression(&mut self, expr: &Expr) {
        self.put(discriminant(expr));
        with_stack(|| match expr {
            Expr::Constant(value) => self.put(value),
            Expr::Characters(cells) => self.put(cells),
            Expr::Observation(number) => self.put(number),
            Expr::Load(lvalue) => self.lvalue(lvalue),
            Expr::Call(call) => self.call(call),
            Expr::Child(selector, _) => {
                let (system, instance) = (self.system, self.instance);
                let family = system.body(instance).children_of(selector.offset);
                for variable in self.member(selector, family) {
                    let child = system.instances[instance].children[variable];
                    self.put(child.map(|child| instance_key(system, child)));
                }
            }
            Expr::Unary(function, operand, _) => {
                self.put(function);
                self.expression(operand);
            }
            Expr::Binary(operator, operands, _) | Expr::OnSets(operator, operands) => {
                self.put(operator);
                self.each(&operands[..], Self::expression);
            }
            Expr::OnCells(operator, sides) => {
                self.put(operator);
                self.each(&sides[..], Self::coercion);
            }
            Expr::Within(value, range, _) => {
                self.put(range);
                self.expression(value);
            }
            Expr::Exist(binders, condition) => {
                self.binders(binders);
                self.expression(condition);
            }
            Expr::Set(members, _) => self.each(members, |writer, (first, last)| {
                writer.expression(first);
                writer.each(last.as_slice(), Self::expression);
            }),
        });
    }

    fn statement(&mut self, statement: &Statement) {
        self.put(discriminant(statement));
        with_stack(|| match statement {
            Statement::Sequence(parts) => self.each(parts, Self::statement),
            Statement::Assign(lvalue, coercion) => {
                self.lvalue(lvalue);
                self.coercion(coercion);
            }
            Statement::Call(call) => self.call(call),
            Statement::If(condition, branches) => {
                self.expression(condition);
                self.each(&branches[..], Self::statement);
            }
            Statement::Case(case) => {
                self.expression(&case.selector);
                self.each(&case.arms, |writer, (labels, arm)| {
                    writer.put(labels);
                    writer.statement(arm);
                });
                self.each(case.otherwise.as_slice(), Self::statement);
            }
            Statement::While(condition, body, _) | Statement::Repeat(body, condition, _) => {
                self.expression(condition);
                self.statement(body);
            }
            Statement::For(code) => {
                self.put(code.step);
                self.lvalue(&code.counter);
                self.expression(&code.first);
                self.expression(&code.last);
                self.statement(&code.body);
            }
            Statement::Output(code) => {
                self.port(&code.port, code.interaction, true);
                self.each(&code.arguments, Self::coercion);
            }
            Statement::All(binders, body) => {
                self.binders(binders);
                self.statement(body);
            }
            Statement::ForOne(binders, condition, branches) => {
                self.binders(binders);
                self.expression(condition);
                self.each(&branches[..], Self::statement);
            }
            // No transition can reach these.
            Statement::Init { .. } | Statement::Connect(_) | Statement::Attach(_) => {}
        });
    }
}
