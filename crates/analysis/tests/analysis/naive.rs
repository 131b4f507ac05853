//! The definitions, computed as they read.

use crate::systems::System;
use fastrand::Rng;
use statefleet_logic::{ComponentSummary, Fairness};
use statefleet_model::Trace;
use std::collections::BTreeSet;

type Set = BTreeSet<usize>;

impl System {
    fn nodes(&self) -> std::ops::Range<usize> {
        0..self.markings.len()
    }

    fn enables(&self, node: usize, transition: usize) -> bool {
        self.arcs[node].iter().any(|arc| arc.0 == transition)
    }

    /// Says what can be reached by one or more arcs that `follows` allows.
    fn reached_from(&self, node: usize, follows: impl Fn(usize, usize) -> bool) -> Set {
        let (mut reached, mut waiting) = (Set::new(), vec![node]);
        while let Some(source) = waiting.pop() {
            let arcs = self.arcs[source]
                .iter()
                .filter(|&&(transition, target)| follows(transition, target));
            waiting.extend(
                arcs.map(|arc| arc.1)
                    .filter(|&target| reached.insert(target)),
            );
        }
        reached
    }

    pub fn structure(&self) -> ComponentSummary {
        let beyond = Vec::from_iter(
            self.nodes()
                .map(|node| self.reached_from(node, |_, _| true)),
        );
        let reaches = |from: usize, to: usize| from == to || beyond[from].contains(&to);
        let leader = |node: usize| {
            self.nodes()
                .find(|&other| reaches(node, other) && reaches(other, node))
        };
        let is_terminal = |node: &usize| beyond[*node].iter().all(|&other| reaches(other, *node));
        let is_live = |transition| {
            (self.nodes()).all(|from| {
                self.nodes()
                    .any(|to| reaches(from, to) && self.enables(to, transition))
            })
        };
        let leaving = |node: usize| {
            self.arcs[node]
                .iter()
                .filter(|arc| !reaches(arc.1, node))
                .count()
        };
        ComponentSummary {
            components: BTreeSet::from_iter(self.nodes().map(leader)).len() as u64,
            arcs_between: self.nodes().map(leaving).sum::<usize>() as u64,
            terminal_components: BTreeSet::from_iter(self.nodes().filter(is_terminal).map(leader))
                .len() as u64,
            home_markings: self
                .nodes()
                .filter(|&home| self.nodes().all(|from| reaches(from, home)))
                .count() as u64,
            has_cycle: self.nodes().any(|node| beyond[node].contains(&node)),
            live: (0..self.transitions).map(is_live).collect(),
        }
    }

    pub fn fairness(&self, transition: usize) -> Fairness {
        let circles = |node: usize, only_enabling: bool| {
            let follows = |other, target| {
                other != transition && (!only_enabling || self.enables(target, transition))
            };
            self.reached_from(node, follows).contains(&node)
        };
        let on_cycles = Vec::from_iter(self.nodes().filter(|&node| circles(node, false)));
        if on_cycles.is_empty() {
            Fairness::Impartial
        } else if !on_cycles.iter().any(|&node| self.enables(node, transition)) {
            Fairness::Fair
        } else if !on_cycles.iter().any(|&node| circles(node, true)) {
            Fairness::Just
        } else {
            Fairness::None
        }
    }

    /// Returns the fewest steps to one of `goals`.
    pub fn distance(&self, goals: &Set) -> Option<usize> {
        let mut within = Set::from([0]);
        self.nodes().find(|_| {
            let is_there = !within.is_disjoint(goals);
            within = within
                .iter()
                .flat_map(|&node| &self.arcs[node])
                .map(|arc| arc.1)
                .collect();
            is_there
        })
    }

    /// Returns the markings that a trace passes, after checking each of its steps.
    pub fn follow(&self, trace: &Trace) -> Vec<usize> {
        let mut nodes = vec![0];
        for step in &trace.steps {
            let source = *nodes.last().unwrap();
            let is_taken = |&&(transition, target): &&(usize, usize)| {
                let (before, after) = (&self.markings[source], &self.markings[target]);
                let changed = (0..before.len()).filter(|&index| before[index] != after[index]);
                let changes =
                    changed.map(|index| (self.numbers[index].0.clone(), (self.show)(after[index])));
                step.transition == format!("T{transition}")
                    && step.changes == Vec::from_iter(changes)
            };
            nodes.push(
                self.arcs[source]
                    .iter()
                    .find(is_taken)
                    .expect("a step of the trace is no arc")
                    .1,
            );
        }
        assert!(
            trace.loop_start.is_none_or(
                |start| start < trace.steps.len() && Some(&nodes[start]) == nodes.last()
            )
        );
        nodes
    }

    pub fn except(&self, set: &Set) -> Set {
        self.nodes().filter(|node| !set.contains(node)).collect()
    }

    pub fn dead(&self) -> Set {
        self.nodes()
            .filter(|&node| self.arcs[node].is_empty())
            .collect()
    }

    /// Returns a predicate, and where it holds.
    pub fn random_predicate(&self, random: &mut Rng) -> (String, Set) {
        let (index, transition) = (
            random.usize(..self.numbers.len()),
            random.usize(..self.transitions),
        );
        let (number, bound) = (
            &self.numbers[index].1,
            self.markings[random.usize(self.nodes())][index],
        );
        let holding = |test: &dyn Fn(usize) -> bool| {
            self.nodes()
                .filter(|&node| test(self.markings[node][index]))
                .collect()
        };
        match random.u8(..8) {
            0 => ("deadlock".into(), self.dead()),
            1 | 2 => (
                format!("Enabled.T{transition}"),
                self.nodes()
                    .filter(|&node| self.enables(node, transition))
                    .collect(),
            ),
            3 | 4 => (
                format!("{number} <> {bound}"),
                holding(&|value| value != bound),
            ),
            5 => (
                format!("{number} = {bound}"),
                holding(&|value| value == bound),
            ),
            _ => (
                format!("{number} <= {bound}"),
                holding(&|value| value <= bound),
            ),
        }
    }

    /// Iterates `goal`, or `before` and a next step into the set, from `start` to a fixed point.
    pub fn fixed_point(
        &self,
        start: Set,
        before: &Set,
        goal: &Set,
        steps_into: impl Fn(usize, &Set) -> bool,
    ) -> Set {
        let mut set = start;
        loop {
            let stays = |node: &usize| {
                goal.contains(node) || before.contains(node) && steps_into(*node, &set)
            };
            let next = self.nodes().filter(stays).collect();
            if set == next {
                return set;
            }
            set = next;
        }
    }

    pub fn some_arc(&self, node: usize, set: &Set) -> bool {
        self.arcs[node].iter().any(|arc| set.contains(&arc.1))
    }

    /// Returns a CTL formula, and where it holds.
    pub fn random_formula(&self, random: &mut Rng, depth: usize) -> (String, Set) {
        if depth == 0 {
            return self.random_predicate(random);
        }
        let (a, p) = self.random_formula(random, depth - 1);
        let shallower = random.usize(..depth);
        let (b, q) = self.random_formula(random, shallower);
        let (all, none) = (Set::from_iter(self.nodes()), Set::new());
        let is_dead = |node: usize| self.arcs[node].is_empty();
        let some = |node, set: &Set| self.some_arc(node, set);
        let every = |node: usize, set: &Set| self.arcs[node].iter().all(|arc| set.contains(&arc.1));
        let inevitably = |node, set: &Set| !is_dead(node) && every(node, set);
        match random.u8(..12) {
            0 => (format!("not ({a})"), self.except(&p)),
            1 => (format!("({a}) andalso ({b})"), &p & &q),
            2 => (format!("({a}) || ({b})"), &p | &q),
            3 => (format!("({a}) -> ({b})"), &self.except(&p) | &q),
            4 => (
                format!("EX ({a})"),
                self.nodes().filter(|&node| some(node, &p)).collect(),
            ),
            5 => (
                format!("AX ({a})"),
                self.nodes().filter(|&node| every(node, &p)).collect(),
            ),
            6 => (format!("EF ({a})"), self.fixed_point(none, &all, &p, some)),
            7 => (
                format!("AF ({a})"),
                self.fixed_point(none, &all, &p, inevitably),
            ),
            8 => (
                format!("EG ({a})"),
                self.fixed_point(all, &p, &none, |node, set| is_dead(node) || some(node, set)),
            ),
            9 => (format!("AG ({a})"), self.fixed_point(all, &p, &none, every)),
            10 => (
                format!("E[({a}) U ({b})]"),
                self.fixed_point(none, &p, &q, some),
            ),
            _ => (
                format!("A[({a}) U ({b})]"),
                self.fixed_point(none, &p, &q, inevitably),
            ),
        }
    }
}
