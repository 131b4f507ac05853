//! Expressions read as patterns, which bind CPN variables to the parts of a token.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Expr;
use crate::compile::Compiled;
use crate::deep::guarded;
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::env::Constructor;
use crate::error::Result;
use crate::value::Value;
use crate::value::Variable;

/// An expression made of constructors, tuples, records and lists, with variables and other
/// expressions as its leaves.
#[derive(Clone)]
pub struct Pattern(pub(super) Arc<Parts>);

pub(super) struct Parts {
    /// In prefix order: each takes the next pending part of the value.
    pub tests: Vec<Test>,
    binds: Vec<Variable>,
    needs: Vec<Variable>,
}

pub(super) enum Test {
    Variable(Variable),
    Equal(Value),
    /// Compared after the variables are bound.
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
        flatten(ir, &mut leaves);
        let binds = BTreeSet::from_iter(leaves.iter().filter_map(|leaf| match leaf {
            Leaf::Test(Test::Variable(variable)) => Some(variable.clone()),
            _ => None,
        }));
        if binds.is_empty() {
            return Ok(None);
        }
        let mut needs = BTreeSet::new();
        let mut tests = Vec::new();
        for leaf in leaves {
            tests.push(match leaf {
                Leaf::Test(test) => test,
                Leaf::Other(ir) => match Expr::new(elaborator, ir)? {
                    Expr {
                        compiled: Compiled::Constant(value),
                        ..
                    } => Test::Equal(value),
                    expr => {
                        let others = expr.variables().iter().filter(|v| !binds.contains(v));
                        needs.extend(others.cloned());
                        Test::Computed(expr)
                    }
                },
            });
        }
        Ok(Some(Pattern(Arc::new(Parts {
            tests,
            binds: binds.into_iter().collect(),
            needs: needs.into_iter().collect(),
        }))))
    }

    /// The variables that matching binds.
    pub fn binds(&self) -> &[Variable] {
        &self.0.binds
    }

    /// The variables that occur only inside other expressions, as `y` does in `(x, y + 1)`.
    pub fn needs(&self) -> &[Variable] {
        &self.0.needs
    }
}

enum Leaf<'a> {
    Test(Test),
    Other(&'a Ir),
}

fn flatten<'a>(ir: &'a Ir, leaves: &mut Vec<Leaf<'a>>) {
    guarded(|| match &*ir.kind {
        IrKind::Variable(variable) => leaves.push(Leaf::Test(Test::Variable(variable.clone()))),
        IrKind::Record(fields) if !fields.is_empty() => {
            let mut fields: Vec<_> = fields.iter().collect();
            fields.sort_by_key(|field| field.0);
            leaves.push(Leaf::Test(Test::Fields));
            fields
                .into_iter()
                .for_each(|field| flatten(&field.1, leaves));
        }
        IrKind::List(elements) => {
            for element in elements {
                leaves.push(Leaf::Test(Test::Fields));
                flatten(element, leaves);
            }
            leaves.push(Leaf::Test(Test::Equal(Value::NIL)));
        }
        IrKind::Apply(function, argument) => match (&*function.kind, &*argument.kind) {
            (IrKind::Constructor(Constructor::Cons), IrKind::Record(_)) => {
                flatten(argument, leaves)
            }
            (IrKind::Constructor(Constructor::Tagged(tag)), _) => {
                leaves.push(Leaf::Test(Test::Tagged(*tag)));
                flatten(argument, leaves);
            }
            _ => leaves.push(Leaf::Other(ir)),
        },
        _ => leaves.push(Leaf::Other(ir)),
    });
}
