//! `colset` declarations: each binds a colour set, a type, a structure, and perhaps constructors.

mod structure;

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Declarer;
use crate::Name;
use crate::deep::DeepBox;
use crate::elaborate::{Elaborator, datatype_bindings, require_distinct};
use crate::env::{Binding, Entry, Namespace, ValueKind, type_binding, value_binding};
use crate::error::{Error, Result, Span};
use crate::value::colour::{ColourSet, Definition, Field, Shape};

use crate::run::Context;
use crate::syntax::ast::{self, Bounds, ColourKind, Path};
use crate::time::TimeKind;
use crate::types::{BOOL, INT, LARGE, LIST, REAL, STRING, Type, TypeId};
use crate::value::Value;

impl Elaborator<'_> {
    pub fn colour_set(&self, path: &Path) -> Result<ColourSet> {
        match self.lookup(Namespace::ColourSet, path)? {
            Entry::ColourSet(set) => Ok(set),
            _ => Err(path.is_not("a colour set")),
        }
    }
}

fn constant(name: &Name, ty: &Type, value: Value) -> Binding {
    value_binding(name.clone(), ty.clone(), ValueKind::constant(value))
}

impl Declarer<'_, '_> {
    pub(super) fn colour_set(
        &mut self,
        declared: &ast::ColourSet,
        span: Span,
    ) -> Result<Vec<Binding>> {
        let name = &declared.name;
        let mut bindings = Vec::new();
        let (ty, shape) = self.shape(declared, span, &mut bindings)?;
        let mut definition = Definition::new(name.clone(), span, ty.aliased(name), shape);
        (definition.timed, definition.declares_all) = (declared.timed, declared.declares_all);
        let set = ColourSet(Arc::new(definition));
        // A datatype's own binding comes later, and wins.
        bindings.insert(0, type_binding(name.clone(), 0, set.ty().clone()));
        let structure = structure::of(self.tables, &set);
        bindings.push((Namespace::Structure, name.clone(), structure));
        bindings.push((Namespace::ColourSet, name.clone(), Entry::ColourSet(set)));
        Ok(bindings)
    }

    fn shape(
        &self,
        declared: &ast::ColourSet,
        span: Span,
        bindings: &mut Vec<Binding>,
    ) -> Result<(Type, Arc<DeepBox<Shape>>)> {
        let elaborator = self.elaborator();
        let mut datatype = |constructors| {
            let id = self.tables.types.add(declared.name.clone(), true);
            bindings.extend(datatype_bindings(self.tables, id, 0, constructors));
            Type::named(id)
        };
        let (ty, shape) = match &declared.kind {
            ColourKind::Unit(name) => {
                bindings.extend(name.iter().map(|n| constant(n, &Type::unit(), Value::UNIT)));
                (Type::unit(), Shape::Unit(name.clone()))
            }
            ColourKind::Bool(names) => {
                let names = names.clone().map(<[Name; 2]>::from);
                for (name, truth) in names.iter().flatten().zip([false, true]) {
                    bindings.push(constant(name, &Type::named(BOOL), Value::bool(truth)));
                }
                let names = names.unwrap_or_else(|| ["false".into(), "true".into()]);
                (Type::named(BOOL), Shape::Bool(names))
            }
            ColourKind::Int(bounds) => (
                Type::named(INT),
                Shape::Int(self.range(bounds, INT, Value::as_int)?),
            ),
            ColourKind::Large(bounds) => {
                let range = self.range(bounds, LARGE, Value::to_large)?;
                (Type::named(LARGE), Shape::Large(range))
            }
            ColourKind::Real(bounds) => {
                let range = self.range(bounds, REAL, Value::as_real)?;
                (Type::named(REAL), Shape::Real(range))
            }
            ColourKind::Time if self.tables.time == TimeKind::Real => {
                (Type::named(REAL), Shape::Real(None))
            }
            ColourKind::Time => (Type::named(LARGE), Shape::Large(None)),
            ColourKind::Text(characters, lengths) => {
                let characters = self.characters(characters, span)?;
                let lengths = self.lengths(lengths, span)?;
                (Type::named(STRING), Shape::Text(characters, lengths))
            }
            ColourKind::Index(name, bounds) => {
                let range = self.range(bounds, INT, Value::as_int)?;
                let ty = datatype(vec![(name.clone(), Some(Type::named(INT)))]);
                (ty, Shape::Index(name.clone(), range))
            }
            ColourKind::Product(factors) => {
                let labels = (1..).map(|number: usize| Name::from(number.to_string()));
                let declared = Vec::from_iter(labels.zip(factors.iter().cloned()));
                fields(&elaborator, &declared, false)?
            }
            ColourKind::Record(declared) => {
                require_distinct(declared.iter().map(|field| &field.0), span)?;
                fields(&elaborator, declared, true)?
            }
            ColourKind::List(element, lengths) => {
                let element = elaborator.colour_set(element)?;
                let ty = element.ty().within(LIST);
                (ty, Shape::List(element, self.lengths(lengths, span)?))
            }
            ColourKind::Union(declared) => {
                require_distinct(declared.iter().map(|case| &case.0), span)?;
                let (mut cases, mut constructors) = (Vec::new(), Vec::new());
                for (name, path) in declared {
                    let set = path.as_ref().map(|path| elaborator.colour_set(path));
                    let set = set.transpose()?;
                    constructors.push((name.clone(), set.as_ref().map(|set| set.ty().clone())));
                    cases.push((name.clone(), set));
                }
                (datatype(constructors), Shape::Union(cases))
            }
            ColourKind::SubsetBy(base, predicate) => {
                let base = elaborator.colour_set(base)?;
                let ty = Type::arrow(base.ty().clone(), Type::named(BOOL));
                let predicate = self.value_of("the predicate", predicate, &ty)?;
                (base.ty().clone(), Shape::SubsetBy(base, predicate))
            }
            ColourKind::SubsetWith(base, list) => {
                self.listed_subset(elaborator.colour_set(base)?, list)?
            }
            ColourKind::Alias(base) => {
                let base = elaborator.colour_set(base)?;
                return Ok((base.ty().clone(), base.0.shape.clone()));
            }
        };
        Ok((ty, Arc::new(DeepBox::new(shape))))
    }

    fn range<T: PartialOrd>(
        &self,
        bounds: &Bounds,
        ty: TypeId,
        convert: impl Fn(&Value) -> T,
    ) -> Result<Option<RangeInclusive<T>>> {
        let Some((low, high)) = bounds else {
            return Ok(None);
        };
        let bound = |expr| self.value_of("this bound", expr, &Type::named(ty));
        let range = convert(&bound(low)?)..=convert(&bound(high)?);
        if range.is_empty() {
            let message = "this range is empty: its lower bound is above its upper bound";
            return Err(Error::evaluation(low.span.to(high.span), message));
        }
        Ok(Some(range))
    }

    fn characters(&self, bounds: &Bounds, span: Span) -> Result<RangeInclusive<u8>> {
        let Some(range) = self.range(bounds, STRING, |text| text.as_text().to_vec())? else {
            return Ok(0..=u8::MAX);
        };
        let message = "the bounds of a string colour set are strings of one character";
        match (&range.start()[..], &range.end()[..]) {
            (&[low], &[high]) => Ok(low..=high),
            _ => Err(Error::evaluation(span, message)),
        }
    }

    fn lengths(&self, bounds: &Bounds, span: Span) -> Result<Option<RangeInclusive<i64>>> {
        match self.range(bounds, INT, Value::as_int)? {
            Some(range) if *range.start() < 0 => {
                Err(Error::evaluation(span, "a length cannot be negative"))
            }
            range => Ok(range),
        }
    }

    fn listed_subset(&self, base: ColourSet, expr: &ast::Expr) -> Result<(Type, Shape)> {
        let list = self.value_of("the list of members", expr, &base.ty().within(LIST))?;
        Context::at_start(self.tables, false)
            .check_unshared_size(&list)
            .map_err(|fault| fault.at(expr.span))?;
        #[expect(clippy::mutable_key_type, reason = "a colour holds no reference")]
        let mut seen = FxHashSet::default();
        let members = Vec::from_iter(list.elements().filter(|m| seen.insert(*m)).cloned());
        let mut sorted: Vec<usize> = (0..members.len()).collect();
        sorted.sort_by_key(|position| &members[*position]);
        Ok((base.ty().clone(), Shape::SubsetWith(base, members, sorted)))
    }
}

fn fields(
    elaborator: &Elaborator,
    declared: &[(Name, Path)],
    labelled: bool,
) -> Result<(Type, Shape)> {
    let sets = declared.iter().map(|field| elaborator.colour_set(&field.1));
    let sets = sets.collect::<Result<Vec<_>>>()?;
    let labels = declared.iter().map(|field| field.0.clone());
    let ty = Type::record(
        labels
            .zip(sets.iter().map(|set| set.ty().clone()))
            .collect(),
    );
    let field = |((label, _), set): (&(Name, Path), ColourSet)| {
        Some(Field {
            label: label.clone(),
            position: ty.field_position(label)?,
            set,
        })
    };
    let fields = declared.iter().zip(sets).filter_map(field).collect();
    Ok((ty, Shape::Fields { fields, labelled }))
}
