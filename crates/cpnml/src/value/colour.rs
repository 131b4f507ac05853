//! Colour sets and CPN variables. This file owns their structure, order and printing.

mod adopt;
mod codec;

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use num_bigint::BigInt;

use crate::deep::{DeepBox, ensure_stack};
use crate::error::Span;

use crate::types::{self, Type, TypeNames, Unifier};
use crate::value::Value;
use crate::{Name, notation};

/// A declared colour set. Its methods take values of its ML type.
#[derive(Clone)]
pub struct ColourSet(pub(crate) Arc<Definition>);

pub(crate) struct Definition {
    pub name: Name,
    pub span: Span,
    pub ty: Type,
    /// An alias shares the shape.
    pub shape: Arc<DeepBox<Shape>>,
    pub timed: bool,
    pub declares_all: bool,
    restricted: bool,
    pub member_index: OnceLock<MemberIndex>,
}

/// Maps between the members of a colour set and their numbers. It is built when first needed.
#[derive(Default)]
pub(crate) struct MemberIndex {
    /// This is `None` if the set is infinite, or too large to count.
    pub size: Option<u64>,
    /// A union has here the number of each constructor's first value. A subset by a predicate has
    /// its members' numbers in the base.
    pub offsets: Vec<u64>,
}

pub(crate) enum Shape {
    /// A unit has the name that `with` gives its value.
    Unit(Option<Name>),
    /// A boolean has the names of false and true.
    Bool([Name; 2]),
    Int(Option<RangeInclusive<i64>>),
    Large(Option<RangeInclusive<BigInt>>),
    Real(Option<RangeInclusive<f64>>),
    /// A string has a range of characters and a range of lengths.
    Text(RangeInclusive<u8>, Option<RangeInclusive<i64>>),
    Index(Name, Option<RangeInclusive<i64>>),
    /// A product or a record, in declared order.
    Fields {
        fields: Vec<Field>,
        labelled: bool,
    },
    List(ColourSet, Option<RangeInclusive<i64>>),
    /// An enumeration is a union too.
    Union(Vec<Case>),
    SubsetBy(ColourSet, Value),
    /// The members as listed, without repeats, and their positions in the order of `Value`.
    SubsetWith(ColourSet, Vec<Value>, Vec<usize>),
}

/// A constructor of a union, with the colour set of its argument.
pub(crate) type Case = (Name, Option<ColourSet>);

/// A field of a product or a record.
pub struct Field {
    pub label: Name,
    /// This is the field's position in a value, where fields are sorted by label.
    pub position: usize,
    pub set: ColourSet,
}

/// Returns the argument of a union's value together with its colour set, if it has one.
#[inline]
pub(crate) fn argument<'a>(
    cases: &'a [Case],
    value: &'a Value,
) -> Option<(&'a ColourSet, &'a Value)> {
    Some((cases[value.tag()].1.as_ref()?, value.field(0)))
}

impl Definition {
    pub fn new(name: Name, span: Span, ty: Type, shape: Arc<DeepBox<Shape>>) -> Definition {
        let restricted = match &**shape {
            Shape::Unit(_) | Shape::Bool(_) => false,
            // CPN Tools does not look inside a list of unbounded length.
            Shape::Int(range) | Shape::Index(_, range) | Shape::List(_, range) => range.is_some(),
            Shape::Large(range) => range.is_some(),
            Shape::Real(range) => range.is_some(),
            Shape::Text(characters, lengths) => lengths.is_some() || *characters != (0..=255),
            Shape::Fields { fields, .. } => fields.iter().any(|field| field.set.is_restricted()),
            Shape::Union(cases) => cases.iter().flat_map(|c| &c.1).any(|s| s.is_restricted()),
            Shape::SubsetBy(..) | Shape::SubsetWith(..) => true,
        };
        Definition {
            name,
            span,
            ty,
            shape,
            timed: false,
            declares_all: false,
            restricted,
            member_index: OnceLock::new(),
        }
    }
}

impl ColourSet {
    /// Returns `UNIT`, for a place that names no colour set.
    pub fn unit() -> ColourSet {
        ColourSet::built_in("UNIT", Type::unit(), Shape::Unit(None))
    }

    pub fn int() -> ColourSet {
        ColourSet::built_in("INT", Type::named(types::INT), Shape::Int(None))
    }

    pub fn bool() -> ColourSet {
        let names = ["false", "true"].map(Name::from);
        ColourSet::built_in("BOOL", Type::named(types::BOOL), Shape::Bool(names))
    }

    /// Returns the lists, and so the multisets, over this set.
    pub fn lists(&self) -> ColourSet {
        let (name, ty) = (format!("{} ms", self.name()), self.ty().within(types::LIST));
        ColourSet::built_in(&name, ty, Shape::List(self.clone(), None))
    }

    fn built_in(name: &str, ty: Type, shape: Shape) -> ColourSet {
        let definition = Definition::new(
            name.into(),
            Span::LIBRARY,
            ty,
            Arc::new(DeepBox::new(shape)),
        );
        ColourSet(Arc::new(definition))
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn is_timed(&self) -> bool {
        self.0.timed
    }

    pub fn is_unit(&self) -> bool {
        matches!(self.shape(), Shape::Unit(_))
    }

    /// Returns true if it was declared with `declare all` or `declare ms`.
    pub fn declares_all(&self) -> bool {
        self.0.declares_all
    }

    /// Returns true if [`Evaluator::legal`](crate::Evaluator::legal) can be false.
    pub fn is_restricted(&self) -> bool {
        self.0.restricted
    }

    /// Returns true if the two have one ML type.
    pub fn same_type(&self, other: &ColourSet) -> bool {
        // Types without variables unify without looking at any table.
        Unifier::new(&TypeNames::default())
            .unify(self.ty(), other.ty())
            .is_ok()
    }

    pub(crate) fn ty(&self) -> &Type {
        &self.0.ty
    }

    /// Returns the fields of a product or a record, in declared order. Other sets have none.
    pub fn fields(&self) -> &[Field] {
        match self.shape() {
            Shape::Fields { fields, .. } => fields,
            Shape::SubsetBy(base, _) | Shape::SubsetWith(base, ..) => {
                ensure_stack(|| base.fields())
            }
            _ => &[],
        }
    }

    /// Returns false if some value may differ from the one that its bytes decode to, as `~0.0` does.
    pub fn encodes_exactly(&self) -> bool {
        ensure_stack(|| match self.shape() {
            Shape::Real(_) => false,
            Shape::Fields { fields, .. } => fields.iter().all(|field| field.set.encodes_exactly()),
            Shape::Union(cases) => cases
                .iter()
                .flat_map(|case| &case.1)
                .all(Self::encodes_exactly),
            Shape::List(set, _) | Shape::SubsetBy(set, _) | Shape::SubsetWith(set, ..) => {
                set.encodes_exactly()
            }
            _ => true,
        })
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// Compares as CPN Tools does: constructors and fields as declared, lists and strings
    /// lexicographically.
    pub fn compare(&self, a: &Value, b: &Value) -> Ordering {
        let inner = |set: &ColourSet, a, b| {
            Some(ensure_stack(|| set.compare(a, b))).filter(|order| order.is_ne())
        };
        let order = match self.shape() {
            Shape::Fields { fields, .. } => fields.iter().find_map(|field| {
                inner(&field.set, a.field(field.position), b.field(field.position))
            }),
            Shape::List(element, _) => (a
                .elements()
                .zip(b.elements())
                .find_map(|(a, b)| inner(element, a, b)))
            .or_else(|| Some(a.elements().count().cmp(&b.elements().count()))),
            Shape::Union(cases) if a.tag() == b.tag() => {
                argument(cases, a).and_then(|(set, part)| inner(set, part, b.field(0)))
            }
            Shape::SubsetBy(base, _) | Shape::SubsetWith(base, ..) => inner(base, a, b),
            _ => Some(a.cmp(b)),
        };
        order.unwrap_or(Ordering::Equal)
    }

    /// Writes the value as CPN Tools prints it.
    pub fn show(&self, value: &Value) -> String {
        let mut text = String::new();
        self.write(value, &mut text);
        text
    }

    fn write(&self, value: &Value, text: &mut String) {
        let inner = |set: &ColourSet, value: &Value, text: &mut String| {
            ensure_stack(|| set.write(value, text))
        };
        match self.shape() {
            Shape::Unit(name) => text.push_str(name.as_deref().unwrap_or("()")),
            Shape::Bool(names) => text.push_str(&names[usize::from(value.as_bool())]),
            Shape::Int(_) if value.as_int() < 0 => {
                text.extend(["(", &notation::number(value.as_int()), ")"])
            }
            Shape::Int(_) => text.push_str(&value.as_int().to_string()),
            Shape::Large(_) => text.push_str(&notation::number(value.to_large())),
            Shape::Real(_) => text.push_str(&notation::real(value.as_real() + 0.0)),
            Shape::Text(..) => text.extend(["\"", &notation::from_bytes(value.as_text()), "\""]),
            Shape::Index(name, _) => {
                text.extend([name, "(", &notation::number(value.field(0).as_int()), ")"])
            }
            Shape::Fields { fields, labelled } => {
                text.push(if *labelled { '{' } else { '(' });
                for (index, field) in fields.iter().enumerate() {
                    text.push_str(if index > 0 { "," } else { "" });
                    if *labelled {
                        text.extend([&field.label, "="]);
                    }
                    inner(&field.set, value.field(field.position), text);
                }
                text.push(if *labelled { '}' } else { ')' });
            }
            Shape::List(set, _) => {
                text.push('[');
                for (index, element) in value.elements().enumerate() {
                    text.push_str(if index > 0 { "," } else { "" });
                    inner(set, element, text);
                }
                text.push(']');
            }
            Shape::Union(cases) => {
                let (name, argument) = &cases[value.tag()];
                text.push_str(name);
                if let Some(set) = argument {
                    text.push('(');
                    inner(set, value.field(0), text);
                    text.push(')');
                }
            }
            Shape::SubsetBy(base, _) | Shape::SubsetWith(base, ..) => inner(base, value, text),
        }
    }
}

impl fmt::Debug for ColourSet {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// A declared `var`. Two are equal if they have one index.
#[derive(Clone, Debug)]
pub struct Variable {
    pub(crate) index: usize,
    pub(crate) name: Name,
    pub(crate) set: ColourSet,
}

impl Variable {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn colour_set(&self) -> &ColourSet {
        &self.set
    }

    /// Counts from 0 in order of declaration, over a program and all its children.
    pub fn index(&self) -> usize {
        self.index
    }
}

impl Ord for Variable {
    fn cmp(&self, other: &Variable) -> Ordering {
        self.index.cmp(&other.index)
    }
}

impl PartialOrd for Variable {
    fn partial_cmp(&self, other: &Variable) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Variable {
    fn eq(&self, other: &Variable) -> bool {
        self.index == other.index
    }
}

impl Eq for Variable {}

impl Hash for Variable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.index.hash(state);
    }
}
