//! A back end and its net as a model, under the names of a report.
//!
//! A report leaves out unnamed places, and lists a fusion set once for each of its members.

use crate::backend::Backend;
use crate::flat::FlatNet;
use crate::tokens::Tokens;
use crate::{edit, inventory, labeller, observer, replay};
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{
    Edit, Expander, LabelRule, Labeller, Model, MultisetCollector, Numbering, Observer, Outline,
    Replayer,
};
use std::any::Any;
use std::sync::Arc;

pub(crate) struct NetModel {
    outline: Outline,
    tokens: Arc<Tokens>,
}

impl NetModel {
    pub fn new(backend: Box<dyn Backend>, net: FlatNet) -> Self {
        let mut outline = backend.outline().clone();
        outline.places = net.reported().map(|(name, _)| name.to_owned()).collect();
        Self {
            outline,
            tokens: Arc::new(Tokens::new(backend, net)),
        }
    }
}

impl Model for NetModel {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        self.tokens.backend.start()
    }

    fn expander(&self, cache_bytes: usize) -> Box<dyn Expander> {
        self.tokens.expander(None, cache_bytes)
    }

    fn marking(&self, numbering: &Numbering, row: &[u64]) -> Vec<String> {
        let tokens = &self.tokens;
        let text = |&place: &usize| match tokens.bag(numbering, row, place) {
            Ok(bag) => tokens.net.show_bag(place, &bag),
            Err(error) => error.message,
        };
        tokens.reported.iter().map(text).collect()
    }

    fn observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Box<dyn Observer>, Vec<Diagnostic>> {
        let observer =
            observer::NetObserver::new(&self.tokens, declarations, predicates, cache_bytes);
        Ok(Box::new(observer?))
    }

    fn replayer(&self) -> Box<dyn Replayer + '_> {
        replay::replayer(&self.tokens)
    }

    fn labeller(
        &self,
        rules: &[LabelRule],
        cache_bytes: usize,
    ) -> Result<Box<dyn Labeller + '_>, Vec<Diagnostic>> {
        let labeller = labeller::NetLabeller::new(&self.tokens, rules, cache_bytes);
        Ok(Box::new(labeller?))
    }

    fn inventory(&self) -> Option<Box<dyn MultisetCollector + '_>> {
        self.tokens.net.coloured()?;
        Some(Box::new(inventory::NetMultisetCollector::new(&self.tokens)))
    }

    fn edit_of(&self, earlier: &dyn Model) -> Result<Box<dyn Edit>, String> {
        let earlier = (earlier as &dyn Any).downcast_ref::<Self>();
        let earlier = earlier.ok_or("the earlier model is no net")?;
        edit::between(&earlier.tokens, &self.tokens)
    }
}
