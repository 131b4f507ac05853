//! Equality, order and hash, by structure. None overflows the stack on a long list or a deep tree.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Repr, Value};
use crate::bytes::canonical_bits;
use crate::deep::ensure_stack;

impl Value {
    /// Summarises everything but the fields and the contents of texts and large integers.
    fn shallow_key(&self) -> (u64, u8) {
        match &self.0 {
            Repr::Int(number) => (*number as u64 ^ (1 << 63), 0),
            Repr::Tagged(_) => (self.tag() as u64 ^ (1 << 63), 1),
            Repr::Cons(_) => (u64::MAX, 2),
            Repr::Record(fields) => (fields.len() as u64, 3),
            Repr::Word(word) => (*word, 4),
            Repr::Real(_) => {
                let bits = canonical_bits(self.as_real());
                let is_negative = bits >> 63 == 1;
                (if is_negative { !bits } else { bits | (1 << 63) }, 5)
            }
            Repr::Large(_) => (0, 6),
            Repr::Text(_) => (0, 7),
            Repr::Function(function) => (*function as u64, 8),
            Repr::Closure(held) => (
                u64::from(held.header().number) << 32 | u64::from(held.header().given),
                9,
            ),
            Repr::Cell(cell) => (Arc::as_ptr(cell) as u64, 10),
            Repr::Colours(_) => (0, 11),
            Repr::Unread(list) => (*list as u64, 12),
        }
    }

    /// Compares, taking the work from `steps`. Once they are negative the result means nothing.
    pub(crate) fn compare(&self, other: &Value, steps: &mut i64) -> Ordering {
        let (mut left, mut right) = (self, other);
        loop {
            *steps -= 1;
            let order = match (&left.0, &right.0) {
                (Repr::Int(a), Repr::Int(b)) => return a.cmp(b),
                (Repr::Text(a), Repr::Text(b)) => {
                    let (a, b) = (&a.slice, &b.slice);
                    *steps -= a.len().min(b.len()) as i64 / 32;
                    return a.cmp(b);
                }
                (Repr::Large(a), Repr::Large(b)) => {
                    *steps -= a.bits() as i64 / 256;
                    return a.cmp(b);
                }
                _ => left.shallow_key().cmp(&right.shallow_key()),
            };
            let (Some((left_last, lefts)), Some((right_last, rights))) =
                (left.fields().split_last(), right.fields().split_last())
            else {
                return order;
            };
            if order.is_ne() || *steps < 0 || std::ptr::eq(left_last, right_last) {
                return order;
            }
            for (a, b) in lefts.iter().zip(rights) {
                let order = if a.fields().is_empty() {
                    a.compare(b, steps)
                } else {
                    ensure_stack(|| a.compare(b, steps))
                };
                if order.is_ne() {
                    return order;
                }
            }
            (left, right) = (left_last, right_last);
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        let mut unlimited = i64::MAX;
        self.compare(other, &mut unlimited)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.walk(&mut |part| {
            match &part.0 {
                Repr::Text(text) => text.slice.hash(state),
                Repr::Large(large) => large.hash(state),
                _ => state.write_u64(part.shallow_key().0),
            }
            true
        });
    }
}
