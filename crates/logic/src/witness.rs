//! The path that shows why a CTL formula has its value, as far as one path can.

use crate::{Formula, PathQuantifier};

/// A formula with the set of states in which it holds.
pub struct CheckedFormula<'a, Set> {
    pub formula: &'a Formula,
    pub holds: Set,
    /// The formula's operands, in order.
    pub parts: Vec<CheckedFormula<'a, Set>>,
}

/// Extends paths in some form of a state space. A method that returns false has found no way.
pub trait PathFinder {
    type Set;
    type Path: Clone;
    type Error;

    fn steps(&self, path: &Self::Path) -> usize;

    fn ends_in(&self, path: &Self::Path, set: &Self::Set) -> bool;

    fn step(&mut self, path: &mut Self::Path, goal: &Self::Set) -> Result<bool, Self::Error>;

    /// Takes a shortest way to `goal`, which may have no steps, through the states of `passable`.
    fn walk(
        &mut self,
        path: &mut Self::Path,
        passable: &Self::Set,
        goal: &Self::Set,
    ) -> Result<bool, Self::Error>;

    /// Goes to a state that is dead or outside `before`, and stays outside `avoided`.
    fn walk_to_end(
        &mut self,
        path: &mut Self::Path,
        avoided: &Self::Set,
        before: &Self::Set,
    ) -> Result<bool, Self::Error>;

    /// Goes to a cycle and once round it, and stays outside `avoided`.
    fn circle(&mut self, path: &mut Self::Path, avoided: &Self::Set) -> Result<bool, Self::Error>;
}

impl<Set> CheckedFormula<'_, Set> {
    /// Extends `path` so that it shows the formula's value where it now ends. Returns false if that
    /// value rests on all paths.
    pub fn explain<Finder: PathFinder<Set = Set>>(
        &self,
        finder: &mut Finder,
        path: &mut Finder::Path,
    ) -> Result<bool, Finder::Error> {
        let (parts, holds) = (&self.parts, finder.ends_in(path, &self.holds));
        let mut attempts = Vec::new();
        match (self.formula, holds) {
            (Formula::State(_), _) => return Ok(true),
            (Formula::Not(_), _) => return parts[0].explain(finder, path),
            (Formula::All(_) | Formula::Any(_), _) => {
                let is_deciding = |part: &&Self| finder.ends_in(path, &part.holds) == holds;
                let is_plain = |part: &&Self| matches!(part.formula, Formula::State(_));
                let (plain, temporal): (Vec<_>, Vec<_>) =
                    parts.iter().filter(is_deciding).partition(is_plain);
                let one_is_enough = holds == matches!(self.formula, Formula::Any(_));
                if one_is_enough && !plain.is_empty() {
                    return Ok(true);
                }
                for part in temporal {
                    let mut attempt = path.clone();
                    attempts.extend(part.explain(finder, &mut attempt)?.then_some(attempt));
                }
            }
            (Formula::ExistsNext(_), true) => {
                finder.step(path, &parts[0].holds)?;
                return parts[0].explain(finder, path).map(|_| true);
            }
            (Formula::Until(PathQuantifier::Some, ..), true) => {
                finder.walk(path, &parts[0].holds, &parts[1].holds)?;
                return parts[1].explain(finder, path).map(|_| true);
            }
            (Formula::Until(PathQuantifier::All, ..), false) => {
                let (mut ending, mut circling) = (path.clone(), path.clone());
                let ends = finder.walk_to_end(&mut ending, &self.holds, &parts[0].holds)?;
                attempts.extend(ends.then_some(ending));
                attempts.extend(
                    finder
                        .circle(&mut circling, &self.holds)?
                        .then_some(circling),
                );
            }
            _ => {}
        }
        let shortest = attempts.into_iter().min_by_key(|own| finder.steps(own));
        Ok(shortest.map(|shortest| *path = shortest).is_some())
    }
}
