//! What a net declares, for a user to look over without exploring it.

use crate::description::Description;
use crate::{Overrides, coloured, plain};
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
    match net {
        Description::Plain(net) => {
            plain::marked(net, overrides)?;
            let places = net.places.iter().map(|place| PlaceSummary {
                name: place.name.clone(),
                colour_set: "UNIT".into(),
            });
            let transitions = net.transitions.iter().map(|transition| TransitionSummary {
                name: transition.name.clone(),
                label: None,
            });
            Ok(Summary {
                places: places.collect(),
                transitions: transitions.collect(),
                ..Summary::default()
            })
        }
        Description::Coloured(net) => {
            let net = coloured::elaborate(net, overrides)?;
            let parameters = net.program.parameters().into_iter();
            let parameters = parameters.map(|(name, constant)| Parameter {
                name: name.to_owned(),
                type_name: constant.type_text(),
                value: constant.value_text(),
            });
            let places = net.reported.iter().map(|(name, place)| PlaceSummary {
                name: name.clone(),
                colour_set: net.places[*place].set.name().to_owned(),
            });
            let transitions = net.transitions.iter().map(|transition| TransitionSummary {
                name: transition.name.clone(),
                label: (transition.schema.label.as_ref()).map(|t| t.as_str().trim().to_owned()),
            });
            Ok(Summary {
                parameters: parameters.collect(),
                places: places.collect(),
                transitions: transitions.collect(),
                warnings: net.warnings.clone(),
            })
        }
    }
}
