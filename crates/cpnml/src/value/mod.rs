//! Run-time values, and how they are represented.

pub mod colour;
mod heap;
mod order;

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use triomphe::ThinArc;

pub use colour::{ColourSet, Field, Variable};
pub(crate) use heap::{Cell, CellContents, Fields, Header};

use crate::deep::ensure_stack;

/// The number of a compiled function.
pub type FunctionId = usize;

/// `int` has 31 bits, as in the Standard ML of New Jersey that CPN Tools runs on.
pub const INT_RANGE: std::ops::RangeInclusive<i64> = -(1 << 30)..=(1 << 30) - 1;

/// An ML value. Cloning shares it. `Ord` is structural, and is not the order of a colour set.
#[derive(Default)]
pub struct Value(pub(crate) Repr);

impl Clone for Value {
    /// Most values are numbers, which need not go through a jump table.
    #[inline]
    fn clone(&self) -> Value {
        match &self.0 {
            Repr::Int(number) => Value::int(*number),
            other => Value(other.clone()),
        }
    }
}

/// Every variant is one integer or one thin pointer, so a value travels in two registers.
#[derive(Clone)]
pub(crate) enum Repr {
    /// Also a character, `()`, and a constructor without argument (its number): `false`, `nil`.
    Int(i64),
    /// The bits, and above bit 32 how many of them there are.
    Word(u64),
    /// The bits of an `f64`.
    Real(u64),
    Large(Arc<BigInt>),
    Text(ThinArc<(), u8>),
    /// A tuple, a vector, a record in label order, or an exception (identity, argument).
    Record(Fields),
    /// A constructor's argument.
    Tagged(Fields),
    /// Head and tail.
    Cons(Fields),
    /// A function that needs no environment.
    Function(FunctionId),
    /// A function's environment, followed by the parameters that it has been given so far.
    Closure(Fields),
    Cell(Arc<Cell>),
    /// The environment of a colour set's functions.
    Colours(ColourSet),
    /// The number of a list whose elements a partial evaluation does not know.
    Unread(usize),
}

impl Default for Repr {
    fn default() -> Repr {
        Repr::Int(0)
    }
}

// The accessors rely on type checking: on a value of another type they give a default.
impl Value {
    pub const UNIT: Value = Value::int(0);
    pub const NIL: Value = Value::int(0);

    /// Returns the number in a value of type `int`.
    pub fn as_int(&self) -> i64 {
        match self.0 {
            Repr::Int(number) => number,
            Repr::Word(word) => (word as u32).into(),
            _ => 0,
        }
    }

    /// Returns the truth of a value of type `bool`.
    pub fn as_bool(&self) -> bool {
        self.as_int() != 0
    }

    /// Returns how many bits a word has.
    pub(crate) fn word_width(&self) -> Option<u8> {
        if let Repr::Word(word) = self.0 {
            Some((word >> 32) as u8)
        } else {
            None
        }
    }

    /// Returns the function that a function value calls, and how many curried arguments it has had.
    #[inline]
    pub(crate) fn as_function(&self) -> Option<(FunctionId, usize)> {
        match &self.0 {
            Repr::Function(function) => Some((*function, 0)),
            Repr::Closure(held) => Some((
                held.header().number as FunctionId,
                held.header().given as usize,
            )),
            _ => None,
        }
    }

    pub(crate) fn as_real(&self) -> f64 {
        if let Repr::Real(bits) = self.0 {
            f64::from_bits(bits)
        } else {
            0.0
        }
    }

    /// Returns an `int`, `IntInf.int` or word as a large integer.
    pub(crate) fn to_large(&self) -> BigInt {
        match &self.0 {
            Repr::Large(large) => (**large).clone(),
            _ => self.as_int().into(),
        }
    }

    pub fn as_text(&self) -> &[u8] {
        if let Repr::Text(text) = &self.0 {
            &text.slice
        } else {
            &[]
        }
    }

    pub(crate) fn fields(&self) -> &[Value] {
        match &self.0 {
            Repr::Record(fields)
            | Repr::Tagged(fields)
            | Repr::Cons(fields)
            | Repr::Closure(fields) => fields,
            _ => &[],
        }
    }

    pub fn field(&self, index: usize) -> &Value {
        static MISSING: Value = Value::UNIT;
        self.fields().get(index).unwrap_or(&MISSING)
    }

    /// Returns the number of a datatype value's constructor.
    pub(crate) fn tag(&self) -> usize {
        if let Repr::Tagged(fields) = &self.0 {
            fields.header().number as usize
        } else {
            self.as_int() as usize
        }
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = &Value> + Clone {
        let mut rest = self;
        std::iter::from_fn(move || {
            let [head, tail] = rest.fields() else {
                return None;
            };
            rest = tail;
            Some(head)
        })
    }

    pub const fn int(number: i64) -> Value {
        Value(Repr::Int(number))
    }

    /// Returns `None` if the number does not fit in an `int`.
    #[inline]
    pub(crate) fn checked_int(number: impl TryInto<i64>) -> Option<Value> {
        let number = number.try_into().ok()?;
        INT_RANGE.contains(&number).then(|| Value::int(number))
    }

    pub const fn bool(truth: bool) -> Value {
        Value::int(truth as i64)
    }

    /// Keeps the low `width` bits.
    pub(crate) fn word(bits: u64, width: u8) -> Value {
        Value(Repr::Word(
            bits & ((1 << width) - 1) | u64::from(width) << 32,
        ))
    }

    pub(crate) fn real(real: f64) -> Value {
        Value(Repr::Real(real.to_bits()))
    }

    pub(crate) fn large(large: BigInt) -> Value {
        Value(Repr::Large(Arc::new(large)))
    }

    pub(crate) fn text(bytes: &[u8]) -> Value {
        Value(Repr::Text(ThinArc::from_header_and_slice((), bytes)))
    }

    pub(crate) fn record(
        fields: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Value {
        let fields = fields.into_iter();
        if fields.len() == 0 {
            Value::UNIT
        } else {
            Value(Repr::Record(Fields::new(Header::default(), fields)))
        }
    }

    pub(crate) fn tagged(tag: u32, argument: Value) -> Value {
        Value(Repr::Tagged(Fields::new(Header::of(tag), [argument])))
    }

    pub(crate) fn option(value: Option<Value>) -> Value {
        value.map_or(Value::int(0), |value| Value::tagged(1, value))
    }

    pub(crate) fn order(order: Ordering) -> Value {
        Value::int(order as i64 + 1)
    }

    pub(crate) fn cons(head: Value, tail: Value) -> Value {
        Value(Repr::Cons(Fields::new(Header::default(), [head, tail])))
    }

    /// Returns the elements, followed by the list `tail`.
    pub fn list(
        elements: impl IntoIterator<Item = Value, IntoIter: DoubleEndedIterator>,
        tail: Value,
    ) -> Value {
        elements
            .into_iter()
            .rfold(tail, |tail, head| Value::cons(head, tail))
    }

    pub(crate) fn closure(function: FunctionId, environment: Value) -> Value {
        let header = Header::of(function as u32);
        Value(Repr::Closure(Fields::new(header, [environment])))
    }

    /// Visits every part, shared ones each time, for as long as `visit` returns true.
    pub(crate) fn walk(&self, visit: &mut impl FnMut(&Value) -> bool) -> bool {
        let mut value = self;
        while visit(value) {
            let Some((last, others)) = value.fields().split_last() else {
                return true;
            };
            for field in others {
                let goes_on = match field.fields().is_empty() {
                    true => visit(field),
                    false => ensure_stack(|| field.walk(visit)),
                };
                if !goes_on {
                    return false;
                }
            }
            value = last;
        }
        false
    }

    /// Returns the address and size of the value's heap block, and whether others share it.
    pub(crate) fn block(&self) -> Option<(usize, usize, bool)> {
        let (address, bytes, is_shared) = match &self.0 {
            Repr::Large(large) => {
                let bytes = size_of::<BigInt>() + large.bits() as usize / 8;
                (
                    Arc::as_ptr(large).addr(),
                    bytes,
                    Arc::strong_count(large) > 1,
                )
            }
            Repr::Text(text) => {
                let is_shared = ThinArc::strong_count(text) > 1;
                (text.slice.as_ptr().addr(), text.slice.len(), is_shared)
            }
            Repr::Cell(cell) => {
                let bytes = size_of::<Cell>() + cell.lock().items.len() * VALUE_BYTES;
                (Arc::as_ptr(cell).addr(), bytes, Arc::strong_count(cell) > 1)
            }
            Repr::Record(fields)
            | Repr::Tagged(fields)
            | Repr::Cons(fields)
            | Repr::Closure(fields) => {
                let bytes = fields.len() * VALUE_BYTES;
                (fields.as_ptr().addr(), bytes, fields.is_shared())
            }
            _ => return None,
        };
        Some((address, BLOCK_BYTES + bytes, is_shared))
    }
}

pub const VALUE_BYTES: usize = size_of::<Value>();
/// What a heap block takes beyond its contents.
pub const BLOCK_BYTES: usize = 32;
pub const CONS_BYTES: usize = BLOCK_BYTES + 2 * VALUE_BYTES;

/// The parts in prefix order; printing properly takes a type or a colour set.
impl fmt::Debug for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut parts = formatter.debug_list();
        self.walk(&mut |part| {
            match &part.0 {
                Repr::Int(_) | Repr::Word(..) => parts.entry(&part.as_int()),
                Repr::Real(_) => parts.entry(&part.as_real()),
                Repr::Large(large) => parts.entry(large),
                Repr::Text(text) => parts.entry(&crate::notation::from_bytes(&text.slice)),
                Repr::Record(fields) => parts.entry(&format_args!("record/{}", fields.len())),
                Repr::Tagged(_) => parts.entry(&format_args!("tag {}", part.tag())),
                Repr::Cons(_) => parts.entry(&format_args!("::")),
                _ => parts.entry(&format_args!("-")),
            };
            true
        });
        parts.finish()
    }
}
