//! Unification, with levels.
//!
//! Types can grow exponentially, so every walk draws on one allowance of work. Once that is spent
//! the walks return nonsense at once, and the caller reports the limit (see `exhausted`).

mod schemes;

use std::sync::Arc;

use super::{ARRAY, Head, REF, Type, TypeClass, TypeNames};
use crate::deep::ensure_stack;

use crate::{Name, limits};

#[derive(Clone)]
pub struct Unifier<'a> {
    pub names: &'a TypeNames,
    slots: Vec<Slot>,
    /// How many `val`s and `fun`s the elaborator is inside.
    pub level: u32,
    work: i64,
}

#[derive(Clone)]
enum Slot {
    Bound(Type),
    Free(Free),
}

#[derive(Clone, Default)]
pub(super) struct Free {
    level: u32,
    pub class: TypeClass,
    /// The name of a type variable that the model wrote, which equals no other type.
    pub rigid: Option<Name>,
    /// The known fields, if it must be a record.
    pub fields: Option<Vec<(Name, Type)>>,
}

#[derive(Clone, Copy)]
pub enum Mismatch {
    Different,
    Circular,
    NoEquality,
}

type Unified = Result<(), Mismatch>;

impl<'a> Unifier<'a> {
    pub fn new(names: &'a TypeNames) -> Unifier<'a> {
        Unifier {
            names,
            slots: Vec::new(),
            level: 0,
            work: limits::TYPE_WORK,
        }
    }

    /// Adds the allowance for one more part of the text.
    pub fn allow_work(&mut self) {
        if !self.exhausted() {
            self.work += 200;
        }
    }

    pub fn exhausted(&self) -> bool {
        self.work < 0
    }

    /// Charges for work, and says whether it may be done.
    pub fn spend(&mut self, work: i64) -> bool {
        self.work -= work;
        self.work >= 0
    }

    fn add(&mut self, free: Free) -> Type {
        self.slots.push(Slot::Free(Free {
            level: self.level,
            ..free
        }));
        Type::Variable(self.slots.len() as u32 - 1)
    }

    pub fn fresh(&mut self) -> Type {
        self.add(Free::default())
    }

    pub fn fresh_in(&mut self, class: TypeClass) -> Type {
        self.add(Free {
            class,
            ..Free::default()
        })
    }

    pub fn rigid(&mut self, name: &Name, class: TypeClass) -> Type {
        self.add(Free {
            class,
            rigid: Some(name.clone()),
            ..Free::default()
        })
    }

    /// Some record with at least these fields.
    pub fn flexible_record(&mut self, fields: Vec<(Name, Type)>) -> Type {
        self.add(Free {
            fields: Some(fields),
            ..Free::default()
        })
    }

    /// Returns the type, with a variable at its top replaced by what it is bound to.
    pub fn resolve(&mut self, ty: &Type) -> Type {
        let mut end = ty;
        while let Type::Variable(variable) = end
            && let Slot::Bound(next) = &self.slots[*variable as usize]
        {
            end = next;
        }
        let end = end.clone();
        let mut step = ty.clone();
        while let Type::Variable(variable) = step
            && let Slot::Bound(next) = &mut self.slots[variable as usize]
        {
            step = std::mem::replace(next, end.clone());
        }
        end
    }

    /// Only for what `resolve` left as a variable.
    pub(super) fn free(&mut self, variable: u32) -> &mut Free {
        match &mut self.slots[variable as usize] {
            Slot::Free(free) => free,
            Slot::Bound(_) => unreachable!("the variable was resolved"),
        }
    }

    pub fn unify(&mut self, a: &Type, b: &Type) -> Unified {
        if !self.spend(1) {
            return Err(Mismatch::Different);
        }
        match (self.resolve(a), self.resolve(b)) {
            (Type::Variable(a), Type::Variable(b)) if a == b => Ok(()),
            (Type::Variable(a), Type::Variable(b)) if self.free(a).rigid.is_some() => {
                self.bind(b, &Type::Variable(a))
            }
            (Type::Variable(variable), other) | (other, Type::Variable(variable)) => {
                self.bind(variable, &other)
            }
            (Type::Parameter(a), Type::Parameter(b)) if a == b => Ok(()),
            (Type::Node(a), Type::Node(b)) if Arc::ptr_eq(&a, &b) => Ok(()),
            (Type::Node(a), Type::Node(b))
                if a.head == b.head && a.arguments.len() == b.arguments.len() =>
            {
                ensure_stack(|| {
                    a.arguments
                        .iter()
                        .zip(&b.arguments)
                        .try_for_each(|(a, b)| self.unify(a, b))
                })
            }
            _ => Err(Mismatch::Different),
        }
    }

    /// Unifies if that works, and otherwise changes nothing.
    pub fn try_unify(&mut self, a: &Type, b: &Type) -> bool {
        let before = self.slots.clone();
        let unified = self.unify(a, b).is_ok();
        if !unified {
            self.slots = before;
        }
        unified
    }

    fn bind(&mut self, variable: u32, ty: &Type) -> Unified {
        let free = self.free(variable).clone();
        if free.rigid.is_some() {
            return Err(Mismatch::Different);
        }
        self.lower(ty, free.level, Some(variable))?;
        if free.class.overloads != 0 {
            self.restrict(ty, free.class.overloads)?;
        }
        if let Some(fields) = free.fields {
            ensure_stack(|| self.require_fields(ty, fields))?;
        }
        if free.class.equality {
            self.require_equality(ty)?;
        }
        self.slots[variable as usize] = Slot::Bound(ty.clone());
        Ok(())
    }

    /// Brings the type's variables down to `level`, and fails if `forbidden` is one of them.
    fn lower(&mut self, ty: &Type, level: u32, forbidden: Option<u32>) -> Unified {
        self.each_variable(ty, &mut |unifier, variable| {
            let free = unifier.free(variable);
            free.level = free.level.min(level);
            if forbidden == Some(variable) {
                Err(Mismatch::Circular)
            } else {
                Ok(())
            }
        })
    }

    /// Visits the free variables, those in the fields of flexible records included.
    fn each_variable(
        &mut self,
        ty: &Type,
        visit: &mut impl FnMut(&mut Self, u32) -> Unified,
    ) -> Unified {
        if ty.is_ground() {
            return Ok(());
        }
        if !self.spend(1) {
            return Err(Mismatch::Different);
        }
        ensure_stack(|| match self.resolve(ty) {
            Type::Variable(variable) => {
                visit(self, variable)?;
                let fields = self.free(variable).fields.clone().unwrap_or_default();
                (fields.iter()).try_for_each(|field| self.each_variable(&field.1, visit))
            }
            other if other.is_ground() => Ok(()),
            other => other
                .arguments()
                .iter()
                .try_for_each(|argument| self.each_variable(argument, visit)),
        })
    }

    fn restrict(&mut self, ty: &Type, overloads: u8) -> Unified {
        let fits = match (ty, ty.head()) {
            (Type::Variable(variable), _) => {
                let free = self.free(*variable);
                let common = match free.class.overloads {
                    0 => overloads,
                    own => own & overloads,
                };
                let fits = common != 0
                    && free.fields.is_none()
                    && (free.rigid.is_none() || common == free.class.overloads);
                if fits {
                    free.class.overloads = common;
                }
                fits
            }
            (_, Some(&Head::Named(id))) => id < u8::BITS && overloads >> id & 1 == 1,
            _ => false,
        };
        if fits {
            Ok(())
        } else {
            Err(Mismatch::Different)
        }
    }

    fn require_fields(&mut self, ty: &Type, fields: Vec<(Name, Type)>) -> Unified {
        let &Type::Variable(variable) = ty else {
            if !matches!(ty.head(), Some(Head::Tuple | Head::Record(_))) {
                return Err(Mismatch::Different);
            }
            return fields.iter().try_for_each(|(label, field)| {
                let position = ty.field_position(label).ok_or(Mismatch::Different)?;
                self.unify(field, &ty.arguments()[position])
            });
        };
        let free = self.free(variable).clone();
        if free.rigid.is_some() || free.class.overloads != 0 {
            return Err(Mismatch::Different);
        }
        // After these checks, unifying fields cannot bind either record's own variable.
        fields
            .iter()
            .try_for_each(|field| self.lower(&field.1, free.level, Some(variable)))?;
        self.free(variable).fields.get_or_insert_default();
        for (label, field) in fields {
            let known = self.free(variable).fields.get_or_insert_default();
            match known.iter().find(|other| other.0 == label).cloned() {
                Some((_, other)) => self.unify(&field, &other)?,
                None => known.push((label, field)),
            }
        }
        Ok(())
    }

    /// Parameters count as having equality.
    pub fn require_equality(&mut self, ty: &Type) -> Unified {
        if !self.spend(1) {
            return Err(Mismatch::Different);
        }
        let ty = self.resolve(ty);
        match (&ty, ty.head()) {
            (Type::Variable(variable), _) => {
                let free = self.free(*variable);
                free.class.equality |= free.rigid.is_none();
                if free.class.equality {
                    Ok(())
                } else {
                    Err(Mismatch::NoEquality)
                }
            }
            (_, Some(Head::Named(REF | ARRAY))) => Ok(()),
            (_, Some(Head::Arrow)) => Err(Mismatch::NoEquality),
            (_, Some(&Head::Named(id))) if !self.names.get(id).admits_equality() => {
                Err(Mismatch::NoEquality)
            }
            _ => ensure_stack(|| {
                ty.arguments()
                    .iter()
                    .try_for_each(|argument| self.require_equality(argument))
            }),
        }
    }
}
