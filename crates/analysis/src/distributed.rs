//! Components, fairness and home spaces of a graph that the workers hold, as a series of orders.
//!
//! The component of the initial marking is found first, by one backward wave. Then sinks are
//! trimmed, and what is left is coloured: each open node takes the least colour that it can reach,
//! and a node that keeps its own is the root of a component, which is what it reaches within that
//! colour. Trimming and colouring alternate until no node is open.

use crate::Answers;
use statefleet_coordinator::{EpochFailure, GraphEpoch};
use statefleet_diagnostics::{Diagnostic, Snippet, Stage};
use statefleet_graph::distributed::{Gather, Operation, Scan, Totals, Wave};
use statefleet_logic::{ComponentSummary, Condition, Fairness, Findings};
use statefleet_rundir::Checkpoint;

type Result<T> = std::result::Result<T, EpochFailure>;

pub struct DistributedAnalysis<'a, 'b> {
    epoch: &'a mut GraphEpoch<'b>,
    checkpoint: &'a Checkpoint,
    has_successors: bool,
    /// For the progress line, where the totals say nothing.
    progress: (Stage, u64, u64),
}

/// Of a decomposition that is under way.
#[derive(Default)]
struct Decomposition {
    open: u64,
    components: u64,
    arcs_within: u64,
}

impl<'a, 'b> DistributedAnalysis<'a, 'b> {
    /// Has the workers build the graph.
    pub async fn new(epoch: &'a mut GraphEpoch<'b>, checkpoint: &'a Checkpoint) -> Result<Self> {
        let (states, arcs) = (checkpoint.states, checkpoint.arcs());
        epoch.load().await?;
        let nodes = epoch
            .operation(&Operation::Gather(Gather::Nodes), |_| {
                (Stage::Markings, 1, 1)
            })
            .await?
            .nodes;
        epoch
            .operation(&Operation::Expand, |done| (Stage::Arcs, done.nodes, states))
            .await?;
        let sorting = |done: &Totals| (Stage::SortingArcs, done.arcs, arcs);
        let linked = epoch
            .operation(&Operation::Gather(Gather::Predecessors), sorting)
            .await?;
        if (nodes, linked.arcs) != (states, arcs) {
            return Err(
                Diagnostic::internal("the workers' graph differs from that of the search").into(),
            );
        }
        Ok(Self {
            epoch,
            checkpoint,
            has_successors: false,
            progress: (Stage::Components, 0, states),
        })
    }

    /// Must come first, and before any question of fairness.
    pub async fn structure(&mut self, has_one_initial: bool) -> Result<ComponentSummary> {
        let (states, tally) = (self.checkpoint.states, &self.checkpoint.tally);
        let mut decomposition = Decomposition::default();
        if has_one_initial {
            // It reaches every node, so its component is all that reaches it.
            self.scan(Scan::MarkInitial).await?;
            (decomposition.components, decomposition.arcs_within) =
                (1, self.wave(Wave::Spread).await?.arcs);
        }
        decomposition.open = self
            .scan(Scan::OpenUnmarked {
                is_cyclic: decomposition.arcs_within > 0,
            })
            .await?
            .nodes;
        let is_connected = decomposition.open == 0;
        self.trim(&mut decomposition).await?;
        self.colour(&mut decomposition).await?;
        self.progress.1 = states;

        // Nodes with an arc out of their component have the mark, so what stays without it is terminal.
        self.scan(Scan::WakeMarked).await?;
        self.wave(Wave::Spread).await?;
        let terminal = self.scan(Scan::Conclude).await?;
        let (terminal_nodes, terminal_components) = match is_connected {
            true => (states, 1),
            false => (terminal.nodes, terminal.components),
        };
        let live = if is_connected || tally.dead_markings > 0 {
            (tally.arcs.iter())
                .map(|&arcs| arcs > 0 && tally.dead_markings == 0)
                .collect()
        } else {
            self.need_successors().await?;
            self.scan(Scan::WakeUnmarked).await?;
            self.wave(Wave::Occurrences).await?;
            let mut counts = self
                .operation(Operation::Gather(Gather::Occurrences))
                .await?
                .by_transition;
            counts.resize(tally.arcs.len(), 0);
            counts
                .iter()
                .map(|&count| count == terminal_components)
                .collect()
        };
        Ok(ComponentSummary {
            components: decomposition.components,
            arcs_between: tally.arcs.iter().sum::<u64>() - decomposition.arcs_within,
            terminal_components,
            home_markings: if terminal_components == 1 {
                terminal_nodes
            } else {
                0
            },
            has_cycle: decomposition.arcs_within > 0,
            live,
        })
    }

    pub fn keep(&mut self, answers: &Answers) -> Result<()> {
        self.epoch.keep_answers(answers.to_keep())
    }

    /// The nearest state from which none that meets `home` can be reached.
    pub async fn stranded(
        &mut self,
        declarations: &[Snippet],
        home: &Condition,
    ) -> Result<Findings> {
        self.progress = (Stage::Formulas, 0, self.checkpoint.states);
        let marked = self
            .operation(Operation::MarkWhere(declarations.to_vec(), home.clone()))
            .await?;
        if marked.findings.failing_state.is_some() {
            return Ok(marked.findings);
        }
        self.wave(Wave::Spread).await?;
        Ok(self.scan(Scan::FindUnmarked).await?.findings)
    }

    /// `done` of `all` transitions have their class.
    pub async fn fairness(&mut self, transition: u32, done: usize, all: usize) -> Result<Fairness> {
        self.progress = (Stage::Fairness, done as u64, all as u64);
        self.need_successors().await?;
        let has_cycle =
            |decomposition: &Decomposition| decomposition.open + decomposition.arcs_within > 0;
        if has_cycle(&self.trim_without(transition, true).await?) {
            return Ok(Fairness::None);
        }
        let mut decomposition = self.trim_without(transition, false).await?;
        if !has_cycle(&decomposition) {
            return Ok(Fairness::Impartial);
        }
        self.colour(&mut decomposition).await?;
        Ok(match self.scan(Scan::CountEnabling).await?.nodes {
            0 => Fairness::Fair,
            _ => Fairness::Just,
        })
    }

    async fn trim_without(
        &mut self,
        transition: u32,
        only_where_enabled: bool,
    ) -> Result<Decomposition> {
        let open = self
            .scan(Scan::OpenWithout {
                transition,
                only_where_enabled,
            })
            .await?
            .nodes;
        self.wave(Wave::Count).await?;
        let mut decomposition = Decomposition {
            open,
            ..Decomposition::default()
        };
        self.trim(&mut decomposition).await?;
        Ok(decomposition)
    }

    async fn trim(&mut self, decomposition: &mut Decomposition) -> Result<()> {
        self.close(Operation::Scan(Scan::CloseSinks), decomposition)
            .await?;
        self.close(Operation::Wave(Wave::Announce), decomposition)
            .await
    }

    async fn colour(&mut self, decomposition: &mut Decomposition) -> Result<()> {
        while decomposition.open > 0 {
            self.need_successors().await?;
            // Low colours go first, so that a large component is painted about once, and not once a level.
            let (mut seeded, mut levels) = (self.scan(Scan::Seed { last_level: 0 }).await?, 1_u32);
            loop {
                if seeded.nodes > 0 {
                    self.operation(Operation::Wave(Wave::Paint)).await?;
                }
                let Some(level) = seeded.next_level else {
                    break;
                };
                seeded = self
                    .scan(Scan::Seed {
                        last_level: level.saturating_add(levels - 1),
                    })
                    .await?;
                levels = levels.saturating_mul(2);
            }
            let before = decomposition.open;
            self.close(Operation::Scan(Scan::CloseRoots), decomposition)
                .await?;
            self.close(Operation::Wave(Wave::Flood), decomposition)
                .await?;
            self.scan(Scan::Retire).await?;
            self.close(Operation::Wave(Wave::Announce), decomposition)
                .await?;
            log::debug!(
                "colouring leaves {} of {before} markings open",
                decomposition.open
            );
            if decomposition.open == before {
                return Err(Diagnostic::internal("colouring has found no component").into());
            }
        }
        Ok(())
    }

    /// Carries out an order that closes nodes.
    async fn close(
        &mut self,
        operation: Operation,
        decomposition: &mut Decomposition,
    ) -> Result<()> {
        if self.progress.0 == Stage::Components {
            self.progress.1 = self.checkpoint.states - decomposition.open;
        }
        let totals = self.counted(operation).await?;
        decomposition.open = (decomposition.open.checked_sub(totals.nodes))
            .ok_or_else(|| Diagnostic::internal("a marking was closed twice"))?;
        decomposition.components += totals.components;
        decomposition.arcs_within += totals.arcs;
        Ok(())
    }

    /// No node may be pending.
    async fn need_successors(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.has_successors, true) {
            let arcs: u64 = self.checkpoint.arcs();
            self.scan(Scan::WakeAll).await?;
            let sending = |done: &Totals| (Stage::SortingArcs, done.arcs, 2 * arcs);
            self.epoch
                .operation(&Operation::Wave(Wave::Reverse), sending)
                .await?;
            let sorting = |done: &Totals| (Stage::SortingArcs, arcs + done.arcs, 2 * arcs);
            self.epoch
                .operation(&Operation::Gather(Gather::Successors), sorting)
                .await?;
        }
        Ok(())
    }

    async fn scan(&mut self, scan: Scan) -> Result<Totals> {
        self.operation(Operation::Scan(scan)).await
    }

    async fn wave(&mut self, wave: Wave) -> Result<Totals> {
        self.counted(Operation::Wave(wave)).await
    }

    async fn operation(&mut self, operation: Operation) -> Result<Totals> {
        let progress = self.progress;
        self.epoch.operation(&operation, |_| progress).await
    }

    /// For an order whose nodes are progress.
    async fn counted(&mut self, operation: Operation) -> Result<Totals> {
        let (stage, done, whole) = self.progress;
        let share = u64::from(stage != Stage::Fairness);
        self.epoch
            .operation(&operation, |totals| {
                (stage, done + share * totals.nodes, whole)
            })
            .await
    }
}
