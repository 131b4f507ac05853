//! The kinds of file in which state tables are written.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Xml,
    /// CSV or TSV is written with this separator. Any usual separator is read.
    Separated(char),
    Markdown,
}
