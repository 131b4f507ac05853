//! Which variables are live in which control state: the data-flow analysis of Chu and Liu.
//!
//! A cell is live if some path from the state reads it before writing it. Fields, and elements with
//! constant indices, count by themselves. An element with another index may be any of them, so
//! reading it reads the whole array, and writing it surely writes none.

use crate::code::{
    Argument, Binder, Body, Call, Domain, Expr, Place, Program, Root, Rule, STATE_CELL, Selector,
    Statement,
};
use crate::limits::with_stack;
use fixedbitset::FixedBitSet;

/// Of some code. Its bits are the shadow cells of `var` parameters, and then the module's cells.
#[derive(Clone, Default, PartialEq)]
struct Effect {
    /// What it may read before it has written it.
    reads: FixedBitSet,
    /// What it writes on every path.
    writes: FixedBitSet,
}

struct Flow<'a> {
    program: &'a Program,
    /// By routine.
    routines: &'a [Effect],
    effect: Effect,
}

/// By body and control state, the cells that matter. `is_kept` names variables that always do.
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
        while spread(body, &effects, &mut live) {}
        live
    };
    program.bodies.iter().map(of_body).collect()
}

/// Returns whether any cell has become live.
fn spread(body: &Body, effects: &[Effect], live: &mut [FixedBitSet]) -> bool {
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
            let mut flow = Flow::new(program, &effects, &program.bodies[routine.body]);
            routine.block.iter().for_each(|block| flow.statement(block));
            let mut effect = flow.effect;
            effect.reads.union_with(&effects[number].reads);
            has_grown |= effect != effects[number];
            effects[number] = effect;
        }
    }
    effects
}

/// In the module's cells alone.
fn rule_effect(program: &Program, routines: &[Effect], body: &Body, rule: &Rule) -> Effect {
    let mut flow = Flow::new(program, routines, body);
    flow.binders(&rule.any);
    rule.when.iter().for_each(|when| flow.selector(&when.port));
    rule.provided
        .iter()
        .for_each(|condition| flow.expression(condition));
    flow.statement(&rule.block);
    let own = |bits: &FixedBitSet| {
        bits.ones()
            .filter_map(|bit| bit.checked_sub(program.shadow_cells))
            .collect()
    };
    Effect {
        reads: own(&flow.effect.reads),
        writes: own(&flow.effect.writes),
    }
}

impl<'a> Flow<'a> {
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

    /// The first bit that `place` can stand for, and how much later it can begin.
    fn reach(&self, place: &Place) -> Option<(usize, usize)> {
        let base = match place.root {
            Root::Module => self.program.shadow_cells,
            Root::Reference { shadow, .. } => shadow,
            Root::Frame { .. } | Root::Instance(_) => return None,
        };
        let indices = place.selector.indices.iter();
        let slack = indices.map(|index| (index.range.count() - 1) * index.stride);
        Some((base + place.selector.offset, slack.sum()))
    }

    fn read(&mut self, bits: impl Iterator<Item = usize>) {
        let Effect { reads, writes } = &mut self.effect;
        reads.extend(bits.filter(|&bit| !writes.contains(bit)));
    }

    fn locate(&mut self, place: &Place) {
        if let Root::Instance(number) = &place.root {
            self.expression(number);
        }
        self.selector(&place.selector);
    }

    fn write(&mut self, place: &Place) {
        self.locate(place);
        if let Some((first, 0)) = self.reach(place) {
            self.effect
                .writes
                .insert_range(first..first + place.ty.cells());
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

    /// For code that may not run.
    fn perhaps(&mut self, code: impl FnOnce(&mut Self)) {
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
                Argument::Value(transfer) => self.expression(&transfer.value),
                Argument::Reference(place) => {
                    self.locate(place);
                    if let Some(first) = parameter.shadow {
                        referred.push((first..first + place.ty.cells(), self.reach(place)));
                    }
                }
            }
        }
        // Each of the routine's bits, as the caller knows it.
        let outside = |bit: usize| match referred.iter().find(|(shadow, _)| shadow.contains(&bit)) {
            Some((shadow, reach)) => {
                reach.map(|(first, slack)| (first + bit - shadow.start, slack))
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
            Expr::Constant(_) | Expr::Characters(_) | Expr::Fact(_) => {}
            Expr::Load(place) => {
                self.locate(place);
                if let Some((first, slack)) = self.reach(place) {
                    self.read(first..first + slack + place.ty.cells());
                }
            }
            Expr::Call(call) => {
                self.perhaps(|flow| flow.call(call));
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
            Statement::Assign(place, transfer) => {
                self.expression(&transfer.value);
                self.write(place);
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
                self.perhaps(|flow| flow.statement(body));
            }
            Statement::Repeat(body, condition, _) => {
                self.statement(body);
                self.expression(condition);
            }
            Statement::For(code) => {
                self.expression(&code.first);
                self.expression(&code.last);
                self.perhaps(|flow| {
                    flow.write(&code.counter);
                    flow.statement(&code.body);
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
                self.perhaps(|flow| flow.statement(body));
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
