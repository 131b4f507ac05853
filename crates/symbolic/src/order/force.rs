//! FORCE (Aloul, Markov and Sakallah): each variable moves to the mean of its edges' centres.

use super::hypergraph::{Hypergraph, positions};

const MOST_ROUNDS: usize = 200;
const MOST_WORK: usize = 20_000_000;

/// Returns the sequence with the least span among those that it passes from `sequence`.
pub fn order(graph: &Hypergraph, mut sequence: Vec<usize>) -> Vec<usize> {
    let mut places = positions(&sequence);
    let mut best = (graph.span(&places), sequence.clone());
    for _ in 0..MOST_ROUNDS.min(4 + MOST_WORK / graph.size().max(1)) {
        let centre = |edge: &Vec<usize>| {
            edge.iter().map(|&own| places[own]).sum::<usize>() as f64 / edge.len() as f64
        };
        let centres = Vec::from_iter(graph.edges.iter().map(centre));
        let targets = graph
            .incident
            .iter()
            .zip(&places)
            .map(|(edges, &place)| match edges.len() {
                0 => place as f64,
                count => edges.iter().map(|&edge| centres[edge]).sum::<f64>() / count as f64,
            });
        let targets = Vec::from_iter(targets);
        sequence.sort_by(|&a, &b| targets[a].total_cmp(&targets[b]));
        if std::mem::replace(&mut places, positions(&sequence)) == places {
            break;
        }
        let span = graph.span(&places);
        if span < best.0 {
            best = (span, sequence.clone());
        }
    }
    best.1
}
