//! The types of patterns, and the names that they bind.

use rustc_hash::FxHashMap;

use super::ir::{IrKind, IrPat, IrPatKind};
use super::{Elaborator, require_distinct};
use crate::Name;
use crate::deep::ensure_stack;
use crate::env::{Binding, Entry, LocalId, Namespace, Storage, ValueKind, value_binding};
use crate::error::{Error, Result, Span};
use crate::syntax::ast::{Pat, PatKind, Path};
use crate::types::{self, Type, label_order};

/// The names that the patterns of one rule or declaration bind, in order.
#[derive(Default)]
pub(super) struct Binders {
    pub names: Vec<(Name, LocalId, Type)>,
    /// The local that each name gets. The alternatives of `(p | q)` share them.
    known: FxHashMap<Name, (LocalId, Type)>,
}

impl Binders {
    pub fn bindings(self) -> impl Iterator<Item = Binding> {
        self.names.into_iter().map(|(name, local, ty)| {
            value_binding(name, ty, ValueKind::Stored(Storage::Local(local)))
        })
    }

    fn take_since(&mut self, start: usize) -> Vec<(Name, LocalId, Type)> {
        let mut names = self.names.split_off(start);
        names.sort_by_key(|binder| binder.1);
        names
    }
}

impl Elaborator<'_> {
    /// Checks a whole pattern, which matches values of type `expected`.
    pub(super) fn pattern(
        &mut self,
        pattern: &Pat,
        expected: &Type,
        binders: &mut Binders,
    ) -> Result<IrPat> {
        let (first, known) = (binders.names.len(), binders.known.len());
        let pattern = self.subpattern(pattern, expected, binders)?;
        if binders.names.len() - first != binders.known.len() - known {
            require_distinct(binders.names.iter().map(|binder| &binder.0), pattern.span)?;
        }
        Ok(pattern)
    }

    fn subpattern(
        &mut self,
        pattern: &Pat,
        expected: &Type,
        binders: &mut Binders,
    ) -> Result<IrPat> {
        self.types.allow_work();
        let kind = ensure_stack(|| self.pattern_kind(pattern, expected, binders))?;
        Ok(IrPat::new(kind, pattern.span))
    }

    fn pattern_kind(
        &mut self,
        pattern: &Pat,
        expected: &Type,
        binders: &mut Binders,
    ) -> Result<IrPatKind> {
        let span = pattern.span;
        Ok(match &*pattern.kind {
            PatKind::Wildcard => IrPatKind::Any,
            PatKind::Literal(literal) => {
                let (kind, ty) = self.literal(literal);
                self.expect("this pattern", span, &ty, expected)?;
                match kind {
                    IrKind::Number(number, ty) => IrPatKind::Number(number, ty),
                    IrKind::Constant(value) => IrPatKind::Constant(value),
                    _ => unreachable!("a literal is a number or a constant"),
                }
            }
            PatKind::Name(path) if self.is_binder(path) => {
                let (local, ty) = binders
                    .known
                    .entry(path.name.clone())
                    .or_insert_with(|| (self.new_local(), expected.clone()))
                    .clone();
                self.expect("this repeated name", span, &ty, expected)?;
                binders.names.push((path.name.clone(), local, ty));
                IrPatKind::Bind(local)
            }
            PatKind::Name(path) => self.constructed(path, None, span, expected, binders)?,
            PatKind::Apply(path, argument) => {
                self.constructed(path, Some(argument), span, expected, binders)?
            }
            PatKind::Tuple(fields) => {
                let types: Vec<Type> = fields.iter().map(|_| self.types.fresh()).collect();
                self.expect("this pattern", span, &Type::tuple(types.clone()), expected)?;
                let fields =
                    (fields.iter().zip(&types)).map(|(f, ty)| self.subpattern(f, ty, binders));
                IrPatKind::Record(fields.collect::<Result<_>>()?)
            }
            PatKind::Record { fields, flexible } => {
                self.record_pattern(fields, *flexible, span, expected, binders)?
            }
            PatKind::List(elements) => {
                let ty = self.types.fresh();
                self.expect("this pattern", span, &ty.within(types::LIST), expected)?;
                let elements = elements.iter().map(|e| self.subpattern(e, &ty, binders));
                IrPatKind::List(elements.collect::<Result<_>>()?)
            }
            PatKind::Typed(inner, ty) => {
                let ty = self.ty(ty)?;
                self.expect("this pattern", span, &ty, expected)?;
                self.subpattern(inner, &ty, binders)?.kind.into_inner()
            }
            PatKind::Both(first, second) => IrPatKind::Both(
                self.subpattern(first, expected, binders)?,
                self.subpattern(second, expected, binders)?,
            ),
            PatKind::Either(choices) => self.alternatives(choices, expected, binders)?,
        })
    }

    fn is_binder(&self, path: &Path) -> bool {
        path.qualifiers.is_empty()
            && !self
                .find_simple(Namespace::Value, &path.name)
                .is_some_and(|entry| entry.is_constructor())
    }

    fn constructed(
        &mut self,
        path: &Path,
        argument: Option<&Pat>,
        span: Span,
        expected: &Type,
        binders: &mut Binders,
    ) -> Result<IrPatKind> {
        let (constructor, ty) = match self.lookup(Namespace::Value, path)? {
            Entry::Value(scheme, ValueKind::Constructor(constructor)) => {
                if constructor.has_argument() != argument.is_some() {
                    let needs = argument.map_or("needs an", |_| "takes no");
                    let message = format!("the constructor `{path}` {needs} argument");
                    return Err(Error::typing(span, message));
                }
                (Some(constructor), self.types.instantiate(&scheme))
            }
            Entry::External(_) => (None, self.types.fresh()),
            _ => {
                return Err(path.is_not("a constructor, so a pattern cannot use it"));
            }
        };
        let (domain, range) = match (argument, ty.arguments()) {
            (Some(_), [domain, range]) => (domain.clone(), range.clone()),
            _ => (self.types.fresh(), ty),
        };
        self.expect("this pattern", span, &range, expected)?;
        let first_binder = binders.names.len();
        let argument = match argument {
            Some(argument) => self.subpattern(argument, &domain, binders)?,
            None => IrPat::new(IrPatKind::Any, span),
        };
        let locals = binders.names[first_binder..].iter().map(|binder| binder.1);
        Ok(match constructor {
            Some(constructor) => IrPatKind::Constructed(constructor, argument),
            None => IrPatKind::Never(locals.collect()),
        })
    }

    fn record_pattern(
        &mut self,
        fields: &[(Name, Pat)],
        flexible: bool,
        span: Span,
        expected: &Type,
        binders: &mut Binders,
    ) -> Result<IrPatKind> {
        require_distinct(fields.iter().map(|field| &field.0), span)?;
        let types = Vec::from_iter(fields.iter().map(|f| (f.0.clone(), self.types.fresh())));
        let ty = if flexible {
            self.types.flexible_record(types.clone())
        } else {
            Type::record(types.clone())
        };
        self.expect("this pattern", span, &ty, expected)?;
        let mut patterns = Vec::new();
        for ((label, ty), (_, field)) in types.into_iter().zip(fields) {
            patterns.push((label, self.subpattern(field, &ty, binders)?));
        }
        if flexible {
            return Ok(IrPatKind::Fields(patterns, ty));
        }
        patterns.sort_by(|a, b| label_order(&a.0, &b.0));
        Ok(IrPatKind::Record(
            patterns.into_iter().map(|field| field.1).collect(),
        ))
    }

    fn alternatives(
        &mut self,
        choices: &[Pat],
        expected: &Type,
        binders: &mut Binders,
    ) -> Result<IrPatKind> {
        let start = binders.names.len();
        let mut common = None;
        let mut patterns = Vec::new();
        for choice in choices {
            patterns.push(self.subpattern(choice, expected, binders)?);
            let names = binders.take_since(start);
            let first = common.get_or_insert_with(|| names.clone());
            if !first.iter().map(|b| b.1).eq(names.iter().map(|b| b.1)) {
                let message = "every alternative of a pattern must bind the same names";
                return Err(Error::typing(choice.span, message));
            }
        }
        binders.names.extend(common.into_iter().flatten());
        Ok(IrPatKind::Either(patterns))
    }
}
