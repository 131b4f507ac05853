//! The compiled expression, of which every inscription is made.

use crate::compile::{CompiledExpr, compile};
use crate::elaborate::Elaborator;
use crate::elaborate::ir::Ir;
use crate::error::{Result, Span};
use crate::value::Variable;
use std::sync::Arc;

/// An expression over CPN variables.
#[derive(Clone)]
pub struct Expr {
    pub(super) compiled: CompiledExpr,
    pub(super) variables: Arc<[Variable]>,
    pub(super) span: Span,
}

impl Expr {
    /// Overloading must be resolved.
    pub(super) fn new(elaborator: &mut Elaborator, ir: &Ir) -> Result<Expr> {
        let (compiled, variables) = compile(elaborator, ir)?;
        Ok(Expr {
            compiled,
            variables: variables.into_iter().collect(),
            span: ir.span,
        })
    }

    /// Resolves overloading first.
    pub(super) fn whole(elaborator: &mut Elaborator, ir: &Ir) -> Result<Expr> {
        elaborator.types.apply_defaults();
        Expr::new(elaborator, ir)
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    pub fn span(&self) -> Span {
        self.span
    }
}
