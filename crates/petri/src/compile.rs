//! Builds the model that follows a plan: a stored one, or one that is chosen here.

use crate::coloured::PossibleColours;
use crate::description::Description;
use crate::flat::{FlatNet, NetKind};
use crate::ground::GroundNet;
use crate::model::NetModel;
use crate::packed::PackedNet;
use crate::plan::Plan;
use crate::slots::Slots;
use crate::unfolded::SlotProgram;
use crate::{Overrides, plain, plan};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Backend, Compiled};
use std::sync::Arc;

/// Makes a model of `net`, or gives every error that it has.
pub fn compile(
    net: &Description,
    overrides: &Overrides,
    plan: Option<&[u8]>,
) -> Result<Compiled, Vec<Diagnostic>> {
    let Some(bytes) = plan else {
        return compile_as(net, overrides, Backend::Auto);
    };
    let (net, _) = FlatNet::new(net, overrides, &[])?;
    let plan = Plan::decode(bytes, &net).ok_or_else(plan::mismatch)?;
    Ok(follow(net, &plan, bytes.to_vec(), None).ok_or_else(plan::mismatch)?)
}

/// Works like [`compile`], with a new plan that stores places as `backend` says.
pub fn compile_as(
    net: &Description,
    overrides: &Overrides,
    backend: Backend,
) -> Result<Compiled, Vec<Diagnostic>> {
    compile_anew(net, overrides, |net| plan::choose(net, backend))
}

/// Works like [`compile_as`], with a plan that lets the model be decomposed for decision diagrams.
pub fn compile_for_diagrams(
    net: &Description,
    overrides: &Overrides,
    backend: Backend,
) -> Result<Compiled, Vec<Diagnostic>> {
    compile_anew(net, overrides, |net| plan::for_diagrams(net, backend))
}

fn compile_anew(
    net: &Description,
    overrides: &Overrides,
    choose: impl FnOnce(&NetKind) -> (Plan, Option<GroundNet>),
) -> Result<Compiled, Vec<Diagnostic>> {
    let (net, _) = FlatNet::new(net, overrides, &[])?;
    let (plan, ground) = choose(&net.kind);
    let compiled = follow(net, &plan, plan.encode(), ground);
    Ok(compiled.ok_or_else(|| Diagnostic::internal("a new plan does not fit its net"))?)
}

/// Returns `None` if `plan` was not made for this net. `ground` is its unfolding, if that is at hand.
fn follow(
    mut net: FlatNet,
    plan: &Plan,
    bytes: Vec<u8>,
    ground: Option<GroundNet>,
) -> Option<Compiled> {
    let ground = ground.or_else(|| ground_of(&net.kind, plan))?;
    let slots = Arc::new(Slots::new(&net, plan, ground.counters)?);
    let program = plan
        .is_unfolded
        .then(|| SlotProgram::new(&slots, &plan.slots, ground.firings, ground.places));
    let warnings = std::mem::take(&mut net.warnings);
    Some(Compiled {
        model: Arc::new(NetModel::new(PackedNet::new(net, slots, program))),
        plan: bytes,
        warnings,
    })
}

/// Returns the plan's counters, with their firings if the plan unfolds.
fn ground_of(net: &NetKind, plan: &Plan) -> Option<GroundNet> {
    match net {
        NetKind::Plain(net) => {
            (plan.is_unfolded && plan.places.is_empty()).then(|| plain::ground(net))
        }
        NetKind::Coloured(net) => {
            let colours = PossibleColours::restore(net, &plan.places)?;
            match plan.is_unfolded {
                true => net.time.is_none().then(|| colours.unfold(net, None).ok())?,
                false => Some(GroundNet {
                    counters: colours.counters(net),
                    ..GroundNet::default()
                }),
            }
        }
    }
}
