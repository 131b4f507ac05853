//! The text form of CTL. Whatever has no operator of CTL in it is a predicate.

use crate::limits;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet, Text};
use statefleet_logic::{Claim, Condition, Formula, PathQuantifier, PropertyKind, RequirementKind};
use statefleet_petri::description::scan::{self, Kind, Scanner, Token};
use std::ops::Range;

const PREFIXES: [&str; 6] = ["AX", "EX", "AF", "EF", "AG", "EG"];
const IMPLIES: [&str; 2] = ["->", "implies"];
const OR: [&str; 3] = ["||", "or", "orelse"];
const AND: [&str; 3] = ["&&", "and", "andalso"];
/// Predicates in Pascal have these operators too.
const SHARED: [&str; 2] = ["and", "or"];
/// These reach as far right as they can in CPN ML, so splitting after one would change its meaning.
const OPEN_ENDED: [&str; 4] = ["if", "case", "fn", "handle"];

pub const CTL: RequirementKind = RequirementKind {
    property: PropertyKind {
        is_for_every_initial_state: true,
        ..PropertyKind::named("ctl")
    },
    help: "Require a CTL formula, such as 'AG (size Waiting > 0 -> AF size Served > 0)'",
    value_name: "FORMULA",
    optional_body_after: None,
    claim: |body| body.map_or(Ok(Formula::TRUE), parse).map(Claim::Holds),
};

fn parse(text: &Text) -> Result<Formula, Diagnostic> {
    let parser = Parser {
        text,
        snippet: text.to_snippet(),
    };
    parser.formula(0..text.as_str().len(), 0)
}

struct Parser<'a> {
    text: &'a Text,
    snippet: Snippet,
}

fn paths(operator: &str) -> PathQuantifier {
    if operator.starts_with('A') {
        PathQuantifier::All
    } else {
        PathQuantifier::Some
    }
}

impl<'a> Parser<'a> {
    fn error(&self, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(ErrorKind::Syntax, message).at(self.text.position(range))
    }

    /// Cuts text into token trees, with `->`, `&&`, `
    ///
    /// ` and names such as `Mark.EF` as one each.
    fn trees(&self, range: Range<usize>) -> Result<Vec<Token<'a>>, Diagnostic> {
        let (whole, base) = (self.text.as_str(), range.start);
        let trees = scan::trees(&whole[range]).map_err(|fault| {
            let Range { start, end } = fault.range;
            self.error(base + start..base + end, fault.message)
        })?;
        let mut joined: Vec<Token> = Vec::new();
        for mut tree in trees {
            tree.start += base;
            let belongs = |last: &&mut Token| {
                let is_operator = matches!(&whole[last.start..tree.end()], "->" | "&&" | "||");
                is_operator || tree.text == "." || last.text.ends_with(['.', '#'])
            };
            match joined.last_mut().filter(belongs) {
                Some(last) => {
                    (last.text, last.kind) = (&whole[last.start..tree.end()], Kind::Symbol)
                }
                None => joined.push(tree),
            }
        }
        Ok(joined)
    }

    fn formula(&self, range: Range<usize>, depth: usize) -> Result<Formula, Diagnostic> {
        if depth > limits::TERM_DEPTH {
            return Err(self.error(range, "the formula is nested too deeply"));
        }
        let trees = self.trees(range.clone())?;
        let (Some(first), Some(last)) = (trees.first(), trees.last()) else {
            return Err(self.error(range, "expected a formula here"));
        };
        let range = first.start..last.end();
        let predicate = || Condition::Predicate(self.snippet.part(range.clone()));
        if !self.has_operator(&trees, depth, &SHARED) {
            return Ok(Formula::State(predicate()));
        }
        if let Some(open) = trees.iter().find(|tree| OPEN_ENDED.contains(&tree.text)) {
            let message = format!(
                "in a CTL formula, put `{}` and all that belongs to it in parentheses",
                open.text
            );
            return Err(self.error(open.range(), message));
        }
        self.refuse_ambiguity(&trees, depth)?;
        let parts = |operators: &[&str]| -> Option<Result<Vec<Formula>, Diagnostic>> {
            let cuts = Vec::from_iter(trees.iter().filter(|tree| operators.contains(&tree.text)));
            let starts = [range.start]
                .into_iter()
                .chain(cuts.iter().map(|cut| cut.end()));
            let ends = cuts.iter().map(|cut| cut.start).chain([range.end]);
            let parts = starts
                .zip(ends)
                .map(|(start, end)| self.formula(start..end, depth + 1));
            (!cuts.is_empty()).then(|| parts.collect())
        };
        if let Some(parts) = parts(&IMPLIES) {
            let mut parts = parts?;
            let conclusion = parts.pop();
            let premises = parts.into_iter().map(|premise| !premise);
            return Ok(Formula::any(premises.chain(conclusion).collect()));
        }
        if let Some(parts) = parts(&OR) {
            return parts.map(Formula::any);
        }
        if let Some(parts) = parts(&AND) {
            return parts.map(Formula::all);
        }
        let rest = || self.formula(first.end()..range.end, depth + 1);
        match (first.text, &trees[1..]) {
            ("not" | "!", _) => Ok(!rest()?),
            ("AX" | "EX", _) => Ok(Formula::next(paths(first.text), rest()?)),
            ("AF" | "EF", _) => Ok(Formula::finally(paths(first.text), rest()?)),
            ("AG" | "EG", _) => Ok(Formula::globally(paths(first.text), rest()?)),
            (_, [group]) if let Some(until) = self.until(*first, *group) => {
                let before = self.formula(group.start + 1..until.start, depth + 1)?;
                let goal = self.formula(until.end()..group.end() - 1, depth + 1)?;
                Ok(Formula::until(paths(first.text), before, goal))
            }
            (text, []) if text.starts_with('(') => self.formula(range.start + 1..range.end - 1, depth + 1),
            // Pascal's `and` and `or` are spelt as those of CTL, and can stand inside an expression.
            _ if !self.has_operator(&trees, depth, &[]) => Ok(Formula::State(predicate())),
            _ => Err(self
                .error(range, "an operator of CTL stands inside a predicate here")
                .with_help("formulas are joined with not, andalso, orelse and ->; write Mark.AG for a place named AG")),
        }
    }

    /// `AG p andalso q` is `(AG p) andalso q`, which is rarely what its writer means.
    fn refuse_ambiguity(&self, trees: &[Token], depth: usize) -> Result<(), Diagnostic> {
        if let Some(pair) = trees
            .windows(2)
            .find(|pair| (pair[0].text, pair[1].text) == ("<", "->"))
        {
            let error = self.error(pair[0].start..pair[1].end(), "there is no operator `<->`");
            return Err(error.with_help("write (f -> g) andalso (g -> f)"));
        }
        let is_connective = |tree: &Token| [&IMPLIES[..], &OR, &AND].concat().contains(&tree.text);
        let parts = Vec::from_iter(trees.split(is_connective));
        for pair in parts.windows(2) {
            let is_negation = |tree: &&Token| matches!(tree.text, "not" | "!");
            let before = &pair[0][pair[0].iter().take_while(is_negation).count()..];
            if let ([prefix, .., last], [first, ..]) = (before, pair[1])
                && PREFIXES.contains(&prefix.text)
                && !(last.kind == Kind::Group
                    && before
                        .iter()
                        .all(|tree| PREFIXES.contains(&tree.text) || tree.start == last.start))
                && !self.has_operator(pair[1], depth, &SHARED)
            {
                let message = format!("it is unclear whether {} covers this too", prefix.text);
                let end = pair[1].last().map_or(first.end(), |tree| tree.end());
                return Err(self
                    .error(first.start..end, message)
                    .with_help(format!("put what {} covers in parentheses", prefix.text)));
            }
        }
        Ok(())
    }

    /// Finds the `U` of `A [… U …]` or `E (… U …)`.
    fn until(&self, quantifier: Token, group: Token) -> Option<Token<'a>> {
        (matches!(quantifier.text, "A" | "E") && group.text.starts_with(['[', '(']))
            .then_some(())?;
        let inner = self.trees(group.start + 1..group.end() - 1).ok()?;
        inner.into_iter().skip(1).find(|tree| tree.text == "U")
    }

    /// True if `trees` hold an operator of CTL. Of those that predicates have too, `shared` count.
    fn has_operator(&self, trees: &[Token], depth: usize, shared: &[&str]) -> bool {
        let is_own = |tree: &Token| {
            PREFIXES.contains(&tree.text)
                || [&IMPLIES[..], &OR[..1], &AND[..1], shared]
                    .concat()
                    .contains(&tree.text)
        };
        let is_within = |tree: &Token| {
            let inner = || self.trees(tree.start + 1..tree.end() - 1);
            let is_bracket = tree.kind == Kind::Group && tree.text.starts_with(['(', '[']);
            is_bracket
                && depth <= limits::TERM_DEPTH
                && inner().is_ok_and(|inner| self.has_operator(&inner, depth + 1, shared))
        };
        trees
            .first()
            .is_some_and(|first| first.text == "!" && self.is_lone_symbol(*first))
            || trees.iter().any(|tree| is_own(tree) || is_within(tree))
            || trees
                .windows(2)
                .any(|pair| self.until(pair[0], pair[1]).is_some())
    }

    /// True if a symbol is not the start of a longer one, such as `!=`.
    fn is_lone_symbol(&self, symbol: Token) -> bool {
        let mut scanner = Scanner::new(&self.text.as_str()[symbol.end()..]);
        scanner.token().is_ok_and(|next| next.text != "=")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(formula: &Formula) -> String {
        fn of_condition(condition: &Condition) -> String {
            let each = |parts: &[Condition]| Vec::from_iter(parts.iter().map(of_condition));
            match condition {
                Condition::Predicate(snippet) => format!("<{}>", snippet.text),
                Condition::Not(inner) => format!("!{}", of_condition(inner)),
                Condition::All(parts) => format!("({})", each(parts).join("&")),
                Condition::Any(parts) => format!("({})", each(parts).join("|")),
                other => panic!("{other:?}"),
            }
        }
        let each = |parts: &[Formula]| Vec::from_iter(parts.iter().map(shape));
        match formula {
            Formula::State(condition) => of_condition(condition),
            Formula::Not(inner) => format!("!{}", shape(inner)),
            Formula::All(parts) => format!("({})", each(parts).join("&")),
            Formula::Any(parts) => format!("({})", each(parts).join("|")),
            Formula::ExistsNext(inner) => format!("EX{}", shape(inner)),
            Formula::Until(paths, a, b) => format!("{paths:?}[{}U{}]", shape(a), shape(b)),
        }
    }

    fn read(text: &str) -> Result<String, (usize, String)> {
        let parsed = parse(&Text::whole("--ctl", text));
        parsed
            .map(|formula| shape(&formula))
            .map_err(|error| (error.position.unwrap().column, error.message))
    }

    #[test]
    fn operators_bind_as_usual_and_the_rest_is_left_to_cpn_ml() {
        for (text, expected) in [
            ("q andalso EF size P > 2", "(<q>&Some[()U<size P > 2>])"),
            ("EF (p) orelse q or r", "(Some[()U<(p)>]|(<q>|<r>))"),
            ("not EF (p) && q", "(!Some[()U<(p)>]&<q>)"),
            ("EF (p andalso q)", "Some[()U<(p andalso q)>]"),
            ("AG (p -> AF q)", "!Some[()U!(!<p>|All[()U<q>])]"),
            (
                "a -> b implies EX (c) || d && !e",
                "((!<a>|!<b>)|(EX<(c)>|(<d>&!<e>)))",
            ),
            ("A[p U not EX Mark.EF = []]", "All[<p>U!EX<Mark.EF = []>]"),
            ("E(U U A = B)", "Some[<U>U<A = B>]"),
            ("AX \"AG ->\" = #and r (* EF *)", "!EX!<\"AG ->\" = #and r>"),
        ] {
            assert_eq!(read(text).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn a_mistake_is_pointed_at() {
        for (text, column, cause) in [
            ("AG", 3, "expected a formula"),
            ("EF (p && )", 9, "expected a formula"),
            ("AG p > 1 andalso q", 18, "unclear whether AG"),
            ("not EF p andalso q", 18, "unclear whether EF"),
            ("!EF p > 1 && q", 14, "unclear whether EF"),
            ("AG (p <-> q)", 7, "no operator"),
            ("AG (p", 4, "is not closed"),
            ("size (EF p) > 1", 1, "inside a predicate"),
            ("AG if a then b else c andalso d", 4, "in parentheses"),
            (&"EX ".repeat(500), 303, "too deeply"),
        ] {
            let error = read(text).unwrap_err();
            assert!(
                error.0 == column && error.1.contains(cause),
                "{text}: {error:?}"
            );
        }
    }
}
