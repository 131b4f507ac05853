//! Seeded random place/transition nets, through every layer, against a deliberately naive explorer.

use crate::harness::Folder;
use serde_json::{Value, json};
use std::collections::HashSet;
use std::fmt::Write;

/// Arcs as pairs of place and weight.
#[derive(Default)]
struct Transition {
    inputs: Vec<(usize, u8)>,
    outputs: Vec<(usize, u8)>,
    inhibitor: Option<usize>,
}

pub struct Net {
    initial: Vec<u8>,
    transitions: Vec<Transition>,
}

impl Net {
    /// No transition makes more tokens than it takes, so the net is bounded.
    pub fn random(random: &mut fastrand::Rng, places: usize) -> Self {
        let initial = (0..places).map(|_| random.u8(..3)).collect();
        let transitions = (0..places + places / 2).map(|_| {
            let mut transition = Transition::default();
            let (mut from, mut to) = (random.usize(..places), random.usize(..places));
            for _ in 0..random.choice([1, 1, 2]).unwrap() {
                let weight = random.choice([1, 1, 1, 2]).unwrap();
                transition.inputs.push((from, weight));
                transition
                    .outputs
                    .push((to, if random.u8(..8) == 0 { 1 } else { weight }));
                (from, to) = ((from + 1) % places, (to + 2) % places);
            }
            transition.inhibitor = (random.u8(..6) == 0).then(|| random.usize(..places));
            transition
        });
        Self {
            initial,
            transitions: transitions.collect(),
        }
    }

    pub fn to_pnml(&self) -> String {
        let mut text = String::from(
            "<pnml><net id='n' type='http://www.pnml.org/version-2009/grammar/ptnet'><page id='g'>\n",
        );
        for (place, tokens) in self.initial.iter().enumerate() {
            writeln!(text, "<place id='p{place}'><initialMarking><text>{tokens}</text></initialMarking></place>").unwrap();
        }
        for (index, transition) in self.transitions.iter().enumerate() {
            writeln!(text, "<transition id='t{index}'/>").unwrap();
            let weight = |weight| format!("<inscription><text>{weight}</text></inscription>");
            let inputs = transition
                .inputs
                .iter()
                .map(|(p, w)| (format!("p{p}"), format!("t{index}"), weight(w)));
            let outputs = transition
                .outputs
                .iter()
                .map(|(p, w)| (format!("t{index}"), format!("p{p}"), weight(w)));
            let inhibitor = transition.inhibitor.map(|p| {
                (
                    format!("p{p}"),
                    format!("t{index}"),
                    "<type value='inhibitor'/>".into(),
                )
            });
            for (arc, (source, target, body)) in inputs.chain(outputs).chain(inhibitor).enumerate()
            {
                writeln!(
                    text,
                    "<arc id='a{index}-{arc}' source='{source}' target='{target}'>{body}</arc>"
                )
                .unwrap();
            }
        }
        text + "</page></net></pnml>"
    }

    fn fire(marking: &[u8], transition: &Transition) -> Option<Vec<u8>> {
        if transition.inhibitor.is_some_and(|place| marking[place] > 0) {
            return None;
        }
        let mut next = marking.to_vec();
        for &(place, weight) in &transition.inputs {
            next[place] = next[place].checked_sub(weight)?;
        }
        transition
            .outputs
            .iter()
            .for_each(|&(place, weight)| next[place] += weight);
        Some(next)
    }

    /// The figures of the report, or None if there are more than `most_states` markings.
    fn explore_naively(&self, most_states: usize) -> Option<Value> {
        let mut seen = HashSet::from([self.initial.clone()]);
        let mut level = vec![self.initial.clone()];
        let (mut arcs, mut dead, mut levels) = (vec![0; self.transitions.len()], 0, 0);
        while !level.is_empty() {
            levels += 1;
            for marking in std::mem::take(&mut level) {
                let mut is_dead = true;
                for (index, transition) in self.transitions.iter().enumerate() {
                    if let Some(next) = Self::fire(&marking, transition) {
                        (arcs[index], is_dead) = (arcs[index] + 1, false);
                        level.extend(seen.insert(next.clone()).then_some(next));
                    }
                }
                dead += u64::from(is_dead);
                (seen.len() <= most_states).then_some(())?;
            }
        }
        let bounds = (0..self.initial.len()).map(|place| {
            let tokens = || seen.iter().map(|marking| marking[place]);
            [tokens().min(), tokens().max()]
        });
        let fullest = seen.iter().map(|marking| marking.iter().sum::<u8>()).max();
        Some(json!([
            seen.len(),
            levels - 1,
            dead,
            fullest,
            arcs,
            Vec::from_iter(bounds)
        ]))
    }

    fn figures(&self, result: &Value) -> Value {
        let arcs = (0..self.transitions.len())
            .map(|index| &result["transitions"][format!("t{index}")]["arcs"]);
        let places = (0..self.initial.len()).map(|index| &result["places"][format!("p{index}")]);
        let bounds = places.map(|place| [&place["lower"], &place["upper"]]);
        let [states, depth, dead, fullest] =
            ["states", "depth", "dead_markings", "max_tokens_in_marking"].map(|key| &result[key]);
        json!([
            states,
            depth,
            dead,
            fullest,
            Vec::from_iter(arcs),
            Vec::from_iter(bounds)
        ])
    }
}

/// Writes the first net of this seed whose number of markings is in `sizes`.
fn write_net(
    folder: &Folder,
    seed: u64,
    places: usize,
    sizes: std::ops::Range<u64>,
) -> (Net, Value) {
    let mut random = fastrand::Rng::with_seed(seed);
    loop {
        let net = Net::random(&mut random, places);
        folder.write("net.pnml", &net.to_pnml());
        // The engine only picks the net, because the naive explorer is too slow to try many.
        let trial = folder.run(&format!(
            "check net.pnml --json --analysis basic --max-states {}",
            sizes.end
        ));
        if trial.code == 0 && sizes.contains(&trial.json(0)["states"].as_u64().unwrap()) {
            let expected = net
                .explore_naively(sizes.end as usize)
                .expect("the engine found too few");
            return (net, expected);
        }
        assert!([0, 3].contains(&trial.code), "{}", trial.stdout);
    }
}

#[test]
fn threads_and_workers_agree_with_the_oracle() {
    let folder = Folder::new();
    for seed in 0..12 {
        let (net, expected) = write_net(&folder, seed, 4 + seed as usize / 2, 10..20_000);
        for flags in [
            "--threads 1",
            "--threads 3",
            "--local-workers 3",
            "--local-workers 2 --threads 2",
        ] {
            let result = folder
                .run(&format!("check net.pnml --json {flags}"))
                .json(0);
            assert_eq!(net.figures(&result), expected, "seed {seed}, {flags}");
        }
    }
}

#[test]
fn the_least_memory_agrees_with_the_oracle() {
    let folder = Folder::new();
    let (net, expected) = write_net(&folder, 1, 13, 400_000..700_000);
    for flags in ["--threads 1", "--local-workers 1 --threads 1"] {
        let line = format!("check net.pnml --analysis basic {flags}");
        let run = folder.run(&format!("{line} {} --json", folder.least_memory(&line)));
        assert_eq!(net.figures(&run.json(0)), expected, "{flags}");
        assert!(run.run_figure("spilled_bytes") > 0, "{flags}");
    }
    assert_eq!(folder.names("scratch"), [""; 0]);
}
