//! The primitives behind the structure that a colour set declares: `CS.all`, `CS.mkstr` and so on.
//!
//! Each function's environment is the colour set, paired with a number for `set_x` and `of_x`.

use super::numbers::checked_int;
use crate::notation;
use crate::refusal::Refusal;
use crate::run::code::{Primitive, primitives};
use crate::run::{Context, EvalError, EvalResult};
use crate::value::colour::{ColourSet, Field, Shape};
use crate::value::{CONS_BYTES, Repr, VALUE_BYTES, Value};

fn set_in(environment: &Value) -> &ColourSet {
    match &environment.0 {
        Repr::Colours(set) => set,
        _ => set_in(&environment.fields()[0]),
    }
}

fn fields_of(set: &ColourSet) -> &[Field] {
    if let Shape::Fields { fields, .. } = set.shape() {
        fields
    } else {
        &[]
    }
}

fn show(context: &mut Context, set: &ColourSet, value: &Value) -> EvalResult<String> {
    context.check_unshared_size(value)?;
    Ok(set.show(value))
}

fn illegal_message(
    context: &mut Context,
    set: &ColourSet,
    value: &Value,
) -> EvalResult<Option<String>> {
    if set.contains(context, value)? {
        return Ok(None);
    }
    let shown = show(context, set, value)?;
    Ok(Some(format!("{shown} is not in colour set {}", set.name())))
}

fn require_legal(context: &mut Context, set: &ColourSet, value: &Value) -> EvalResult<()> {
    illegal_message(context, set, value)?
        .map_or(Ok(()), |message| Err(EvalError::cpn_error(&message)))
}

fn compare(context: &mut Context, arguments: &[Value]) -> EvalResult<std::cmp::Ordering> {
    arguments[..2]
        .iter()
        .try_for_each(|value| context.check_unshared_size(value))?;
    Ok(set_in(&arguments[2]).compare(&arguments[0], &arguments[1]))
}

fn show_multiset(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let set = set_in(&arguments[1]);
    context.check_unshared_size(&arguments[0])?;
    let mut tokens: Vec<&Value> = arguments[0].elements().collect();
    context.spend(tokens.len() * 20)?;
    tokens.sort_by(|a, b| set.compare(a, b));
    let terms: Vec<String> = tokens
        .chunk_by(|a, b| a == b)
        .map(|equal| format!("{}`{}", equal.len(), set.show(equal[0])))
        .collect();
    context.text(&if terms.is_empty() {
        b"empty".to_vec()
    } else {
        notation::to_bytes(&terms.join("++\n"))
    })
}

/// Returns every combination of one token from each multiset; the last changes fastest.
fn multiply(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let fields = fields_of(set_in(&arguments[1]));
    let multisets = if fields.len() == 1 {
        &arguments[..1]
    } else {
        arguments[0].fields()
    };
    let factors = Vec::from_iter(multisets.iter().map(|m| Vec::from_iter(m.elements())));
    context.spend(factors.iter().map(Vec::len).sum())?;
    let count = factors.iter().map(Vec::len).fold(1, usize::saturating_mul);
    context.allocate(count, CONS_BYTES + fields.len() * VALUE_BYTES)?;
    let combination = |mut number: usize| {
        let mut values = vec![Value::UNIT; fields.len()];
        for (field, factor) in fields.iter().zip(&factors).rev() {
            values[field.position] = factor[number % factor.len()].clone();
            number /= factor.len();
        }
        Value::record(values)
    };
    Ok(Value::list((0..count).map(combination), Value::NIL))
}

fn set_field(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let field = &fields_of(set_in(&arguments[2]))[arguments[2].field(1).as_int() as usize];
    require_legal(context, &field.set, &arguments[1])?;
    let mut values = arguments[0].fields().to_vec();
    context.allocate(values.len(), VALUE_BYTES)?;
    values[field.position] = arguments[1].clone();
    Ok(Value::record(values))
}

fn colour_by_number(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let (set, number) = (set_in(&arguments[1]), arguments[0].as_int());
    if number < 0 || number as u64 >= set.finite_size(context)? {
        return Err(EvalError::cpn_error(&format!(
            "colour set {} has no value number {}",
            set.name(),
            notation::number(number)
        )));
    }
    set.member(context, number as u64)
}

fn number_of_colour(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let set = set_in(&arguments[1]);
    set.finite_size(context)?;
    require_legal(context, set, &arguments[0])?;
    checked_int(set.number(context, &arguments[0])?)
}

pub static PRIMITIVES: &[Primitive] = primitives![
    "CS.all" [1] |context, a| set_in(&a[1]).members(context).map(|members| Value::list(members, Value::NIL));
    "CS.size" [1] |context, a| checked_int(set_in(&a[1]).finite_size(context)?);
    "CS.ord" [1] number_of_colour;
    "CS.col" [1] colour_by_number;
    "CS.ran" [1] |_, a| Err(EvalError::refused(Refusal::Random, &format!("{}.ran", set_in(&a[1]).name())));
    "CS.legal" [1] |context, a| set_in(&a[1]).contains(context, &a[0]).map(Value::bool);
    "CS.illegal_msg" [1] |context, a| illegal_message(context, set_in(&a[1]), &a[0]).and_then(|text| context.string(&text.unwrap_or_default()));
    "CS.mkstr" [1] |context, a| show(context, set_in(&a[1]), &a[0]).and_then(|text| context.string(&text));
    "CS.mkstr_ms" [1] show_multiset;
    "CS.lt" [2] |context, a| Ok(Value::bool(compare(context, a)?.is_lt()));
    "CS.cmp" [2] |context, a| compare(context, a).map(Value::order);
    "CS.equal" [2] |context, a| Ok(Value::bool(context.compare(&a[0], &a[1])?.is_eq()));
    "CS.mult" [1] multiply;
    "CS.set" [1, 1] set_field;
    "CS.of" [1] |context, a| Ok(Value::bool(a[0].tag() == a[1].field(1).tag() && set_in(&a[1]).contains(context, &a[0])?));
];
