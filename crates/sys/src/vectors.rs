//! Uses the vector and bit instructions of the processor at hand, in a binary that runs on any.

/// Runs a hot loop as compiled for the best instructions that this processor has. That applies to
/// what is inlined into it, so the closure and all that it calls should be `#[inline(always)]`.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
#[inline(never)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    work()
}
