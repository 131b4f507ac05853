//! The edited model with the stored run behind it.

use crate::arcs::StoredArcs;
use crate::budget::Budget;
use crate::error::Result;
use crate::expander::ReusingExpander;
use crate::images::Images;
use crate::pairing::Pairing;
use crate::stored_graph::StoredGraph;
use crate::{NotReusable, ReuseLimits, StoredRun, arcs, cache, images};
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{
    Decomposition, Edit, EditedTransitions, Expander, Expansion, LabelRule, Labeller, Model,
    MultisetCollector, Numbering, Observer, Outline, PartialObserver, Replayer, codec,
};
use statefleet_rundir::Snapshot;
use std::path::Path;
use std::sync::Arc;

/// Work on more states than this is announced.
const ANNOUNCED_STATES: usize = 200_000;

/// This has the present model's states, rows and arcs. Only its first numbering is larger.
pub struct ReusingModel {
    present: Arc<dyn Model>,
    edit: Box<dyn Edit>,
    graph: Arc<StoredGraph>,
    initial_rows: Vec<u64>,
}

/// Records what is learnt and done while a stored run is prepared for reuse.
#[derive(Default)]
pub struct ReuseSummary {
    pub transitions: Option<EditedTransitions>,
    /// The earlier model expanded so many states again, to find their arcs.
    pub recovered: u64,
}

impl ReusingModel {
    /// Fills in `preparation` as far as it gets, even if it then fails.
    pub fn new(
        stored: &StoredRun,
        present: Arc<dyn Model>,
        limits: ReuseLimits,
        preparation: &mut ReuseSummary,
    ) -> Result<Self> {
        let edit = present.edit_of(stored.model).map_err(NotReusable)?;
        let outlines = (stored.model.outline(), present.outline());
        let pairing = Pairing::new(&*edit, outlines.0, outlines.1);
        let edited = (preparation.transitions).insert(pairing.by_name(outlines.0, outlines.1));
        let expanded = stored.snapshot.checkpoint.tally.expanded;
        if edited.kept == 0 {
            return Err(NotReusable("the edit affects every transition".into()));
        } else if expanded == 0 {
            return Err(NotReusable("the stored run has expanded no marking".into()));
        }

        let budget = Budget::new(limits);
        let (earlier, (first, initial_rows)) = (numbering(stored, &budget)?, present.start()?);
        let (arc_bytes, finding_bytes) = arcs::bytes(stored, &earlier)?;
        budget.admit(arc_bytes + finding_bytes.max(images::bytes(stored, &first)))?;
        let arcs = match cache::read(stored) {
            Some(arcs) => arcs,
            None => {
                if stored.states() > ANNOUNCED_STATES {
                    log::info!("finding the arcs of {} again", stored.path.display());
                }
                let arcs = StoredArcs::find(stored, &earlier, &budget)?;
                preparation.recovered = expanded;
                if limits.writes_cache {
                    cache::write(stored, &arcs, limits.disk_reserve);
                }
                arcs
            }
        };

        let first_words = first.layout().words();
        let images = Images::new(stored, &earlier, &*edit, first, &budget, arc_bytes)?;
        if !images.exist.contains(&true) {
            let why = "no stored marking is one of the edited model";
            return Err(NotReusable(why.into()));
        }
        let padding = vec![0; images.numbering.layout().words() - first_words];
        let initial_rows = initial_rows.chunks_exact(first_words);
        let padded = initial_rows.flat_map(|row| [row, &padding].concat());
        Ok(Self {
            initial_rows: padded.collect(),
            graph: Arc::new(StoredGraph::new(arcs, images, pairing)?),
            present,
            edit,
        })
    }

    /// Returns a checksum of the first numbering. Processes of one run must agree on it, since
    /// the images are rows of that numbering.
    pub fn numbering_checksum(&self) -> u32 {
        crc32fast::hash(&codec::encode(&self.graph.numbering.whole()))
    }

    /// Stores the arcs of a run of this model in its directory, for the next edit.
    pub fn keep_arcs(&self, path: &Path, limits: ReuseLimits) -> Result<()> {
        let stored = &StoredRun {
            path,
            snapshot: &Snapshot::read(path)?,
            model: self,
        };
        let budget = Budget::new(limits);
        let numbering = numbering(stored, &budget)?;
        let (arc_bytes, finding_bytes) = arcs::bytes(stored, &numbering)?;
        budget.admit(arc_bytes + finding_bytes)?;
        cache::write(
            stored,
            &StoredArcs::find(stored, &numbering, &budget)?,
            limits.disk_reserve,
        );
        Ok(())
    }
}

fn numbering(stored: &StoredRun, budget: &Budget) -> Result<Numbering> {
    budget.admit(stored.snapshot.value_bytes)?;
    stored.numbering()
}

// A method that is left to its default would hide what the present model has to say.
#[warn(clippy::missing_trait_methods)]
impl Model for ReusingModel {
    fn outline(&self) -> &Outline {
        self.present.outline()
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        Ok((self.graph.numbering.clone(), self.initial_rows.clone()))
    }

    fn expander(&self, cache_bytes: usize) -> Box<dyn Expander> {
        Box::new(ReusingExpander {
            graph: Arc::clone(&self.graph),
            whole: self.present.expander(cache_bytes / 2),
            partial: (self.edit).expander(&self.graph.pairing.is_new, cache_bytes / 2),
            new_arcs: Expansion::default(),
            counts: Default::default(),
        })
    }

    fn marking(&self, numbering: &Numbering, row: &[u64]) -> Vec<String> {
        self.present.marking(numbering, row)
    }

    fn is_empty_place(&self, place: usize, content: &str) -> bool {
        self.present.is_empty_place(place, content)
    }

    fn lexicon(&self) -> Option<&'static Lexicon> {
        self.present.lexicon()
    }

    fn observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Box<dyn Observer>, Vec<Diagnostic>> {
        self.present.observer(declarations, predicates, cache_bytes)
    }

    fn replayer(&self) -> Box<dyn Replayer + '_> {
        self.present.replayer()
    }

    fn labeller(
        &self,
        rules: &[LabelRule],
        cache_bytes: usize,
    ) -> Result<Box<dyn Labeller + '_>, Vec<Diagnostic>> {
        self.present.labeller(rules, cache_bytes)
    }

    fn multiset_collector(&self) -> Option<Box<dyn MultisetCollector + '_>> {
        self.present.multiset_collector()
    }

    fn cause(&self, requirement: &str, numbering: &Numbering, row: &[u64]) -> Option<String> {
        self.present.cause(requirement, numbering, row)
    }

    fn summary(&self) -> Option<statefleet_model::Summary> {
        self.present.summary()
    }

    fn edit_of(&self, earlier: &dyn Model) -> Result<Box<dyn Edit>, String> {
        self.present.edit_of(earlier)
    }

    fn decompose(&self, whole_readers: &[usize]) -> Result<Decomposition, Diagnostic> {
        self.present.decompose(whole_readers)
    }

    fn partial_observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
    ) -> Result<Box<dyn PartialObserver>, Vec<Diagnostic>> {
        self.present.partial_observer(declarations, predicates)
    }
}
