//! Compiled inscriptions, in the pieces that a binding search works with.
//!
//! All lists of variables are sorted and distinct.

mod evaluator;
mod expression;
mod guard;
mod inverse;
mod pattern;
mod tokens;

use std::collections::BTreeSet;

pub use evaluator::Evaluator;
pub use expression::Expr;
pub use inverse::{Inverse, LowerBound, Solution};
pub use pattern::Pattern;

use crate::elaborate::ir::Ir;
use crate::elaborate::{Elaborator, VariableScope, require_distinct};
use crate::env::{Entry, Namespace};
use crate::error::{Error, Result, Source};
use crate::program::Program;
use crate::syntax::Parser;
use crate::syntax::ast::{self, Path};
use crate::time::{Time, TimeKind};
use crate::types::{self, Type, TypeClass};
use crate::value::{Value, Variable};

/// An arc's inscription or an initial marking.
#[derive(Clone)]
pub struct ArcExpression {
    /// The summands, and the elements of a multiset written as a list, in order.
    pub terms: Vec<Term>,
    /// What each `variable as pattern` demands of a binding. The terms have only the variable.
    pub conditions: Vec<Conjunct>,
}

impl ArcExpression {
    fn new(terms: Vec<Term>) -> ArcExpression {
        ArcExpression {
            terms,
            conditions: Vec::new(),
        }
    }

    pub fn variables(&self) -> Vec<Variable> {
        union(self.terms.iter().flat_map(Term::exprs))
    }
}

#[derive(Clone)]
pub struct Term {
    /// The coefficient; `None` is 1. Zero or less gives no tokens.
    pub count: Option<Expr>,
    pub body: TermBody,
    /// The `@+` that covers the term, for [`Evaluator::delay`].
    pub delay: Option<Expr>,
    /// Where the term is written, if it is only a number that stands for so many `()` tokens.
    pub bare_count: Option<crate::Span>,
}

impl Term {
    /// Returns the expression for the colour or multiset, without coefficient and delay.
    pub fn expr(&self) -> &Expr {
        let (TermBody::Token(body, _) | TermBody::Multiset(body) | TermBody::TimedMultiset(body)) =
            &self.body;
        body
    }

    fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.count.iter().chain([self.expr()]).chain(&self.delay)
    }

    pub fn variables(&self) -> Vec<Variable> {
        union(self.exprs())
    }
}

fn union<'a>(exprs: impl Iterator<Item = &'a Expr>) -> Vec<Variable> {
    let variables = exprs.flat_map(Expr::variables).cloned();
    Vec::from_iter(BTreeSet::from_iter(variables))
}

#[derive(Clone)]
pub enum TermBody {
    /// One colour, also as a pattern if that can bind a variable.
    Token(Expr, Option<Pattern>),
    Multiset(Expr),
    /// Its tokens carry their own stamps.
    TimedMultiset(Expr),
}

/// Equal tokens that an inscription gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub value: Value,
    pub count: u64,
    /// The clock plus the delay of an `@+`, or the time of an `@`; `None` if neither is written.
    pub stamp: Option<Time>,
}

impl Token {
    pub fn unstamped(value: Value, count: u64) -> Token {
        Token {
            value,
            count,
            stamp: None,
        }
    }
}

/// One condition of a guard.
#[derive(Clone)]
pub struct Conjunct {
    /// Of type `bool`.
    pub test: Expr,
    /// The ways to solve an equality: `test` holds if the expression's value matches the pattern.
    pub equations: Vec<(Pattern, Expr)>,
}

#[derive(Clone)]
pub struct CodeSegment {
    inputs: Vec<Variable>,
    /// As written, which is the order of the action's results.
    outputs: Vec<Variable>,
    action: Option<Expr>,
}

impl CodeSegment {
    /// Returns those that `input` lists, and any others that the action uses.
    pub fn inputs(&self) -> &[Variable] {
        &self.inputs
    }

    /// In the order written.
    pub fn outputs(&self) -> &[Variable] {
        &self.outputs
    }
}

impl Elaborator<'_> {
    /// A delay is an integer, or in real time also a real.
    fn delay(&mut self, expr: &ast::Expr) -> Result<Ir> {
        let ty = self.types.fresh_in(if self.tables.time == TimeKind::Real {
            TypeClass::SIGNED
        } else {
            TypeClass::INTEGERS
        });
        self.check("this delay", expr, &ty)
    }

    fn listed_variables(&self, paths: &[Path]) -> Result<Vec<Variable>> {
        let variable = |path: &Path| match self.lookup(Namespace::Variable, path)? {
            Entry::Variable(variable) => Ok(variable),
            _ => Err(path.is_not("a variable")),
        };
        paths.iter().map(variable).collect()
    }
}

impl Program {
    fn inscription_elaborator(&self) -> Elaborator<'_> {
        let mut elaborator = self.elaborator();
        elaborator.variables = VariableScope::Visible;
        elaborator
    }

    /// Compiles a transition's time inscription: `@+ e`, a variant such as `@++ e`, or just `e`.
    pub fn delay(&self, source: Source) -> Result<Expr> {
        let mut elaborator = self.inscription_elaborator();
        let ir = elaborator.delay(&self.parser(source).whole(Parser::delay)?)?;
        Expr::whole(&mut elaborator, &ir)
    }

    /// Compiles an expression of type `int`, such as a priority.
    pub fn integer(&self, source: Source) -> Result<Expr> {
        self.expression(source, types::INT)
    }

    /// Compiles an expression of type `string`, such as a label.
    pub fn string(&self, source: Source) -> Result<Expr> {
        self.expression(source, types::STRING)
    }

    /// Compiles an expression of type `bool`, such as a predicate on markings.
    pub fn boolean(&self, source: Source) -> Result<Expr> {
        self.expression(source, types::BOOL)
    }

    fn expression(&self, source: Source, ty: types::TypeId) -> Result<Expr> {
        let mut elaborator = self.inscription_elaborator();
        let expr = self.parser(source).whole(Parser::expression)?;
        let ir = elaborator.check("this expression", &expr, &Type::named(ty))?;
        Expr::whole(&mut elaborator, &ir)
    }

    /// `input (..); output (..); action ..`, each part of which may be missing.
    pub fn code_segment(&self, source: Source) -> Result<CodeSegment> {
        let written = self.parser(source).whole(Parser::code_segment)?;
        let mut elaborator = self.elaborator();
        let mut inputs = elaborator.listed_variables(&written.inputs)?;
        let outputs = elaborator.listed_variables(&written.outputs)?;
        let Some(action) = &written.action else {
            return Ok(CodeSegment {
                inputs: Vec::new(),
                outputs,
                action: None,
            });
        };
        require_distinct(written.outputs.iter().map(|path| &path.name), action.span)?;
        let types = outputs.iter().map(|v| v.colour_set().ty().clone());
        let ty = match &Vec::from_iter(types)[..] {
            [] => elaborator.types.fresh(),
            [only] => only.clone(),
            several => Type::tuple(several.to_vec()),
        };
        elaborator.variables = VariableScope::Inputs(inputs.clone());
        let ir = elaborator.check("the action", action, &ty)?;
        let action = Expr::whole(&mut elaborator, &ir)?;
        inputs.extend_from_slice(action.variables());
        inputs.sort();
        inputs.dedup();
        if let Some(index) = outputs.iter().position(|v| inputs.binary_search(v).is_ok()) {
            let path = &written.outputs[index];
            let message = format!("`{path}` is both an input and an output of the code segment");
            return Err(Error::typing(path.span, message));
        }
        Ok(CodeSegment {
            inputs,
            outputs,
            action: Some(action),
        })
    }
}
