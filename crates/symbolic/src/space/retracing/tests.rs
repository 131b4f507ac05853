//! Retraced paths of seeded random nets are fired again by a plain rule.

use crate::space::random_nets::{PLACES, random_net, space_of};
use crate::space::{Space, State};
use fastrand::Rng;
use statefleet_model::{Action, Decomposition, Event};

fn fired(event: &Event, marking: &[u64]) -> Option<Vec<u64>> {
    let mut after = marking.to_vec();
    for &(place, action) in &event.actions {
        let Action::Count {
            take,
            give,
            at_most,
            ..
        } = action
        else {
            unreachable!("the net has only counts");
        };
        after[place] = (take..=at_most)
            .contains(&marking[place])
            .then(|| marking[place] - take + give)?;
    }
    Some(after)
}

fn has_arc(net: &Decomposition, from: &[u64], to: &[u64]) -> bool {
    let arcs = net
        .events
        .iter()
        .filter_map(|own| Some((net.class_of[own.transition as usize], fired(own, from)?)));
    let highest = arcs.clone().map(|own| own.0).min();
    arcs.into_iter()
        .any(|(class, target)| Some(class) == highest && target == to)
}

fn is_path(space: &Space, path: &[State]) -> bool {
    path.array_windows().all(|[from, to]| {
        has_arc(
            &space.subject.decomposition,
            &space.slot_values(from),
            &space.slot_values(to),
        )
    })
}

#[test]
fn a_retraced_path_is_a_path_of_the_net() {
    let (mut long_paths, mut long_detours) = (0, 0);
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let (has_priorities, grows) =
            [(false, false), (true, false), (false, true)][seed as usize % 3];
        let mut space = space_of(random_net(random, has_priorities, grows));
        let start = Vec::from_iter((0..PLACES).map(|_| random.u64(..3)));
        let initial = space.reach(&start).unwrap();
        let mut reached = initial.clone();
        space.depth_bound = if grows { 4 } else { u32::MAX };
        assert!(space.advance(&mut reached).unwrap());
        space.depth_bound = u32::MAX;
        for _ in 0..5 {
            let end = space.pick(&reached, |_| random.u32(..)).unwrap();
            let path = space.retrace(&initial, end.clone(), !grows).unwrap();
            assert_eq!(path.last(), Some(&end), "seed {seed}");
            assert_eq!(space.slot_values(&path[0]), start, "seed {seed}");
            assert!(is_path(&space, &path), "seed {seed}");

            // The way back avoids one state of the first path, if there is another way.
            let (goal, avoided) = (space.singleton(&end), &path[path.len() / 2]);
            let passable = space.singleton(avoided);
            let passable = space.difference(&reached, &passable).unwrap();
            if let Some(other) = space
                .retrace_backward(path[0].clone(), &passable, &goal)
                .unwrap()
            {
                assert_eq!(
                    [other.first(), other.last()],
                    [path.first(), path.last()],
                    "seed {seed}"
                );
                assert!(is_path(&space, &other), "seed {seed}");
                assert!(!other[..other.len() - 1].contains(avoided), "seed {seed}");
                long_detours += usize::from(other.len() > 5);
            }
            long_paths += usize::from(path.len() > 5);
        }
    }
    assert!(
        long_paths > 300 && long_detours > 200,
        "{long_paths} {long_detours}"
    );
}
