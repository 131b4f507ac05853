//! What a file may ask of a reader. docs/formats.md states the same values.

/// The largest size of a model, and of all the files that it uses together.
pub const FILE_BYTES: usize = 256 << 20;

pub const USED_FILES: usize = 1000;

/// The deepest nesting of terms, sorts and formulas. A chain of one associative operator counts as
/// one level.
pub const TERM_DEPTH: usize = 100;

/// The most transitions that the XOR transitions of a PNML net may stand for.
pub const XOR_CHOICES: usize = 100_000;

/// The most predicates of one CTL formula.
pub const FORMULA_PREDICATES: usize = 100_000;

/// A reader reports no more errors than this.
pub const ERRORS: usize = 100;

/// The most page instances that can be written, since a `.cpn` file lists every one.
pub const WRITTEN_INSTANCES: usize = 100_000;

/// The largest size of a file of state tables.
pub const TABLE_BYTES: usize = 4 << 20;

/// The most rows of state tables. A row for several states or events counts once for each.
pub const TABLE_ROWS: usize = 10_000;

/// The most operands of an expression in a cell, and the most conditions or actions of a row.
pub const CELL_OPERANDS: usize = 200;
