//! A net together with its slots, under the names of a report.
//!
//! A report leaves out unnamed places, and lists a fusion set once for each of its members.

use crate::coloured::Bag;
use crate::flat::FlatNet;
use crate::learnt::LearningExpander;
use crate::slots::{Slot, Slots};
use crate::unfolded::{SlotProgram, UnfoldedExpander};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, Numbering, Outline};
use std::sync::Arc;

pub(crate) struct PackedNet {
    pub net: FlatNet,
    pub slots: Arc<Slots>,
    /// These are all the firings, if the net is unfolded.
    program: Option<Arc<SlotProgram>>,
    pub outline: Outline,
    /// This maps each place of the outline to the flat net's place.
    pub reported: Vec<usize>,
}

impl PackedNet {
    pub fn new(net: FlatNet, slots: Arc<Slots>, program: Option<SlotProgram>) -> Self {
        let (places, reported): (_, Vec<_>) = net
            .reported()
            .map(|(name, place)| (name.to_owned(), place))
            .unzip();
        let name = |slot: &Slot| {
            slot.place
                .map_or("the clock", |place| net.place_name(place))
                .to_owned()
        };
        let outline = Outline {
            places,
            transitions: Vec::from_iter(
                (0..net.transitions()).map(|t| net.transition_name(t).to_owned()),
            ),
            slots: match slots.is_sparse {
                true => vec![String::new()],
                false => slots.all.iter().map(name).collect(),
            },
            storage: reported.iter().map(|&place| slots.storage(place)).collect(),
        };
        Self {
            net,
            slots,
            program: program.map(Arc::new),
            outline,
            reported,
        }
    }

    pub fn is_unfolded(&self) -> bool {
        self.program.is_some()
    }

    /// With `chosen`, the expander acts as if the net had only those transitions.
    pub fn expander(
        self: &Arc<Self>,
        chosen: Option<&[bool]>,
        cache_bytes: usize,
    ) -> Box<dyn Expander> {
        Box::new(ReportedExpander {
            inner: match &self.program {
                Some(program) => Box::new(UnfoldedExpander::new(program, chosen, cache_bytes)),
                None => Box::new(LearningExpander::new(&self.slots, chosen, cache_bytes)),
            },
            packed: Arc::clone(self),
        })
    }

    pub fn bag(
        &self,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
    ) -> Result<Arc<Bag>, Diagnostic> {
        self.slots.bag(numbering, row, place)
    }
}

/// Gives the bounds of the reported places.
struct ReportedExpander {
    inner: Box<dyn Expander>,
    packed: Arc<PackedNet>,
}

impl Expander for ReportedExpander {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        self.inner.expand(numbering, rows, out)
    }

    fn skips_arcs(&self) -> bool {
        self.inner.skips_arcs()
    }

    fn bounds(&mut self, numbering: &Numbering) -> Bounds {
        let bounds = self.inner.bounds(numbering);
        let known = (self.packed.reported.iter()).filter_map(|&p| bounds.places.get(p));
        Bounds {
            places: known.copied().collect(),
            ..bounds
        }
    }

    fn memory_bytes(&self) -> usize {
        self.inner.memory_bytes()
    }
}
