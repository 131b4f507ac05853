//! Model time: the clock, time stamps and delays.

use std::fmt;

use num_traits::ToPrimitive;

use crate::bytes::{canonical_bits, put_real, put_signed, take_real, take_signed};
use crate::notation;
use crate::value::{Repr, Value};

/// What a model counts time in: `IntInf.int` or `real`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeKind {
    Integer,
    Real,
}

/// A point in model time, or a delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(Ticks);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Ticks {
    Integer(i64),
    /// The bits of a finite real, through [`ordered`].
    Real(i64),
}

/// Maps a real's bits to an integer of the same order, and back.
fn ordered(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

fn real_of(key: i64) -> f64 {
    f64::from_bits(ordered(key) as u64)
}

impl Time {
    pub fn zero(kind: TimeKind) -> Time {
        match kind {
            TimeKind::Integer => Time(Ticks::Integer(0)),
            TimeKind::Real => Time(Ticks::Real(0)),
        }
    }

    fn real(real: f64) -> Option<Time> {
        real.is_finite()
            .then(|| Time(Ticks::Real(ordered(canonical_bits(real) as i64))))
    }

    /// Returns `None` if the sum is out of range, or the two are of different kinds.
    pub fn checked_add(self, delay: Time) -> Option<Time> {
        match (self.0, delay.0) {
            (Ticks::Integer(a), Ticks::Integer(b)) => Some(Time(Ticks::Integer(a.checked_add(b)?))),
            (Ticks::Real(a), Ticks::Real(b)) => Time::real(real_of(a) + real_of(b)),
            _ => None,
        }
    }

    /// Returns `None` if the difference is out of range, or the two are of different kinds.
    pub fn checked_sub(self, delay: Time) -> Option<Time> {
        self.checked_add(match delay.0 {
            Ticks::Integer(ticks) => Time(Ticks::Integer(ticks.checked_neg()?)),
            Ticks::Real(key) => Time::real(-real_of(key))?,
        })
    }

    /// Appends the bytes of an `int` or `real` colour.
    pub fn encode(self, out: &mut Vec<u8>) {
        match self.0 {
            Ticks::Integer(ticks) => put_signed(ticks, out),
            Ticks::Real(key) => put_real(real_of(key), out),
        }
    }

    /// Reads what `encode` wrote, and advances `bytes`.
    pub fn decode(kind: TimeKind, bytes: &mut &[u8]) -> Option<Time> {
        match kind {
            TimeKind::Integer => Some(Time(Ticks::Integer(take_signed(bytes)?))),
            TimeKind::Real => Time::real(take_real(bytes)?),
        }
    }

    /// Returns `None` if the number is out of range.
    pub(crate) fn from_value(kind: TimeKind, number: &Value) -> Option<Time> {
        let ticks = match &number.0 {
            Repr::Real(_) => return Time::real(number.as_real()),
            Repr::Large(large) => large.to_i64()?,
            _ => number.as_int(),
        };
        match kind {
            TimeKind::Integer => Some(Time(Ticks::Integer(ticks))),
            TimeKind::Real => Time::real(ticks as f64),
        }
    }

    pub(crate) fn to_value(self) -> Value {
        match self.0 {
            Ticks::Integer(ticks) => Value::large(ticks.into()),
            Ticks::Real(key) => Value::real(real_of(key)),
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&match self.0 {
            Ticks::Integer(ticks) => notation::number(ticks),
            Ticks::Real(key) => notation::real(real_of(key)),
        })
    }
}
