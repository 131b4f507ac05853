//! What a net declares, for a user to look over without exploring it.

use crate::Overrides;
use crate::description::Description;
use crate::flat::FlatNet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Parameter, PlaceSummary, Summary, TransitionSummary};

/// Checks `net` as [`crate::compile`] does, without choosing an encoding.
pub fn inspect(net: &Description, overrides: &Overrides) -> Result<Summary, Vec<Diagnostic>> {
    let (net, _) = FlatNet::new(net, overrides, &[])?;
    Ok(of(&net))
}

pub(crate) fn of(net: &FlatNet) -> Summary {
    let parameters = net.program().into_iter().flat_map(|p| p.parameters());
    let parameters = parameters.map(|(name, constant)| Parameter {
        name: name.to_owned(),
        type_name: constant.type_text(),
        value: constant.value_text(),
    });
    let places = net.reported().map(|(name, place)| PlaceSummary {
        name: name.to_owned(),
        colour_set: net.colour_set(place).name().to_owned(),
        storage: None,
    });
    let label = |number: usize| net.coloured()?.transitions[number].schema.label.as_ref();
    let transitions = (0..net.transitions()).map(|number| TransitionSummary {
        name: net.transition_name(number).to_owned(),
        label: label(number).map(|text| text.as_str().trim().to_owned()),
    });
    Summary {
        parameters: parameters.collect(),
        places: places.collect(),
        transitions: transitions.collect(),
        warnings: net.warnings.clone(),
    }
}
