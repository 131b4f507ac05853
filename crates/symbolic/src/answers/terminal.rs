//! Home markings and live transitions, which follow from one terminal component.
//!
//! If every marking can reach that component, it is the home markings, and the live transitions are
//! those that occur in it. Otherwise there is no home marking, and those transitions may be live.

use super::Structure;
use crate::budget::Result;
use crate::forest::Set;
use crate::space::{Sources, Space};
use num_bigint::BigUint;
use std::cmp::Reverse;

pub fn structure(space: &mut Space, reached: &Sources) -> Result<Structure> {
    let (all, transitions) = (&reached.all, space.relations.guards.len() as u32);
    let dead = space.dead(reached)?;
    let terminal = match space.pick_shallow(&dead) {
        Some(state) => space.singleton(&state),
        None => terminal_component(space, all)?,
    };
    let is_only = (dead.is_empty() || dead == terminal) && space.reaching(all, &terminal)? == *all;
    let inside = space.sources(&terminal)?;
    let live = (0..transitions).map(|transition| {
        Ok(!space.enabled(&inside, &[transition])?.is_empty()
            && (is_only || {
                let enabled = space.enabled(reached, &[transition])?;
                space.reaching(all, &enabled)? == *all
            }))
    });
    Ok(Structure {
        live: live.collect::<Result<_>>()?,
        home_markings: if is_only {
            space.layers(&terminal).count()
        } else {
            BigUint::ZERO
        },
    })
}

/// `all` has no dead state, and so none with a halting value.
fn terminal_component(space: &mut Space, all: &Set) -> Result<Set> {
    let (mut candidates, mut ahead) = (all.clone(), all.clone());
    // Each round goes on from a state that cannot return to the one before.
    while let Some(state) = space.pick(&candidates, Reverse) {
        let start = space.singleton(&state);
        ahead = start.clone();
        while !space.advance(&mut ahead)? {}
        let returning = space.reaching(&ahead, &start)?;
        candidates = space.difference(&ahead, &returning)?;
    }
    Ok(ahead)
}
