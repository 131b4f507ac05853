//! Recursion that cannot overflow the stack, for trees whose depth the input decides.

use std::ops::Deref;

const RED_ZONE_BYTES: usize = 128 << 10;
const SEGMENT_BYTES: usize = 4 << 20;

/// Runs `work`, on a new stack segment if the current one is nearly used up.
#[inline]
pub fn ensure_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE_BYTES, SEGMENT_BYTES, work)
}

/// A box whose contents are dropped under [`ensure_stack`].
pub struct DeepBox<T>(Option<Box<T>>);

impl<T> DeepBox<T> {
    pub fn new(contents: T) -> Self {
        DeepBox(Some(Box::new(contents)))
    }

    pub fn into_inner(mut self) -> T {
        *self.0.take().expect("a box is full until it is consumed")
    }
}

impl<T> Deref for DeepBox<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().expect("a box is full until it is consumed")
    }
}

impl<T> Drop for DeepBox<T> {
    fn drop(&mut self) {
        ensure_stack(|| self.0 = None);
    }
}
