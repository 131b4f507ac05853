//! Which variables are live in which control state: the data-flow analysis of Chu and Liu.
//!
//! A cell is live if some path from the state reads it before writing it. Fields, and elements with
//! constant indices, count by themselves. An element with another index may be any of them, so
//! reading it reads the whole array, and writing it surely writes none.

use crate::code::{
    Argument, Binder, Body, Call, Domain, Expr, Lvalue, Program, STATE_CELL, Selector, Statement,
    Storage, TransitionRule,
};
use crate::limits::with_stack;
use fixedbitset::FixedBitSet;

/// What some code reads and writes. The bits are the shadow cells of `var` parameters, and then the
/// module's cells.
#[derive(Clone, Default, PartialEq)]
struct Effect {
    /// The cells that the code may read before it has written them.
    reads: FixedBitSet,
    /// The cells that the code writes on every path.
    writes: FixedBitSet,
}

struct EffectAnalysis<'a> {
    program: &'a Program,
    /// The effect of each routine.
    routines: &'a [Effect],
    effect: Effect,
}

/// Returns the live cells by body and control state. `is_kept` names variables that always are.
pub fn live_cells(program: &Program, is_kept: impl Fn(&str) -> bool) -> Vec<Vec<FixedBitSet>> {
    let routines = routine_effects(program);
    let of_body = |body: &Body| {
        let mut always = FixedBitSet::with_capacity(body.variables.cells);
        always.insert(STATE_CELL);
        // The parent can read an exported variable in any state.
        let exports = program.headers[body.header].exports();
        let fields = body.variables.list.iter();
        for field in fields.filter(|field| is_kept(&field.key)).chain(exports) {
            always.insert_range(field.range());
        }
        let effect = |rule| rule_effect(program, &routines, body, rule);
        let effects = Vec::from_iter(body.transitions.iter().map(effect));
        let mut live = vec![always; body.state_count()];
        while propagate(body, &effects, &mut live) {}
        live
    };
    program.bodies.iter().map(of_body).collect()
}

/// Propagates liveness backwards over each transition. Returns whether any cell has become live.
fn propagate(body: &Body, effects: &[Effect], live: &mut [FixedBitSet]) -> bool {
    let (mut has_grown, all) = (false, Vec::from_iter(0..body.state_count()));
    for (rule, effect) in body.transitions.iter().zip(effects).rev() {
        for &state in rule.from.as_ref().unwrap_or(&all) {
            let mut needed = live[rule.to.unwrap_or(state)].clone();
            needed.difference_with(&effect.writes);
            needed.union_with(&effect.reads);
            has_grown |= !needed.is_subset(&live[state]);
            live[state].union_with(&needed);
        }
    }
    has_grown
}

/// Routines may be recursive, so their effects grow from nothing until they are stable.
fn routine_effects(program: &Program) -> Vec<Effect> {
    let mut effects = vec![Effect::default(); program.routines.len()];
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (number, routine) in program.routines.iter().enumerate() {
            let mut analysis =
                EffectAnalysis::new(program, &effects, &program.bodies[routine.body]);
            routine
                .block
                .iter()
                .for_each(|block| analysis.statement(block));
            let mut effect = analysis.effect;
            effect.reads.union_with(&effects[number].reads);
            has_grown |= effect != effects[number];
            effects[number] = effect;
        }
    }
    effects
}

/// Returns the effect of a transition on the module's cells alone.
fn rule_effect(
    program: &Program,
    routines: &[Effect],
    body: &Body,
    rule: &TransitionRule,
) -> Effect {
    let mut analysis = EffectAnalysis::new(program, routines, body);
    analysis.binders(&rule.any);
    rule.when
        .iter()
        .for_each(|when| analysis.selector(&when.port));
    rule.provided
        .iter()
        .for_each(|condition| analysis.expression(condition));
    analysis.statement(&rule.block);
    let own = |bits: &FixedBitSet| {
        bits.ones()
            .filter_map(|bit| bit.checked_sub(program.shadow_cells))
            .collect()
    };
    Effect {
        reads: own(&analysis.effect.reads),
        writes: own(&analysis.effect.writes),
    }
}

impl<'a> EffectAnalysis<'a> {
    fn new(program: &'a Program, routines: &'a [Effect], body: &Body) -> Self {
        let none = FixedBitSet::with_capacity(program.shadow_cells + body.variables.cells);
        Self {
            program,
            routines,
            effect: Effect {
                reads: none.clone(),
                writes: none,
            },
        }
    }

    /// Returns the first bit that `lvalue` can stand for, and how much later it can begin.
    fn bit_range(&self, lvalue: &Lvalue) -> Option<(usize, usize)> {
        let base = match lvalue.storage {
            Storage::Module => self.program.shadow_cells,
            Storage::Reference { shadow, .. } => shadow,
            Storage::Frame { .. } | Storage::Instance(_) => return None,
        };
        let indices = lvalue.selector.indices.iter();
        let slack = indices.map(|index| (index.range.count() - 1) * index.stride);
        Some((base + lvalue.selector.offset, slack.sum()))
    }

    fn read(&mut self, bits: impl Iterator<Item = usize>) {
        let Effect { reads, writes } = &mut self.effect;
        reads.extend(bits.filter(|&bit| !writes.contains(bit)));
    }

    fn locate(&mut self, lvalue: &Lvalue) {
        if let Storage::Instance(number) = &lvalue.storage {
            self.expression(number);
        }
        self.selector(&lvalue.selector);
    }

    fn write(&mut self, lvalue: &Lvalue) {
        self.locate(lvalue);
        if let Some((first, 0)) = self.bit_range(lvalue) {
            self.effect
                .writes
                .insert_range(first..first + lvalue.ty.cells());
        }
    }

    fn selector(&mut self, selector: &Selector) {
        selector
            .indices
            .iter()
            .for_each(|index| self.expression(&index.value));
    }

    fn binders(&mut self, binders: &[Binder]) {
        for binder in binders {
            if let Domain::Range(low, high) = &binder.domain {
                self.expression(low);
                self.expression(high);
            }
        }
    }

    /// Analyses code that may not run, and whose writes therefore do not count.
    fn conditionally(&mut self, code: impl FnOnce(&mut Self)) {
        let before = self.effect.writes.clone();
        code(self);
        self.effect.writes = before;
    }

    fn one_of<'s>(&mut self, branches: impl Iterator<Item = &'s Statement>) {
        let (before, mut common) = (self.effect.writes.clone(), None::<FixedBitSet>);
        for branch in branches {
            self.statement(branch);
            let writes = std::mem::replace(&mut self.effect.writes, before.clone());
            common = Some(common.map_or_else(|| writes.clone(), |common| &common & &writes));
        }
        self.effect.writes = common.unwrap_or(before);
    }

    fn call(&mut self, call: &Call) {
        let (effect, mut referred) = (&self.routines[call.routine], Vec::new());
        let parameters = &self.program.routines[call.routine].parameters;
        for (parameter, argument) in parameters.iter().zip(&call.arguments) {
            match argument {
                Argument::Value(coercion) => self.expression(&coercion.value),
                Argument::Reference(lvalue) => {
                    self.locate(lvalue);
                    if let Some(first) = parameter.shadow {
                        referred.push((first..first + lvalue.ty.cells(), self.bit_range(lvalue)));
                    }
                }
            }
        }
        // Each of the routine's bits, as the caller knows it.
        let outside = |bit: usize| match referred.iter().find(|(shadow, _)| shadow.contains(&bit)) {
            Some((shadow, bit_range)) => {
                bit_range.map(|(first, slack)| (first + bit - shadow.start, slack))
            }
            None => Some((bit, 0)),
        };
        let read = effect.reads.ones().filter_map(outside);
        self.read(read.flat_map(|(bit, slack)| bit..=bit + slack));
        let written = effect.writes.ones().filter_map(outside);
        let written = written.filter(|(_, slack)| *slack == 0);
        self.effect.writes.extend(written.map(|(bit, _)| bit));
    }

    fn expression(&mut self, expr: &Expr) {
        with_stack(|| match expr {
            Expr::Constant(_) | Expr::Characters(_) | Expr::Observation(_) => {}
            Expr::Load(lvalue) => {
                self.locate(lvalue);
                if let Some((first, slack)) = self.bit_range(lvalue) {
                    self.read(first..first + slack + lvalue.ty.cells());
                }
            }
            Expr::Call(call) => {
                self.conditionally(|analysis| analysis.call(call));
                call.part
                    .iter()
                    .for_each(|(selector, _)| self.selector(selector));
            }
            Expr::Child(selector, _) => self.selector(selector),
            Expr::Unary(_, operand, _) | Expr::Within(operand, ..) => self.expression(operand),
            Expr::Binary(_, operands, _) | Expr::OnSets(_, operands) => {
                operands.iter().for_each(|operand| self.expression(operand))
            }
            Expr::OnCells(_, sides) => sides.iter().for_each(|side| self.expression(&side.value)),
            Expr::Exist(binders, condition) => {
                self.binders(binders);
                self.expression(condition);
            }
            Expr::Set(members, _) => {
                let ends = members
                    .iter()
                    .flat_map(|(first, last)| [first].into_iter().chain(last));
                ends.for_each(|end| self.expression(end));
            }
        });
    }

    fn statement(&mut self, statement: &Statement) {
        with_stack(|| match statement {
            Statement::Sequence(parts) => parts.iter().for_each(|part| self.statement(part)),
            Statement::Assign(lvalue, coercion) => {
                self.expression(&coercion.value);
                self.write(lvalue);
            }
            Statement::Call(call) => self.call(call),
            Statement::If(condition, branches) => {
                self.expression(condition);
                self.one_of(branches.iter());
            }
            Statement::Case(case) => {
                self.expression(&case.selector);
                self.one_of(case.arms.iter().map(|(_, arm)| arm).chain(&case.otherwise));
            }
            Statement::While(condition, body, _) => {
                self.expression(condition);
                self.conditionally(|analysis| analysis.statement(body));
            }
            Statement::Repeat(body, condition, _) => {
                self.statement(body);
                self.expression(condition);
            }
            Statement::For(code) => {
                self.expression(&code.first);
                self.expression(&code.last);
                self.conditionally(|analysis| {
                    analysis.write(&code.counter);
                    analysis.statement(&code.body);
                });
            }
            Statement::Output(code) => {
                self.selector(&code.port);
                for argument in &code.arguments {
                    self.expression(&argument.value);
                }
            }
            Statement::All(binders, body) => {
                self.binders(binders);
                self.conditionally(|analysis| analysis.statement(body));
            }
            Statement::ForOne(binders, condition, branches) => {
                self.binders(binders);
                self.expression(condition);
                self.one_of(branches.iter());
            }
            // No transition can reach these.
            Statement::Init { .. } | Statement::Connect(_) | Statement::Attach(_) => {}
        });
    }
}
