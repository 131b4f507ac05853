//! The slots that events touch together. Where events are learnt, seeded random walks find some.

use crate::budget::{Abort, Budget, Result};
use crate::space::{Space, Subject};
use statefleet_model::{Model, successors};
use std::sync::Arc;

const WALK_STEPS: usize = 1500;
const LONGEST_WALK: usize = 150;
/// This is in the steps of a [`Budget`].
const MOST_WORK: u64 = 2_000_000;
const CACHE_BYTES: usize = 8 << 20;

pub fn supports(
    model: &dyn Model,
    subject: &Arc<Subject>,
    mut budget: Budget,
) -> Result<Vec<Vec<usize>>> {
    let decomposition = &subject.decomposition;
    let events = decomposition.events.iter();
    let mut supports =
        Vec::from_iter(events.map(|own| own.actions.iter().map(|action| action.0).collect()));
    supports.extend_from_slice(&decomposition.read_sets);
    let slot_count = decomposition.is_count.len();
    if decomposition
        .read_sets
        .iter()
        .all(|slots| slots.len() == slot_count)
    {
        return Ok(supports);
    }
    let (numbering, rows) = model.start()?;
    let initial = numbering.unpack(&rows);
    let variables = Vec::from_iter((0..slot_count).map(|slot| vec![slot]));
    budget.step_limit = MOST_WORK;
    let mut space = Space::new(subject, &variables, numbering, budget);
    space.collect_supports();
    match walk(model, &mut space, &initial) {
        // Any other reason to stop is for the search to find, or to deal with.
        Err(again @ Abort::NeedsWholePlaces(_)) => return Err(again),
        _ => supports.extend(space.into_supports()),
    }
    Ok(supports)
}

fn walk(model: &dyn Model, space: &mut Space, initial: &[u64]) -> Result<()> {
    let (mut expander, mut random) = (model.expander(CACHE_BYTES), fastrand::Rng::with_seed(1));
    let mut values = initial.to_vec();
    space.add_first_events()?;
    for step in 1..=WALK_STEPS {
        let state = space.reach(&values)?;
        space.learn(&state)?;
        let numbering = &mut space.meaning.numbering;
        let (row, arcs) = successors(&mut *expander, numbering, &values)?;
        let target = random.choice(arcs.targets.chunks_exact(row.len()));
        let target = target.filter(|_| !step.is_multiple_of(LONGEST_WALK));
        values = target.map_or_else(|| initial.to_vec(), |target| numbering.unpack(target));
        space.forest.spend(values.len() + arcs.targets.len())?;
    }
    Ok(())
}
