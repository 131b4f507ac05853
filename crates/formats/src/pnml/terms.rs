//! Translates the terms of a symmetric net to CPN ML, which then checks their types.

mod declared;

use super::bag::{Bag, WITHOUT};
use super::signature::{
    Namespace, Signature, SortId, SortKind, Value, check_depth, integer, ml_integer, unsupported,
};
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;
use std::collections::HashMap;

#[derive(Clone)]
enum Term {
    Value(Value),
    Bag(Bag),
}

/// Describes the position in which a term is translated.
#[derive(Clone, Copy)]
pub struct TermContext {
    /// The sort of the tokens that are wanted here, if that is known.
    sort: Option<SortId>,
    depth: usize,
}

/// A function that was declared for a named operator or a partition.
#[derive(Clone)]
struct Function {
    name: String,
    gives_bag: bool,
    sort: Option<SortId>,
}

pub struct Translator<'a> {
    pub signature: Signature<'a>,
    /// The functions that were declared so far, keyed by the offset of their element.
    functions: HashMap<usize, Result<Function, Diagnostic>>,
    /// The partitions whose elements were met, with the sort that each divides.
    partitions: HashMap<SortId, (Element<'a>, SortId)>,
    has_without: bool,
}

impl TermContext {
    pub fn of(sort: Option<SortId>) -> Self {
        Self { sort, depth: 0 }
    }

    fn wanting(self, sort: Option<SortId>) -> Self {
        Self { sort, ..self }
    }
}

fn unsorted(text: String) -> Term {
    Term::Value(Value { text, sort: None })
}

fn operands(element: Element) -> Vec<Element> {
    element.flattened(|child| child.name() == "subterm")
}

/// Returns the operands of a whole chain of one associative operator.
fn chained_operands(element: Element) -> Vec<Element> {
    element.flattened(|child| child.name() == "subterm" || child.name() == element.name())
}

fn exactly<const N: usize>(element: Element) -> Result<[Element; N], Diagnostic> {
    operands(element).try_into().map_err(|found: Vec<_>| {
        let (name, found) = (element.name(), found.len());
        element.syntax_error(format!("<{name}> has {found} operands instead of {N}"))
    })
}

impl<'a> Translator<'a> {
    pub fn new(signature: Signature<'a>) -> Self {
        Self {
            signature,
            functions: HashMap::new(),
            partitions: HashMap::new(),
            has_without: false,
        }
    }

    /// Translates a term to a multiset. A single value stands for one token.
    pub fn bag(&mut self, element: Element<'a>, context: TermContext) -> Result<Bag, Diagnostic> {
        Ok(self.term(element, context)?.into_bag())
    }

    pub fn value(
        &mut self,
        element: Element<'a>,
        context: TermContext,
    ) -> Result<Value, Diagnostic> {
        match self.term(element, context.wanting(None))? {
            Term::Value(value) => Ok(value),
            Term::Bag(_) => Err(element.type_error("expected one value, but this is a multiset")),
        }
    }

    fn values(
        &mut self,
        elements: &[Element<'a>],
        context: TermContext,
    ) -> Result<Vec<String>, Diagnostic> {
        let text = |&element| Ok(self.value(element, context)?.text);
        elements.iter().map(text).collect()
    }

    fn sum(&mut self, elements: &[Element<'a>], context: TermContext) -> Result<Bag, Diagnostic> {
        let mut sum = Bag::default();
        for &element in elements {
            sum.add(self.bag(element, context)?);
        }
        Ok(sum)
    }

    fn term(&mut self, element: Element<'a>, mut context: TermContext) -> Result<Term, Diagnostic> {
        context.depth += 1;
        check_depth(element, context.depth)?;
        match element.name() {
            "variable" => {
                let id = element.required_attribute("refvariable")?;
                let declared = self.signature.lookup(id, Namespace::Variable)?;
                self.signature.variable(declared.element).map(Term::Value)
            }
            "dotconstant" | "booleanconstant" | "numberconstant" | "finiteintrangeconstant" => {
                self.literal(element)
            }
            "useroperator" => self.user_operator(element, context),
            "tuple" => self.tuple(element, context),
            "successor" | "predecessor" => self
                .successor_or_predecessor(element, context)
                .map(Term::Value),
            "partitionelementof" => {
                let id = element.required_attribute("refpartition")?;
                let partition = self.signature.lookup(id, Namespace::Sort)?.element;
                let [member] = exactly(element)?;
                let member = self.value(member, context)?;
                self.element_of(partition, &member, context)
                    .map(Term::Value)
            }
            "empty" | "all" | "add" | "subtract" | "numberof" | "scalarproduct" => {
                self.multiset(element, context).map(Term::Bag)
            }
            "equality" | "inequality" => {
                self.equality(element, context.wanting(None)).map(unsorted)
            }
            "lessthan" | "lt" | "ltp" => self.order(element, "<", context),
            "lessthanorequal" | "leq" => self.order(element, "<=", context),
            "greaterthan" | "gt" | "gtp" => self.order(element, ">", context),
            "greaterthanorequal" | "geq" => self.order(element, ">=", context),
            _ => self
                .operation(element, context.wanting(None))
                .map(|text| unsorted(format!("({text})"))),
        }
    }

    fn literal(&mut self, element: Element<'a>) -> Result<Term, Diagnostic> {
        Ok(match element.name() {
            "dotconstant" => unsorted("()".to_owned()),
            "booleanconstant" => {
                let value = element.required_attribute("value")?;
                match &*value.string() {
                    "true" | "1" => unsorted("true".to_owned()),
                    "false" | "0" => unsorted("false".to_owned()),
                    _ => return Err(value.syntax_error("expected `true` or `false`")),
                }
            }
            _ => {
                let number = integer(element, "value")?;
                let range = element
                    .child("finiteintrange")
                    .or(element.child("usersort"));
                let sort = range.map(|range| self.signature.nested_sort(range, None, 0));
                let sort = sort.transpose()?;
                let is_legal = match sort.map(|sort| &self.signature.sorts[sort].kind) {
                    Some(&SortKind::Range(start, end)) => (start..=end).contains(&number),
                    _ => number >= 0 || element.child("integer").is_some(),
                };
                if !is_legal {
                    return Err(element.type_error(format!("{number} is outside its sort")));
                }
                Term::Value(Value {
                    text: ml_integer(number),
                    sort,
                })
            }
        })
    }

    /// Translates operators that give a number or a truth value.
    fn operation(
        &mut self,
        element: Element<'a>,
        context: TermContext,
    ) -> Result<String, Diagnostic> {
        let (operator, is_associative) = match element.name() {
            "and" => (" andalso ", true),
            "or" => (" orelse ", true),
            "addition" => (" + ", true),
            "mult" => (" * ", true),
            "subtraction" => (" - ", false),
            "div" => (" div ", false),
            "mod" => (" mod ", false),
            "not" => {
                let [operand] = exactly(element)?;
                return Ok(format!("not {}", self.value(operand, context)?.text));
            }
            "imply" => {
                let both = self.values(&exactly::<2>(element)?, context)?;
                return Ok(format!("not {} orelse {}", both[0], both[1]));
            }
            "cardinality" => {
                let bag = self.sum(&exactly::<1>(element)?, context)?;
                return Ok(format!("List.length ({})", bag.to_ml()));
            }
            "cardinalityof" => {
                let [bag, value] = exactly(element)?;
                let (bag, value) = (self.bag(bag, context)?, self.value(value, context)?);
                return Ok(format!("cf ({}, {})", value.text, bag.to_ml()));
            }
            "contains" => {
                let [whole, part] = exactly(element)?;
                let (whole, part) = (self.bag(whole, context)?, self.bag(part, context)?);
                return Ok(format!("({}) <<= ({})", part.to_ml(), whole.to_ml()));
            }
            _ => return Err(unsupported(element)),
        };
        let elements = if is_associative {
            chained_operands(element)
        } else {
            exactly::<2>(element)?.to_vec()
        };
        if elements.is_empty() {
            return Err(element.lacks("operands"));
        }
        Ok(self.values(&elements, context)?.join(operator))
    }

    fn multiset(&mut self, element: Element<'a>, context: TermContext) -> Result<Bag, Diagnostic> {
        match element.name() {
            "empty" => Ok(Bag::expression("empty".to_owned())),
            "all" => {
                let sort = self.signature.sort_in(element)?;
                Ok(Bag::all(&self.signature.sorts[sort].name))
            }
            "add" => self.sum(&chained_operands(element), context),
            "subtract" => self.difference(element, context),
            _ => match &operands(element)[..] {
                [] => Err(element.lacks("operands")),
                [only] => self.bag(*only, context),
                [factor, rest @ ..] => {
                    let factor = self.value(*factor, context)?;
                    Ok(self.sum(rest, context)?.times(&factor.text))
                }
            },
        }
    }

    fn difference(
        &mut self,
        element: Element<'a>,
        context: TermContext,
    ) -> Result<Bag, Diagnostic> {
        let (mut whole, mut removed) = (element, Vec::new());
        while whole.name() == "subtract" {
            let mut operands = operands(whole).into_iter();
            whole = operands.next().ok_or_else(|| whole.lacks("operands"))?;
            removed.extend(operands);
        }
        if !std::mem::replace(&mut self.has_without, true) {
            self.signature.emit(element, WITHOUT);
        }
        let whole = self.bag(whole, context)?.to_ml();
        let removed = self.sum(&removed, context)?.to_ml();
        Ok(Bag::expression(format!("(without' ({whole}, {removed}))")))
    }

    fn tuple(&mut self, element: Element<'a>, context: TermContext) -> Result<Term, Diagnostic> {
        let elements = operands(element);
        if let [only] = elements[..] {
            return self.term(only, context);
        }
        let mut parts = Vec::new();
        for (index, &part) in elements.iter().enumerate() {
            let sort = match context.sort.map(|sort| &self.signature.sorts[sort].kind) {
                Some(SortKind::Product(sorts)) => sorts.get(index).copied(),
                _ => None,
            };
            parts.push(self.term(part, context.wanting(sort))?);
        }
        let texts = parts.iter().map(|part| match part {
            Term::Value(value) => Some(&*value.text),
            Term::Bag(_) => None,
        });
        Ok(match texts.collect::<Option<Vec<_>>>() {
            Some(texts) => unsorted(format!("({})", texts.join(", "))),
            None => Term::Bag(Bag::product(
                &parts.into_iter().map(Term::into_bag).collect::<Vec<_>>(),
            )),
        })
    }

    fn successor_or_predecessor(
        &mut self,
        element: Element<'a>,
        context: TermContext,
    ) -> Result<Value, Diagnostic> {
        let (mut inner, mut steps) = (element, 0i128);
        while matches!(inner.name(), "successor" | "predecessor") {
            steps += if inner.name() == "successor" { 1 } else { -1 };
            [inner] = exactly(inner)?;
        }
        let Value { text, sort } = self.value(inner, context)?;
        let declared = sort.map(|sort| &self.signature.sorts[sort]);
        let text = match declared.map(|sort| (&sort.name, &sort.kind)) {
            Some((name, &SortKind::Enumeration { size, .. })) => {
                let steps = steps.rem_euclid(size as i128);
                format!("({name}.col (({name}.ord {text} + {steps}) mod {size}))")
            }
            Some((_, &SortKind::Range(start, end))) => {
                let size = i128::from(end) - i128::from(start) + 1;
                let (steps, start) = (steps.rem_euclid(size), ml_integer(start));
                format!("(({text} - {start} + {steps}) mod {size} + {start})")
            }
            _ => {
                let name = element.name();
                let message = format!("<{name}> needs a value of an enumeration or a range");
                return Err(element.type_error(message));
            }
        };
        Ok(Value { text, sort })
    }

    fn equality(
        &mut self,
        element: Element<'a>,
        context: TermContext,
    ) -> Result<String, Diagnostic> {
        let [left, right] = exactly(element)?;
        let is_equality = element.name() == "equality";
        match (self.term(left, context)?, self.term(right, context)?) {
            (Term::Value(left), Term::Value(right)) => {
                let [left, right] = self.comparable([left, right], context)?;
                let operator = if is_equality { "=" } else { "<>" };
                Ok(format!("({} {operator} {})", left.text, right.text))
            }
            (left, right) => {
                let [left, right] = [left, right].map(|term| term.into_bag().to_ml());
                let operator = if is_equality { "==" } else { "<><>" };
                Ok(format!("(({left}) {operator} ({right}))"))
            }
        }
    }

    fn order(
        &mut self,
        element: Element<'a>,
        operator: &str,
        context: TermContext,
    ) -> Result<Term, Diagnostic> {
        let [left, right] = exactly(element)?;
        let both = [self.value(left, context)?, self.value(right, context)?];
        let [left, right] = self.comparable(both, context)?;
        let rank = match left.sort.map(|sort| &self.signature.sorts[sort]) {
            Some(sort) if matches!(sort.kind, SortKind::Enumeration { .. }) => {
                format!("{}.ord ", sort.name)
            }
            _ => String::new(),
        };
        let (left, right) = (left.text, right.text);
        Ok(unsorted(format!("({rank}{left} {operator} {rank}{right})")))
    }
}

impl Term {
    fn into_bag(self) -> Bag {
        match self {
            Term::Value(value) => Bag::one(value.text),
            Term::Bag(bag) => bag,
        }
    }
}
