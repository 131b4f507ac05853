//! The table of named types, which only grows.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Type, TypeId};
use crate::Name;

#[derive(Default)]
pub struct TypeNames(boxcar::Vec<TypeName>);

pub struct TypeName {
    pub name: Name,
    equality: AtomicBool,
    /// A datatype has its constructors here in order, with the types of their arguments.
    pub constructors: OnceLock<Vec<(Name, Option<Type>)>>,
}

impl TypeName {
    pub fn admits_equality(&self) -> bool {
        self.equality.load(Ordering::Relaxed)
    }

    pub fn deny_equality(&self) {
        self.equality.store(false, Ordering::Relaxed);
    }
}

impl TypeNames {
    pub fn add(&self, name: Name, equality: bool) -> TypeId {
        self.0.push(TypeName {
            name,
            equality: equality.into(),
            constructors: OnceLock::new(),
        }) as TypeId
    }

    pub fn get(&self, id: TypeId) -> &TypeName {
        &self.0[id as usize]
    }
}
