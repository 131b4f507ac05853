//! A system as a model. Its places are the instances that have behaviour, and then the queues.

use crate::check::BodyScopes;
use crate::display::NO_MESSAGES;
use crate::edit::SystemEdit;
use crate::expander::CachedExpander;
use crate::firing::Firing;
use crate::logical_errors::{ErrorDetector, ExpandedState, LogicalError};
use crate::multiset_bounds::SystemMultisetCollector;
use crate::observer::SystemObserver;
use crate::partial_observer::PartialSystemObserver;
use crate::system::{State, System};
use crate::values::EMPTY_QUEUE;
use rustc_hash::FxHashSet;
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet};
use statefleet_model::{
    Decomposition, Edit, Expander, Growth, GrowthRequest, LabelRule, Labeller, Model,
    MultisetCollector, Numbering, Observer, Occurrence, Outline, PartialObserver, Replayer,
};
use std::any::Any;
use std::sync::Arc;

pub struct SystemModel {
    pub system: Arc<System>,
    names: BodyScopes,
    outline: Outline,
    /// The slot of each place of the outline.
    pub slots: Vec<usize>,
}

/// Adds primes to repeated names. A child and an interaction point, for example, can share one.
fn unique(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let free = |mut name: String| {
        while !taken.insert(name.clone()) {
            name.push('\'');
        }
        name
    };
    names.map(free).collect()
}

impl SystemModel {
    pub fn new(system: System, names: BodyScopes) -> Self {
        let instances = 0..system.instances.len();
        let shown = instances
            .clone()
            .filter(|&instance| system.has_behaviour(instance));
        let slots = Vec::from_iter(shown.chain(instances.end..system.slot_count()));
        let mut slot_names = Vec::from_iter(system.instances.iter().map(|own| own.name.clone()));
        slot_names.extend(system.queues.iter().map(|queue| queue.name.clone()));
        let rules = instances.flat_map(|instance| {
            (0..system.transitions_of(instance).len()).map(move |rule| (instance, rule))
        });
        let outline = Outline {
            places: unique(slots.iter().map(|&slot| slot_names[slot].clone())),
            transitions: unique(
                rules.map(|(instance, rule)| system.transition_name(instance, rule)),
            ),
            slots: slot_names,
            storage: vec![statefleet_model::PlaceStorage::Numbered; slots.len()],
        };
        Self {
            system: Arc::new(system),
            names,
            outline,
            slots,
        }
    }
}

impl Model for SystemModel {
    fn lexicon(&self) -> Option<&'static Lexicon> {
        Some(&crate::syntax::PASCAL)
    }

    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        let (system, mut requests) = (&self.system, GrowthRequest::default());
        for state in &system.initial {
            for (slot, value) in state.iter().enumerate() {
                requests.value(slot, value.clone());
            }
        }
        (0..system.queues.len())
            .for_each(|queue| requests.value(system.queue_slot(queue), EMPTY_QUEUE.into()));
        let mut numbering = Numbering::blank(system.slot_count());
        numbering.grow(requests, &mut Growth::default());
        let layout = numbering.layout();
        let mut rows = vec![0; layout.words() * system.initial.len()];
        for (row, state) in rows.chunks_exact_mut(layout.words()).zip(&system.initial) {
            for (slot, value) in state.iter().enumerate() {
                let number = numbering.number(slot, value);
                if !number.is_some_and(|number| layout.set(row, slot, number)) {
                    return Err(Diagnostic::internal("an initial value has no number"));
                }
            }
        }
        Ok((numbering, rows))
    }

    fn expander(&self, cache_bytes: usize) -> Box<dyn Expander> {
        Box::new(CachedExpander::new(&self.system, None, cache_bytes))
    }

    fn marking(&self, numbering: &Numbering, row: &[u64]) -> Vec<String> {
        let state = State { numbering, row };
        self.slots
            .iter()
            .map(|&slot| self.system.show(slot, state.value(slot)))
            .collect()
    }

    fn is_empty_place(&self, place: usize, content: &str) -> bool {
        self.slots[place] >= self.system.instances.len() && content == NO_MESSAGES
    }

    fn observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Box<dyn Observer>, Vec<Diagnostic>> {
        let (system, names, slots) = (&self.system, &self.names, &self.slots);
        let observer =
            SystemObserver::new(system, names, slots, declarations, predicates, cache_bytes)?;
        Ok(Box::new(observer))
    }

    fn replayer(&self) -> Box<dyn Replayer + '_> {
        Box::new(&*self.system)
    }

    fn labeller(
        &self,
        _: &[LabelRule],
        _: usize,
    ) -> Result<Box<dyn Labeller + '_>, Vec<Diagnostic>> {
        let message = "the transitions of an Estelle specification have no labels, so it has no service language";
        Err(vec![Diagnostic::new(ErrorKind::Unsupported, message)])
    }

    fn multiset_collector(&self) -> Option<Box<dyn MultisetCollector + '_>> {
        Some(Box::new(SystemMultisetCollector::new(
            &self.system,
            &self.slots,
        )))
    }

    fn edit_of(&self, earlier: &dyn Model) -> Result<Box<dyn Edit>, String> {
        let earlier: Option<&Self> = (earlier as &dyn Any).downcast_ref();
        let earlier = earlier.ok_or("the stored run is not of an Estelle specification")?;
        Ok(Box::new(SystemEdit::new(&earlier.system, &self.system)?))
    }

    fn decompose(&self, _: &[usize]) -> Result<Decomposition, Diagnostic> {
        Ok(crate::decomposition::of(&self.system, &self.slots))
    }

    fn partial_observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
    ) -> Result<Box<dyn PartialObserver>, Vec<Diagnostic>> {
        let observer =
            PartialSystemObserver::new(&self.system, &self.names, declarations, predicates);
        Ok(Box::new(observer?))
    }

    fn cause(&self, requirement: &str, numbering: &Numbering, row: &[u64]) -> Option<String> {
        let error = LogicalError::named(requirement)?;
        let system = &*self.system;
        let state = State { numbering, row };
        let firings = system.firings(state).ok()?;
        let transitions = Vec::from_iter(firings.iter().map(|firing| firing.transition as u32));
        let detector = ErrorDetector::new(system);
        let expanded = ExpandedState {
            system,
            state,
            transitions: &transitions,
        };
        detector
            .detects(error, expanded)
            .then(|| detector.cause(error, expanded))
    }
}

impl Replayer for &System {
    fn replay(
        &mut self,
        numbering: &Numbering,
        source: &[u64],
        transition: usize,
        target: &[u64],
    ) -> Result<Vec<Occurrence>, Diagnostic> {
        let [source, target] = [source, target].map(|row| State { numbering, row });
        let (instance, rule) = self.transition(transition);
        let leads_to_target = |firing: &Firing| {
            let mut values =
                Vec::from_iter((0..self.slot_count()).map(|slot| source.value(slot).to_vec()));
            for (&slot, value) in self.layouts[instance].accessed.iter().zip(&firing.accessed) {
                values[slot].clone_from(value);
            }
            for change in &firing.changes {
                let slot = self.queue_slot(change.queue);
                values[slot] = change.apply(source.value(slot));
            }
            values
                .iter()
                .enumerate()
                .all(|(slot, value)| value == target.value(slot))
        };

        let occurrence = |firing: Firing| {
            let binding = rule
                .bound
                .iter()
                .map(|(name, offset, ty)| (name.clone(), ty.show(&firing.binding[*offset..])));
            Occurrence {
                binding: binding.collect(),
                ..Occurrence::default()
            }
        };
        let firings = self.firings(source)?.into_iter();
        Ok(firings
            .filter(|firing| firing.transition == transition && leads_to_target(firing))
            .map(occurrence)
            .collect())
    }
}
