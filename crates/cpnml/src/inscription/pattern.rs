//! Expressions read as patterns, which bind CPN variables to the parts of a token.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Expr;
use crate::compile::CompiledExpr;
use crate::deep::ensure_stack;
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::env::Constructor;
use crate::error::Result;
use crate::value::{Value, Variable};

/// An expression made of constructors, tuples, records and lists, with variables and other
/// expressions as its leaves.
#[derive(Clone)]
pub struct Pattern(pub(super) Arc<PatternParts>);

pub(super) struct PatternParts {
    /// In prefix order: each takes the next pending part of the value.
    pub tests: Vec<PatternTest>,
    /// If the pattern is a tuple or a record, the tests of each field start here.
    pub field_starts: Vec<usize>,
    binds: Vec<Variable>,
    needs: Vec<Variable>,
}

pub(super) enum PatternTest {
    Variable(Variable),
    Equal(Value),
    /// The expression is compared with the value after the variables are bound.
    Computed(Expr),
    /// The value's fields follow; there must be some. This is also `::`.
    Fields,
    /// The constructor's argument follows.
    Tagged(u32),
}

impl Pattern {
    /// `None` if no variable stands where matching could bind it.
    #[expect(
        clippy::mutable_key_type,
        reason = "variables are ordered by their index alone"
    )]
    pub(super) fn new(elaborator: &mut Elaborator, ir: &Ir) -> Result<Option<Pattern>> {
        let mut leaves = Vec::new();
        let mut field_starts = Vec::new();
        flatten(ir, &mut leaves, &mut field_starts);
        let binds = BTreeSet::from_iter(leaves.iter().filter_map(|leaf| match leaf {
            Leaf::PatternTest(PatternTest::Variable(variable)) => Some(variable.clone()),
            _ => None,
        }));
        if binds.is_empty() {
            return Ok(None);
        }
        let mut needs = BTreeSet::new();
        let mut tests = Vec::new();
        for leaf in leaves {
            tests.push(match leaf {
                Leaf::PatternTest(test) => test,
                Leaf::Other(ir) => match Expr::new(elaborator, ir)? {
                    Expr {
                        compiled: CompiledExpr::Constant(value),
                        ..
                    } => PatternTest::Equal(value),
                    expr => {
                        let others = expr.variables().iter().filter(|v| !binds.contains(v));
                        needs.extend(others.cloned());
                        PatternTest::Computed(expr)
                    }
                },
            });
        }
        Ok(Some(Pattern(Arc::new(PatternParts {
            tests,
            field_starts,
            binds: binds.into_iter().collect(),
            needs: needs.into_iter().collect(),
        }))))
    }

    /// Returns the variables that matching binds.
    pub fn binds(&self) -> &[Variable] {
        &self.0.binds
    }

    /// Returns the variables that occur only inside other expressions, as `y` does in `(x, y + 1)`.
    pub fn needs(&self) -> &[Variable] {
        &self.0.needs
    }
}

enum Leaf<'a> {
    PatternTest(PatternTest),
    Other(&'a Ir),
}

fn flatten<'a>(ir: &'a Ir, leaves: &mut Vec<Leaf<'a>>, field_starts: &mut Vec<usize>) {
    ensure_stack(|| match &*ir.kind {
        IrKind::Variable(variable) => {
            leaves.push(Leaf::PatternTest(PatternTest::Variable(variable.clone())))
        }
        IrKind::Record(fields) if !fields.is_empty() => {
            let mut fields: Vec<_> = fields.iter().collect();
            fields.sort_by_key(|field| field.0);
            let is_outermost = leaves.is_empty();
            leaves.push(Leaf::PatternTest(PatternTest::Fields));
            for field in fields {
                field_starts.extend(is_outermost.then_some(leaves.len()));
                flatten(&field.1, leaves, field_starts);
            }
        }
        IrKind::List(elements) => {
            for element in elements {
                leaves.push(Leaf::PatternTest(PatternTest::Fields));
                flatten(element, leaves, field_starts);
            }
            leaves.push(Leaf::PatternTest(PatternTest::Equal(Value::NIL)));
        }
        IrKind::Apply(function, argument) => match (&*function.kind, &*argument.kind) {
            (IrKind::Constructor(Constructor::Cons), IrKind::Record(_)) => {
                flatten(argument, leaves, field_starts)
            }
            (IrKind::Constructor(Constructor::Tagged(tag)), _) => {
                leaves.push(Leaf::PatternTest(PatternTest::Tagged(*tag)));
                flatten(argument, leaves, field_starts);
            }
            _ => leaves.push(Leaf::Other(ir)),
        },
        _ => leaves.push(Leaf::Other(ir)),
    });
}
