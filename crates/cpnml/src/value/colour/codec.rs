//! The bytes of a colour. Stored runs hold them, so the format must not change.
//!
//! Equal values have equal bytes, and given the colour set the bytes delimit themselves.
//! A *count* is an unsigned LEB128 number in its shortest form.
//!
//! | Colour set | Bytes |
//! |---|---|
//! | unit | none |
//! | bool | the count 0 or 1 |
//! | int, index | the count 2n for n >= 0, and -2n - 1 for n < 0 |
//! | intinf | a count of bytes, then the shortest two's complement, low byte first |
//! | real | the 8 bytes of IEEE 754, low byte first; one zero and one NaN |
//! | string | a count of bytes, then those |
//! | product, record | the fields in declared order |
//! | list | a count of elements, then those |
//! | enumeration, union | the constructor's number from 0 as a count, then its argument if it has one |
//! | subset, alias | as the base |

use num_bigint::BigInt;

use super::{ColourSet, Shape};
use crate::bytes::{
    put_bytes, put_count, put_real, put_signed, take_bytes, take_count, take_real, take_signed,
};
use crate::deep::ensure_stack;
use crate::limits;
use crate::value::{VALUE_BYTES, Value};

impl ColourSet {
    /// Appends the value's canonical bytes.
    pub fn encode(&self, value: &Value, out: &mut Vec<u8>) {
        match self.shape() {
            Shape::Unit(_) => {}
            Shape::Bool(_) => out.push(value.as_bool().into()),
            Shape::Int(_) => put_signed(value.as_int(), out),
            Shape::Index(..) => put_signed(value.field(0).as_int(), out),
            Shape::Large(_) => put_bytes(&value.to_large().to_signed_bytes_le(), out),
            Shape::Real(_) => put_real(value.as_real(), out),
            Shape::Text(..) => put_bytes(value.as_text(), out),
            Shape::Fields { fields, .. } => ensure_stack(|| {
                fields
                    .iter()
                    .for_each(|field| field.set.encode(value.field(field.position), out))
            }),
            Shape::List(set, _) => {
                put_count(value.elements().count() as u64, out);
                ensure_stack(|| {
                    value
                        .elements()
                        .for_each(|element| set.encode(element, out))
                });
            }
            Shape::Union(cases) => {
                put_count(value.tag() as u64, out);
                if let Some(set) = &cases[value.tag()].1 {
                    ensure_stack(|| set.encode(value.field(0), out));
                }
            }
            Shape::SubsetBy(base, _) | Shape::SubsetWith(base, ..) => {
                ensure_stack(|| base.encode(value, out))
            }
        }
    }

    /// Reads one value and advances `bytes`. Returns `None` if they are damaged.
    pub fn decode(&self, bytes: &mut &[u8]) -> Option<Value> {
        // Units take no bytes, so only this bounds what a damaged count can ask for.
        let mut parts_left = limits::MEMORY_BYTES / VALUE_BYTES;
        self.read(bytes, &mut parts_left)
    }

    fn read(&self, bytes: &mut &[u8], parts_left: &mut usize) -> Option<Value> {
        Some(match self.shape() {
            Shape::Unit(_) => Value::UNIT,
            Shape::Bool(_) => Value::bool(take_count(bytes).filter(|count| *count < 2)? == 1),
            Shape::Int(_) => Value::int(take_signed(bytes)?),
            Shape::Index(..) => Value::tagged(0, Value::int(take_signed(bytes)?)),
            Shape::Large(_) => Value::large(BigInt::from_signed_bytes_le(take_bytes(bytes)?)),
            Shape::Real(_) => Value::real(take_real(bytes)?),
            Shape::Text(..) => Value::text(take_bytes(bytes)?),
            Shape::Fields { fields, .. } => {
                *parts_left = parts_left.checked_sub(fields.len())?;
                let mut values = vec![Value::UNIT; fields.len()];
                for field in fields {
                    values[field.position] = ensure_stack(|| field.set.read(bytes, parts_left))?;
                }
                Value::record(values)
            }
            Shape::List(set, _) => {
                let length = usize::try_from(take_count(bytes)?).ok()?;
                *parts_left = parts_left.checked_sub(length)?;
                let elements = (0..length).map(|_| set.read(bytes, parts_left));
                Value::list(
                    ensure_stack(|| elements.collect::<Option<Vec<_>>>())?,
                    Value::NIL,
                )
            }
            Shape::Union(cases) => {
                let tag = u32::try_from(take_count(bytes)?).ok()?;
                match &cases.get(tag as usize)?.1 {
                    Some(set) => Value::tagged(tag, ensure_stack(|| set.read(bytes, parts_left))?),
                    None => Value::int(tag.into()),
                }
            }
            Shape::SubsetBy(base, _) | Shape::SubsetWith(base, ..) => {
                ensure_stack(|| base.read(bytes, parts_left))?
            }
        })
    }
}
