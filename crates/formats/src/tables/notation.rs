//! The kinds of file in which state tables are written.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Xml,
    /// With the separator to write. Any is read.
    Separated(char),
    Markdown,
}
