//! Nets explored through the model contract, against counts found without it.

mod cnet;
mod errors;
mod explore;
mod plain;
mod plans;
mod random;
mod semantics;
mod sleep_sets;
