//! Operations on ordinals, for constants and at run time alike.

use crate::code::Function;
use crate::syntax::Operator;
use crate::types::MAXINT;

impl Function {
    pub fn apply(self, value: i64) -> Result<i64, &'static str> {
        match self {
            Self::Not => Ok(1 - value),
            Self::Abs => Ok(value.abs()),
            Self::Sqr => Operator::Times.apply(value, value),
            Self::Odd => Ok(value & 1),
        }
    }
}

impl Operator {
    /// Applies the operator to two ordinal values.
    #[inline]
    pub fn apply(self, left: i64, right: i64) -> Result<i64, &'static str> {
        let result = match self {
            Self::Times => left * right,
            Self::Div if right == 0 => return Err("division by zero"),
            Self::Div => left / right,
            Self::Mod if right <= 0 => return Err("`mod` by a number that is not positive"),
            Self::Mod => left.rem_euclid(right),
            Self::And => left & right,
            Self::Plus => left + right,
            Self::Minus => left - right,
            Self::Or => left | right,
            Self::Equal | Self::In => (left == right).into(),
            Self::Unequal => (left != right).into(),
            Self::Less => (left < right).into(),
            Self::AtMost => (left <= right).into(),
            Self::Greater => (left > right).into(),
            Self::AtLeast => (left >= right).into(),
        };
        if result.abs() > MAXINT {
            Err("the result is beyond maxint")
        } else {
            Ok(result)
        }
    }
}
