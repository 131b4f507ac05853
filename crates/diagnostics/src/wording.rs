//! Phrases that the messages of several crates share.

use std::borrow::Borrow;

/// Writes "a, b or c".
pub fn alternatives(items: &[impl Borrow<str>]) -> String {
    match items {
        [others @ .., last] if !others.is_empty() => {
            format!("{} or {}", others.join(", "), last.borrow())
        }
        _ => items.concat(),
    }
}
