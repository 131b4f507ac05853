//! Guards, split into their conditions.

use super::{Conjunct, Expr, Pattern};
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::error::{Result, Source};
use crate::program::Program;
use crate::syntax::{Parser, ast};
use crate::types::{self, Type};
use crate::value::{Repr, Value};

impl Program {
    /// Compiles a `bool` or a list of them, split at commas, `::` and `andalso`, in order.
    pub fn guard(&self, source: Source) -> Result<Vec<Conjunct>> {
        self.conjuncts(&self.parser(source).whole(Parser::guard)?)
    }

    pub(super) fn conjuncts(&self, items: &[ast::Expr]) -> Result<Vec<Conjunct>> {
        let mut elaborator = self.inscription_elaborator();
        let mut conditions = Vec::new();
        for item in items.iter().flat_map(list_parts) {
            conditions.push(condition(&mut elaborator, item)?);
        }
        elaborator.types.apply_defaults();
        let mut conjuncts = Vec::new();
        let mut pending: Vec<&Ir> = conditions.iter().rev().collect();
        while let Some(ir) = pending.pop() {
            match &*ir.kind {
                IrKind::If(first, second, otherwise) if matches!(&*otherwise.kind, IrKind::Constant(truth) if !truth.as_bool()) =>
                {
                    pending.extend([second, first]);
                }
                _ => conjuncts.push(conjunct(&mut elaborator, ir)?),
            }
        }
        Ok(conjuncts)
    }
}

/// Returns the elements that a list spells out, then any tail that it does not.
fn list_parts(mut list: &ast::Expr) -> Vec<&ast::Expr> {
    let is = |expr: &ast::Expr, word: &str| matches!(&*expr.kind, ast::ExprKind::Name(path) if *path.name == *word);
    let mut parts = Vec::new();
    while let ast::ExprKind::Apply(operator, operands) = &*list.kind
        && is(operator, "::")
        && let ast::ExprKind::Tuple(operands) = &*operands.kind
        && let [head, tail] = &operands[..]
    {
        parts.push(head);
        list = tail;
    }
    match &*list.kind {
        ast::ExprKind::List(elements) => parts.extend(elements),
        _ if is(list, "nil") => {}
        _ => parts.push(list),
    }
    parts
}

/// Of type `bool`, even if it is written as a computed list.
fn condition(elaborator: &mut Elaborator, expr: &ast::Expr) -> Result<Ir> {
    let (ir, found) = elaborator.infer(expr)?;
    let truth = Type::named(types::BOOL);
    if !elaborator.types.resolve(&found).is(types::LIST) {
        elaborator.expect("this guard", expr.span, &found, &truth)?;
        return Ok(ir);
    }
    elaborator.expect("this guard", expr.span, &found, &truth.within(types::LIST))?;
    let all_true = Value(Repr::Function(elaborator.tables.primitives["allTrue"]));
    let all_true = Ir::new(IrKind::Constant(all_true), expr.span);
    Ok(Ir::new(IrKind::Apply(all_true, ir), expr.span))
}

fn conjunct(elaborator: &mut Elaborator, ir: &Ir) -> Result<Conjunct> {
    let mut equations = Vec::new();
    if let Some((left, right)) = ir.operands_of(elaborator.tables, "equal") {
        for (pattern, value) in [(left, right), (right, left)] {
            if let Some(pattern) = Pattern::new(elaborator, pattern)? {
                equations.push((pattern, Expr::new(elaborator, value)?));
            }
        }
    }
    Ok(Conjunct {
        test: Expr::new(elaborator, ir)?,
        equations,
    })
}
