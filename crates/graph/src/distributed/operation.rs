//! What the parts of a graph can be told to do, and what they answer.
//!
//! A node is *open* until its strongly connected component is known. A *pending* node takes part in
//! the next wave. The *mark* is a flag that spreads to all nodes that can reach a marked one.

use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Snippet;
use statefleet_logic::{Condition, Findings};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Operation {
    /// Routes logged states to their owners.
    Load,
    /// Expands every node, and sends each arc to its target's owner.
    Expand,
    Gather(Gather),
    Scan(Scan),
    Wave(Wave),
    /// Marks the nodes that meet the condition, and only those.
    MarkWhere(Vec<Snippet>, Condition),
}

/// Puts in order the records that the previous operation has sent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Gather {
    Nodes,
    Predecessors,
    Successors,
    /// Counts, by transition, the components in which it occurs.
    Occurrences,
}

/// Visits each node once, and sends nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scan {
    /// Marks the initial nodes.
    MarkInitial,
    /// Opens and counts the nodes without the mark. The others are one component.
    OpenUnmarked {
        is_cyclic: bool,
    },
    /// Takes all nodes to lie on cycles, in place of finding the components.
    AssumeCycles,
    /// From now on ignores the arcs of a transition. Makes all nodes pending.
    Ignore {
        transition: u32,
    },
    /// Opens, counts and makes pending the nodes on cycles of the whole graph, or only those of
    /// them that enable the ignored transition.
    OpenCycles {
        only_where_enabled: bool,
    },
    /// Closes the open nodes that have no arc to another open one.
    CloseSinks,
    /// Gives their own colour to the open nodes without one, up to a level. Finds the next level.
    Seed {
        last_level: u32,
    },
    /// Closes the nodes that have kept their own colour.
    CloseRoots,
    /// Makes pending the nodes that were closed by colour, and takes all colours off.
    Retire,
    /// Makes pending the marked nodes that were closed by colour.
    WakeMarked,
    /// Counts the nodes and components without the mark, and remembers which nodes lie on cycles.
    Conclude,
    WakeAll,
    WakeUnmarked,
    /// Counts the nodes on a cycle that enable the ignored transition.
    CountEnabling,
    /// Finds the nearest node without the mark.
    FindUnmarked,
}

/// Pending nodes send along their arcs, which can make others pending.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Wave {
    /// Passes the mark backward. Counts the nodes that send, and their arcs.
    Spread,
    /// Tells the nodes that enable the ignored transition that they do.
    Enable,
    /// Counts each open node's arcs to other open ones.
    Count,
    /// Tells predecessors that a node is closed. That closes those with no other way out, and marks
    /// those of other components. Counts the arcs within components.
    Announce,
    /// Passes the least colour backward among open nodes.
    Paint,
    /// Closes what a root reaches within its colour.
    Flood,
    /// Sends arcs to their sources, for [`Gather::Successors`].
    Reverse,
    /// Sends each arc's component and transition, for [`Gather::Occurrences`].
    Occurrences,
}

/// The results of one operation. What is counted depends on the operation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub nodes: u64,
    pub components: u64,
    pub arcs: u64,
    pub next_level: Option<u32>,
    pub by_transition: Vec<u64>,
    pub findings: Findings,
    pub is_busy: bool,
}

impl Operation {
    /// Returns the length of the operation's records, when rows have `row_words` words.
    pub fn record_words(&self, row_words: usize) -> usize {
        match self {
            Self::Load | Self::Expand => 1 + row_words,
            Self::Wave(Wave::Spread | Wave::Enable | Wave::Count) => 1,
            _ => 2,
        }
    }
}

impl Totals {
    pub fn merge(&mut self, other: Totals) {
        self.nodes += other.nodes;
        self.components += other.components;
        self.arcs += other.arcs;
        self.next_level = self.next_level.into_iter().chain(other.next_level).min();
        self.by_transition
            .resize(self.by_transition.len().max(other.by_transition.len()), 0);
        for (own, other) in self.by_transition.iter_mut().zip(other.by_transition) {
            *own += other;
        }
        self.findings.merge(other.findings);
        self.is_busy |= other.is_busy;
    }
}
