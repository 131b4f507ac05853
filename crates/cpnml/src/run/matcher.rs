//! Compiled ML patterns, which test a value and store its parts in a frame's slots.

use super::{Context, EvalResult};
use crate::deep::{DeepBox, ensure_stack};
use crate::value::{Repr, Value};

pub enum Matcher {
    Any,
    Store(u32),
    Equal(Value),
    /// Equal to the value in a slot: the identity of a local exception.
    EqualToSlot(u32),
    /// These fields of a record, or the head and tail of a list that is not empty.
    Fields(DeepBox<Vec<(u32, Matcher)>>),
    /// The head and tail of a list as a pair, as in `op :: pair`.
    Pair(DeepBox<Matcher>),
    Tagged(u32, DeepBox<Matcher>),
    List(DeepBox<Vec<Matcher>>),
    /// The contents of a reference.
    Contents(DeepBox<Matcher>),
    Both(DeepBox<[Matcher; 2]>),
    Either(DeepBox<Vec<Matcher>>),
}

impl Matcher {
    #[inline]
    pub fn matches(&self, value: &Value, slots: &mut [Value], steps: &mut i64) -> EvalResult<bool> {
        *steps -= 1;
        Ok(match self {
            Matcher::Any => true,
            Matcher::Store(slot) => {
                slots[*slot as usize] = value.clone();
                true
            }
            Matcher::Equal(Value(Repr::Int(number))) => {
                matches!(value.0, Repr::Int(other) if other == *number)
            }
            Matcher::Equal(constant) => constant.compare(value, steps).is_eq(),
            Matcher::EqualToSlot(slot) => slots[*slot as usize] == *value,
            _ => return ensure_stack(|| self.matches_compound(value, slots, steps)),
        })
    }

    fn matches_compound(
        &self,
        value: &Value,
        slots: &mut [Value],
        steps: &mut i64,
    ) -> EvalResult<bool> {
        match self {
            Matcher::Fields(fields) => {
                let values = value.fields();
                for (position, matcher) in fields.iter() {
                    if values.is_empty()
                        || !matcher.matches(&values[*position as usize], slots, steps)?
                    {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Matcher::Pair(pair) => match &value.0 {
                Repr::Cons(fields) => {
                    pair.matches(&Value(Repr::Record(fields.clone())), slots, steps)
                }
                _ => Ok(false),
            },
            Matcher::Tagged(tag, argument) => {
                Ok(value.tag() == *tag as usize
                    && argument.matches(value.field(0), slots, steps)?)
            }
            Matcher::List(matchers) => {
                let mut elements = value.elements();
                for matcher in matchers.iter() {
                    match elements.next() {
                        Some(element) if matcher.matches(element, slots, steps)? => {}
                        _ => return Ok(false),
                    }
                }
                Ok(elements.next().is_none())
            }
            Matcher::Contents(matcher) => {
                let contents = Context::read(value)?.items[0].clone();
                matcher.matches(&contents, slots, steps)
            }
            Matcher::Both(both) => Ok(
                both[0].matches(value, slots, steps)? && both[1].matches(value, slots, steps)?
            ),
            Matcher::Either(choices) => {
                for choice in choices.iter() {
                    if choice.matches(value, slots, steps)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            _ => self.matches(value, slots, steps),
        }
    }
}
