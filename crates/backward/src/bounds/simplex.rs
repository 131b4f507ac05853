//! Maximises one linear objective after another over all `y ≥ 0` with `A y ≤ 1`.
//!
//! The constraints never change, so each search starts at the last one's corner and takes few
//! pivots. Rounding can spoil a result, so the caller must not take one for a proof.

const EPSILON: f64 = 1e-7;
const MOST_PIVOTS: usize = 2000;

pub(super) struct Simplex {
    columns: usize,
    /// In each row, the basic variable equals its limit minus these times the other variables.
    tableau: Vec<f64>,
    limits: Vec<f64>,
    /// Variables below `columns` are those of `y`, and the others are slacks.
    basic: Vec<usize>,
    others: Vec<usize>,
    /// This counts the multiplications so far.
    pub work: u64,
}

pub(super) enum SimplexResult {
    /// This is the best point that was found.
    Corner(Vec<f64>),
    /// The objective grows without end in this direction.
    Ray(Vec<f64>),
}

impl Simplex {
    pub fn new(columns: usize, rows: &[Vec<(usize, i128)>]) -> Self {
        let mut tableau = vec![0.0; rows.len() * columns];
        for (row, entries) in rows.iter().enumerate() {
            (entries.iter()).for_each(|&(column, n)| tableau[row * columns + column] = n as f64);
        }
        // Limits that differ a little keep pivots from going in circles.
        let limit = |row: usize| 1.0 + (row * 7919 % 10_007) as f64 * 1e-8;
        Self {
            columns,
            limits: (0..rows.len()).map(limit).collect(),
            basic: (columns..columns + rows.len()).collect(),
            others: (0..columns).collect(),
            work: tableau.len() as u64,
            tableau,
        }
    }

    pub fn maximise(&mut self, objective: &[f64]) -> SimplexResult {
        let weight = |variable: usize| objective.get(variable).copied().unwrap_or(0.0);
        let mut gains = Vec::from_iter(self.others.iter().map(|&variable| weight(variable)));
        for row in 0..self.basic.len() {
            self.subtract(&mut gains, weight(self.basic[row]), row);
        }
        for _ in 0..MOST_PIVOTS {
            self.work += 4 * (self.columns + self.basic.len()) as u64;
            let best = (0..self.columns).max_by(|&a, &b| gains[a].total_cmp(&gains[b]));
            let Some(column) = best.filter(|&column| gains[column] > EPSILON) else {
                break;
            };
            let entry = |row: usize| self.tableau[row * self.columns + column];
            let ratio = |row: usize| self.limits[row] / entry(row);
            let binding = (0..self.basic.len()).filter(|&row| entry(row) > EPSILON);
            let Some(row) = binding.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))) else {
                let mut ray = self.point(|row| -entry(row));
                ray.get_mut(self.others[column])
                    .into_iter()
                    .for_each(|y| *y = 1.0);
                return SimplexResult::Ray(ray);
            };
            self.pivot(row, column);
            let gain = std::mem::take(&mut gains[column]);
            self.subtract(&mut gains, gain, row);
        }
        SimplexResult::Corner(self.point(|row| self.limits[row]))
    }

    fn point(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut point = vec![0.0; self.columns];
        for (row, &variable) in self.basic.iter().enumerate() {
            if variable < self.columns {
                point[variable] = value(row).max(0.0);
            }
        }
        point
    }

    fn subtract(&mut self, gains: &mut [f64], factor: f64, row: usize) {
        if factor != 0.0 {
            let entries = &self.tableau[row * self.columns..][..self.columns];
            (gains.iter_mut().zip(entries)).for_each(|(gain, entry)| *gain -= factor * entry);
            self.work += self.columns as u64;
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let entries = &mut self.tableau[row * self.columns..][..self.columns];
        let scale = 1.0 / std::mem::replace(&mut entries[column], 1.0);
        entries.iter_mut().for_each(|entry| *entry *= scale);
        self.limits[row] *= scale;
        let sparse = entries.iter().copied().enumerate();
        let sparse = Vec::from_iter(sparse.filter(|entry| entry.1.abs() > EPSILON * EPSILON));
        for (other, entries) in self.tableau.chunks_mut(self.columns).enumerate() {
            if other != row && entries[column].abs() > EPSILON * EPSILON {
                let factor = std::mem::take(&mut entries[column]);
                (sparse.iter()).for_each(|&(index, entry)| entries[index] -= factor * entry);
                self.limits[other] = (self.limits[other] - factor * self.limits[row]).max(0.0);
                self.work += sparse.len() as u64;
            }
        }
        std::mem::swap(&mut self.basic[row], &mut self.others[column]);
    }
}
