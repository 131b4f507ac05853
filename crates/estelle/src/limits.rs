//! Bounds that turn a runaway specification into an error.

/// Of statements, expressions, types and bodies. Each operator of a chain counts as a level.
pub const MAX_NESTING: usize = 250;
pub const MAX_ERRORS: usize = 50;
/// Of one type, one module's variables, or one routine's.
pub const MAX_CELLS: usize = 1 << 16;
/// Of all instances together, or of all routines that have been entered.
pub const MAX_TOTAL_CELLS: usize = 1 << 22;
pub const MAX_SET_MEMBERS: i64 = 1 << 16;
/// Of the whole system, and also the interaction points of one module.
pub const MAX_INSTANCES: usize = 4096;
pub const MAX_STATES: usize = 4096;
pub const MAX_CALL_DEPTH: usize = 2000;
/// To find all that one instance can do in one state.
pub const MAX_STEPS: usize = 20_000_000;
/// What one instance can do in one state, what one transition sends, and the initial states.
pub const MAX_OUTCOMES: usize = 1 << 16;

/// Runs `work` with enough stack for a tree of the greatest depth that is allowed.
#[inline]
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 4 << 20, work)
}
