//! Tests automata against naive algorithms, and tests their files.

mod figures;
mod files;
mod naive;
mod random;
