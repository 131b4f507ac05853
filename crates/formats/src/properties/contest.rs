//! The Model Checking Contest's files of bound, reachability and CTL formulas.

use crate::errors::Errors;
use crate::limits;
use crate::xml::{Document, Element};
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use statefleet_logic::{
    Claim, Condition, Formula, PathQuantifier, Property, PropertyKind, TokenSum,
};
use statefleet_model::Outline;
use std::collections::HashMap;
use std::sync::Arc;

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

pub fn read(file: &Arc<File>, outline: &Outline) -> Result<Vec<Property>, Vec<Diagnostic>> {
    let mut errors = Errors::default();
    let read = Document::parse(file).and_then(|document| {
        let root = document.root();
        if root.name() != "property-set" {
            let message = format!("expected a <property-set>, found <{}>", root.name());
            return Err(root.error(ErrorKind::Syntax, message));
        }
        root.required_child("property")?;
        let reader = Reader {
            places: Names::new("place", &outline.places),
            transitions: Names::new("transition", &outline.transitions),
        };
        let properties = root
            .all("property")
            .map(|element| errors.keep(reader.property(element)));
        properties.filter_map(Result::transpose).collect()
    });
    match (errors.finish(read.as_ref().err().cloned()), read) {
        (errors, Ok(properties)) if errors.is_empty() => Ok(properties),
        (errors, _) => Err(errors),
    }
}

struct Names<'a> {
    kind: &'static str,
    indices: HashMap<&'a str, u32>,
}

struct Reader<'a> {
    places: Names<'a>,
    transitions: Names<'a>,
}

impl<'a> Names<'a> {
    fn new(kind: &'static str, names: &'a [String]) -> Self {
        let indices = names.iter().map(String::as_str).zip(0..).collect();
        Self { kind, indices }
    }

    /// Those that the children of `list` name.
    fn within(&self, list: Element) -> Result<Vec<u32>> {
        let find = |child: Element| {
            if child.name() != self.kind {
                return Err(unsupported(child));
            }
            let name = child.string();
            self.indices.get(name.trim()).copied().ok_or_else(|| {
                let message = format!("the model has no {} `{}`", self.kind, name.trim());
                let error = child.error(ErrorKind::Type, message);
                error.suggesting(name.trim(), self.indices.keys())
            })
        };
        list.children().map(find).collect()
    }
}

fn unsupported(element: Element) -> Diagnostic {
    element.error(
        ErrorKind::Unsupported,
        format!("<{}> is not supported here", element.name()),
    )
}

fn operands<const N: usize>(element: Element) -> Result<[Element; N]> {
    Vec::from_iter(element.children())
        .try_into()
        .map_err(|found: Vec<_>| {
            let message = format!(
                "<{}> takes {N} operand(s), and has {}",
                element.name(),
                found.len()
            );
            element.error(ErrorKind::Syntax, message)
        })
}

impl Reader<'_> {
    fn property(&self, element: Element) -> Result<Property> {
        let [body] = operands(element.required_child("formula")?)?;
        Ok(Property {
            name: element.required_child("id")?.string().trim().to_owned(),
            kind: PropertyKind::named("formula"),
            text: None,
            is_required: false,
            claim: match body.name() {
                "place-bound" => Claim::Bound(self.places.within(body)?),
                _ => Claim::Holds(self.formula(body, 0)?),
            },
        })
    }

    fn formula(&self, element: Element, depth: usize) -> Result<Formula> {
        if depth > limits::TERM_DEPTH {
            return Err(element.error(ErrorKind::Limit, "the formula is nested too deeply"));
        }
        let only = |element: Element| self.formula(operands::<1>(element)?[0], depth + 1);
        let each = || {
            element
                .children()
                .map(|part| self.formula(part, depth + 1))
                .collect::<Result<_>>()
        };
        let at_most = |swaps: bool| {
            let [left, right] = operands(element)?.map(|side| self.amount(side, depth));
            let (less, more) = if swaps {
                (right?, left?)
            } else {
                (left?, right?)
            };
            Ok::<_, Diagnostic>(Formula::State(Condition::AtMost(less, more)))
        };
        Ok(match element.name() {
            "true" => Formula::TRUE,
            "false" => !Formula::TRUE,
            "deadlock" => Formula::State(Condition::Dead),
            "is-fireable" => Formula::State(Condition::Enabled(self.transitions.within(element)?)),
            "integer-le" => at_most(false)?,
            "integer-ge" => at_most(true)?,
            "integer-gt" => !at_most(false)?,
            "integer-lt" => !at_most(true)?,
            "integer-eq" => Formula::all(vec![at_most(false)?, at_most(true)?]),
            "integer-ne" => !Formula::all(vec![at_most(false)?, at_most(true)?]),
            "negation" => !only(element)?,
            "conjunction" => Formula::all(each()?),
            "disjunction" => Formula::any(each()?),
            quantifier @ ("all-paths" | "exists-path") => {
                let paths = if quantifier == "all-paths" {
                    PathQuantifier::All
                } else {
                    PathQuantifier::Some
                };
                let [operator] = operands(element)?;
                match operator.name() {
                    "next" => Formula::next(paths, only(operator)?),
                    "finally" => Formula::finally(paths, only(operator)?),
                    "globally" => Formula::globally(paths, only(operator)?),
                    "until" => {
                        let before = only(operator.required_child("before")?)?;
                        Formula::until(paths, before, only(operator.required_child("reach")?)?)
                    }
                    _ => return Err(not_ctl(operator)),
                }
            }
            "next" | "finally" | "globally" | "until" => return Err(not_ctl(element)),
            _ => return Err(unsupported(element)),
        })
    }

    fn amount(&self, element: Element, depth: usize) -> Result<TokenSum> {
        let mut amount = TokenSum::default();
        match element.name() {
            "tokens-count" => amount.places = self.places.within(element)?,
            "integer-constant" => {
                let refusal =
                    || element.error(ErrorKind::Syntax, "expected a number that is not negative");
                amount.constant = element.string().trim().parse().map_err(|_| refusal())?;
            }
            "integer-sum" if depth <= limits::TERM_DEPTH => {
                for term in element.children() {
                    let term = self.amount(term, depth + 1)?;
                    amount.constant = amount.constant.saturating_add(term.constant);
                    amount.places.extend(term.places);
                }
            }
            _ => return Err(unsupported(element)),
        }
        Ok(amount)
    }
}

fn not_ctl(element: Element) -> Diagnostic {
    unsupported(element)
        .with_help("CTL pairs each path quantifier with one temporal operator; LTL is not checked")
}
