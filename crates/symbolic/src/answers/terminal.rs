//! Home markings and live transitions, which follow from the terminal components.
//!
//! If every marking can reach one component, it is the home markings, and the live transitions are
//! those that occur in it. Otherwise there is no home marking, and a live transition occurs in each.

use super::Structure;
use crate::budget::Result;
use crate::forest::Set;
use crate::space::{Sources, Space};
use fastrand::Rng;
use num_bigint::BigUint;

/// There can be far too many components to visit. After these, each transition is checked by itself.
const MOST_COMPONENTS: usize = 8;
/// A random walk of so many steps has most likely ended in a terminal component.
const WALK_STEPS: usize = 1000;

pub fn structure(space: &mut Space, reached: &Sources) -> Result<Structure> {
    let (all, dead) = (&reached.all, space.dead(reached)?);
    let mut structure = Structure {
        home_markings: BigUint::ZERO,
        live: vec![dead.is_empty(); space.relations.guards.len()],
    };
    if !dead.is_empty() {
        let is_home =
            space.layers(&dead).count() == 1_u8.into() && space.reaching(all, &dead)? == *all;
        structure.home_markings = u8::from(is_home).into();
        return Ok(structure);
    }
    // These states cannot reach any component that has been found.
    let (mut rest, random) = (all.clone(), &mut Rng::with_seed(1));
    for found in 0..MOST_COMPONENTS {
        let terminal = terminal_component(space, &rest, random)?;
        let inside = space.sources(&terminal)?;
        for (live, transition) in structure.live.iter_mut().zip(0..) {
            *live = *live && !space.enabled(&inside, &[transition])?.is_empty();
        }
        let basin = space.reaching(&rest, &terminal)?;
        rest = space.difference(&rest, &basin)?;
        if rest.is_empty() && found == 0 {
            structure.home_markings = space.layers(&terminal).count();
        }
        if rest.is_empty() || !structure.live.contains(&true) {
            return Ok(structure);
        }
    }
    let sources = space.sources(&rest)?;
    for (live, transition) in structure.live.iter_mut().zip(0..).filter(|own| *own.0) {
        let enabled = space.enabled(&sources, &[transition])?;
        *live = space.reaching(&rest, &enabled)? == rest;
    }
    Ok(structure)
}

/// No arc may leave `closed`, which has no dead state, and so none with a halting value.
fn terminal_component(space: &mut Space, closed: &Set, random: &mut Rng) -> Result<Set> {
    let (mut candidates, mut ahead) = (closed.clone(), closed.clone());
    // Each round goes on from a state that cannot return to the one before.
    while !candidates.is_empty() {
        let mut start = candidates.clone();
        for _ in 0..WALK_STEPS {
            if let Some(state) = space.pick(&candidates, |_| random.u32(..)) {
                start = space.singleton(&state);
                candidates = space.successors(&start)?;
            }
        }
        ahead = start.clone();
        while !space.advance(&mut ahead)? {}
        let returning = space.reaching(&ahead, &start)?;
        candidates = space.difference(&ahead, &returning)?;
    }
    Ok(ahead)
}
