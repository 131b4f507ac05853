//! Reads the tokens in rows, whichever back end has packed them.

use crate::backend::Backend;
use crate::coloured::Bag;
use crate::counts::too_many_tokens;
use crate::flat::FlatNet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, Numbering};
use std::sync::Arc;

pub(crate) struct PackedNet {
    pub backend: Box<dyn Backend>,
    pub net: FlatNet,
    /// This maps each place of the outline to the flat net's place.
    pub reported: Vec<usize>,
}

impl PackedNet {
    pub fn new(backend: Box<dyn Backend>, net: FlatNet) -> Self {
        Self {
            reported: net.reported().map(|(_, place)| place).collect(),
            backend,
            net,
        }
    }

    /// Wraps [`Backend::expander`], to give bounds under the names of a report.
    pub fn expander(
        self: &Arc<Self>,
        chosen: Option<&[bool]>,
        cache_bytes: usize,
    ) -> Box<dyn Expander> {
        Box::new(ReportedExpander {
            inner: self.backend.expander(chosen, cache_bytes),
            packed: Arc::clone(self),
        })
    }

    pub fn bag(
        &self,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
    ) -> Result<Arc<Bag>, Diagnostic> {
        let mut parts = vec![self.backend.constant_tokens(place)];
        for slot in self.backend.slots_of(place) {
            let value = numbering.layout().get(row, slot);
            parts.push(self.backend.tokens_in_slot(numbering, place, slot, value)?);
        }
        parts.retain(|part| !part.tokens.is_empty());
        if parts.len() <= 1 {
            return Ok(parts.pop().unwrap_or_default());
        }
        let tokens = parts.iter().flat_map(|part| &part.tokens).cloned();
        let bag = Bag::new(self.net.colour_set(place), tokens.collect());
        bag.map(Arc::new)
            .ok_or_else(|| too_many_tokens(self.net.place_name(place)))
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
