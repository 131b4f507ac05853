//! Which variables occur together in events. A sequence lists the variables from the top down.

pub struct Hypergraph {
    /// Each has two variables or more, and no two are alike.
    pub edges: Vec<Vec<usize>>,
    /// Each variable has the edges that it is in.
    pub incident: Vec<Vec<usize>>,
}

/// Returns where each variable is in a sequence.
pub fn positions(sequence: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; sequence.len()];
    (sequence.iter().enumerate()).for_each(|(position, &own)| positions[own] = position);
    positions
}

impl Hypergraph {
    pub fn new(variables: &[Vec<usize>], supports: &[Vec<usize>]) -> Self {
        let mut variable_of = vec![0; variables.iter().map(Vec::len).sum()];
        for (variable, slots) in variables.iter().enumerate() {
            slots.iter().for_each(|&slot| variable_of[slot] = variable);
        }
        let mut edges = Vec::from_iter(supports.iter().map(|slots| {
            let mut edge = Vec::from_iter(slots.iter().map(|&slot| variable_of[slot]));
            edge.sort_unstable();
            edge.dedup();
            edge
        }));
        edges.retain(|edge| edge.len() > 1);
        edges.sort_unstable();
        edges.dedup();
        let mut incident = vec![Vec::new(); variables.len()];
        for (number, edge) in edges.iter().enumerate() {
            edge.iter().for_each(|&own| incident[own].push(number));
        }
        Self { edges, incident }
    }

    /// Counts the variables of all edges, as the measure for linear work.
    pub fn size(&self) -> usize {
        self.incident.len() + self.edges.iter().map(Vec::len).sum::<usize>()
    }

    /// Returns the first and the last position of each edge.
    pub fn extents(&self, positions: &[usize]) -> impl Iterator<Item = (usize, usize)> {
        self.edges.iter().map(|edge| {
            let own = edge.iter().map(|&variable| positions[variable]);
            own.fold((usize::MAX, 0), |(first, last), own| {
                (first.min(own), last.max(own))
            })
        })
    }

    pub fn span(&self, positions: &[usize]) -> usize {
        self.extents(positions)
            .map(|(first, last)| last - first)
            .sum()
    }

    /// Returns true if the events' highest levels add up to less with the sequence upside down.
    pub fn is_lower_reversed(&self, sequence: &[usize]) -> bool {
        let (positions, bottom) = (positions(sequence), sequence.len().saturating_sub(1));
        let tops = self
            .extents(&positions)
            .map(|(first, last)| (bottom - first, last));
        let (upright, reversed) = tops.fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        reversed < upright
    }
}
