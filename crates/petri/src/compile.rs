//! Chooses a back end and an encoding for a net, and builds the model that follows such a plan.

use crate::backend::Backend;
use crate::cached::{CachedModel, CachedPlan};
use crate::coloured::{Net, PossibleColours, SaturationBudget};
use crate::counters::{CounterModel, Encoding};
use crate::description::Description;
use crate::flat::{FlatNet, NetKind};
use crate::ground::GroundNet;
use crate::model::NetModel;
use crate::plan::Plan;
use crate::{Overrides, plain, plan};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Compiled;
use std::sync::Arc;

/// A row of counters this short is kept however few of them are ever marked.
const SHORT_ROW_WORDS: usize = 6;

/// Makes a model of `net`, or gives every error that it has.
pub fn compile(
    net: &Description,
    overrides: &Overrides,
    plan: Option<&[u8]>,
) -> Result<Compiled, Vec<Diagnostic>> {
    let plan = plan.map(Plan::decode).transpose()?;
    let (mut net, _) = FlatNet::new(net, overrides, &[])?;
    let warnings = std::mem::take(&mut net.warnings);
    let (plan, ground) = plan.map_or_else(|| choose(&net.kind), |plan| (plan, None));
    let bytes = plan.encode();
    let backend = follow(&net.kind, plan, ground).ok_or_else(plan::mismatch)?;
    Ok(Compiled {
        model: Arc::new(NetModel::new(backend, net)),
        plan: bytes,
        warnings,
    })
}

/// Returns a plan, and the ground net if the plan uses one.
fn choose(net: &NetKind) -> (Plan, Option<GroundNet>) {
    match net {
        NetKind::Plain(net) => {
            let ground = plain::ground(net);
            (Plan::Plain(Encoding::choose(&ground).0), Some(ground))
        }
        NetKind::Coloured(net) => {
            let mut colours = PossibleColours::initial(net);
            match choose_unfolding(net, &mut colours) {
                Some((plan, ground)) => (plan, Some(ground)),
                None => (Plan::Cached(CachedPlan::choose(net, &colours.bags)), None),
            }
        }
    }
}

/// Returns `None` if the net has no unfolding, or if that would be slower than caching.
fn choose_unfolding(net: &Net, colours: &mut PossibleColours) -> Option<(Plan, GroundNet)> {
    colours
        .saturate(net, SaturationBudget::for_speed(net))
        .ok()?;
    let ground = colours.unfold(net, None).ok()?;
    let (encoding, marked) = Encoding::choose(&ground);
    // A slot for each place costs about a quarter of a word for each token that varies.
    let pays = encoding.words() <= SHORT_ROW_WORDS.max(marked / 2);
    pays.then(|| (Plan::Unfolded(colours.stored(net), encoding), ground))
}

/// Returns `None` if `plan` was not made for this net.
fn follow(net: &NetKind, plan: Plan, ground: Option<GroundNet>) -> Option<Box<dyn Backend>> {
    let (ground, encoding) = match (net, plan) {
        (NetKind::Plain(net), Plan::Plain(encoding)) => {
            (ground.unwrap_or_else(|| plain::ground(net)), encoding)
        }
        (NetKind::Coloured(net), Plan::Unfolded(colours, encoding)) => {
            let restored = || {
                PossibleColours::restore(net, &colours)?
                    .unfold(net, None)
                    .ok()
            };
            (ground.or_else(restored)?, encoding)
        }
        (NetKind::Coloured(net), Plan::Cached(slots)) => {
            return Some(Box::new(CachedModel::new(Arc::clone(net), slots)?));
        }
        _ => return None,
    };
    Some(Box::new(CounterModel::new(ground, encoding)?))
}
