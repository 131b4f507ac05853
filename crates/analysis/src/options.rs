//! What is asked of an analysis.

use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_logic::{Condition, ConditionEvaluator, Properties, Property};
use statefleet_model::{Model, codec};
use statefleet_sys::machine;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Depth {
    Basic,
    /// This adds components, home markings, liveness, fairness and multiset bounds.
    Full,
}

#[derive(Clone, Debug, Default)]
pub struct AnalysisOptions {
    pub depth: Option<Depth>,
    pub skips_fairness: bool,
    /// If true, the search goes on after a violation.
    pub keeps_going: bool,
    /// If true, there is no search, and only the stored states are looked at.
    pub is_read_only: bool,
    pub properties: Properties,
    pub listing: ListingOptions,
    pub exports: Vec<Export>,
    pub wants_overview: bool,
}

/// An analysis may use these resources in this process.
#[derive(Clone, Copy, Debug)]
pub struct AnalysisResources {
    /// This limits the whole resident size of the process.
    pub memory_bytes: u64,
    pub threads: usize,
}

/// Says which markings to show. They are numbered from 1, nearer ones first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ListingOptions {
    /// If true, the dead markings are counted and listed.
    pub dead_markings: bool,
    /// The markings in which this predicate holds are counted and listed.
    pub find: Option<Snippet>,
    /// At most so many markings are listed for `dead_markings` and `find`.
    pub limit: usize,
    pub shown: Vec<u64>,
    /// These markings are shown with a shortest path.
    pub traced: Vec<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Export {
    pub format: ExportFormat,
    pub path: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ExportFormat {
    Dot {
        most_nodes: u64,
    },
    /// This picture has a node for each strongly connected component.
    DotOfComponents {
        most_nodes: u64,
    },
    Aldebaran,
}

impl AnalysisOptions {
    /// Type-checks every predicate, and returns the warnings.
    pub fn check(&self, model: &dyn Model) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
        let listed = self.listing.condition();
        let conditions = self.properties.conditions().into_iter().chain(&listed);
        let declarations = &self.properties.declarations;
        let of_predicates = ConditionEvaluator::new(model, declarations, conditions, 0)?.warnings();
        Ok([self.properties.warnings.clone(), of_predicates].concat())
    }

    pub(crate) fn key(&self, property: &Property) -> Vec<u8> {
        let (name, kind, text) = (&property.name, property.kind, &property.text);
        let mut key = codec::encode(&(&self.properties.declarations, name, kind.name, text));
        key.extend(Some(self.properties.revision).filter(|&revision| revision > 0));
        key
    }
}

impl ListingOptions {
    pub(crate) fn condition(&self) -> Option<Condition> {
        let dead = self.dead_markings.then_some(Condition::Dead);
        let found = self.find.clone().map(Condition::Predicate);
        let all = Vec::from_iter(dead.into_iter().chain(found));
        (!all.is_empty()).then_some(Condition::All(all))
    }

    pub fn is_empty(&self) -> bool {
        self.condition().is_none() && self.shown.is_empty() && self.traced.is_empty()
    }
}

impl AnalysisResources {
    /// Returns what the process has left, less a share for what the allocator keeps.
    pub(crate) fn free_bytes(self) -> usize {
        self.unused_bytes() / 4 * 3
    }

    pub(crate) fn unused_bytes(self) -> usize {
        let (resident, _) = machine::resident_bytes();
        self.memory_bytes.saturating_sub(resident) as usize
    }
}
