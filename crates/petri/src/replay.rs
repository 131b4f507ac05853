//! Checks a step against the net's own firing rule, and finds the bindings that make it.

use crate::coloured::{Bag, BindingSearch, Net};
use crate::description::PlainNet;
use crate::flat::NetKind;
use crate::packed::PackedNet;
use crate::plain;
use statefleet_cpnml::{Time, Value};
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_model::{Numbering, Occurrence, Replayer};
use std::sync::Arc;

pub(crate) fn replayer(packed: &PackedNet) -> Box<dyn Replayer + '_> {
    match &packed.net.kind {
        NetKind::Plain(net) => Box::new(PlainReplayer { packed, net }),
        NetKind::Coloured(net) => Box::new(ColouredReplayer::new(packed, net)),
    }
}

fn bags(
    packed: &PackedNet,
    numbering: &Numbering,
    row: &[u64],
) -> Result<Vec<Arc<Bag>>, Diagnostic> {
    let places = 0..packed.net.places();
    places
        .map(|place| packed.bag(numbering, row, place))
        .collect()
}

struct PlainReplayer<'a> {
    packed: &'a PackedNet,
    net: &'a PlainNet,
}

impl Replayer for PlainReplayer<'_> {
    fn replay(
        &mut self,
        numbering: &Numbering,
        source: &[u64],
        transition: usize,
        target: &[u64],
    ) -> Result<Vec<Occurrence>, Diagnostic> {
        let firing = plain::firing((&self.net.transitions[transition], transition as u32));
        let [before, after] = [source, target].map(|row| bags(self.packed, numbering, row));
        let fits = (0..)
            .zip(before?.iter().zip(after?))
            .all(|(place, (before, after))| {
                let arc = firing.arc(place);
                arc.allows(before.size()) && arc.after(before.size()) == after.size()
            });
        Ok(Vec::from_iter(fits.then(Occurrence::default)))
    }
}

pub(crate) struct ColouredReplayer<'a> {
    packed: &'a PackedNet,
    net: &'a Net,
    search: BindingSearch,
}

impl Replayer for ColouredReplayer<'_> {
    fn replay(
        &mut self,
        numbering: &Numbering,
        source: &[u64],
        transition: usize,
        target: &[u64],
    ) -> Result<Vec<Occurrence>, Diagnostic> {
        let before = bags(self.packed, numbering, source)?;
        let after = bags(self.packed, numbering, target)?;
        // A state's clock is the time of the occurrence that made it.
        let clock = self.packed.slots.clock(numbering, target)?;
        let places = Vec::from_iter(0..before.len());
        let fitting = self.fitting(transition, [&before, &after], &places, clock)?;
        let occurrence = |index| self.occurrence(transition, index, clock);
        Ok(fitting.into_iter().map(occurrence).collect())
    }
}

impl<'a> ColouredReplayer<'a> {
    pub fn new(packed: &'a PackedNet, net: &'a Net) -> Self {
        let mut search = BindingSearch::new(net);
        search.keeps_values = true;
        Self {
            packed,
            net,
            search,
        }
    }

    /// Returns the variables' values in each occurrence that [`Self::fitting`] last looked at.
    pub fn values(&self) -> &[Vec<Option<Value>>] {
        &self.search.found.values
    }

    /// Describes the occurrence with this index in [`Self::values`].
    pub fn occurrence(&self, transition: usize, index: usize, clock: Option<Time>) -> Occurrence {
        let schema = &self.net.transitions[transition].schema;
        Occurrence {
            binding: schema.binding(self.values()[index].iter().map(Option::as_ref)),
            time: clock.map(|time| time.to_string()),
            label: None,
        }
    }

    /// Returns the occurrences that lead from one marking to the other on `places`, which must
    /// include all that the transition touches.
    pub fn fitting(
        &mut self,
        transition: usize,
        [before, after]: [&[Arc<Bag>]; 2],
        places: &[usize],
        clock: Option<Time>,
    ) -> Result<Vec<usize>, Diagnostic> {
        let (net, instance) = (self.net, &self.net.transitions[transition]);
        if instance.is_inhibited(before, clock) {
            return Ok(Vec::new());
        }
        self.search.run(net, transition, before, clock)?;
        let found = &self.search.found;
        let fits = |&index: &usize| {
            let occurrence = &found.occurrences[index];
            let leaves_as_in_target = |&place: &usize| {
                let (set, bag) = (&net.places[place].set, &*before[place]);
                let left = found.left_by(instance, occurrence, (place, set), bag, clock);
                left.is_some_and(|left| left.tokens == after[place].tokens)
            };
            occurrence.failure.is_none() && places.iter().all(leaves_as_in_target)
        };
        let all = (0..found.occurrences.len()).take_while(|_| interrupt::reason().is_none());
        let fitting = all.filter(fits).collect();
        interrupt::check().map(|()| fitting)
    }
}
