//! What an expression can give while some of its variables have no value.

use super::{Inverse, Solver};
use crate::deep::ensure_stack;
use crate::inscription::Evaluator;
use crate::run::symbolic::{Symbolic, SymbolicNode};
use crate::value::Value;

const MOST_POSSIBILITIES: usize = 64;

/// A multiset: colours, or `None` for an unknown one, with their numbers.
pub type Possibility = Vec<(Option<Value>, u64)>;

impl Evaluator {
    /// Returns the values that the expression may have, if they are few. `None` among them is any
    /// value.
    pub fn possible_values(&mut self, inverse: &Inverse) -> Vec<Option<Value>> {
        Solver::new(self).values(&inverse.0)
    }

    /// Returns the possible multisets, or `None` if not even their size is bounded.
    pub fn possible_multisets(&mut self, inverse: &Inverse) -> Option<Vec<Possibility>> {
        Solver::new(self).multisets(&inverse.0)
    }
}

fn sums(left: &[Possibility], right: &[Possibility]) -> Option<Vec<Possibility>> {
    let pairs = (left.iter()).flat_map(|a| right.iter().map(move |b| [&a[..], b].concat()));
    (left.len() * right.len() <= MOST_POSSIBILITIES).then(|| pairs.collect())
}

impl Solver<'_> {
    /// Returns the branches that the test allows.
    fn open_branches<'f>(
        &mut self,
        test: &Symbolic,
        branches: [&'f Symbolic; 2],
    ) -> Vec<&'f Symbolic> {
        match self.known(test, &Vec::new()) {
            Some(truth) => vec![branches[usize::from(!truth.as_bool())]],
            None => branches.into(),
        }
    }

    fn values(&mut self, expr: &Symbolic) -> Vec<Option<Value>> {
        let known = self.known(expr, &Vec::new());
        if known.is_some() || self.visit().is_none() {
            return vec![known];
        }
        let values = ensure_stack(|| match &**expr {
            SymbolicNode::Raises => Vec::new(),
            SymbolicNode::If(test, then, otherwise) => {
                let branches = self.open_branches(test, [then, otherwise]).into_iter();
                branches.flat_map(|branch| self.values(branch)).collect()
            }
            _ => vec![None],
        });
        match values.len() <= MOST_POSSIBILITIES {
            true => values,
            false => vec![None],
        }
    }

    fn copies(&mut self, count: u64, colour: &Symbolic) -> Vec<Possibility> {
        let values = self.values(colour).into_iter();
        values.map(|value| vec![(value, count)]).collect()
    }

    fn multisets(&mut self, expr: &Symbolic) -> Option<Vec<Possibility>> {
        if let Some(known) = self.known(expr, &Vec::new()) {
            return Some(vec![
                known.elements().map(|v| (Some(v.clone()), 1)).collect(),
            ]);
        }
        self.visit()?;
        ensure_stack(|| match &**expr {
            SymbolicNode::Raises => Some(Vec::new()),
            SymbolicNode::Cons(head, tail) => sums(&self.copies(1, head), &self.multisets(tail)?),
            SymbolicNode::If(test, then, otherwise) => {
                let mut all = Vec::new();
                for branch in self.open_branches(test, [then, otherwise]) {
                    all.extend(self.multisets(branch)?);
                }
                (all.len() <= MOST_POSSIBILITIES).then_some(all)
            }
            SymbolicNode::Primitive(primitive, operands) => match (primitive.name, &operands[..]) {
                ("copies", [count, colour, ..]) => {
                    let count = self.known(count, &Vec::new())?.as_int().max(0);
                    Some(self.copies(count as u64, colour))
                }
                ("append", [left, right, ..]) => {
                    sums(&self.multisets(left)?, &self.multisets(right)?)
                }
                _ => None,
            },
            _ => None,
        })
    }
}
