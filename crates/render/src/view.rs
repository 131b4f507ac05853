//! The wrapper on which this crate defines how a part of a result is shown.

/// It derefs to the part, and displays as its text.
pub struct View<'a, T>(pub &'a T);

impl<T> std::ops::Deref for View<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}
