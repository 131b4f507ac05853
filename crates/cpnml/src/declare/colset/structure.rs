//! The structure that a colour set declares, with the types of its functions.

use crate::env::{Entry, Namespace, ValueKind, type_binding, value_binding};
use crate::refusal::Refusal;
use crate::run::Tables;
use crate::types::{self, Type};
use crate::value::colour::{ColourSet, Field, Shape};
use crate::value::{Repr, Value};

pub fn of(tables: &Tables, set: &ColourSet) -> Entry {
    let colours = Value(Repr::Colours(set.clone()));
    let [int, bool, string, order] =
        [types::INT, types::BOOL, types::STRING, types::ORDER].map(Type::named);
    let (colour, unit) = (set.ty(), Type::unit());
    let multiset = colour.within(types::LIST);
    let pair = Type::tuple(vec![colour.clone(); 2]);
    let mut members = vec![type_binding("cs", 0, colour.clone())];
    let mut add = |name: &str, primitive: &str, environment: Value, domain: &Type, range: &Type| {
        let function =
            ValueKind::constant(Value::closure(tables.primitives[primitive], environment));
        let ty = Type::arrow(domain.clone(), range.clone());
        members.push(value_binding(name, ty, function));
    };
    for (name, domain, range) in [
        ("all", &unit, &multiset),
        ("size", &unit, &int),
        ("ord", colour, &int),
        ("col", &int, colour),
        ("ran", &unit, colour),
        ("legal", colour, &bool),
        ("illegal_msg", colour, &string),
        ("mkstr", colour, &string),
        ("mkstr_ms", &multiset, &string),
        ("lt", &pair, &bool),
        ("cmp", &pair, &order),
        ("equal", &pair, &bool),
    ] {
        add(name, &format!("CS.{name}"), colours.clone(), domain, range);
    }
    let numbered = |number: usize| Value::record([colours.clone(), Value::int(number as i64)]);
    match set.shape() {
        Shape::Fields { fields, .. } => {
            let factor = |field: &Field| field.set.ty().within(types::LIST);
            let factors = match &fields[..] {
                [only] => factor(only),
                _ => Type::tuple(fields.iter().map(factor).collect()),
            };
            add("mult", "CS.mult", colours.clone(), &factors, &multiset);
            for (number, field) in fields.iter().enumerate() {
                let name = format!("set_{}", field.label);
                let range = Type::arrow(field.set.ty().clone(), colour.clone());
                add(&name, "CS.set", numbered(number), colour, &range);
            }
        }
        Shape::Union(cases) => {
            for (number, (constructor, _)) in cases.iter().enumerate() {
                let name = format!("of_{constructor}");
                add(&name, "CS.of", numbered(number), colour, &bool);
            }
        }
        _ => {}
    }
    for name in ["input", "output", "input_ms", "output_ms"] {
        members.push((Namespace::Value, name.into(), Entry::External(Refusal::Io)));
    }
    Entry::structure(members)
}
