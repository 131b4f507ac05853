//! What a net declares, for a user to look over without exploring it.

use crate::Overrides;
use crate::description::Description;
use crate::flat::FlatNet;
use statefleet_diagnostics::Diagnostic;

/// Places and transitions have the names and the order of a report.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub parameters: Vec<Parameter>,
    pub places: Vec<PlaceSummary>,
    pub transitions: Vec<TransitionSummary>,
    pub warnings: Vec<Diagnostic>,
}

/// A `val` that can be replaced from the command line. Type and value are in ML notation.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub type_name: String,
    pub value: String,
}

#[derive(Clone, Debug)]
pub struct PlaceSummary {
    pub name: String,
    pub colour_set: String,
}

#[derive(Clone, Debug)]
pub struct TransitionSummary {
    pub name: String,
    /// The expression for its observable action.
    pub label: Option<String>,
}

/// Checks `net` as [`crate::compile`] does, without choosing an encoding.
pub fn inspect(net: &Description, overrides: &Overrides) -> Result<Summary, Vec<Diagnostic>> {
    let (net, _) = FlatNet::new(net, overrides, &[])?;
    let parameters = net.program().into_iter().flat_map(|p| p.parameters());
    let parameters = parameters.map(|(name, constant)| Parameter {
        name: name.to_owned(),
        type_name: constant.type_text(),
        value: constant.value_text(),
    });
    let places = net.reported().map(|(name, place)| PlaceSummary {
        name: name.to_owned(),
        colour_set: net.colour_set(place).name().to_owned(),
    });
    let label = |number: usize| net.coloured()?.transitions[number].schema.label.as_ref();
    let transitions = (0..net.transitions()).map(|number| TransitionSummary {
        name: net.transition_name(number).to_owned(),
        label: label(number).map(|text| text.as_str().trim().to_owned()),
    });
    Ok(Summary {
        parameters: parameters.collect(),
        places: places.collect(),
        transitions: transitions.collect(),
        warnings: net.warnings.clone(),
    })
}
