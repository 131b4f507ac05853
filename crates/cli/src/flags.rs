//! The groups of flags that several commands share. Each turns into a part of a job.

pub mod cluster;
pub mod exports;
pub mod model;
pub mod questions;
pub mod run;
pub mod values;
