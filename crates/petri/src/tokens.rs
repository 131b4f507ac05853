//! Reads the tokens in rows, whichever back end has packed them.

use crate::backend::Backend;
use crate::coloured::{Bag, Net};
use crate::counts::too_many_tokens;
use crate::description::PlainNet;
use statefleet_cpnml::ColourSet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, Numbering};
use std::sync::Arc;

/// The net whose firing rule a back end implements.
pub(crate) enum Semantics {
    Plain(PlainNet),
    Coloured(Arc<Net>),
}

pub(crate) struct Tokens {
    pub backend: Box<dyn Backend>,
    pub semantics: Semantics,
    /// The flat net's place for each place of the outline.
    pub reported: Vec<usize>,
    unit: ColourSet,
}

impl Tokens {
    pub fn new(backend: Box<dyn Backend>, semantics: Semantics) -> Self {
        Self {
            reported: match &semantics {
                Semantics::Plain(net) => (0..net.places.len()).collect(),
                Semantics::Coloured(net) => net.reported.iter().map(|(_, place)| *place).collect(),
            },
            backend,
            semantics,
            unit: ColourSet::unit(),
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

    pub fn set(&self, place: usize) -> &ColourSet {
        match &self.semantics {
            Semantics::Plain(_) => &self.unit,
            Semantics::Coloured(net) => &net.places[place].set,
        }
    }

    pub fn name(&self, place: usize) -> &str {
        &self.backend.outline().places[place]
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
        let bag = Bag::new(self.set(place), tokens.collect());
        bag.map(Arc::new)
            .ok_or_else(|| too_many_tokens(self.name(place)))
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
        let known = self
            .tokens
            .reported
            .iter()
            .filter_map(|&p| bounds.places.get(p));
        Bounds {
            places: known.copied().collect(),
            ..bounds
        }
    }

    fn memory_bytes(&self) -> usize {
        self.inner.memory_bytes()
    }
}
