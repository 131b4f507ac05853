//! The wrapper on which this crate defines how a part of a result is shown.

use std::fmt::{self, Display, Formatter};

/// A view derefs to the part, and displays as its text.
pub struct View<'a, T>(pub &'a T);

impl<T> std::ops::Deref for View<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

/// Writes the text of each part in turn.
pub fn write_all<'a, T: 'a>(
    f: &mut Formatter,
    parts: impl IntoIterator<Item = &'a T>,
) -> fmt::Result
where
    View<'a, T>: Display,
{
    parts.into_iter().try_for_each(|part| View(part).fmt(f))
}
