//! Sloan's algorithm: numbers a graph from one end to the other, and keeps the front narrow.

use super::hypergraph::Hypergraph;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The variables of a larger edge are not joined in pairs, but to one more vertex.
const LARGEST_CLIQUE: usize = 24;
/// If there would be more pairs than this, only edges of two variables are joined directly.
const MOST_PAIRS: usize = 8_000_000;
const UNREACHED: usize = usize::MAX;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Inactive,
    /// The vertex is next to an active one.
    Preactive,
    /// The vertex is next to a numbered one.
    Active,
    Numbered,
}

struct Front {
    statuses: Vec<Status>,
    priorities: Vec<i64>,
    /// An entry is stale if its vertex has a higher priority by now.
    queue: BinaryHeap<(i64, Reverse<usize>)>,
    weight: i64,
}

/// `weight` is that of a narrow front, against 1 for the distance from the end.
pub fn order(graph: &Hypergraph, weight: i64) -> Vec<usize> {
    let neighbours = neighbours(graph);
    let mut front = Front {
        statuses: vec![Status::Inactive; neighbours.len()],
        priorities: vec![0; neighbours.len()],
        queue: BinaryHeap::new(),
        weight,
    };
    let (mut sequence, mut distances) = (Vec::new(), vec![UNREACHED; neighbours.len()]);
    for seed in 0..neighbours.len() {
        if front.statuses[seed] != Status::Inactive {
            continue;
        }
        // The farthest vertex from the farthest is a good guess at an end of the component.
        let mut component = vec![seed];
        for _ in 0..3 {
            component = breadth_first(&neighbours, &component, &mut distances);
        }
        for &vertex in &component {
            front.priorities[vertex] =
                distances[vertex] as i64 - weight * (neighbours[vertex].len() as i64 + 1);
        }
        front.number_from(component[component.len() - 1], &neighbours, &mut sequence);
    }
    sequence.retain(|&vertex| vertex < graph.incident.len());
    sequence
}

fn neighbours(graph: &Hypergraph) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); graph.incident.len()];
    let sizes = graph
        .edges
        .iter()
        .map(Vec::len)
        .filter(|&size| size <= LARGEST_CLIQUE);
    let pairs: usize = sizes.map(|size| size * size).sum();
    let largest_clique = if pairs <= MOST_PAIRS {
        LARGEST_CLIQUE
    } else {
        2
    };
    for edge in &graph.edges {
        if edge.len() <= largest_clique {
            for &own in edge {
                neighbours[own].extend(edge.iter().filter(|&&other| other != own));
            }
        } else {
            let hub = neighbours.len();
            edge.iter().for_each(|&own| neighbours[own].push(hub));
            neighbours.push(edge.clone());
        }
    }
    for own in &mut neighbours {
        own.sort_unstable();
        own.dedup();
    }
    neighbours
}

/// Lists a component by distance from the last of `earlier`, which is an earlier such list. Of the
/// farthest vertices, one with the fewest neighbours comes last.
fn breadth_first(
    neighbours: &[Vec<usize>],
    earlier: &[usize],
    distances: &mut [usize],
) -> Vec<usize> {
    earlier.iter().for_each(|&own| distances[own] = UNREACHED);
    let (mut found, mut next) = (vec![earlier[earlier.len() - 1]], 0);
    distances[found[0]] = 0;
    while let Some(&vertex) = found.get(next) {
        for &other in &neighbours[vertex] {
            if distances[other] == UNREACHED {
                distances[other] = distances[vertex] + 1;
                found.push(other);
            }
        }
        next += 1;
    }
    found.sort_by_key(|&own| (distances[own], Reverse(neighbours[own].len())));
    found
}

impl Front {
    fn number_from(&mut self, start: usize, neighbours: &[Vec<usize>], sequence: &mut Vec<usize>) {
        self.raise(start);
        while let Some((priority, Reverse(vertex))) = self.queue.pop() {
            if priority != self.priorities[vertex] || self.statuses[vertex] == Status::Numbered {
                continue;
            }
            if std::mem::replace(&mut self.statuses[vertex], Status::Numbered) == Status::Preactive
            {
                neighbours[vertex].iter().for_each(|&own| self.raise(own));
            }
            sequence.push(vertex);
            for &next in &neighbours[vertex] {
                if self.statuses[next] == Status::Preactive {
                    self.statuses[next] = Status::Active;
                    self.raise(next);
                    neighbours[next].iter().for_each(|&own| self.raise(own));
                }
            }
        }
    }

    /// Notes that numbering `vertex` would add one vertex less to the front.
    fn raise(&mut self, vertex: usize) {
        match self.statuses[vertex] {
            Status::Numbered => return,
            Status::Inactive => self.statuses[vertex] = Status::Preactive,
            Status::Preactive | Status::Active => {}
        }
        self.priorities[vertex] += self.weight;
        self.queue.push((self.priorities[vertex], Reverse(vertex)));
    }
}
