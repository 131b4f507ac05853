//! CTL on all reachable states: the set in which each part of a formula holds.

use crate::budget::Result;
use crate::conditions::Conditions;
use crate::forest::Set;
use crate::space::{Sources, Space};
use statefleet_logic::{CheckedFormula, Formula, PathQuantifier};

pub fn check<'a>(
    space: &mut Space,
    conditions: &mut Conditions,
    reached: &Sources,
    formula: &'a Formula,
) -> Result<CheckedFormula<'a, Set>> {
    let operands = formula.operands().into_iter();
    let parts = operands.map(|operand| check(space, conditions, reached, operand));
    let (parts, all) = (parts.collect::<Result<Vec<_>>>()?, &reached.all);
    let mut sets = parts.iter().map(|part| &part.holds);
    let holds = match formula {
        Formula::State(condition) => conditions.meeting(space, condition, all)?,
        Formula::Not(_) => space.difference(all, &parts[0].holds)?,
        Formula::All(_) => {
            sets.try_fold(all.clone(), |common, own| space.intersection(&common, own))?
        }
        Formula::Any(_) => sets.try_fold(space.empty(), |union, own| space.union(&union, own))?,
        Formula::ExistsNext(_) => space.predecessors(reached, &parts[0].holds)?,
        Formula::Until(PathQuantifier::Some, ..) => {
            space.reaching(&parts[0].holds, &parts[1].holds)?
        }
        Formula::Until(PathQuantifier::All, ..) => {
            // It fails where a path avoids the goal until it ends, or else for ever.
            let avoiding = space.difference(all, &parts[1].holds)?;
            let ends = ends(space, &avoiding, &parts[0].holds)?;
            let ending = space.reaching(&avoiding, &ends)?;
            let rest = space.difference(&avoiding, &ending)?;
            let circling = space.staying(&rest)?;
            let failing = space.union(&ending, &circling)?;
            space.difference(all, &failing)?
        }
    };
    Ok(CheckedFormula {
        formula,
        holds,
        parts,
    })
}

/// Returns the states of `set` that are dead or outside `before`.
pub fn ends(space: &mut Space, set: &Set, before: &Set) -> Result<Set> {
    let dead = space
        .sources(set)
        .and_then(|sources| space.dead(&sources))?;
    let outside = space.difference(set, before)?;
    space.union(&dead, &outside)
}
