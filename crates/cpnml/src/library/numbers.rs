//! Primitives on integers, words, reals and time. An overloaded one goes by its operands' kind.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use crate::run::code::{Primitive, primitives};
use crate::run::{BuiltinException, Context, EvalResult};
use crate::time::TimeKind;
use crate::value::{Repr, VALUE_BYTES, Value};

#[inline]
pub fn checked_int(number: impl TryInto<i64>) -> EvalResult {
    Value::checked_int(number).ok_or_else(|| BuiltinException::Overflow.into())
}

/// Returns the machine words of a large integer.
pub(super) fn limbs(large: &BigInt) -> usize {
    large.bits() as usize / 64 + 1
}

fn large(context: &mut Context, large: BigInt) -> EvalResult {
    context.allocate(limbs(&large) + 6, size_of::<u64>())?;
    Ok(Value::large(large))
}

/// `int` serves words too; no operation on 32-bit words needs more than the low bits of its result.
#[inline]
fn binary(
    context: &mut Context,
    operands: &[Value],
    int: fn(i64, i64) -> i64,
    big: fn(&BigInt, &BigInt) -> BigInt,
    real: fn(f64, f64) -> f64,
) -> EvalResult {
    match (&operands[0].0, &operands[1].0) {
        (Repr::Int(a), Repr::Int(b)) => checked_int(int(*a, *b)),
        (Repr::Large(a), Repr::Large(b)) => large(context, big(a, b)),
        _ if let Some(width) = operands[0].word_width() => Ok(Value::word(
            int(operands[0].as_int(), operands[1].as_int()) as u64,
            width,
        )),
        _ => on_reals(operands, real),
    }
}

fn integral(
    context: &mut Context,
    operands: &[Value],
    int: fn(i64, i64) -> i64,
    big: fn(&BigInt, &BigInt) -> BigInt,
) -> EvalResult {
    binary(context, operands, int, big, |_, _| f64::NAN)
}

/// Charges for an operation that takes time in the product of its operands' lengths.
fn spend_on_product(context: &mut Context, operands: &[Value]) -> EvalResult<()> {
    match (&operands[0].0, &operands[1].0) {
        (Repr::Large(a), Repr::Large(b)) => context.spend(limbs(a).saturating_mul(limbs(b)) / 4),
        _ => Ok(()),
    }
}

fn division(
    context: &mut Context,
    operands: &[Value],
    int: fn(i64, i64) -> i64,
    big: fn(&BigInt, &BigInt) -> BigInt,
) -> EvalResult {
    let is_zero = if let Repr::Large(divisor) = &operands[1].0 {
        divisor.is_zero()
    } else {
        operands[1].as_int() == 0
    };
    if is_zero {
        return Err(BuiltinException::Div.into());
    }
    spend_on_product(context, operands)?;
    integral(context, operands, int, big)
}

fn unary(
    context: &mut Context,
    operand: &Value,
    int: fn(i64) -> i64,
    big: fn(&BigInt) -> BigInt,
    real: fn(f64) -> f64,
) -> EvalResult {
    match &operand.0 {
        Repr::Large(number) => large(context, big(number)),
        Repr::Real(_) => Ok(Value::real(real(operand.as_real()))),
        _ if let Some(width) = operand.word_width() => {
            Ok(Value::word(int(operand.as_int()) as u64, width))
        }
        _ => checked_int(int(operand.as_int())),
    }
}

/// Every comparison with a NaN is false.
#[inline]
fn comparison(
    context: &mut Context,
    operands: &[Value],
    holds: fn(Ordering) -> bool,
) -> EvalResult {
    Ok(Value::bool(match (&operands[0].0, &operands[1].0) {
        (Repr::Int(a), Repr::Int(b)) => holds(a.cmp(b)),
        (Repr::Real(_), _) => operands[0]
            .as_real()
            .partial_cmp(&operands[1].as_real())
            .is_some_and(holds),
        _ => holds(context.compare(&operands[0], &operands[1])?),
    }))
}

fn shift_left(context: &mut Context, operands: &[Value]) -> EvalResult {
    let distance = operands[1].as_int();
    match operands[0].word_width() {
        Some(width) => Ok(Value::word(
            (operands[0].as_int() as u64) << distance.min(32),
            width,
        )),
        None => {
            context.allocate(distance as usize / 8, 1)?;
            large(context, operands[0].to_large() << distance)
        }
    }
}

fn shift_right(context: &mut Context, operands: &[Value], number: BigInt) -> EvalResult {
    let shifted = number >> operands[1].as_int();
    match operands[0].word_width() {
        Some(width) => Ok(to_word(&shifted, width)),
        None => large(context, shifted),
    }
}

fn to_word(number: &BigInt, width: u8) -> Value {
    Value::word(
        (number & BigInt::from(u32::MAX)).to_u64().unwrap_or(0),
        width,
    )
}

/// Returns a word read as two's complement.
fn signed(value: &Value) -> BigInt {
    match value.word_width() {
        Some(width) => (value.as_int() << (64 - width) >> (64 - width)).into(),
        None => value.to_large(),
    }
}

fn power(context: &mut Context, operands: &[Value]) -> EvalResult {
    let (base, exponent) = (operands[0].to_large(), operands[1].as_int());
    if exponent < 0 && base.bits() != 1 {
        return if base.is_zero() {
            Err(BuiltinException::Div.into())
        } else {
            large(context, BigInt::ZERO)
        };
    }
    let exponent = exponent.unsigned_abs() as usize;
    let result_limbs = (base.bits() as usize)
        .saturating_sub(1)
        .saturating_mul(exponent)
        / 64;
    context.spend(result_limbs.saturating_mul(result_limbs) / 16)?;
    large(context, base.pow(exponent as u32))
}

fn real_to_large(real: f64) -> EvalResult<BigInt> {
    match BigInt::from_f64(real) {
        Some(large) => Ok(large),
        None if real.is_nan() => Err(BuiltinException::Domain.into()),
        None => Err(BuiltinException::Overflow.into()),
    }
}

fn real_to_int(real: f64) -> EvalResult {
    if real.is_nan() {
        Err(BuiltinException::Domain.into())
    } else {
        checked_int(real as i64)
    }
}

fn to_real(number: &Value) -> Value {
    match &number.0 {
        Repr::Large(large) => Value::real(large.to_f64().unwrap_or(f64::NAN)),
        Repr::Real(_) => number.clone(),
        _ => Value::real(number.as_int() as f64),
    }
}

fn to_time(context: &mut Context, number: &Value) -> EvalResult {
    if context.tables.time == TimeKind::Real {
        Ok(to_real(number))
    } else {
        large(context, number.to_large())
    }
}

fn add(context: &mut Context, operands: &[Value]) -> EvalResult {
    binary(context, operands, |a, b| a + b, |a, b| a + b, |a, b| a + b)
}

/// `multiset @+ delay`
fn delayed(context: &mut Context, operands: &[Value]) -> EvalResult {
    let summands = [context.clock().to_value(), to_time(context, &operands[1])?];
    let stamp = add(context, &summands)?;
    context.allocate(operands[0].elements().count(), 5 * VALUE_BYTES)?;
    let stamped = |colour: &Value| Value::tagged(0, Value::record([colour.clone(), stamp.clone()]));
    context.list(operands[0].elements().map(stamped).collect(), Value::NIL)
}

fn on_real(operands: &[Value], function: fn(f64) -> f64) -> EvalResult {
    Ok(Value::real(function(operands[0].as_real())))
}

#[inline]
fn on_reals(operands: &[Value], function: fn(f64, f64) -> f64) -> EvalResult {
    let result = function(operands[0].as_real(), operands[1].as_real());
    Ok(Value::real(result))
}

pub static PRIMITIVES: &[Primitive] = primitives![
    "add" [2] add;
    "subtract" [2] |context, a| binary(context, a, |a, b| a - b, |a, b| a - b, |a, b| a - b);
    "multiply" [2] |context, a| spend_on_product(context, a).and_then(|()| binary(context, a, i64::wrapping_mul, |a, b| a * b, |a, b| a * b));
    "divide" [2] |_, a| on_reals(a, |a, b| a / b);
    "div" [2] |context, a| division(context, a, |a, b| Integer::div_floor(&a, &b), Integer::div_floor);
    "mod" [2] |context, a| division(context, a, |a, b| a.mod_floor(&b), Integer::mod_floor);
    "quot" [2] |context, a| division(context, a, |a, b| a / b, |a, b| a / b);
    "rem" [2] |context, a| division(context, a, |a, b| a % b, |a, b| a % b);
    "negate" [1] |context, a| unary(context, &a[0], |a| -a, |a| -a, |a| -a);
    "abs" [1] |context, a| unary(context, &a[0], i64::abs, Signed::abs, f64::abs);
    "pow" [2] power;
    "log2" [1] |_, a| Some(a[0].to_large()).filter(Signed::is_positive).map_or(Err(BuiltinException::Domain.into()), |number| checked_int(number.bits() - 1));

    "less" [2] |context, a| comparison(context, a, Ordering::is_lt);
    "lessOrEqual" [2] |context, a| comparison(context, a, Ordering::is_le);
    "greater" [2] |context, a| comparison(context, a, Ordering::is_gt);
    "greaterOrEqual" [2] |context, a| comparison(context, a, Ordering::is_ge);
    "realEqual" [2] |context, a| comparison(context, a, Ordering::is_eq);
    "compare" [2] |context, a| context.compare(&a[0], &a[1]).map(Value::order);

    "andb" [2] |context, a| integral(context, a, |a, b| a & b, |a, b| a & b);
    "orb" [2] |context, a| integral(context, a, |a, b| a | b, |a, b| a | b);
    "xorb" [2] |context, a| integral(context, a, |a, b| a ^ b, |a, b| a ^ b);
    "notb" [1] |context, a| unary(context, &a[0], |a| !a, |a| !a, |_| f64::NAN);
    "shiftLeft" [2] shift_left;
    "shiftRight" [2] |context, a| shift_right(context, a, a[0].to_large());
    "shiftRightSigned" [2] |context, a| shift_right(context, a, signed(&a[0]));

    "toInt" [1] |_, a| if let Repr::Large(number) = &a[0].0 { checked_int(&**number) } else { checked_int(a[0].as_int()) };
    "toLarge" [1] |context, a| large(context, a[0].to_large());
    "toLargeSigned" [1] |context, a| large(context, signed(&a[0]));
    "toWord" [2] |_, a| Ok(to_word(&a[1].to_large(), a[0].as_int() as u8));
    "toReal" [1] |_, a| Ok(to_real(&a[0]));
    "realToLarge" [1] |context, a| large(context, real_to_large(a[0].as_real())?);
    "floor" [1] |_, a| real_to_int(a[0].as_real().floor());
    "ceil" [1] |_, a| real_to_int(a[0].as_real().ceil());
    "trunc" [1] |_, a| real_to_int(a[0].as_real().trunc());
    "round" [1] |_, a| real_to_int(a[0].as_real().round_ties_even());

    "realFloor" [1] |_, a| on_real(a, f64::floor);
    "realCeil" [1] |_, a| on_real(a, f64::ceil);
    "realTrunc" [1] |_, a| on_real(a, f64::trunc);
    "realRound" [1] |_, a| on_real(a, f64::round_ties_even);
    "realRem" [2] |_, a| on_reals(a, |a, b| a % b);
    "copySign" [2] |_, a| on_reals(a, f64::copysign);
    "sqrt" [1] |_, a| on_real(a, f64::sqrt);
    "sin" [1] |_, a| on_real(a, f64::sin);
    "cos" [1] |_, a| on_real(a, f64::cos);
    "tan" [1] |_, a| on_real(a, f64::tan);
    "asin" [1] |_, a| on_real(a, f64::asin);
    "acos" [1] |_, a| on_real(a, f64::acos);
    "atan" [1] |_, a| on_real(a, f64::atan);
    "atan2" [2] |_, a| on_reals(a, f64::atan2);
    "sinh" [1] |_, a| on_real(a, f64::sinh);
    "cosh" [1] |_, a| on_real(a, f64::cosh);
    "tanh" [1] |_, a| on_real(a, f64::tanh);
    "exp" [1] |_, a| on_real(a, f64::exp);
    "ln" [1] |_, a| on_real(a, f64::ln);
    "log10" [1] |_, a| on_real(a, f64::log10);
    "realPow" [2] |_, a| on_reals(a, f64::powf);

    "clock" [1] |context, _| Ok(context.clock().to_value());
    "toTime" [1] |context, a| to_time(context, &a[0]);
    "timeToInt" [1] |_, a| if let Repr::Large(ticks) = &a[0].0 { checked_int(&**ticks) } else { real_to_int(a[0].as_real().floor()) };
    "delayed" [2] delayed;
];
