//! The net of a protocol with a page for each state, which a drawing needs to stay readable.

use super::flat_net;
use crate::names::UniqueNames;
use crate::tables::protocol::{Event, Protocol, Row};
use statefleet_petri::description::{
    ArcKind, ColouredNet, Page, Place, Port, Substitution, Transition,
};

/// The top page keeps the places, and the transitions that lose messages.
pub fn paged_net(protocol: &Protocol) -> ColouredNet {
    let mut net = flat_net(protocol);
    let mut top = net.pages.remove(0);
    let mut transitions = std::mem::take(&mut top.transitions).into_iter();
    let (mut pages, mut page_names) = (Vec::new(), UniqueNames::default());
    for (side, entity) in protocol.entities.iter().enumerate() {
        for state in &entity.states {
            let mut unique_names = UniqueNames::default();
            let named = |(row, transition): (&Row, Transition)| Transition {
                name: row
                    .event_cell
                    .to_inscription(&unique_names.claim(&short_name(&row.event))),
                ..transition
            };
            let own = state.rows.iter().zip(&mut transitions).map(named).collect();
            let (mut page, sockets) = subpage(&top.places, side, own);
            let name = page_names.claim(&format!("{}_{}", entity.name, state.name));
            page.name = Some(entity.cell.to_inscription(&name));
            pages.push(page);
            top.substitutions.push(Substitution {
                name: entity.cell.to_inscription(&name),
                page: pages.len(),
                sockets,
            });
        }
    }
    top.transitions = transitions.collect();
    net.pages = [top].into_iter().chain(pages).collect();
    net
}

/// Names an event in the characters that CPN Tools allows.
fn short_name(event: &Event) -> String {
    match event {
        Event::None => "no_event".to_owned(),
        _ => (event.to_string().replace('!', "not_")).replace(['.', '-', '@'], "_"),
    }
}

/// Builds a page with ports for the entity's place and all places that `transitions` touch.
fn subpage(
    places: &[Place],
    entity: usize,
    mut transitions: Vec<Transition>,
) -> (Page, Vec<(usize, usize)>) {
    let (mut ports, mut sockets) = (Vec::new(), Vec::new());
    for (socket, place) in places.iter().enumerate() {
        let has = |kind| {
            let mut arcs = transitions.iter().flat_map(|transition| &transition.arcs);
            socket == entity || arcs.any(|arc| arc.place == socket && arc.kind == kind)
        };
        let port = match (has(ArcKind::Input), has(ArcKind::Output)) {
            (true, true) => Port::InOut,
            (true, false) => Port::In,
            (false, true) => Port::Out,
            (false, false) => continue,
        };
        sockets.push((ports.len(), socket));
        ports.push(Place {
            port: Some(port),
            ..place.clone()
        });
    }
    for arc in transitions.iter_mut().flat_map(|t| &mut t.arcs) {
        arc.place = sockets.partition_point(|&(_, socket)| socket < arc.place);
    }
    let page = Page {
        places: ports,
        transitions,
        ..Page::default()
    };
    (page, sockets)
}
