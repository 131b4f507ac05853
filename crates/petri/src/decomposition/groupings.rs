//! Suggests which counters of an unfolded net should share a variable: those that exclude each other.

use crate::coloured::Net;
use crate::flat::NetKind;
use crate::packed::PackedNet;
use crate::plan::{NetStructure, RandomWalks, find_groups};
use crate::slots::Slots;
use statefleet_cpnml::Value;
use statefleet_model::Grouping;
use std::collections::BTreeMap;

type CounterGroups = Vec<Vec<u32>>;

pub(super) fn of(packed: &PackedNet, structure: &NetStructure) -> Vec<Grouping> {
    let (slots, walks) = (&*packed.slots, RandomWalks::run(structure));
    let declared = match &packed.net.kind {
        NetKind::Plain(net) => {
            let counters = |unit: &Vec<usize>| unit.iter().map(|&place| place as u32).collect();
            ("the file's units", net.units.iter().map(counters).collect())
        }
        NetKind::Coloured(net) => ("places and keys", by_place_and_key(net, slots, &walks)),
    };
    let invariants = find_groups(structure, &walks).into_iter().map(|group| {
        let implied = group.implied.into_iter().map(|(counter, _)| counter);
        group.members.into_iter().chain(implied).collect()
    });
    let mut groupings = Vec::new();
    for (name, groups) in [declared, ("place invariants", invariants.collect())] {
        let slot = |counter: u32| Some(slots.locations[counter as usize].slot()? as usize);
        let groups =
            (groups.into_iter()).map(|own| Vec::from_iter(own.into_iter().filter_map(slot)));
        let groups = Vec::from_iter(groups.filter(|group| group.len() > 1));
        groupings.extend((!groups.is_empty()).then_some(Grouping { name, groups }));
    }
    groupings.push(Grouping {
        name: "single counters",
        groups: Vec::new(),
    });
    groupings
}

/// Groups the colours of a place, or those that agree in one field, if no two were seen together.
#[expect(clippy::mutable_key_type, reason = "colours hold no references")]
fn by_place_and_key(net: &Net, slots: &Slots, walks: &RandomWalks) -> CounterGroups {
    let of_place = |place: usize| {
        let fields = net.places[place].set.fields().iter().map(Some);
        let partitions = [None].into_iter().chain(fields).map(|field| {
            let mut parts = BTreeMap::<Option<&Value>, Vec<u32>>::new();
            for counter in slots.counters_of(place) {
                let key = field.map(|field| slots.counters[counter].colour.field(field.position));
                if slots.locations[counter].slot().is_some() {
                    parts.entry(key).or_default().push(counter as u32);
                }
            }
            CounterGroups::from_iter(parts.into_values())
        });
        let fits = |parts: &CounterGroups| parts.iter().all(|part| are_exclusive(part, walks));
        partitions.filter(fits).min_by_key(Vec::len)
    };
    (0..net.places.len())
        .filter_map(of_place)
        .flatten()
        .collect()
}

fn are_exclusive(counters: &[u32], walks: &RandomWalks) -> bool {
    let mut marked = vec![0; walks.sample_words];
    counters.iter().all(|&counter| {
        let mut words = marked.iter_mut().zip(walks.samples(counter));
        walks.highest[counter as usize] <= 1
            && words.all(|(marked, own)| std::mem::replace(marked, *marked | own) & own == 0)
    })
}
