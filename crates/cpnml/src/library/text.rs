//! Primitives on strings, and conversions between strings and numbers.

use num_bigint::BigInt;

use super::numbers::{checked_int, limbs};
use crate::notation::{self, RealFormat};
use crate::run::code::{Primitive, primitives};
use crate::run::{BuiltinException, Context, EvalResult};
use crate::time::TimeKind;
use crate::value::{CONS_BYTES, Repr, Value};

fn concat<'a>(context: &mut Context, parts: impl Iterator<Item = &'a Value> + Clone) -> EvalResult {
    context.spend(parts.clone().count())?;
    let parts = parts.map(Value::as_text);
    context.allocate(parts.clone().map(<[u8]>::len).sum::<usize>() + 16, 1)?;
    Ok(Value::text(&Vec::from_iter(parts).concat()))
}

/// `length` bytes from `start`.
fn slice(text: &Value, start: i64, length: i64) -> EvalResult<&[u8]> {
    let range = usize::try_from(start)
        .ok()
        .zip(usize::try_from(length).ok());
    range
        .and_then(|(start, length)| text.as_text().get(start..start + length))
        .ok_or_else(|| BuiltinException::Subscript.into())
}

fn explode(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let bytes = arguments[0].as_text();
    context.allocate(bytes.len(), CONS_BYTES)?;
    Ok(Value::list(
        bytes.iter().map(|byte| Value::int((*byte).into())),
        Value::NIL,
    ))
}

fn implode(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let bytes = Vec::from_iter(arguments[0].elements().map(|c| c.as_int() as u8));
    context.spend(bytes.len())?;
    context.text(&bytes)
}

/// Returns where the first string first occurs in the second.
fn find(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let (needle, haystack) = (arguments[0].as_text(), arguments[1].as_text());
    for start in 0..=haystack.len() {
        context.spend(1 + needle.len() / 64)?;
        if haystack[start..].starts_with(needle) {
            return Ok(Value::option(Some(Value::int(start as i64))));
        }
    }
    Ok(Value::option(None))
}

fn affix(context: &mut Context, arguments: &[Value], has: fn(&[u8], &[u8]) -> bool) -> EvalResult {
    let (part, whole) = (arguments[0].as_text(), arguments[1].as_text());
    context.spend(part.len() / 32)?;
    Ok(Value::bool(has(whole, part)))
}

/// As `String.fromString`: up to the first character that is unprintable or a bad escape.
fn unescape(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let mut rest = arguments[0].as_text();
    let length = rest.len();
    context.spend(length)?;
    let mut bytes = Vec::new();
    while let Some((taken, byte)) = match rest {
        [b'\\', escape @ ..] => notation::unescape(escape).map(|(length, byte)| (length + 1, byte)),
        [byte @ 32..127, ..] => Some((1, Some(*byte))),
        _ => None,
    } {
        bytes.extend(byte);
        rest = &rest[taken..];
    }
    let text = (length == 0 || rest.len() < length).then(|| context.text(&bytes));
    Ok(Value::option(text.transpose()?))
}

fn format_integer(context: &mut Context, radix: u32, number: &Value) -> EvalResult {
    let number = number.to_large();
    context.spend(20 + limbs(&number).saturating_mul(limbs(&number)))?;
    context.string(&notation::number(number.to_str_radix(radix).to_uppercase()))
}

/// The arguments are the kind of format (SCI, FIX, GEN, EXACT), the digits, and the real.
fn format_real(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let digits = usize::try_from(arguments[1].as_int())
        .ok()
        .filter(|digits| *digits <= crate::limits::DIGITS)
        .ok_or(BuiltinException::Size)?;
    let format = match arguments[0].as_int() {
        0 => RealFormat::Scientific(digits),
        1 => RealFormat::Fixed(digits),
        2 if digits == 0 => return Err(BuiltinException::Size.into()),
        2 => RealFormat::General(digits),
        _ => RealFormat::Exact,
    };
    context.spend(100 + digits)?;
    context.string(&notation::format_real(arguments[2].as_real(), format))
}

struct NumberScanner<'a> {
    text: &'a [u8],
    position: usize,
}

impl<'a> NumberScanner<'a> {
    /// Starts after any leading white space.
    fn new(context: &mut Context, text: &'a Value) -> EvalResult<NumberScanner<'a>> {
        let text = text.as_text();
        context.spend(20 + text.len())?;
        let spaces = text.iter().take_while(|byte| matches!(byte, 9..=13 | b' '));
        let position = spaces.count();
        Ok(NumberScanner { text, position })
    }

    fn eat(&mut self, prefixes: &[&str]) -> bool {
        let rest = &self.text[self.position..];
        let found = prefixes.iter().find(|prefix| {
            rest.get(..prefix.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
        });
        self.position += found.map_or(0, |prefix| prefix.len());
        found.is_some()
    }

    fn digits(&mut self, radix: u32) -> &'a [u8] {
        let start = self.position;
        self.position += self.text[start..]
            .iter()
            .take_while(|byte| char::from(**byte).is_digit(radix))
            .count();
        &self.text[start..self.position]
    }

    fn is_negative(&mut self) -> bool {
        !self.eat(&["+"]) && self.eat(&["~", "-"])
    }

    /// Returns the digits after a prefix, or else nothing at all.
    fn digits_after(&mut self, radix: u32, prefix: impl FnOnce(&mut Self) -> bool) -> &'a [u8] {
        let start = self.position;
        let digits = if prefix(self) {
            self.digits(radix)
        } else {
            &[]
        };
        if digits.is_empty() {
            self.position = start;
        }
        digits
    }

    /// `SOME (number, characters read)`
    fn result(&self, number: Option<Value>) -> Value {
        Value::option(
            number.map(|number| Value::record([number, Value::int(self.position as i64)])),
        )
    }
}

/// The arguments are the radix, whether a word is meant, and the text.
fn scan_integer(context: &mut Context, arguments: &[Value]) -> EvalResult {
    let (radix, is_word) = (arguments[0].as_int() as u32, arguments[1].as_bool());
    let mut scanner = NumberScanner::new(context, &arguments[2])?;
    let negative = !is_word && scanner.is_negative();
    let prefixes: &[&str] = match (radix, is_word) {
        (16, true) => &["0wx", "0x"],
        (16, false) => &["0x"],
        (_, true) => &["0w"],
        (_, false) => &[],
    };
    let mut digits = scanner.digits_after(radix, |scanner| scanner.eat(prefixes));
    if digits.is_empty() {
        digits = scanner.digits(radix);
    }
    context.spend((digits.len() / 16).saturating_pow(2))?;
    Ok(scanner.result(
        BigInt::parse_bytes(digits, radix)
            .map(|number| Value::large(if negative { -number } else { number })),
    ))
}

fn scan_real(context: &mut Context, text: &Value) -> EvalResult {
    let mut scanner = NumberScanner::new(context, text)?;
    let start = scanner.position;
    scanner.is_negative();
    if !scanner.eat(&["infinity", "inf", "nan"]) {
        let whole = scanner.digits(10);
        let fraction = scanner.digits_after(10, |scanner| scanner.eat(&["."]));
        if whole.is_empty() && fraction.is_empty() {
            return Ok(Value::option(None));
        }
        scanner.digits_after(10, |scanner| scanner.eat(&["e~", "e-", "e+", "e"]));
    }
    let literal = String::from_utf8_lossy(&scanner.text[start..scanner.position]).replace('~', "-");
    Ok(scanner.result(literal.parse().ok().map(Value::real)))
}

pub static PRIMITIVES: &[Primitive] = primitives![
    "textSize" [1] |_, a| checked_int(a[0].as_text().len());
    "textSub" [2] |_, a| Ok(Value::int(slice(&a[0], a[1].as_int(), 1)?[0].into()));
    "substring" [3] |context, a| context.text(slice(&a[0], a[1].as_int(), a[2].as_int())?);
    "join" [2] |context, a| concat(context, a[..2].iter());
    "concat" [1] |context, a| concat(context, a[0].elements());
    "explode" [1] explode;
    "implode" [1] implode;
    "find" [2] find;
    "isPrefix" [1, 1] |context, a| affix(context, a, <[u8]>::starts_with);
    "isSuffix" [1, 1] |context, a| affix(context, a, <[u8]>::ends_with);
    "chr" [1] |_, a| if (0..256).contains(&a[0].as_int()) { Ok(a[0].clone()) } else { Err(BuiltinException::Chr.into()) };
    "escape" [1] |context, a| context.allocate(a[0].as_text().len(), 4).and_then(|()| context.string(&notation::escape(a[0].as_text())));
    "unescape" [1] unescape;
    "formatInteger" [2] |context, a| format_integer(context, a[0].as_int() as u32, &a[1]);
    "formatReal" [3] format_real;
    "formatTime" [1] |context, a| if let Repr::Real(_) = a[0].0 { context.string(&notation::real(a[0].as_real())) } else { format_integer(context, 10, &a[0]) };
    "scanInteger" [2, 1] scan_integer;
    "scanReal" [1] |context, a| scan_real(context, &a[0]);
    "scanTime" [1] |context, a| match context.tables.time {
        TimeKind::Integer => scan_integer(context, &[Value::int(10), Value::bool(false), a[0].clone()]),
        TimeKind::Real => scan_real(context, &a[0]),
    };
];
