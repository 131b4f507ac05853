//! Automata against naive algorithms, their files, and charts of made-up traces.

mod figures;
mod files;
mod naive;
mod random;
