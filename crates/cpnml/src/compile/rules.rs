//! Pattern matching: `case`, `handle`, `val`, and the clauses of functions, tried in order.

use super::Compiler;
use crate::deep::{DeepBox, ensure_stack};
use crate::elaborate::ir::{Ir, IrKind, IrPat, IrPatKind, MatchRule};
use crate::env::{Constructor, LocalId, Storage};
use crate::error::{Result, Span};
use crate::run::BuiltinException;
use crate::run::code::Op;
use crate::run::matcher::Matcher;
use crate::value::Value;

impl Compiler<'_, '_> {
    pub(super) fn clauses(&mut self, shape: &[u32], rules: &[MatchRule], span: Span) -> Result<()> {
        self.rules(0, shape, rules, true, |this| {
            this.raise(BuiltinException::Match, span)
        })
    }

    pub(super) fn case(
        &mut self,
        subject: &Ir,
        rules: &[MatchRule],
        span: Span,
        tail: bool,
    ) -> Result<()> {
        let slot = self.in_slot(subject)?;
        self.rules(slot, &[1], rules, tail, |this| {
            this.raise(BuiltinException::Match, span)
        })
    }

    pub(super) fn handle(
        &mut self,
        body: &Ir,
        rules: &[MatchRule],
        span: Span,
        tail: bool,
    ) -> Result<()> {
        let handler = self.emit(Op::Try(0), span);
        self.expression(body, false)?;
        self.emit(Op::EndTry, span);
        let exit = self.emit(if tail { Op::Return } else { Op::Jump(0) }, span);
        self.patch_jump(handler);
        let slot = self.store(span);
        self.rules(slot, &[1], rules, tail, |this| {
            this.emit(Op::Slot(slot), span);
            this.emit(Op::Reraise, span);
        })?;
        self.patch_jump(exit);
        Ok(())
    }

    pub(super) fn bind(&mut self, pattern: &IrPat, value: &Ir) -> Result<()> {
        let slot = self.in_slot(value)?;
        if let Some(failure) = self.test(slot, pattern)? {
            let success = self.emit(Op::Jump(0), pattern.span);
            self.patch_jump(failure);
            self.raise(BuiltinException::Bind, pattern.span);
            self.patch_jump(success);
        }
        Ok(())
    }

    fn raise(&mut self, builtin: BuiltinException, span: Span) {
        self.constant(builtin.exception(), span);
        self.emit(Op::Raise, span);
    }

    fn store(&mut self, span: Span) -> u32 {
        let slot = self.frame.new_slot();
        self.emit(Op::Store(slot), span);
        slot
    }

    fn in_slot(&mut self, value: &Ir) -> Result<u32> {
        if let IrKind::Local(local) = &*value.kind
            && let Some(slot) = self.frame.slots.get(local)
        {
            return Ok(*slot);
        }
        self.expression(value, false)?;
        Ok(self.store(value.span))
    }

    /// The subjects are in the slots from `first_slot` on, laid out by `shape`.
    fn rules(
        &mut self,
        first_slot: u32,
        shape: &[u32],
        rules: &[MatchRule],
        tail: bool,
        no_match: impl FnOnce(&mut Self),
    ) -> Result<()> {
        let slots_in_use = self.frame.slots_in_use;
        let mut exits = Vec::new();
        let mut can_fail = true;
        for rule in rules {
            let mut failures = Vec::new();
            let mut slot = first_slot;
            for (pattern, width) in rule.patterns.iter().zip(shape) {
                let parts = match &*pattern.kind {
                    IrPatKind::Record(fields) if *width > 1 => fields,
                    _ => std::slice::from_ref(pattern),
                };
                for (part, slot) in parts.iter().zip(slot..) {
                    failures.extend(self.test(slot, part)?);
                }
                slot += width;
            }
            self.expression(&rule.body, tail)?;
            if !tail {
                exits.push(self.emit(Op::Jump(0), rule.body.span));
            }
            can_fail = !failures.is_empty();
            failures
                .into_iter()
                .for_each(|failure| self.patch_jump(failure));
            self.frame.slots_in_use = slots_in_use;
        }
        if can_fail {
            no_match(self);
        }
        exits.into_iter().for_each(|exit| self.patch_jump(exit));
        Ok(())
    }

    /// Returns the instruction that jumps if the pattern does not match.
    fn test(&mut self, slot: u32, pattern: &IrPat) -> Result<Option<usize>> {
        if let IrPatKind::Bind(local) = *pattern.kind {
            self.frame.slots.insert(local, slot);
            return Ok(None);
        }
        let matcher = Box::new(self.matcher(pattern)?);
        let can_fail = !matches!(*matcher, Matcher::Any);
        let op = Op::Match {
            slot,
            matcher,
            otherwise: 0,
        };
        Ok(can_fail.then(|| self.emit(op, pattern.span)))
    }

    /// The alternatives of a pattern bind a local to the same slot.
    fn slot_of(&mut self, local: LocalId) -> u32 {
        let known = self.frame.slots.get(&local).copied();
        let slot = known.unwrap_or_else(|| self.frame.new_slot());
        self.frame.slots.insert(local, slot);
        slot
    }

    fn matchers(&mut self, patterns: &[IrPat]) -> Result<Vec<Matcher>> {
        patterns.iter().map(|each| self.matcher(each)).collect()
    }

    fn matcher(&mut self, pattern: &IrPat) -> Result<Matcher> {
        ensure_stack(|| {
            Ok(match &*pattern.kind {
                IrPatKind::Any => Matcher::Any,
                IrPatKind::Bind(local) => Matcher::Store(self.slot_of(*local)),
                IrPatKind::Constant(value) => Matcher::Equal(value.clone()),
                IrPatKind::Number(number, ty) => {
                    Matcher::Equal(self.number(number, ty, pattern.span)?)
                }
                IrPatKind::Record(fields) => {
                    fields_matcher((0..).zip(self.matchers(fields)?).collect())
                }
                IrPatKind::Fields(fields, record) => {
                    self.record_type(record, pattern.span)?;
                    let field = |(label, field): &(crate::Name, IrPat)| {
                        let position = self.field_position(label, record, pattern.span)?;
                        Ok((position, self.matcher(field)?))
                    };
                    fields_matcher(fields.iter().map(field).collect::<Result<_>>()?)
                }
                IrPatKind::List(elements) if elements.is_empty() => Matcher::Equal(Value::NIL),
                IrPatKind::List(elements) => Matcher::List(DeepBox::new(self.matchers(elements)?)),
                IrPatKind::Constructed(constructor, argument) => {
                    self.constructor_matcher(constructor, argument)?
                }
                IrPatKind::Both(first, second) => {
                    Matcher::Both(DeepBox::new([self.matcher(first)?, self.matcher(second)?]))
                }
                IrPatKind::Either(choices) => {
                    Matcher::Either(DeepBox::new(self.matchers(choices)?))
                }
                IrPatKind::Never(locals) => {
                    for local in locals {
                        self.slot_of(*local);
                    }
                    Matcher::Either(DeepBox::new(Vec::new()))
                }
            })
        })
    }

    fn constructor_matcher(
        &mut self,
        constructor: &Constructor,
        argument: &IrPat,
    ) -> Result<Matcher> {
        let span = argument.span;
        let argument = self.matcher(argument)?;
        Ok(match constructor {
            Constructor::Constant(tag) => Matcher::Equal(Value::int((*tag).into())),
            Constructor::Tagged(tag) => Matcher::Tagged(*tag, DeepBox::new(argument)),
            // A cons cell has the fields of its pair, and `nil` has none.
            Constructor::Cons if matches!(argument, Matcher::Fields(_)) => argument,
            Constructor::Cons => Matcher::Pair(DeepBox::new(argument)),
            Constructor::Ref => Matcher::Contents(DeepBox::new(argument)),
            Constructor::Exception { identity, .. } => {
                let identity = match identity {
                    Storage::Constant(identity) => Matcher::Equal(identity.clone()),
                    Storage::Local(local) => {
                        self.load(*local, span);
                        Matcher::EqualToSlot(self.store(span))
                    }
                };
                fields_matcher(vec![(0, identity), (1, argument)])
            }
        })
    }
}

fn fields_matcher(mut fields: Vec<(u32, Matcher)>) -> Matcher {
    fields.retain(|field| !matches!(field.1, Matcher::Any));
    if fields.is_empty() {
        Matcher::Any
    } else {
        Matcher::Fields(DeepBox::new(fields))
    }
}
