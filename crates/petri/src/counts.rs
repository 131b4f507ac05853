//! Numbers of tokens, which have at most 64 bits.

use statefleet_diagnostics::{Diagnostic, ErrorKind};

pub(crate) fn bits_for(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

pub(crate) fn too_many_tokens(place: &str) -> Diagnostic {
    let message = format!("place {place} would hold more than {} tokens", u64::MAX);
    Diagnostic::new(ErrorKind::Limit, message)
}
