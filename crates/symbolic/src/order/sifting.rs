//! Moves each variable in turn to where the edges' spans add up to the least.

use super::hypergraph::{Hypergraph, positions};

const MOST_PASSES: usize = 8;
const MOST_WORK: usize = 6_000_000;

struct Sifter<'a> {
    graph: &'a Hypergraph,
    sequence: Vec<usize>,
    /// Each edge has its first and its last position.
    extents: Vec<(usize, usize)>,
    /// An edge has the number of the last swap whose upper variable was in it, or the next number if
    /// the lower one was in it too.
    marks: Vec<usize>,
    swaps: usize,
    work: usize,
}

pub fn improve(graph: &Hypergraph, sequence: Vec<usize>) -> Vec<usize> {
    let count = sequence.len();
    // In a large graph a variable moves only so far, so that all get their turn.
    let reach = (MOST_WORK / (16 * graph.size().max(1))).max(2);
    let extents = graph.extents(&positions(&sequence)).collect();
    let mut sifter = Sifter {
        graph,
        extents,
        sequence,
        marks: vec![0; graph.edges.len()],
        swaps: 0,
        work: 0,
    };
    for _ in 0..MOST_PASSES {
        let mut gain = 0;
        for position in 0..count {
            if sifter.work > MOST_WORK {
                return sifter.sequence;
            }
            let range = (
                position.saturating_sub(reach),
                (position + reach).min(count - 1),
            );
            gain += sifter.sift(position, range);
        }
        if gain == 0 {
            break;
        }
    }
    sifter.sequence
}

impl Sifter<'_> {
    /// Tries the variable at `position` everywhere from `first` to `last`. Returns the span saved.
    fn sift(&mut self, position: usize, (first, last): (usize, usize)) -> isize {
        let mut change: isize = (first..position).rev().map(|upper| self.swap(upper)).sum();
        let mut best = (change, position - first, first);
        for upper in first..last {
            change += self.swap(upper);
            best = best.min((change, position.abs_diff(upper + 1), upper + 1));
        }
        (best.2..last).rev().for_each(|upper| _ = self.swap(upper));
        -best.0
    }

    /// Swaps the variable at `upper` with the next. Returns by how much the span grows.
    fn swap(&mut self, upper: usize) -> isize {
        let [sinking, rising] =
            [upper, upper + 1].map(|own| &self.graph.incident[self.sequence[own]]);
        self.work += 1 + sinking.len() + rising.len();
        self.swaps += 2;
        sinking
            .iter()
            .for_each(|&edge| self.marks[edge] = self.swaps);
        let mut change = 0;
        for &edge in rising {
            if self.marks[edge] == self.swaps {
                self.marks[edge] += 1;
            } else {
                change += move_end(&mut self.extents[edge], upper + 1, upper);
            }
        }
        for &edge in sinking
            .iter()
            .filter(|&&edge| self.marks[edge] == self.swaps)
        {
            change += move_end(&mut self.extents[edge], upper, upper + 1);
        }
        self.sequence.swap(upper, upper + 1);
        change
    }
}

/// Moves the end of an extent that is at `from`, if one is. Returns by how much the extent grows.
fn move_end(extent: &mut (usize, usize), from: usize, to: usize) -> isize {
    let before = extent.1 - extent.0;
    for end in [&mut extent.0, &mut extent.1] {
        *end = if *end == from { to } else { *end };
    }
    (extent.1 - extent.0) as isize - before as isize
}
