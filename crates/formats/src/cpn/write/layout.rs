//! Places the nodes of a page in columns, in the order in which tokens reach them.

use std::collections::VecDeque;

/// A column holds at most this many nodes. Further ones go into a new column beside it.
const COLUMN_NODES: usize = 24;

/// Returns the column and row of each node. `edges` are directed; `starts` are the marked places.
pub fn arrange(
    nodes: usize,
    edges: &[(usize, usize)],
    starts: impl Iterator<Item = usize>,
) -> Vec<(usize, f64)> {
    let (mut successors, mut neighbours) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    let mut is_entered = vec![false; nodes];
    for &(from, to) in edges {
        successors[from].push(to);
        neighbours[from].push(to);
        neighbours[to].push(from);
        is_entered[to] = true;
    }
    let sources = (0..nodes).filter(|&node| !is_entered[node]);
    let layers = layers(&successors, starts.chain(sources).collect());

    let mut cells: Vec<Option<(usize, f64)>> = vec![None; nodes];
    let mut column = 0;
    for layer in layers {
        // Level with its neighbours to the left, a node's arcs cross few others.
        let mean_row = |node: usize| {
            let rows = neighbours[node].iter().filter_map(|&other| cells[other]);
            let (sum, count) = rows.fold((0.0, 0.0), |(sum, count), (_, row)| {
                (sum + row, count + 1.0)
            });
            sum / f64::max(count, 1.0)
        };
        let mut ordered: Vec<(f64, usize)> = layer
            .into_iter()
            .map(|node| (mean_row(node), node))
            .collect();
        ordered.sort_by(|one, other| one.0.total_cmp(&other.0));
        for part in ordered.chunks(COLUMN_NODES) {
            // The stagger keeps an arc that skips a column from running through a node.
            let top = (column % 3) as f64 * 0.3 - part.len() as f64 / 2.0;
            for (row, &(_, node)) in part.iter().enumerate() {
                cells[node] = Some((column, top + row as f64));
            }
            column += 1;
        }
    }
    cells.into_iter().flatten().collect()
}

/// Groups the nodes by their distance from `starts`. Unreached nodes start again from the left.
fn layers(successors: &[Vec<usize>], starts: Vec<usize>) -> Vec<Vec<usize>> {
    let mut is_placed = vec![false; successors.len()];
    let mut layers: Vec<Vec<usize>> = Vec::new();
    let mut queue: VecDeque<(usize, usize)> = starts.into_iter().map(|node| (node, 0)).collect();
    let mut others = (0..successors.len()).map(|node| (node, 0));
    while let Some((node, distance)) = queue.pop_front().or_else(|| others.next()) {
        if !std::mem::replace(&mut is_placed[node], true) {
            layers.resize(layers.len().max(distance + 1), Vec::new());
            layers[distance].push(node);
            queue.extend(successors[node].iter().map(|&next| (next, distance + 1)));
        }
    }
    layers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_runs_from_its_marked_place_and_no_two_nodes_meet() {
        let cells = arrange(60, &[(0, 1), (1, 2), (2, 0)], [1].into_iter());
        assert!(cells[1].0 < cells[2].0 && cells[2].0 < cells[0].0);
        for (index, one) in cells.iter().enumerate() {
            assert!(
                cells[..index]
                    .iter()
                    .all(|other| one.0 != other.0 || (one.1 - other.1).abs() > 0.99)
            );
        }
    }
}
