//! Seeded random nets, each with its state space by a search of its own.

use fastrand::Rng;
use std::collections::HashMap;
use std::fmt::Write;

/// This is a net whose transitions are `T0`, `T1` …, and whose markings are lists of numbers.
pub struct System {
    pub text: String,
    pub transitions: usize,
    /// The first marking is the initial one, and nearer ones come first.
    pub markings: Vec<Vec<usize>>,
    /// Each marking has the transition and the target of each of its arcs.
    pub arcs: Vec<Vec<(usize, usize)>>,
    /// Each number in a marking has a place, and a CPN ML expression that gives the number.
    pub numbers: Vec<(String, String)>,
    /// This says how a place's marking is printed.
    pub show: fn(usize) -> String,
}

type Space = (Vec<Vec<usize>>, Vec<Vec<(usize, usize)>>);

fn explore(
    initial: Vec<usize>,
    most: usize,
    successors: impl Fn(&[usize]) -> Vec<(usize, Vec<usize>)>,
) -> Option<Space> {
    let (mut markings, mut arcs) = (vec![initial.clone()], Vec::new());
    let mut numbers = HashMap::from([(initial, 0)]);
    while arcs.len() < markings.len() {
        let own = successors(&markings[arcs.len()])
            .into_iter()
            .map(|(transition, next)| {
                let target = *numbers.entry(next.clone()).or_insert(markings.len());
                markings.extend((target == markings.len()).then_some(next));
                (transition, target)
            });
        arcs.push(own.collect());
        (markings.len() <= most).then_some(())?;
    }
    Some((markings, arcs))
}

impl System {
    /// Makes a net of black tokens, of which no transition makes more than it takes.
    pub fn plain(random: &mut Rng, places: usize, sizes: std::ops::Range<usize>) -> Self {
        loop {
            let initial = Vec::from_iter((0..places).map(|_| random.usize(..3)));
            let mut text = String::new();
            (0..places)
                .for_each(|place| writeln!(text, "place P{place} = {};", initial[place]).unwrap());
            let transitions = Vec::from_iter((0..places + random.usize(..places)).map(|index| {
                let moves = Vec::from_iter(
                    (0..random.usize(1..3))
                        .map(|_| (random.usize(..places), random.usize(..places))),
                );
                let inhibitor = (random.u8(..5) == 0).then(|| random.usize(..places));
                let arcs = moves
                    .iter()
                    .map(|(from, to)| format!("in P{from}; out P{to};"));
                let arcs =
                    Vec::from_iter(arcs.chain(inhibitor.map(|place| format!("inhibit P{place};"))));
                writeln!(text, "transition T{index} {{ {} }}", arcs.join(" ")).unwrap();
                (moves, inhibitor)
            }));
            let fire =
                |marking: &[usize], (moves, inhibitor): &(Vec<(usize, usize)>, Option<usize>)| {
                    inhibitor
                        .is_none_or(|place| marking[place] == 0)
                        .then_some(())?;
                    let mut next = marking.to_vec();
                    for &(from, _) in moves {
                        next[from] = next[from].checked_sub(1)?;
                    }
                    moves.iter().for_each(|&(_, to)| next[to] += 1);
                    Some(next)
                };
            let space = explore(initial, sizes.end, |marking| {
                let fired = transitions
                    .iter()
                    .enumerate()
                    .map(|(index, transition)| Some((index, fire(marking, transition)?)));
                fired.flatten().collect()
            });
            if let Some((markings, arcs)) = space.filter(|space| sizes.contains(&space.0.len())) {
                return Self {
                    text,
                    transitions: transitions.len(),
                    markings,
                    arcs,
                    numbers: (0..places)
                        .map(|place| (format!("P{place}"), format!("size P{place}")))
                        .collect(),
                    show: |count| {
                        if count == 0 {
                            "empty".into()
                        } else {
                            format!("{count}`()")
                        }
                    },
                };
            }
        }
    }

    /// Makes a net with one token that walks a random graph. Such graphs have chains and nests of
    /// components, several terminal ones, parallel arcs and self-loops, which small nets rarely
    /// have.
    pub fn walk(random: &mut Rng, nodes: usize) -> Self {
        let (transitions, reach) = (random.usize(1..5), random.usize(2..nodes.max(3)));
        let (backward, dead_ends) = (random.f64() * 0.6, random.bool());
        let mut edges = Vec::new();
        for source in 0..nodes {
            for _ in 0..random.usize(usize::from(!dead_ends || source < 3)..4) {
                let target = match random.f64() < backward {
                    true => source.saturating_sub(random.usize(..3)),
                    false => (source + random.usize(1..reach))
                        .min(nodes - 1 - random.usize(..nodes.min(4))),
                };
                edges.push((random.usize(..transitions), source, target));
            }
        }
        let mut text =
            "colset N = int; colset E = product N * N * N; var a, b, i : N; place At : N = 0;\n"
                .to_owned();
        for transition in 0..transitions {
            let own = edges
                .iter()
                .enumerate()
                .filter(|(_, edge)| edge.0 == transition);
            let tokens = Vec::from_iter(own.map(|(index, (_, a, b))| format!("({a},{b},{index})")))
                .join(",");
            writeln!(text, "place E{transition} : E = [{tokens}];").unwrap();
            writeln!(text, "transition T{transition} {{ in At : a; read E{transition} : (a, b, i); out At : b; }}").unwrap();
        }
        let (markings, arcs) = explore(vec![0], nodes, |at| {
            let own = edges.iter().filter(|edge| edge.1 == at[0]);
            own.map(|&(transition, _, target)| (transition, vec![target]))
                .collect()
        })
        .unwrap();
        Self {
            text,
            transitions,
            markings,
            arcs,
            numbers: vec![("At".into(), "hd At".into())],
            show: |node| format!("1`{node}"),
        }
    }
}
