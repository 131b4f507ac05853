//! Single markings, and the shape of all that were found.

use crate::json::{as_map, as_trace};
use serde::Serialize;
use statefleet_model::Trace;
use std::collections::BTreeMap;

#[derive(Debug, Serialize)]
pub struct Marking {
    pub number: u64,
    pub distance: u64,
    /// Those that hold tokens.
    #[serde(serialize_with = "as_map")]
    pub places: Vec<(String, String)>,
    /// None if the search has not got as far as its successors.
    pub enabled: Option<Vec<String>>,
    #[serde(serialize_with = "as_trace")]
    pub trace: Option<Trace>,
}

#[derive(Debug)]
pub struct Overview {
    /// The number of states at each distance from the initial ones.
    pub levels: Vec<u64>,
    /// Every state in the order of its number, if there are few enough to draw.
    pub nodes: Option<Vec<OverviewNode>>,
}

#[derive(Debug)]
pub struct OverviewNode {
    pub level: u64,
    /// Those that hold tokens.
    pub places: Vec<(String, String)>,
    /// By target, how many arcs each transition has. None if some successor was not found yet.
    pub arcs: Option<BTreeMap<usize, BTreeMap<String, u64>>>,
}

impl Overview {
    pub const MOST_DRAWN_STATES: u64 = 150;
}
