//! One thread's part of a state graph that exceeds memory. It knows neither the network nor what
//! its operations add up to.
//!
//! A [`GraphPart`] owns the states of its shards as nodes, numbered in the order of their rows. The
//! nodes' data and compressed arcs are columns that page to the scratch disk. Every part is given the same
//! [`Operation`], works on it and trades records with the others until none has anything left to
//! do, and then has [`Totals`] to report.

mod arc_block;
mod build;
mod error;
mod estimate;
mod link;
mod lists;
mod nodes;
mod operation;
mod part;
mod pending;
mod receive;
mod scan;
mod wave;

pub use error::{Error, Result};
pub use estimate::ScratchEstimate;
pub use operation::{Gather, Operation, Scan, Totals, Wave};
pub use part::{GraphPart, PartConfig};
