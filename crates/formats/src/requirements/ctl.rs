//! The text form of CTL. Whatever has no operator of CTL in it is a predicate.

mod trees;

use crate::limits;
use statefleet_diagnostics::scan::Kind;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_logic::{
    Claim, Condition, Formula, PathQuantifier, PredicateLanguage, PropertyKind, RequirementKind,
};
use std::ops::Range;
use trees::{AND, Forest, IMPLIES, OR, Operators, PREFIXES, SHARED, Tree, operators};

/// Pascal's `and` and `or` bind more tightly than these.
const COMPARISONS: [&str; 4] = ["=", "<", ">", "in"];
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
    claim: |body, language| {
        body.map_or(Ok(Formula::TRUE), |body| parse(body, language))
            .map(Claim::Holds)
    },
};

fn parse(text: &Text, language: &PredicateLanguage) -> Result<Formula, Diagnostic> {
    let forest = Forest::new(text.as_str(), language.lexicon)
        .map_err(|fault| error(text, fault.range, fault.message))?;
    let mut parser = Parser {
        text,
        language,
        forest: &forest,
        predicates: 0,
        second_chances: 3,
    };
    parser.formula(&forest.roots, 0..text.as_str().len(), 0)
}

/// Fails if a formula of CTL stands where a predicate should.
pub(super) fn refuse_as_predicate(
    text: &Text,
    language: &PredicateLanguage,
) -> Result<(), Diagnostic> {
    let forest = Forest::new(text.as_str(), language.lexicon);
    let is_temporal =
        |forest: Forest| forest.roots.len() > 1 && operators(&forest.roots) == Operators::Temporal;
    if forest.is_ok_and(is_temporal) && !(language.accepts)(&text.to_snippet()) {
        let error = text.error(
            ErrorKind::Type,
            "expected a predicate on one marking, found a formula of CTL",
        );
        return Err(error.with_help("give it with --ctl, or in a file with `require ctl`"));
    }
    Ok(())
}

struct Parser<'a> {
    text: &'a Text,
    language: &'a PredicateLanguage<'a>,
    forest: &'a Forest<'a>,
    predicates: usize,
    /// So many more faulty parts may be offered to the model as predicates. Each costs a reading.
    second_chances: usize,
}

fn error(text: &Text, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(ErrorKind::Syntax, message).at(text.position(range))
}

fn paths(operator: &str) -> PathQuantifier {
    if operator.starts_with('A') {
        PathQuantifier::All
    } else {
        PathQuantifier::Some
    }
}

/// True if Pascal would bracket `trees` otherwise than CTL does.
fn mixes_precedences(trees: &[Tree]) -> bool {
    [&SHARED[..], &COMPARISONS]
        .iter()
        .all(|keys| trees.iter().any(|tree| keys.contains(&tree.key)))
}

impl<'a> Parser<'a> {
    fn accepts(&self, range: Range<usize>) -> bool {
        (self.language.accepts)(&self.text.snippet_of(range))
    }

    fn predicate(&mut self, range: Range<usize>) -> Result<Formula, Diagnostic> {
        self.predicates += 1;
        if self.predicates > limits::FORMULA_PREDICATES {
            let message = format!(
                "a formula is limited to {} predicates",
                limits::FORMULA_PREDICATES
            );
            return Err(Diagnostic::new(ErrorKind::Limit, message).at(self.text.position(range)));
        }
        Ok(Formula::State(Condition::Predicate(
            self.text.snippet_of(range),
        )))
    }

    /// Reads `trees`, which stand in `room`.
    fn formula(
        &mut self,
        trees: &[Tree<'a>],
        room: Range<usize>,
        depth: usize,
    ) -> Result<Formula, Diagnostic> {
        if depth > limits::TERM_DEPTH {
            return Err(error(self.text, room, "the formula is nested too deeply"));
        }
        let Some(range) = trees::range(trees) else {
            return Err(error(self.text, room, "expected a formula here"));
        };
        if operators(trees) == Operators::None {
            return self.predicate(range);
        }
        match self.compound(trees, range.clone(), depth) {
            // The model may use the spelling of an operator for something else.
            Err(error) if error.kind == ErrorKind::Syntax && self.second_chances > 0 => {
                if self.accepts(range.clone()) {
                    return self.predicate(range);
                }
                self.second_chances -= 1;
                Err(error)
            }
            read => read,
        }
    }

    fn compound(
        &mut self,
        trees: &[Tree<'a>],
        range: Range<usize>,
        depth: usize,
    ) -> Result<Formula, Diagnostic> {
        let open_ended = trees.iter().find(|tree| OPEN_ENDED.contains(&tree.key));
        if let Some(open) = open_ended.filter(|_| !self.language.lexicon.has_word_connectives) {
            let message = format!(
                "in a CTL formula, put `{}` and all that belongs to it in parentheses",
                open.key
            );
            return Err(error(self.text, open.token.range(), message));
        }
        self.refuse_ambiguity(trees)?;
        if let Some(mut parts) = self.parts(trees, &IMPLIES, depth)? {
            let conclusion = parts.pop();
            let premises = parts.into_iter().map(|premise| !premise);
            return Ok(Formula::any(premises.chain(conclusion).collect()));
        }
        let trees = &self.with_whole_predicates(trees)[..];
        if matches!(trees, [only] if only.operators == Operators::None) {
            return self.predicate(range);
        }
        if let Some(parts) = self.parts(trees, &OR, depth)? {
            return Ok(Formula::any(parts));
        }
        if let Some(parts) = self.parts(trees, &AND, depth)? {
            return Ok(Formula::all(parts));
        }
        let (first, forest) = (trees[0], self.forest);
        // In CPN ML, `!` also reads a reference.
        if first.key == "!"
            && operators(&trees[1..]) == Operators::None
            && self.accepts(range.clone())
        {
            return self.predicate(range);
        }
        let mut rest = || self.formula(&trees[1..], first.token.end()..range.end, depth + 1);
        match (first.key, &trees[1..]) {
            ("not" | "!", _) => Ok(!rest()?),
            ("AX" | "EX", _) => Ok(Formula::next(paths(first.key), rest()?)),
            ("AF" | "EF", _) => Ok(Formula::finally(paths(first.key), rest()?)),
            ("AG" | "EG", _) => Ok(Formula::globally(paths(first.key), rest()?)),
            (_, &[group]) if let (Some(at), Some(inside)) = (forest.until(first, group), forest.inside(group)) => {
                let until = inside[at].token;
                let before = self.formula(&inside[..at], group.token.start + 1..until.start, depth + 1)?;
                let goal = self.formula(&inside[at + 1..], until.end()..range.end - 1, depth + 1)?;
                Ok(Formula::until(paths(first.key), before, goal))
            }
            (text, []) if let Some(inside) = forest.inside(first).filter(|_| text.starts_with('(')) => {
                self.formula(inside, range.start + 1..range.end - 1, depth + 1)
            }
            // Pascal's `and` and `or` can stand inside an expression.
            _ if operators(trees) == Operators::Shared => self.predicate(range),
            _ => Err(error(self.text, range, "an operator of CTL stands inside a predicate here")
                .with_help("formulas are joined with not, andalso, orelse and ->; write Mark.AG for a place named AG")),
        }
    }

    /// Reads the formulas between `connectives`, if there is one of those.
    fn parts(
        &mut self,
        trees: &[Tree<'a>],
        connectives: &[&str],
        depth: usize,
    ) -> Result<Option<Vec<Formula>>, Diagnostic> {
        let is_cut = |tree: &Tree| connectives.contains(&tree.key);
        let cuts = Vec::from_iter(
            trees
                .iter()
                .filter(|tree| is_cut(tree))
                .map(|tree| tree.token),
        );
        let Some(range) = trees::range(trees).filter(|_| !cuts.is_empty()) else {
            return Ok(None);
        };
        let starts = [range.start]
            .into_iter()
            .chain(cuts.iter().map(|cut| cut.end()));
        let ends = cuts.iter().map(|cut| cut.start).chain([range.end]);
        let parts = trees.split(is_cut).zip(starts.zip(ends));
        let parts = parts.map(|(part, (start, end))| self.formula(part, start..end, depth + 1));
        parts.collect::<Result<_, _>>().map(Some)
    }

    /// Makes one tree of each stretch such as `a = b and c`, if the model's own language reads it.
    /// If it does not, as with `x = 1 and y = 2`, the connectives are CTL's.
    fn with_whole_predicates(&self, trees: &[Tree<'a>]) -> Vec<Tree<'a>> {
        if !self.language.lexicon.has_word_connectives {
            return trees.to_vec();
        }
        // Each piece is an operand with the connective after it.
        let pieces = Vec::from_iter(trees.split_inclusive(Tree::is_connective));
        let is_plain = |piece: &[Tree]| operators(without_connective(piece)) <= Operators::Shared;
        let is_joined =
            |piece: &[Tree]| piece.last().is_some_and(|last| SHARED.contains(&last.key));
        let (mut joined, mut start) = (Vec::new(), 0);
        for run in pieces.chunk_by(|one, next| is_joined(one) && is_plain(one) && is_plain(next)) {
            let whole = &trees[start..][..run.iter().map(|piece| piece.len()).sum()];
            start += whole.len();
            let stretch = without_connective(whole);
            match trees::range(stretch) {
                Some(range) if mixes_precedences(stretch) && self.accepts(range.clone()) => {
                    joined.push(Tree::opaque(self.text.as_str(), range));
                    joined.extend(&whole[stretch.len()..]);
                }
                _ => {
                    self.warn_of_other_reading(stretch);
                    joined.extend(whole);
                }
            }
        }
        joined
    }

    /// Warns if two neighbours in a stretch that is cut would mean something else by themselves.
    fn warn_of_other_reading(&self, stretch: &[Tree]) {
        let operands = Vec::from_iter(stretch.split(Tree::is_connective));
        let mut start = 0;
        for pair in operands.windows(2).filter(|_| operands.len() > 2) {
            let both = &stretch[start..][..pair[0].len() + 1 + pair[1].len()];
            start += pair[0].len() + 1;
            if let Some(range) = trees::range(both).filter(|_| mixes_precedences(both))
                && self.accepts(range.clone())
            {
                let word = both[pair[0].len()].key;
                let message = format!(
                    "this `{word}` is read as CTL's, after the comparisons, though by itself this part would be Pascal's"
                );
                return (self.language.warn)(
                    error(self.text, range, message)
                        .with_help("put each comparison in parentheses"),
                );
            }
        }
    }

    /// `AG p andalso q` is `(AG p) andalso q`, which is rarely what its writer means.
    fn refuse_ambiguity(&self, trees: &[Tree]) -> Result<(), Diagnostic> {
        if let Some(pair) = trees
            .windows(2)
            .find(|pair| (pair[0].key, pair[1].key) == ("<", "->"))
        {
            let range = pair[0].token.start..pair[1].token.end();
            return Err(error(self.text, range, "there is no operator `<->`")
                .with_help("write (f -> g) andalso (g -> f)"));
        }
        let parts = Vec::from_iter(trees.split(Tree::is_connective));
        for pair in parts.windows(2) {
            let is_negation = |tree: &&Tree| matches!(tree.key, "not" | "!");
            let before = &pair[0][pair[0].iter().take_while(is_negation).count()..];
            if let ([prefix, between @ .., last], Some(range)) = (before, trees::range(pair[1]))
                && PREFIXES.contains(&prefix.key)
                && !(last.token.kind == Kind::Group
                    && between.iter().all(|tree| PREFIXES.contains(&tree.key)))
                && operators(pair[1]) == Operators::None
            {
                let message = format!("it is unclear whether {} covers this too", prefix.key);
                let help = format!("put what {} covers in parentheses", prefix.key);
                return Err(error(self.text, range, message).with_help(help));
            }
        }
        Ok(())
    }
}

fn without_connective<'s, 't>(piece: &'s [Tree<'t>]) -> &'s [Tree<'t>] {
    match piece {
        [operand @ .., last] if last.is_connective() => operand,
        _ => piece,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use statefleet_petri::description::scan::ML;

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
        let language = PredicateLanguage {
            lexicon: &ML,
            accepts: &|predicate| ["x = EF", "!r > 0"].contains(&&*predicate.text),
            warn: &drop,
        };
        let parsed = parse(&Text::whole("--ctl", text), &language);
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
            ("EF (!r > 0)", "Some[()U<!r > 0>]"),
            ("EF (x = EF)", "Some[()U<x = EF>]"),
            ("EF (a --> b ||| c)", "Some[()U<(a --> b ||| c)>]"),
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
