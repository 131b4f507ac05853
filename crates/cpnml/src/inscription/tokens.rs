//! Arc inscriptions and initial markings: which type they have, and their terms.

use super::{ArcExpression, Expr, Pattern, Term, TermBody};
use crate::elaborate::Elaborator;
use crate::elaborate::ir::{Ir, IrKind};
use crate::error::{Error, Result, Source};
use crate::program::Program;
use crate::syntax::{Parser, ast};
use crate::types::{self, Type};
use crate::value::{ColourSet, Value};

/// The types that an inscription may have, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq)]
enum InscriptionType {
    Token,
    Multiset,
    /// The inscription is a number of `()` tokens.
    Count,
    TimedToken,
    TimedMultiset,
}

impl Program {
    /// Compiles an arc's inscription or an initial marking. It is one token if it can have that
    /// type, else a multiset, else on a unit colour set a number of tokens, else one of the timed
    /// forms.
    pub fn tokens(&self, source: Source, set: &ColourSet) -> Result<ArcExpression> {
        self.parsed_tokens(&mut self.parser(source), set)
    }

    /// As [`tokens`](Self::tokens), and `variable as pattern` is allowed.
    pub fn input_tokens(&self, source: Source, set: &ColourSet) -> Result<ArcExpression> {
        let mut parser = self.parser(source);
        parser.as_patterns = Some(Vec::new());
        let mut tokens = self.parsed_tokens(&mut parser, set)?;
        let (variables, equations): (Vec<_>, Vec<_>) =
            parser.as_patterns.into_iter().flatten().unzip();
        self.elaborator().listed_variables(&variables)?;
        tokens.conditions = self.conjuncts(&equations)?;
        Ok(tokens)
    }

    /// As [`tokens`](Self::tokens), but `empty` is no tokens where the empty list is not a colour.
    pub fn marking(&self, source: Source, set: &ColourSet) -> Result<ArcExpression> {
        let tokens = self.tokens(source, set)?;
        let mut elaborator = self.inscription_elaborator();
        if !set.is_restricted() || !elaborator.types.resolve(set.ty()).is(types::LIST) {
            return Ok(tokens);
        }
        let Ok(expr) = self.parser(source).whole(Parser::expression) else {
            return Ok(tokens);
        };
        let is_empty = elaborator
            .infer(&expr)
            .is_ok_and(|(ir, _)| match &*ir.kind {
                IrKind::Constant(list) => *list == Value::NIL,
                IrKind::List(elements) => elements.is_empty(),
                _ => false,
            });
        if is_empty && !self.evaluator().legal(set, &Value::NIL)? {
            return Ok(ArcExpression::new(Vec::new()));
        }
        Ok(tokens)
    }

    fn parsed_tokens(&self, parser: &mut Parser, set: &ColourSet) -> Result<ArcExpression> {
        // As in CPN Tools, a delay covers all that comes before it, whatever the precedences are.
        let delayed = parser
            .has_delay()
            .then(|| parser.whole(Parser::delayed_sum));
        let delayed_error = match delayed {
            Some(Ok(summands)) => match self.delayed_tokens(&summands, set) {
                Ok(tokens) => return Ok(tokens),
                Err(error) => Some(error),
            },
            _ => None,
        };
        let expr = parser.whole(Parser::expression);
        let terms = expr.and_then(|expr| self.terms(&expr, set, None));
        (terms.map(ArcExpression::new)).map_err(|error| delayed_error.unwrap_or(error))
    }

    fn delayed_tokens(
        &self,
        summands: &[(ast::Expr, ast::Expr)],
        set: &ColourSet,
    ) -> Result<ArcExpression> {
        let mut terms = Vec::new();
        for (tokens, delay) in summands {
            if !set.is_timed() {
                return Err(not_timed(set, delay));
            }
            let mut elaborator = self.inscription_elaborator();
            let ir = elaborator.delay(delay)?;
            terms.extend(self.terms(tokens, set, Some(Expr::whole(&mut elaborator, &ir)?))?);
        }
        Ok(ArcExpression::new(terms))
    }

    fn terms(&self, expr: &ast::Expr, set: &ColourSet, delay: Option<Expr>) -> Result<Vec<Term>> {
        let mut elaborator = self.inscription_elaborator();
        let (mut ir, found) = elaborator.infer(expr)?;
        let mut reading = reading(&mut elaborator, expr, &found, set, delay.is_some())?;
        elaborator.types.apply_defaults();
        if reading == InscriptionType::TimedToken {
            ir = Ir::new(IrKind::List(vec![ir]), expr.span);
            reading = InscriptionType::TimedMultiset;
        }
        let bare_count = (reading == InscriptionType::Count).then_some(expr.span);
        let tables = &*self.tables;
        let unit = Ir::new(IrKind::Constant(Value::UNIT), expr.span);
        let mut terms = Vec::new();
        let mut pending = vec![(&ir, reading, None, delay)];
        while let Some((ir, reading, count, delay)) = pending.pop() {
            let operands = |primitive| ir.operands_of(tables, primitive);
            let body = match (reading, &*ir.kind) {
                (InscriptionType::Token, _) => TermBody::Token(
                    Expr::new(&mut elaborator, ir)?,
                    Pattern::new(&mut elaborator, ir)?,
                ),
                (InscriptionType::Count, _) => {
                    pending.push((&unit, InscriptionType::Token, Some(ir), delay));
                    continue;
                }
                (_, IrKind::Constant(multiset)) if *multiset == Value::NIL => continue,
                (InscriptionType::Multiset, IrKind::List(tokens)) => {
                    let part = |token| (token, InscriptionType::Token, None, delay.clone());
                    pending.extend(tokens.iter().rev().map(part));
                    continue;
                }
                _ if let Some((left, right)) = operands("append") => {
                    pending.extend([right, left].map(|part| (part, reading, None, delay.clone())));
                    continue;
                }
                (InscriptionType::Multiset, _) if let Some((count, token)) = operands("copies") => {
                    pending.push((token, InscriptionType::Token, Some(count), delay));
                    continue;
                }
                (InscriptionType::Multiset, _) => {
                    TermBody::Multiset(Expr::new(&mut elaborator, ir)?)
                }
                _ if let Some((multiset, delay)) = operands("delayed") => {
                    let delay = Expr::new(&mut elaborator, delay)?;
                    pending.push((multiset, InscriptionType::Multiset, None, Some(delay)));
                    continue;
                }
                _ => TermBody::TimedMultiset(Expr::new(&mut elaborator, ir)?),
            };
            let count = count.map(|ir| Expr::new(&mut elaborator, ir)).transpose()?;
            terms.push(Term {
                count,
                body,
                delay,
                bare_count,
            });
        }
        Ok(terms)
    }
}

fn reading(
    elaborator: &mut Elaborator,
    expr: &ast::Expr,
    found: &Type,
    set: &ColourSet,
    is_delayed: bool,
) -> Result<InscriptionType> {
    let timed = set.ty().within(types::TIMED);
    let timed_list = timed.within(types::LIST);
    let readings = [
        (InscriptionType::Token, true, set.ty().clone()),
        (
            InscriptionType::Multiset,
            true,
            set.ty().within(types::LIST),
        ),
        (
            InscriptionType::Count,
            set.is_unit(),
            Type::named(types::INT),
        ),
        (InscriptionType::TimedMultiset, !is_delayed, timed_list),
        (InscriptionType::TimedToken, !is_delayed, timed),
    ];
    let fitting = readings
        .into_iter()
        .find(|(_, allowed, ty)| *allowed && elaborator.types.try_unify(found, ty));
    elaborator.check_work(expr.span)?;
    match fitting.map(|fitting| fitting.0) {
        Some(InscriptionType::TimedToken | InscriptionType::TimedMultiset) if !set.is_timed() => {
            Err(not_timed(set, expr))
        }
        Some(reading) => Ok(reading),
        None => {
            let [found, expected] = elaborator.types.show([found, &set.ty().unaliased()]);
            let name = set.name();
            let message = format!(
                "this has type `{found}`, but a token or multiset of colour set {name} is expected"
            );
            let mut error = Error::typing(expr.span, message);
            error.help = (expected != name).then(|| format!("{name} is `{expected}`"));
            Err(error)
        }
    }
}

fn not_timed(set: &ColourSet, expr: &ast::Expr) -> Error {
    let name = set.name();
    let message = format!("a time is given here, but colour set {name} is not timed");
    Error::typing(expr.span, message).with_help("end the colour set's declaration with `timed`")
}
