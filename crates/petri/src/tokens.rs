//! Reads the tokens in rows, whichever back end has packed them.

use crate::backend::Backend;
use crate::coloured::Bag;
use crate::counts::too_many_tokens;
use crate::flat::FlatNet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, Numbering};
use std::sync::Arc;

pub(crate) struct Tokens {
    pub backend: Box<dyn Backend>,
    pub net: FlatNet,
    /// The flat net's place for each place of the outline.
    pub reported: Vec<usize>,
}

impl Tokens {
    pub fn new(backend: Box<dyn Backend>, net: FlatNet) -> Self {
        Self {
            reported: net.reported().map(|(_, place)| place).collect(),
            backend,
            net,
        }
    }

    /// As [`Backend::expander`].
    pub fn expander(
        self: &Arc<Self>,
        chosen: Option<&[bool]>,
        cache_bytes: usize,
    ) -> Box<dyn Expander> {
        Box::new(ReportedExpander {
            inner: self.backend.expander(chosen, cache_bytes),
            tokens: Arc::clone(self),
        })
    }

    pub fn bag(
        &self,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
    ) -> Result<Arc<Bag>, Diagnostic> {
        let mut shares = vec![self.backend.fixed(place)];
        for slot in self.backend.slots_of(place) {
            let value = numbering.layout().get(row, slot);
            shares.push(self.backend.share(numbering, place, slot, value)?);
        }
        shares.retain(|share| !share.tokens.is_empty());
        if shares.len() <= 1 {
            return Ok(shares.pop().unwrap_or_default());
        }
        let tokens = shares.iter().flat_map(|share| &share.tokens).cloned();
        let bag = Bag::new(self.net.colour_set(place), tokens.collect());
        bag.map(Arc::new)
            .ok_or_else(|| too_many_tokens(self.net.place_name(place)))
    }
}

/// Gives the bounds of the reported places.
struct ReportedExpander {
    inner: Box<dyn Expander>,
    tokens: Arc<Tokens>,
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
        let known = (self.tokens.reported.iter()).filter_map(|&p| bounds.places.get(p));
        Bounds {
            places: known.copied().collect(),
            ..bounds
        }
    }

    fn memory_bytes(&self) -> usize {
        self.inner.memory_bytes()
    }
}
