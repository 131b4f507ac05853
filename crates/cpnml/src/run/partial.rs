//! Evaluation with inputs that are not known, which stops to demand what it needs of them.
//!
//! An input may be an *unread* list, of which only the possible elements are known. `filter` and `map`
//! make other unread lists of it, and its length is a demand for a count. Whatever else looks into
//! it demands the whole list.

use super::code::{Build, Primitive, primitives};
use super::matcher::Matcher;
use super::{BuiltinException, Context, EvalError, EvalResult};
use crate::value::{Repr, Value};

/// A larger value is not searched for unread lists, but taken to hold one.
const MOST_SEARCHED_PARTS: usize = 1 << 20;

pub enum PartialInput<'a> {
    Known(Value),
    Unknown,
    /// A list that has only these elements, with the counts that are known of it.
    Unread(&'a [Value], Vec<(&'a [bool], u64)>),
}

/// What an evaluation needs of the input with this position.
#[derive(Debug)]
pub enum Demand {
    Value(usize),
    /// The number of its elements that are among the chosen ones of the possible.
    Count(usize, Vec<bool>),
}

#[derive(Default)]
pub struct PartialBinding {
    /// Each input has the index of its variable, and its value unless that is unknown.
    inputs: Vec<(usize, Option<Value>)>,
    lists: Vec<UnreadList>,
    counts: Vec<(usize, Vec<bool>, u64)>,
    pub demand: Option<Demand>,
}

#[derive(Clone)]
struct UnreadList {
    input: usize,
    /// What has become of each possible element of the input.
    elements: Vec<Option<Value>>,
}

pub static PRIMITIVES: &[Primitive] = primitives![
    "isUnread" [1] |_, a| Ok(Value::bool(unread(&a[0]).is_some()));
    "filterUnread" [2] |context, a| derive(context, a, |element, result| result.as_bool().then_some(element));
    "mapUnread" [2] |context, a| derive(context, a, |_, result| Some(result));
];

fn unread(value: &Value) -> Option<usize> {
    match value.0 {
        Repr::Unread(list) => Some(list),
        _ => None,
    }
}

fn is_nil(value: &Value) -> bool {
    matches!(value.0, Repr::Int(_))
}

fn has_cell(value: &Value) -> bool {
    !value.walk(&mut |part| !matches!(part.0, Repr::Cell(_)))
}

fn binding<'c>(context: &'c mut Context) -> EvalResult<&'c mut PartialBinding> {
    (context.partial.as_deref_mut()).ok_or_else(|| BuiltinException::Match.into())
}

/// Applies a function to each possible element of an unread list, and keeps what `result` says.
fn derive(
    context: &mut Context,
    arguments: &[Value],
    result: fn(Value, Value) -> Option<Value>,
) -> EvalResult {
    let (function, list) = (&arguments[0], unread(&arguments[1]).unwrap_or(0));
    let mut derived = binding(context)?.lists[list].clone();
    // With a reference, it would matter how often and in what order the function is applied.
    if has_cell(function) {
        return Err(binding(context)?.demand_whole(list));
    }
    for element in &mut derived.elements {
        let Some(before) = element.take() else {
            continue;
        };
        match context.call(function, &before) {
            Ok(after) if !has_cell(&after) && binding(context)?.find_in(&after).is_none() => {
                *element = result(before, after);
            }
            Err(demanded) if binding(context)?.demand.is_some() => return Err(demanded),
            // The list may not have this element at all.
            _ => return Err(binding(context)?.demand_whole(list)),
        }
    }
    Ok(binding(context)?.add_list(derived))
}

impl PartialBinding {
    pub fn add(&mut self, variable: usize, input: PartialInput) {
        let position = self.inputs.len();
        let value = match input {
            PartialInput::Known(value) => Some(value),
            PartialInput::Unknown => None,
            PartialInput::Unread(elements, counts) => {
                let counts = counts.into_iter();
                (self.counts).extend(counts.map(|(chosen, n)| (position, chosen.to_vec(), n)));
                Some(self.add_list(UnreadList {
                    input: position,
                    elements: elements.iter().cloned().map(Some).collect(),
                }))
            }
        };
        self.inputs.push((variable, value));
    }

    pub fn variable(&mut self, index: usize) -> EvalResult {
        let position = self.inputs.iter().position(|input| input.0 == index);
        let position = position.ok_or(BuiltinException::Match)?;
        let value = self.inputs[position].1.clone();
        value.ok_or_else(|| self.stop(Demand::Value(position)))
    }

    /// Returns the result of a primitive that would look into an unread list, and otherwise `None`.
    pub fn intercept(
        &mut self,
        primitive: &Primitive,
        operands: &[Value],
    ) -> EvalResult<Option<Value>> {
        if primitive.name == "identity" || primitive.name.ends_with("Unread") {
            return Ok(None);
        }
        let Some(found) = operands.iter().find_map(|operand| self.find_in(operand)) else {
            return Ok(None);
        };
        let result = match (primitive.name, operands) {
            ("length" | "size", [list, ..]) if let Some(list) = unread(list) => {
                Value::checked_int(self.count(list, |_| true)?)
            }
            ("mem", [list, wanted, ..])
                if let (Some(list), None) = (unread(list), self.find_in(wanted)) =>
            {
                Some(Value::bool(self.count(list, |own| own == wanted)? > 0))
            }
            ("equal" | "unequal", [list, nil, ..] | [nil, list, ..])
                if let (Some(list), true) = (unread(list), is_nil(nil)) =>
            {
                let is_empty = self.count(list, |_| true)? == 0;
                Some(Value::bool(is_empty == (primitive.name == "equal")))
            }
            _ => None,
        };
        result.map(Some).ok_or_else(|| self.demand_whole(found))
    }

    /// An unread list must not become the tail of another, which would then seem to end there.
    pub fn check_build(&mut self, build: &Build, operands: &[Value]) -> EvalResult<()> {
        match (build, operands.last().and_then(unread)) {
            (Build::Cons, Some(tail)) => Err(self.demand_whole(tail)),
            _ => Ok(()),
        }
    }

    /// Returns the outcome of a match that would look into an unread list, and otherwise `None`.
    pub fn intercept_match(
        &mut self,
        matcher: &Matcher,
        subject: &Value,
    ) -> EvalResult<Option<bool>> {
        let asks_for_nil = match matcher {
            Matcher::Equal(constant) => is_nil(constant),
            Matcher::List(elements) => elements.is_empty(),
            _ => false,
        };
        match (unread(subject), self.inspected(matcher, subject)) {
            (Some(list), _) if asks_for_nil => Ok(Some(self.count(list, |_| true)? == 0)),
            (_, Some(list)) => Err(self.demand_whole(list)),
            (_, None) => Ok(None),
        }
    }

    /// Returns an unread list that a match may look into.
    fn inspected(&self, matcher: &Matcher, value: &Value) -> Option<usize> {
        match matcher {
            Matcher::Any | Matcher::Store(_) => None,
            Matcher::Fields(fields) if unread(value).is_none() => {
                let inspected = |(position, matcher): &(u32, Matcher)| {
                    self.inspected(matcher, value.field(*position as usize))
                };
                crate::deep::ensure_stack(|| fields.iter().find_map(inspected))
            }
            _ => self.find_in(value),
        }
    }

    fn find_in(&self, value: &Value) -> Option<usize> {
        self.lists.first()?;
        let (mut found, mut parts) = (None, 0);
        value.walk(&mut |part| {
            parts += 1;
            found = unread(part).or((parts > MOST_SEARCHED_PARTS).then_some(0));
            found.is_none()
        });
        found
    }

    fn count(&mut self, list: usize, is_counted: impl Fn(&Value) -> bool) -> EvalResult<u64> {
        let UnreadList { input, elements } = &self.lists[list];
        let is_chosen = |element: &Option<Value>| element.as_ref().is_some_and(&is_counted);
        let chosen = Vec::from_iter(elements.iter().map(is_chosen));
        let mut counts = self.counts.iter();
        match counts.find(|known| (&known.0, &known.1) == (input, &chosen)) {
            Some(known) => Ok(known.2),
            None if !chosen.contains(&true) => Ok(0),
            None => Err(self.stop(Demand::Count(*input, chosen))),
        }
    }

    fn add_list(&mut self, list: UnreadList) -> Value {
        self.lists.push(list);
        Value(Repr::Unread(self.lists.len() - 1))
    }

    fn demand_whole(&mut self, list: usize) -> EvalError {
        self.stop(Demand::Value(self.lists[list].input))
    }

    /// Returns an error that no handler catches.
    fn stop(&mut self, demand: Demand) -> EvalError {
        self.demand = Some(demand);
        EvalError::limit(String::new())
    }
}
