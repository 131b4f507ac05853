//! `exist` in predicates, whose names can select instances.

use crate::check::rules::any_of;
use crate::check::{Checker, Namespace, Symbol};
use crate::code::{Domain, Expr};
use crate::limits::{MAX_NESTING, MAX_OUTCOMES};
use crate::syntax::{self, Name, TypedNames};
use crate::text::Result;

impl Checker<'_> {
    /// Translates `exist` to a disjunction with a copy of the condition for each value.
    pub(in crate::check) fn unrolled(
        &mut self,
        domain: &[TypedNames],
        condition: &syntax::Expr,
    ) -> Result<Expr> {
        let names = domain
            .iter()
            .flat_map(|group| group.names.iter().map(|name| (name, &group.ty)));
        self.copies(&Vec::from_iter(names), condition)
    }

    fn copies(
        &mut self,
        names: &[(&Name, &syntax::TypeExpr)],
        condition: &syntax::Expr,
    ) -> Result<Expr> {
        let Some(((name, ty), rest)) = names.split_first() else {
            return self.condition(condition);
        };
        let (Domain::Range(Expr::Constant(low), Expr::Constant(high)), kind) = self.domain(ty)?
        else {
            return Err(ty.span.type_error(
                "in a predicate, `exist` ranges over an ordinal type with constant ends",
            ));
        };
        let copies = (low..=high).map(|value| {
            let context = self.context.as_mut().expect("this is a predicate");
            context.copies += 1;
            if context.copies > MAX_OUTCOMES || rest.len() > MAX_NESTING {
                return Err(ty.span.limit_error(format!(
                    "a predicate's `exist` can try at most {MAX_OUTCOMES} values"
                )));
            }
            self.scoped(|checker| {
                checker.declare(Namespace::Value, name, Symbol::ordinal(value, &kind))?;
                checker.copies(rest, condition)
            })
        });
        Ok(any_of(copies.collect::<Result<_>>()?, condition.span))
    }
}
