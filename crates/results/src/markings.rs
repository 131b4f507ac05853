//! Single markings, and the shape of all that were found.

use crate::json::{as_map, as_trace};
use serde::Serialize;
use statefleet_model::Trace;
use std::collections::BTreeMap;

#[derive(Debug, Serialize)]
pub struct Marking {
    pub number: u64,
    pub distance: u64,
    /// Only the places that hold tokens are listed.
    #[serde(serialize_with = "as_map")]
    pub places: Vec<(String, String)>,
    /// The enabled transitions are `None` if the search has not yet expanded the marking.
    pub enabled: Option<Vec<String>>,
    #[serde(serialize_with = "as_trace")]
    pub trace: Option<Trace>,
}

#[derive(Debug)]
pub struct Overview {
    /// This has the number of states at each distance from the initial ones.
    pub levels: Vec<u64>,
    /// This has every state in the order of its number, if there are few enough to draw.
    pub nodes: Option<Vec<OverviewNode>>,
}

#[derive(Debug)]
pub struct OverviewNode {
    pub level: u64,
    /// Only the places that hold tokens are listed.
    pub places: Vec<(String, String)>,
    /// This counts the arcs by target and transition. It is `None` if a successor is not known yet.
    pub arcs: Option<BTreeMap<usize, BTreeMap<String, u64>>>,
}

impl Overview {
    pub const MOST_DRAWN_STATES: u64 = 150;
}
