//! A small directed graph whose nodes come with their rows.

use super::plot::rounded;
use super::text::printable;
use maud::{Markup, html};

const RADIUS: f64 = 13.0;
const COLUMN: f64 = 44.0;
const ROW: f64 = 64.0;
/// The margin has room for arcs that bend around the nodes.
const MARGIN: f64 = 48.0;
const MOST_BEND: f64 = 90.0;
/// Each pass goes down the rows and up again, and moves nodes toward their neighbours.
const ORDERING_PASSES: usize = 4;

/// A node is shown with its index plus 1.
pub struct Node {
    pub row: usize,
    /// The CSS classes may be any of `first`, `last` and `open`.
    pub class: String,
    pub tooltip: String,
}

pub struct Arc {
    pub from: usize,
    pub to: usize,
    pub tooltip: String,
}

pub fn render(nodes: &[Node], arcs: &[Arc]) -> Markup {
    let centres = centres(nodes, arcs);
    let reach = centres.iter().map(|(x, _)| x.abs()).fold(0.0, f64::max) + MARGIN;
    let height = centres.iter().map(|(_, y)| *y).fold(0.0, f64::max) + MARGIN;
    let view = format!("{} 0 {} {height}", -reach, 2.0 * reach);
    html! {
        svg.drawing width=(2.0 * reach) height=(height) viewBox=(view) role="group"
            aria-label="Graph" style={ "min-width: " (1.4 * reach) "px" } {
            marker #arrow viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7"
                markerUnits="userSpaceOnUse" orient="auto" { path d="M0 0L8 4L0 8z" {} }
            @for arc in arcs {
                @let (from, to) = (centres[arc.from], centres[arc.to]);
                path.back[to.1 < from.1] d=(curve(from, to)) marker-end="url(#arrow)"
                    data-from=(arc.from + 1) data-to=(arc.to + 1) {
                    title { (printable(&arc.tooltip)) }
                }
            }
            @for (index, (node, (x, y))) in nodes.iter().zip(&centres).enumerate() {
                g class=(node.class) data-node=(index + 1) tabindex="0" {
                    title { (printable(&node.tooltip)) }
                    circle cx=(x) cy=(y) r=(RADIUS) {}
                    text x=(x) y=(y + 4.0) text-anchor="middle" { (index + 1) }
                }
            }
        }
    }
}

/// Rows are centred on 0, and ordered by the mean place of each node's neighbours in the row
/// before.
fn centres(nodes: &[Node], arcs: &[Arc]) -> Vec<(f64, f64)> {
    let mut rows = vec![Vec::new(); nodes.iter().map(|node| node.row + 1).max().unwrap_or(0)];
    (0..nodes.len()).for_each(|index| rows[nodes[index].row].push(index));
    let mut neighbours = vec![Vec::new(); nodes.len()];
    for arc in arcs {
        neighbours[arc.from].push(arc.to);
        neighbours[arc.to].push(arc.from);
    }
    let mut xs = vec![0.0; nodes.len()];
    let place = |row: &[usize], xs: &mut [f64]| {
        for (column, &node) in row.iter().enumerate() {
            xs[node] = (column as f64 - (row.len() - 1) as f64 / 2.0) * COLUMN;
        }
    };
    rows.iter().for_each(|row| place(row, &mut xs));
    let down = (1..rows.len()).map(|row| (row, row - 1));
    let up = down.clone().rev().map(|(row, above)| (above, row));
    let pass = down.chain(up);
    for (row, fixed) in std::iter::repeat_n(pass, ORDERING_PASSES).flatten() {
        let mean = |node: usize| {
            let all = neighbours[node].iter();
            let near = all.filter(|&&other| nodes[other].row == fixed);
            let (sum, count) = near.fold((0.0, 0.0), |(sum, count), &other| {
                (sum + xs[other], count + 1.0)
            });
            if count > 0.0 { sum / count } else { xs[node] }
        };
        rows[row].sort_by(|&a, &b| f64::total_cmp(&mean(a), &mean(b)));
        place(&rows[row], &mut xs);
    }
    let ys = nodes.iter().map(|node| MARGIN + node.row as f64 * ROW);
    xs.into_iter().zip(ys).collect()
}

/// An arc to the next row is straight. Any other bends, to hide neither a node nor the arc back.
fn curve(from: (f64, f64), to: (f64, f64)) -> String {
    if from == to {
        let (x, y) = (from.0 + RADIUS - 1.0, from.1 - 6.0);
        return format!("M{x} {y}c30 -22 30 28 0 12");
    }
    let (dx, dy) = (to.0 - from.0, to.1 - from.1);
    let length = dx.hypot(dy);
    let sideways = (length / 3.0).min(MOST_BEND);
    let bend = if dy > 0.0 { 0.0 } else { sideways };
    let control = (
        rounded(from.0 + dx / 2.0 - dy / length * bend),
        rounded(from.1 + dy / 2.0 + dx / length * bend),
    );
    let rim = |(x, y): (f64, f64)| {
        let share = RADIUS / (control.0 - x).hypot(control.1 - y);
        let (x, y) = (x + (control.0 - x) * share, y + (control.1 - y) * share);
        format!("{} {}", rounded(x), rounded(y))
    };
    format!("M{}Q{} {} {}", rim(from), control.0, control.1, rim(to))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arcs_that_need_not_cross_do_not() {
        let nodes = [0, 1, 1, 2, 2].map(|row| Node {
            row,
            class: String::new(),
            tooltip: String::new(),
        });
        let arcs = [(0, 1), (0, 2), (1, 4), (2, 3)].map(|(from, to)| Arc {
            from,
            to,
            tooltip: String::new(),
        });
        let centres = centres(&nodes, &arcs);
        assert_ne!(centres[1].0, centres[2].0);
        assert_eq!((centres[4].0, centres[3].0), (centres[1].0, centres[2].0));
    }
}
