//! The step from one version of a net to another. Places are paired by name, and transitions by
//! their arcs and inscriptions with all the declarations that those use.

mod translator;

use crate::coloured::{Net, TransitionSchema};
use crate::description::PlainNet;
use crate::flat::NetKind;
use crate::packed::PackedNet;
use rustc_hash::FxHashMap;
use statefleet_cpnml::{Fingerprinter, ScopeFingerprints};
use statefleet_diagnostics::Text;
use statefleet_model::{Edit, Expander, TransitionFingerprint, Translator, codec};
use std::collections::BTreeSet;
use std::sync::Arc;
use translator::NetTranslator;

struct NetEdit {
    earlier: Arc<PackedNet>,
    present: Arc<PackedNet>,
    fingerprints: [Vec<TransitionFingerprint>; 2],
}

pub(crate) fn between(
    earlier: &Arc<PackedNet>,
    present: &Arc<PackedNet>,
) -> Result<Box<dyn Edit>, String> {
    let fingerprints = match (&earlier.net.kind, &present.net.kind) {
        (NetKind::Plain(earlier), NetKind::Plain(present)) => {
            [earlier, present].map(plain_fingerprints)
        }
        (NetKind::Coloured(earlier), NetKind::Coloured(present)) => {
            compare_clocks(earlier, present)?;
            let mut fingerprinter = Fingerprinter::default();
            [earlier, present].map(|net| coloured_fingerprints(net, &mut fingerprinter))
        }
        _ => return Err("one net is coloured and the other is not".into()),
    };
    Ok(Box::new(NetEdit {
        earlier: Arc::clone(earlier),
        present: Arc::clone(present),
        fingerprints,
    }))
}

/// The times at which the clock can stop must follow from the marking alone, and alike in both.
fn compare_clocks(earlier: &Net, present: &Net) -> Result<(), String> {
    fn stamped(net: &Net) -> BTreeSet<&str> {
        let places = net.places.iter().filter(|place| place.time.is_some());
        places.map(|place| &*place.name).collect()
    }
    if earlier.time != present.time || stamped(earlier) != stamped(present) {
        return Err("the edit changes which places have time stamps".into());
    }
    let mut transitions = earlier.transitions.iter().chain(&present.transitions);
    match transitions.find(|transition| transition.schema.takes_early) {
        Some(early) if present.time.is_some() => Err(format!(
            "an input arc of {} has a delay, so it can move the clock of any marking",
            early.name
        )),
        _ => Ok(()),
    }
}

fn plain_fingerprints(net: &PlainNet) -> Vec<TransitionFingerprint> {
    let named = |arcs: &[(usize, u64)]| {
        BTreeSet::from_iter((arcs.iter()).map(|&(place, weight)| (&net.places[place].name, weight)))
    };
    let has_priority_conflicts = net.has_priorities();
    let fingerprints = net.transitions.iter().map(|transition| {
        let resets = Vec::from_iter(transition.resets.iter().map(|&place| (place, 0)));
        let (inputs, outputs) = (&transition.inputs, &transition.outputs);
        let arcs = [inputs, outputs, &transition.inhibitors, &resets];
        TransitionFingerprint {
            fingerprint: codec::encode(&(arcs.map(|arcs| named(arcs)), transition.priority)),
            has_priority_conflicts,
        }
    });
    fingerprints.collect()
}

fn coloured_fingerprints(
    net: &Net,
    fingerprinter: &mut Fingerprinter,
) -> Vec<TransitionFingerprint> {
    let declarations = fingerprinter.of_program(&net.program);
    let sets =
        (net.places.iter()).map(|place| fingerprinter.of(&declarations, text(&place.set_name)));
    let sets = Vec::from_iter(sets);
    let priorities = net.transitions.iter().map(|t| t.schema.priority);
    // A transition that is enabled holds the clock, which keeps later ones from occurring.
    let has_priority_conflicts = net.time.is_some() || BTreeSet::from_iter(priorities).len() > 1;
    let mut schemas = FxHashMap::default();
    let fingerprints = net.transitions.iter().map(|transition| {
        let schema = &transition.schema;
        let inscriptions = (schemas.entry(Arc::as_ptr(schema)))
            .or_insert_with(|| inscriptions(schema, fingerprinter, &declarations));
        let arcs = Vec::from_iter(schema.written_arcs.iter().map(|(arc, _)| {
            let place = transition.places[arc.place];
            (arc.kind as u8, &net.places[place].name, sets[place])
        }));
        TransitionFingerprint {
            fingerprint: codec::encode(&(arcs, schema.priority, inscriptions)),
            has_priority_conflicts,
        }
    });
    fingerprints.collect()
}

fn text(text: &Option<Text>) -> &str {
    text.as_ref().map_or("", Text::as_str)
}

fn inscriptions(
    schema: &TransitionSchema,
    fingerprinter: &mut Fingerprinter,
    declarations: &ScopeFingerprints,
) -> Vec<u32> {
    let of_arcs = schema.written_arcs.iter();
    let of_arcs = of_arcs.flat_map(|(arc, set)| [arc.inscription.as_str(), text(set)]);
    let texts = schema.written.iter().map(text).chain(of_arcs);
    let mut numbers = Vec::from_iter(texts.map(|text| fingerprinter.of(declarations, text)));
    let ranging = schema.ranging_variables();
    numbers.extend(ranging.map(|variable| fingerprinter.of_whole(declarations, variable.name())));
    numbers
}

impl Edit for NetEdit {
    fn earlier_transitions(&self) -> &[TransitionFingerprint] {
        &self.fingerprints[0]
    }

    fn present_transitions(&self) -> &[TransitionFingerprint] {
        &self.fingerprints[1]
    }

    fn translator(&self, cache_bytes: usize) -> Box<dyn Translator + '_> {
        let (earlier, present) = (&self.earlier, &self.present);
        Box::new(NetTranslator::new(earlier, present, cache_bytes))
    }

    fn expander(&self, chosen: &[bool], cache_bytes: usize) -> Box<dyn Expander> {
        self.present.expander(Some(chosen), cache_bytes)
    }
}
