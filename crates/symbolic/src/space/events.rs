//! From the model's events to tries, and from a trie to the moves that it allows a value.

use super::Space;
use crate::budget::Result;
use crate::forest::{EMPTY, Edge, NodeId};
use crate::trie::{Label, Move, NO_ANCHOR, Relation, Step, TrieEdge, TrieId, anchor_of_value};
use crate::variable::Variable;
use statefleet_model::{Action, Decomposition, Event};
use std::cmp::Reverse;
use std::sync::Arc;

/// Adding an action takes about as long as so many steps.
const STEPS_PER_ACTION: usize = 8;

pub struct Relations {
    pub of_class: Vec<ClassRelations>,
    /// Each transition has the guards of its events.
    pub guards: Vec<Relation>,
    /// Only the order that wins needs the guards of the events that were known beforehand.
    has_all_guards: bool,
}

/// The events of one priority class.
#[derive(Clone, Default)]
pub struct ClassRelations {
    pub changes: Relation,
    /// These lead from a state to itself, so saturation has no use for them.
    pub loops: Relation,
    pub guards: Relation,
    pub failures: Relation,
}

impl Relations {
    pub fn new(decomposition: &Decomposition) -> Self {
        Self {
            of_class: vec![ClassRelations::default(); decomposition.lower_classes.len() + 1],
            guards: vec![Relation::default(); decomposition.class_of.len()],
            has_all_guards: false,
        }
    }

    pub fn can_fail(&self) -> bool {
        self.of_class.iter().any(|class| !class.failures.is_empty())
    }
}

impl Space {
    /// Adds the events that are known before any value is.
    pub fn add_first_events(&mut self) -> Result<()> {
        for event in &Arc::clone(&self.subject).decomposition.events {
            self.add_event(event);
            self.account(false);
            self.forest.spend(STEPS_PER_ACTION * event.actions.len())?;
        }
        self.learn_without_reads()
    }

    /// This must be called before guards are used.
    pub fn complete_guards(&mut self) {
        if !std::mem::replace(&mut self.relations.has_all_guards, true) {
            let subject = Arc::clone(&self.subject);
            (subject.decomposition.events.iter()).for_each(|event| self.add_guard(event));
            self.account(true);
        }
    }

    pub(super) fn add_learnt_events(&mut self, events: &[Event]) {
        for event in events {
            self.add_event(event);
            self.add_guard(event);
            if let Some(supports) = &mut self.projections.supports {
                supports.insert(event.actions.iter().map(|(slot, _)| *slot).collect());
            }
        }
        self.account(false);
    }

    fn class_of(&self, event: &Event) -> usize {
        self.subject.decomposition.class_of[event.transition as usize] as usize
    }

    fn add_event(&mut self, event: &Event) {
        let is_loop = event.actions.iter().all(|(_, action)| action.is_neutral());
        let path = self.path(
            event,
            if is_loop || event.fails {
                Action::guard
            } else {
                Some
            },
        );
        let class = self.class_of(event);
        let relations = &mut self.relations.of_class[class];
        if event.fails {
            self.tries.insert(&mut relations.failures, &path);
        } else if is_loop {
            self.tries.insert(&mut relations.loops, &path);
        } else if let (Some((level, root)), 0) =
            (self.tries.insert(&mut relations.changes, &path), class)
        {
            self.saturating[level as usize] = root;
        }
    }

    fn add_guard(&mut self, event: &Event) {
        let (path, class) = (self.path(event, Action::guard), self.class_of(event));
        // A failure holds back what has a lower priority, just as an arc does.
        (self.tries).insert(&mut self.relations.guards[event.transition as usize], &path);
        (self.tries).insert(&mut self.relations.of_class[class].guards, &path);
    }

    /// Returns the steps of what `kept` keeps of an event's actions, from the highest level down.
    fn path(&mut self, event: &Event, kept: fn(Action) -> Option<Action>) -> Vec<Step> {
        let located =
            |&(slot, action): &(usize, Action)| Some((self.locations[slot], kept(action)?));
        let mut actions = Vec::from_iter(event.actions.iter().filter_map(located));
        actions.sort_unstable_by_key(|&((level, position), _)| (Reverse(level), position));
        let steps = actions.chunk_by(|a, b| a.0.0 == b.0.0).map(|same| {
            let level = same[0].0.0;
            let own = Vec::from_iter(
                same.iter()
                    .map(|&((_, position), action)| (position, action)),
            );
            self.variables[level as usize].step(level, &own, &self.meaning)
        });
        steps.collect()
    }

    /// Pushes the moves of a node that is on the trie's level. Returns where they start.
    #[inline]
    pub(super) fn push_moves_of_node(&mut self, trie: TrieId, node: NodeId) -> Result<usize> {
        let (first, positions, own) = (
            self.moves.len(),
            self.forest.positions(node),
            &self.tries[trie],
        );
        if !own.has_effects && own.edges.len() < positions.len() {
            for edge in &own.edges {
                if let Label::Exact { from, to } = edge.label
                    && let child = self.forest.child(node, from)
                    && child != EMPTY
                {
                    let (next, weight) = (edge.next, edge.weight);
                    self.moves.push(Move {
                        from,
                        child,
                        to,
                        next,
                        weight,
                    });
                }
            }
            self.forest.spend(2 + own.edges.len())?;
            return Ok(first);
        }
        self.forest.spend(2 + positions.len())?;
        for position in positions {
            self.push_moves(trie, self.forest.edge(position))?;
        }
        Ok(first)
    }

    #[inline]
    pub fn push_moves(&mut self, trie: TrieId, source: Edge) -> Result<()> {
        let (own, from) = (&self.tries[trie], source.value);
        let (variable, moves) = (&mut self.variables[own.level as usize], &mut self.moves);
        let mut try_edge = |variable: &mut Variable, edge: &TrieEdge| {
            let to = match edge.label {
                Label::Exact { from: wanted, to } => (from == wanted).then_some(to),
                Label::Pass => Some(from),
                Label::Effect(effect) => variable.apply(effect, from, &mut self.meaning)?,
            };
            if let Some(to) = to {
                let (child, next, weight) = (source.child, edge.next, edge.weight);
                moves.push(Move {
                    from,
                    child,
                    to,
                    next,
                    weight,
                });
            }
            Ok(())
        };
        let Some(index) = &own.index else {
            return own
                .edges
                .iter()
                .try_for_each(|edge| try_edge(variable, edge));
        };
        let anchors = if own.has_effects {
            variable.anchors(from).len()
        } else {
            0
        };
        for number in 0..anchors + 2 {
            let anchor = match number {
                0 => anchor_of_value(from),
                1 => NO_ANCHOR,
                _ => variable.anchors(from)[number - 2],
            };
            for &position in index.get(&anchor).into_iter().flatten() {
                try_edge(variable, &own.edges[position as usize])?;
            }
        }
        Ok(())
    }
}
