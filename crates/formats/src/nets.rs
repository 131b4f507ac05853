//! Small helpers for building and reading the description of a coloured net.

use statefleet_diagnostics::Text;
use statefleet_petri::description::{Arc, ArcKind, ColouredNet, Page, Place, Transition};

pub fn one_page_net(declarations: Vec<Text>, page: Page) -> ColouredNet {
    ColouredNet {
        declarations,
        pages: vec![page],
        top_pages: vec![0],
        ..ColouredNet::default()
    }
}

/// Makes a place that is no port and is in no fusion set.
pub fn new_place(name: Text, colour_set: Option<Text>, initial_marking: Option<Text>) -> Place {
    Place {
        name,
        colour_set,
        initial_marking,
        port: None,
        fusion_set: None,
    }
}

pub fn add_arc(transition: &mut Transition, place: usize, kind: ArcKind, inscription: Text) {
    transition.arcs.push(Arc {
        place,
        kind,
        inscription,
    });
}

/// Returns the text of an inscription, or an empty string if there is none.
pub fn text_of(inscription: &Option<Text>) -> &str {
    inscription.as_ref().map_or("", Text::as_str)
}
