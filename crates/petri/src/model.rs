//! A packed net as a model.

use crate::packed::PackedNet;
use crate::{decomposition, edit, labeller, multiset_bounds, observer, replay, summary};
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{
    Decomposition, Edit, Expander, LabelRule, Labeller, Model, MultisetCollector, Numbering,
    Observer, Outline, PartialObserver, Replayer, Summary,
};
use std::any::Any;
use std::sync::Arc;

pub(crate) struct NetModel {
    packed: Arc<PackedNet>,
}

impl NetModel {
    pub fn new(packed: PackedNet) -> Self {
        Self {
            packed: Arc::new(packed),
        }
    }
}

impl Model for NetModel {
    fn outline(&self) -> &Outline {
        &self.packed.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        Ok(self.packed.slots.start())
    }

    fn expander(&self, cache_bytes: usize) -> Box<dyn Expander> {
        self.packed.expander(None, cache_bytes)
    }

    fn marking(&self, numbering: &Numbering, row: &[u64]) -> Vec<String> {
        let packed = &self.packed;
        let text = |&place: &usize| match packed.bag(numbering, row, place) {
            Ok(bag) => packed.net.show_bag(place, &bag),
            Err(error) => error.message,
        };
        packed.reported.iter().map(text).collect()
    }

    fn is_empty_place(&self, _: usize, content: &str) -> bool {
        matches!(content, "empty" | "0")
    }

    fn observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Box<dyn Observer>, Vec<Diagnostic>> {
        let observer =
            observer::NetObserver::new(&self.packed, declarations, predicates, cache_bytes);
        Ok(Box::new(observer?))
    }

    fn replayer(&self) -> Box<dyn Replayer + '_> {
        replay::replayer(&self.packed)
    }

    fn labeller(
        &self,
        rules: &[LabelRule],
        cache_bytes: usize,
    ) -> Result<Box<dyn Labeller + '_>, Vec<Diagnostic>> {
        let labeller = labeller::NetLabeller::new(&self.packed, rules, cache_bytes);
        Ok(Box::new(labeller?))
    }

    fn multiset_collector(&self) -> Option<Box<dyn MultisetCollector + '_>> {
        self.packed.net.coloured()?;
        Some(Box::new(multiset_bounds::NetMultisetCollector::new(
            &self.packed,
        )))
    }

    fn summary(&self) -> Option<Summary> {
        Some(summary::of(&self.packed.net))
    }

    fn edit_of(&self, earlier: &dyn Model) -> Result<Box<dyn Edit>, String> {
        let earlier = (earlier as &dyn Any).downcast_ref::<Self>();
        let earlier = earlier.ok_or("the earlier model is no net")?;
        edit::between(&earlier.packed, &self.packed)
    }

    fn decompose(&self, whole_readers: &[usize]) -> Result<Decomposition, Diagnostic> {
        decomposition::of(&self.packed, whole_readers)
    }

    fn partial_observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
    ) -> Result<Box<dyn PartialObserver>, Vec<Diagnostic>> {
        let observer = observer::PartialNetObserver::new(&self.packed, declarations, predicates);
        Ok(Box::new(observer?))
    }
}
