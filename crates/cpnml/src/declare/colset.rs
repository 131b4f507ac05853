//! `colset` declarations: each binds a colour set, a type, a structure, and perhaps constructors.

mod structure;

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Declarer;
use crate::Name;
use crate::deep::Deep;
use crate::elaborate::{Elaborator, datatype_bindings, require_distinct};
use crate::env::{Binding, Entry, Meaning, Space, type_binding, value_binding};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::value::colour::{ColourSet, Definition, Field, Shape};

use crate::run::Context;
use crate::syntax::ast::{self, Bounds, ColourKind, Path};
use crate::time::TimeKind;
use crate::types::{self, Type, TypeId};
use crate::value::Value;

impl Elaborator<'_> {
    pub fn colour_set(&self, path: &Path) -> Result<ColourSet> {
        match self.lookup(Space::ColourSet, path)? {
            Entry::ColourSet(set) => Ok(set),
            _ => Err(Error::typing(
                path.span,
                format!("`{path}` is not a colour set"),
            )),
        }
    }
}

fn invalid(span: Span, message: &str) -> Error {
    Error::new(ErrorKind::Evaluation, span, message)
}

fn constant(name: &Name, ty: &Type, value: Value) -> Binding {
    value_binding(name.clone(), ty.clone(), Meaning::constant(value))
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
        bindings.push((
            Space::Structure,
            name.clone(),
            structure::of(self.tables, &set),
        ));
        bindings.push((Space::ColourSet, name.clone(), Entry::ColourSet(set)));
        Ok(bindings)
    }

    fn shape(
        &self,
        declared: &ast::ColourSet,
        span: Span,
        bindings: &mut Vec<Binding>,
    ) -> Result<(Type, Arc<Deep<Shape>>)> {
        let elaborator = self.elaborator();
        let mut datatype = |constructors| {
            let id = self.tables.types.add(declared.name.clone(), true);
            bindings.extend(datatype_bindings(self.tables, id, 0, constructors));
            Type::named(id)
        };
        let (ty, shape) = match &declared.kind {
            ColourKind::Unit(name) => {
                bindings.extend(
                    name.iter()
                        .map(|name| constant(name, &Type::unit(), Value::UNIT)),
                );
                (Type::unit(), Shape::Unit(name.clone()))
            }
            ColourKind::Bool(names) => {
                let ty = Type::named(types::BOOL);
                let names = names.clone().map(<[Name; 2]>::from);
                bindings.extend(
                    names
                        .iter()
                        .flatten()
                        .zip([false, true])
                        .map(|(name, truth)| constant(name, &ty, Value::bool(truth))),
                );
                (
                    ty,
                    Shape::Bool(names.unwrap_or_else(|| ["false".into(), "true".into()])),
                )
            }
            ColourKind::Int(bounds) => (
                Type::named(types::INT),
                Shape::Int(self.range(bounds, types::INT, Value::as_int)?),
            ),
            ColourKind::Large(bounds) => (
                Type::named(types::LARGE),
                Shape::Large(self.range(bounds, types::LARGE, Value::to_large)?),
            ),
            ColourKind::Real(bounds) => (
                Type::named(types::REAL),
                Shape::Real(self.range(bounds, types::REAL, Value::as_real)?),
            ),
            ColourKind::Time if self.tables.time == TimeKind::Real => {
                (Type::named(types::REAL), Shape::Real(None))
            }
            ColourKind::Time => (Type::named(types::LARGE), Shape::Large(None)),
            ColourKind::Text {
                characters,
                lengths,
            } => {
                let characters = match self
                    .range(characters, types::STRING, |text| text.as_text().to_vec())?
                {
                    None => 0..=u8::MAX,
                    Some(range) => match (&range.start()[..], &range.end()[..]) {
                        (&[low], &[high]) => low..=high,
                        _ => {
                            return Err(invalid(
                                span,
                                "the bounds of a string colour set are strings of one character",
                            ));
                        }
                    },
                };
                (
                    Type::named(types::STRING),
                    Shape::Text {
                        characters,
                        lengths: self.lengths(lengths, span)?,
                    },
                )
            }
            ColourKind::Index(name, bounds) => {
                let range = self.range(bounds, types::INT, Value::as_int)?;
                (
                    datatype(vec![(name.clone(), Some(Type::named(types::INT)))]),
                    Shape::Index(name.clone(), range),
                )
            }
            ColourKind::Product(factors) => fields(
                &elaborator,
                &factors
                    .iter()
                    .zip(1..)
                    .map(|(path, number)| (format!("{number}").into(), path.clone()))
                    .collect::<Vec<_>>(),
                false,
            )?,
            ColourKind::Record(declared) => {
                require_distinct(declared.iter().map(|field| &field.0), span)?;
                fields(&elaborator, declared, true)?
            }
            ColourKind::List(element, lengths) => {
                let element = elaborator.colour_set(element)?;
                (
                    element.ty().within(types::LIST),
                    Shape::List(element, self.lengths(lengths, span)?),
                )
            }
            ColourKind::Union(cases) => {
                require_distinct(cases.iter().map(|case| &case.0), span)?;
                let case = |(name, path): &(Name, Option<Path>)| {
                    Ok((
                        name.clone(),
                        path.as_ref()
                            .map(|path| elaborator.colour_set(path))
                            .transpose()?,
                    ))
                };
                let cases = cases.iter().map(case).collect::<Result<Vec<_>>>()?;
                (
                    datatype(
                        cases
                            .iter()
                            .map(|(name, set)| {
                                (name.clone(), set.as_ref().map(|set| set.ty().clone()))
                            })
                            .collect(),
                    ),
                    Shape::Union(cases),
                )
            }
            ColourKind::SubsetBy(base, predicate) => {
                let base = elaborator.colour_set(base)?;
                let predicate = self.value_of(
                    "the predicate",
                    predicate,
                    &Type::arrow(base.ty().clone(), Type::named(types::BOOL)),
                )?;
                (base.ty().clone(), Shape::SubsetBy(base, predicate))
            }
            ColourKind::SubsetWith(base, list) => {
                self.listed_subset(elaborator.colour_set(base)?, list)?
            }
            ColourKind::Alias(base) => {
                return elaborator
                    .colour_set(base)
                    .map(|base| (base.ty().clone(), base.0.shape.clone()));
            }
        };
        Ok((ty, Arc::new(Deep::new(shape))))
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
        let bound = |expr| {
            self.value_of("this bound", expr, &Type::named(ty))
                .map(|value| convert(&value))
        };
        let range = bound(low)?..=bound(high)?;
        if range.is_empty() {
            Err(invalid(
                low.span.to(high.span),
                "this range is empty: its lower bound is above its upper bound",
            ))
        } else {
            Ok(Some(range))
        }
    }

    fn lengths(&self, bounds: &Bounds, span: Span) -> Result<Option<RangeInclusive<i64>>> {
        match self.range(bounds, types::INT, Value::as_int)? {
            Some(range) if *range.start() < 0 => Err(invalid(span, "a length cannot be negative")),
            range => Ok(range),
        }
    }

    fn listed_subset(&self, base: ColourSet, expr: &ast::Expr) -> Result<(Type, Shape)> {
        let list = self.value_of("the list of members", expr, &base.ty().within(types::LIST))?;
        Context::at_start(self.tables, false)
            .check_unshared_size(&list)
            .map_err(|fault| fault.at(expr.span))?;
        #[expect(clippy::mutable_key_type, reason = "a colour holds no reference")]
        let mut seen = FxHashSet::default();
        let members: Vec<Value> = list
            .elements()
            .filter(|member| seen.insert(*member))
            .cloned()
            .collect();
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
    let sets = declared
        .iter()
        .map(|field| elaborator.colour_set(&field.1))
        .collect::<Result<Vec<_>>>()?;
    let ty = Type::record(
        declared
            .iter()
            .zip(&sets)
            .map(|(field, set)| (field.0.clone(), set.ty().clone()))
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
