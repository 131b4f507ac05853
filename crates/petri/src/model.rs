//! A back end and its net as a model, under the names of a report.
//!
//! A report leaves out unnamed places, and lists a fusion set once for each of its members.

use crate::backend::Backend;
use crate::flat::FlatNet;
use crate::packed::PackedNet;
use crate::{edit, labeller, multiset_bounds, observer, replay};
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{
    Edit, Expander, LabelRule, Labeller, Model, MultisetCollector, Numbering, Observer, Outline,
    Replayer,
};
use std::any::Any;
use std::sync::Arc;

pub(crate) struct NetModel {
    outline: Outline,
    packed: Arc<PackedNet>,
}

impl NetModel {
    pub fn new(backend: Box<dyn Backend>, net: FlatNet) -> Self {
        let mut outline = backend.outline().clone();
        outline.places = net.reported().map(|(name, _)| name.to_owned()).collect();
        Self {
            outline,
            packed: Arc::new(PackedNet::new(backend, net)),
        }
    }
}

impl Model for NetModel {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        self.packed.backend.start()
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

    fn edit_of(&self, earlier: &dyn Model) -> Result<Box<dyn Edit>, String> {
        let earlier = (earlier as &dyn Any).downcast_ref::<Self>();
        let earlier = earlier.ok_or("the earlier model is no net")?;
        edit::between(&earlier.packed, &self.packed)
    }
}
