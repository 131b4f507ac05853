//! Bounds that turn a runaway specification into an error.

/// The deepest nesting of statements, expressions, types and bodies. Each operator is a level.
pub const MAX_NESTING: usize = 250;
pub const MAX_ERRORS: usize = 50;
/// The most cells of one type, of one module's variables, or of one routine's.
pub const MAX_CELLS: usize = 1 << 16;
/// The most cells of all instances together, or of all routines that have been entered.
pub const MAX_TOTAL_CELLS: usize = 1 << 22;
pub const MAX_SET_MEMBERS: i64 = 1 << 16;
/// The most instances of a system, and also the most interaction points of one module.
pub const MAX_INSTANCES: usize = 4096;
pub const MAX_STATES: usize = 4096;
pub const MAX_CALL_DEPTH: usize = 2000;
/// The most steps that finding all the firings of one instance in one state may take.
pub const MAX_STEPS: usize = 20_000_000;
/// The most firings of an instance in a state, outputs of a transition, and initial states.
pub const MAX_OUTCOMES: usize = 1 << 16;

/// Runs `work` with enough stack for a tree of the greatest depth that is allowed.
#[inline]
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 4 << 20, work)
}
