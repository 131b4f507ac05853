//! The heap blocks of values. Dropping one never overflows the stack.

use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use triomphe::ThinArc;

use super::{Repr, Value};
use crate::deep::ensure_stack;
use crate::error::Error;

/// The shared parts of a compound value, and a header whose meaning depends on the kind of value.
#[derive(Clone)]
pub(crate) struct Fields(ThinArc<Header, Value>);

#[derive(Clone, Copy, Default)]
pub(crate) struct Header {
    /// A constructor's number, or a closure's function.
    pub number: u32,
    /// How many curried arguments a closure has had.
    pub given: u32,
}

impl Header {
    #[inline]
    pub fn of(number: u32) -> Header {
        Header { number, given: 0 }
    }
}

impl Deref for Fields {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.0.slice
    }
}

impl Fields {
    #[inline]
    pub fn new(
        header: Header,
        fields: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>,
    ) -> Fields {
        Fields(ThinArc::from_header_and_iter(header, fields.into_iter()))
    }

    pub fn header(&self) -> Header {
        self.0.header.header
    }

    pub fn is_shared(&self) -> bool {
        ThinArc::strong_count(&self.0) > 1
    }

    /// If nobody else holds the fields and they lead further, drops all but the last and returns
    /// it.
    fn dismantle(&mut self) -> Option<Value> {
        if self.is_shared() || self.iter().all(|field| field.fields().is_empty()) {
            return None;
        }
        self.0.with_arc_mut(|block| {
            let (last, others) = triomphe::Arc::get_mut(block)?
                .slice_mut()
                .split_last_mut()?;
            for field in others.iter_mut().filter(|field| !field.fields().is_empty()) {
                ensure_stack(|| *field = Value::UNIT);
            }
            Some(std::mem::take(last))
        })
    }
}

impl Drop for Fields {
    fn drop(&mut self) {
        let mut rest = self.dismantle();
        while let Some(Value(
            Repr::Record(mut fields)
            | Repr::Tagged(mut fields)
            | Repr::Cons(mut fields)
            | Repr::Closure(mut fields),
        )) = rest
        {
            rest = fields.dismantle();
        }
    }
}

/// A reference or an array.
pub(crate) struct Cell {
    /// The evaluation that made it, which may change it.
    pub owner: u64,
    contents: Mutex<CellContents>,
}

pub struct CellContents {
    pub items: Vec<Value>,
    /// This is the error of a failed declaration that might have assigned to the cell.
    pub invalidated_by: Option<Arc<Error>>,
}

impl Cell {
    pub fn new(owner: u64, items: Vec<Value>) -> Cell {
        Cell {
            owner,
            contents: Mutex::new(CellContents {
                items,
                invalidated_by: None,
            }),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, CellContents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Cell {
    fn drop(&mut self) {
        let items = std::mem::take(&mut self.lock().items);
        ensure_stack(|| drop(items));
    }
}
