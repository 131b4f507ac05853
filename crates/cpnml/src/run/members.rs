//! Which values belong to a colour set, how many there are, and their numbers from 0.
//!
//! Numbers follow the order of CPN Tools' `all ()`. That is the colour set's order, except that
//! lists and strings go by length first, and a listed subset keeps the order of its list.

use std::ops::RangeInclusive;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::deep::ensure_stack;
use crate::run::{Context, EvalError, EvalResult};
use crate::value::colour::{ColourSet, MemberIndex, Shape, argument};
use crate::value::{VALUE_BYTES, Value};

fn width(range: &RangeInclusive<i64>) -> u64 {
    range.end().abs_diff(*range.start()) + 1
}

/// Returns how many sequences over `letters` letters have a length in the range.
fn sequence_count(letters: u64, lengths: RangeInclusive<i64>) -> Option<u64> {
    match letters {
        _ if lengths.is_empty() => Some(0),
        0 => Some(lengths.contains(&0).into()),
        1 => Some(width(&lengths)),
        _ => lengths.into_iter().try_fold(0u64, |sum, length| {
            sum.checked_add(letters.checked_pow(length as u32)?)
        }),
    }
}

/// Returns the letters of sequence `number`, the one that changes fastest first.
fn sequence(
    context: &mut Context,
    letters: u64,
    shortest: i64,
    mut number: u64,
) -> EvalResult<Vec<u64>> {
    let mut length = shortest as usize;
    if letters == 1 {
        length += std::mem::take(&mut number) as usize;
    }
    while let Some(count) = letters
        .checked_pow(length as u32)
        .filter(|count| *count <= number)
    {
        number -= count;
        length += 1;
    }
    context.allocate(length, size_of::<u64>())?;
    Ok((0..length)
        .map(|_| take_digit(&mut number, letters))
        .collect())
}

fn take_digit(number: &mut u64, base: u64) -> u64 {
    let digit = *number % base;
    *number /= base;
    digit
}

/// Does the inverse of `sequence`.
fn sequence_number(letters: u64, shortest: i64, digits: &[u64]) -> u64 {
    let shorter = sequence_count(letters, shortest..=digits.len() as i64 - 1).unwrap_or(0);
    let append = |number, digit: &u64| number * letters + digit;
    shorter + digits.iter().rfold(0, append)
}

fn within<T: PartialOrd>(range: &Option<RangeInclusive<T>>, value: impl FnOnce() -> T) -> bool {
    range.as_ref().is_none_or(|range| range.contains(&value()))
}

fn lowest(range: &Option<RangeInclusive<i64>>) -> i64 {
    range.as_ref().map_or(0, |range| *range.start())
}

impl ColourSet {
    /// Works like `CS.legal`, which also looks inside unbounded lists.
    pub(crate) fn contains(&self, context: &mut Context, value: &Value) -> EvalResult<bool> {
        context.spend(1)?;
        Ok(match self.shape() {
            Shape::Unit(_) | Shape::Bool(_) => true,
            Shape::Int(range) => within(range, || value.as_int()),
            Shape::Index(_, range) => within(range, || value.field(0).as_int()),
            Shape::Large(range) => within(range, || value.to_large()),
            Shape::Real(range) => within(range, || value.as_real()),
            Shape::Text(characters, lengths) => {
                context.spend(value.as_text().len() / 8)?;
                within(lengths, || value.as_text().len() as i64)
                    && value.as_text().iter().all(|byte| characters.contains(byte))
            }
            Shape::Fields { fields, .. } => {
                let parts = fields.iter().map(|f| (&f.set, value.field(f.position)));
                all_contained(context, parts)?
            }
            Shape::List(set, lengths) => {
                context.spend(value.elements().count())?;
                within(lengths, || value.elements().count() as i64)
                    && all_contained(context, value.elements().map(|element| (set, element)))?
            }
            Shape::Union(cases) => all_contained(context, argument(cases, value))?,
            Shape::SubsetBy(base, predicate) => {
                all_contained(context, [(base, value)])?
                    && context.call(predicate, value)?.as_bool()
            }
            Shape::SubsetWith(_, members, sorted) => {
                listed_position(members, sorted, value).is_some()
            }
        })
    }

    fn member_index(&self, context: &mut Context) -> EvalResult<&MemberIndex> {
        if let Some(member_index) = self.0.member_index.get() {
            return Ok(member_index);
        }
        let mut offsets = Vec::new();
        let size = ensure_stack(|| self.count_members(context, &mut offsets))?;
        Ok(self
            .0
            .member_index
            .get_or_init(|| MemberIndex { size, offsets }))
    }

    fn count_members(
        &self,
        context: &mut Context,
        offsets: &mut Vec<u64>,
    ) -> EvalResult<Option<u64>> {
        Ok(match self.shape() {
            Shape::Unit(_) => Some(1),
            Shape::Bool(_) => Some(2),
            Shape::Int(range) | Shape::Index(_, range) => range.as_ref().map(width),
            Shape::Large(Some(range)) => (range.end() - range.start() + 1u8).to_u64(),
            Shape::Large(None) | Shape::Real(_) | Shape::List(_, None) => None,
            Shape::Text(characters, lengths) => lengths
                .clone()
                .and_then(|lengths| sequence_count(characters.len() as u64, lengths)),
            Shape::List(set, Some(lengths)) => set
                .size(context)?
                .and_then(|letters| sequence_count(letters, lengths.clone())),
            Shape::Fields { fields, .. } => {
                let mut product = Some(1u64);
                for field in fields {
                    let size = field.set.size(context)?;
                    product = product.zip(size).and_then(|(a, b)| a.checked_mul(b));
                }
                product
            }
            Shape::Union(cases) => {
                let mut sum = Some(0u64);
                for (_, set) in cases {
                    offsets.extend(sum);
                    let size = set.as_ref().map_or(Ok(Some(1)), |set| set.size(context))?;
                    sum = sum.zip(size).and_then(|(a, b)| a.checked_add(b));
                }
                sum
            }
            Shape::SubsetBy(base, predicate) => {
                let Some(size) = base.size(context)? else {
                    return Ok(None);
                };
                context.allocate(size.try_into().unwrap_or(usize::MAX), size_of::<u64>())?;
                for number in 0..size {
                    let candidate = base.member(context, number)?;
                    if context.call(predicate, &candidate)?.as_bool() {
                        offsets.push(number);
                    }
                }
                Some(offsets.len() as u64)
            }
            Shape::SubsetWith(_, members, _) => Some(members.len() as u64),
        })
    }

    pub(crate) fn size(&self, context: &mut Context) -> EvalResult<Option<u64>> {
        Ok(self.member_index(context)?.size)
    }

    pub(crate) fn finite_size(&self, context: &mut Context) -> EvalResult<u64> {
        let name = self.name();
        let message = || format!("colour set {name} has too many values to count or list");
        (self.size(context)?).ok_or_else(|| EvalError::cpn_error(&message()))
    }

    pub(crate) fn members(&self, context: &mut Context) -> EvalResult<Vec<Value>> {
        let size = self.finite_size(context)?;
        context.allocate(size.try_into().unwrap_or(usize::MAX), 2 * VALUE_BYTES)?;
        (0..size)
            .map(|number| self.member(context, number))
            .collect()
    }

    /// `number` must be below the size.
    pub(crate) fn member(&self, context: &mut Context, mut number: u64) -> EvalResult {
        let inner = |set: &ColourSet, context: &mut Context, number| {
            ensure_stack(|| set.member(context, number))
        };
        Ok(match self.shape() {
            Shape::Unit(_) | Shape::Bool(_) | Shape::Real(_) => Value::int(number as i64),
            Shape::Int(range) => Value::int(lowest(range) + number as i64),
            Shape::Index(_, range) => Value::tagged(0, Value::int(lowest(range) + number as i64)),
            Shape::Large(None) => Value::large(BigInt::ZERO),
            Shape::Large(Some(range)) => Value::large(range.start() + number),
            Shape::Text(characters, lengths) => {
                let digits = sequence(context, characters.len() as u64, lowest(lengths), number)?;
                let letter = |digit: &u64| characters.start() + *digit as u8;
                context.text(&Vec::from_iter(digits.iter().rev().map(letter)))?
            }
            Shape::List(set, lengths) => {
                let letters = set.finite_size(context)?;
                let digits = sequence(context, letters, lowest(lengths), number)?;
                let elements = digits.into_iter().map(|digit| inner(set, context, digit));
                let elements = elements.collect::<EvalResult<_>>()?;
                context.list(elements, Value::NIL)?
            }
            Shape::Fields { fields, .. } => {
                context.allocate(fields.len(), VALUE_BYTES)?;
                let mut values = vec![Value::UNIT; fields.len()];
                for field in fields.iter().rev() {
                    let digit = take_digit(&mut number, field.set.finite_size(context)?);
                    values[field.position] = inner(&field.set, context, digit)?;
                }
                Value::record(values)
            }
            Shape::Union(cases) => {
                let firsts = &self.member_index(context)?.offsets;
                let tag = if firsts.get(number as usize) == Some(&number)
                    && cases[number as usize].1.is_none()
                {
                    number as usize
                } else {
                    firsts.partition_point(|first| *first <= number) - 1
                };
                match &cases[tag].1 {
                    Some(set) => {
                        Value::tagged(tag as u32, inner(set, context, number - firsts[tag])?)
                    }
                    None => Value::int(tag as i64),
                }
            }
            Shape::SubsetBy(base, _) => {
                let number = self.member_index(context)?.offsets[number as usize];
                inner(base, context, number)?
            }
            Shape::SubsetWith(_, members, _) => members[number as usize].clone(),
        })
    }

    /// Does the inverse of `member`. The set must be finite and contain the value.
    pub(crate) fn number(&self, context: &mut Context, value: &Value) -> EvalResult<u64> {
        let inner = |set: &ColourSet, context: &mut Context, value| {
            ensure_stack(|| set.number(context, value))
        };
        Ok(match self.shape() {
            Shape::Unit(_) | Shape::Bool(_) | Shape::Real(_) => value.as_int() as u64,
            Shape::Int(range) => value.as_int().abs_diff(lowest(range)),
            Shape::Index(_, range) => value.field(0).as_int().abs_diff(lowest(range)),
            Shape::Large(None) => 0,
            Shape::Large(Some(range)) => (value.to_large() - range.start()).to_u64().unwrap_or(0),
            Shape::Text(characters, lengths) => {
                let digit = |byte: &u8| u64::from(byte - characters.start());
                let digits = Vec::from_iter(value.as_text().iter().rev().map(digit));
                sequence_number(characters.len() as u64, lowest(lengths), &digits)
            }
            Shape::List(set, lengths) => {
                let digits = value.elements().map(|element| inner(set, context, element));
                let digits = digits.collect::<EvalResult<Vec<_>>>()?;
                sequence_number(set.finite_size(context)?, lowest(lengths), &digits)
            }
            Shape::Fields { fields, .. } => fields.iter().try_fold(0, |number, field| {
                let shifted = number * field.set.finite_size(context)?;
                EvalResult::Ok(shifted + inner(&field.set, context, value.field(field.position))?)
            })?,
            Shape::Union(cases) => {
                let offset = argument(cases, value)
                    .map_or(Ok(0), |(set, part)| inner(set, context, part))?;
                self.member_index(context)?.offsets[value.tag()] + offset
            }
            Shape::SubsetBy(base, _) => {
                let number = inner(base, context, value)?;
                let offsets = &self.member_index(context)?.offsets;
                offsets.partition_point(|offset| *offset < number) as u64
            }
            Shape::SubsetWith(_, members, sorted) => {
                listed_position(members, sorted, value).unwrap_or(0) as u64
            }
        })
    }
}

fn all_contained<'a>(
    context: &mut Context,
    parts: impl IntoIterator<Item = (&'a ColourSet, &'a Value)>,
) -> EvalResult<bool> {
    ensure_stack(|| {
        for (set, value) in parts {
            if !set.contains(context, value)? {
                return Ok(false);
            }
        }
        Ok(true)
    })
}

fn listed_position(members: &[Value], sorted: &[usize], value: &Value) -> Option<usize> {
    let found = sorted.binary_search_by(|position| members[*position].cmp(value));
    Some(sorted[found.ok()?])
}
