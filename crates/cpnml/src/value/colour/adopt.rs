//! Carries a colour over from a colour set of another program.

use super::{ColourSet, Shape};
use crate::deep::ensure_stack;
use crate::value::Value;

impl ColourSet {
    /// Returns the value of this set's type that is written like `value` of `other`, if there is
    /// one. It need not be within this set's bounds.
    pub fn adopt(&self, other: &ColourSet, value: &Value) -> Option<Value> {
        let inner = |own: &ColourSet, other, value| ensure_stack(|| own.adopt(other, value));
        match (self.shape(), other.shape()) {
            (Shape::SubsetBy(base, _) | Shape::SubsetWith(base, ..), _) => {
                inner(base, other, value)
            }
            (_, Shape::SubsetBy(base, _) | Shape::SubsetWith(base, ..)) => inner(self, base, value),
            (Shape::Unit(_), Shape::Unit(_))
            | (Shape::Bool(_), Shape::Bool(_))
            | (Shape::Int(_), Shape::Int(_))
            | (Shape::Large(_), Shape::Large(_))
            | (Shape::Real(_), Shape::Real(_))
            | (Shape::Text(..), Shape::Text(..)) => Some(value.clone()),
            (Shape::Index(own, _), Shape::Index(name, _)) => (own == name).then(|| value.clone()),
            (Shape::Fields { fields: own, .. }, Shape::Fields { fields, .. })
                if own.len() == fields.len() =>
            {
                let mut values = vec![Value::UNIT; own.len()];
                for own in own {
                    let field = fields.iter().find(|field| field.label == own.label)?;
                    values[own.position] =
                        inner(&own.set, &field.set, value.field(field.position))?;
                }
                Some(Value::record(values))
            }
            (Shape::List(own, _), Shape::List(set, _)) => {
                let elements = value.elements().map(|element| inner(own, set, element));
                let elements: Vec<Value> = elements.collect::<Option<_>>()?;
                Some(Value::list(elements, Value::NIL))
            }
            (Shape::Union(own), Shape::Union(cases)) => {
                let (name, argument) = &cases[value.tag()];
                let tag = own.iter().position(|case| case.0 == *name)?;
                match (&own[tag].1, argument) {
                    (None, None) => Some(Value::int(tag as i64)),
                    (Some(own), Some(set)) => {
                        Some(Value::tagged(tag as u32, inner(own, set, value.field(0))?))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
