//! Finds the components, fairness and home spaces of a graph that the workers hold.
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
    /// The progress line shows this stage, the work done and all work, where totals do not tell.
    progress: (Stage, u64, u64),
}

/// These are the counts of a decomposition into components that is under way.
#[derive(Default)]
struct Decomposition {
    open: u64,
    components: u64,
    arcs_within: u64,
}

impl Decomposition {
    /// Returns whether there is a cycle, once the sinks are trimmed.
    fn has_cycle(&self) -> bool {
        self.open + self.arcs_within > 0
    }
}

impl<'a, 'b> DistributedAnalysis<'a, 'b> {
    /// Has the workers build the graph.
    pub async fn new(epoch: &'a mut GraphEpoch<'b>, checkpoint: &'a Checkpoint) -> Result<Self> {
        let (states, arcs) = (checkpoint.states, checkpoint.arcs());
        epoch.load().await?;
        let gather = Operation::Gather(Gather::Nodes);
        let reading = |_: &Totals| (Stage::Markings, 1, 1);
        let gathered = epoch.operation(&gather, reading).await?;
        let expanding = |done: &Totals| (Stage::Arcs, done.nodes, states);
        epoch.operation(&Operation::Expand, expanding).await?;
        let link = Operation::Gather(Gather::Predecessors);
        let sorting = |done: &Totals| (Stage::SortingArcs, done.arcs, arcs);
        let linked = epoch.operation(&link, sorting).await?;
        if (gathered.nodes, linked.arcs) != (states, arcs) {
            let what = "the workers' graph differs from that of the search";
            return Err(Diagnostic::internal(what).into());
        }
        Ok(Self {
            epoch,
            checkpoint,
            has_successors: false,
            progress: (Stage::Components, 0, states),
        })
    }

    /// Finds the components. Fairness needs this or [`Self::find_cycles_again`], and either must be
    /// the first question.
    pub async fn structure(&mut self, has_one_initial: bool) -> Result<ComponentSummary> {
        let (states, tally) = (self.checkpoint.states, &self.checkpoint.tally);
        let (counts, is_connected) = self.decompose(has_one_initial).await?;
        let terminal = if is_connected {
            self.scan(Scan::AssumeCycles).await?
        } else {
            // Nodes with an arc out of their component have the mark, so what stays without it is
            // terminal.
            self.scan(Scan::WakeMarked).await?;
            self.wave(Wave::Spread).await?;
            self.scan(Scan::Conclude).await?
        };
        let (terminal_nodes, terminal_components) = match is_connected {
            true => (states, 1),
            false => (terminal.nodes, terminal.components),
        };
        let live = if is_connected || tally.dead_markings > 0 {
            let is_live = |&arcs| arcs > 0 && tally.dead_markings == 0;
            tally.arcs.iter().map(is_live).collect()
        } else {
            self.need_successors().await?;
            self.scan(Scan::WakeUnmarked).await?;
            self.wave(Wave::Occurrences).await?;
            let gather = Operation::Gather(Gather::Occurrences);
            let mut found = self.operation(gather).await?.by_transition;
            found.resize(tally.arcs.len(), 0);
            Vec::from_iter(found.iter().map(|&count| count == terminal_components))
        };
        let has_home = terminal_components == 1;
        Ok(ComponentSummary {
            components: counts.components,
            arcs_between: self.checkpoint.arcs() - counts.arcs_within,
            terminal_components,
            home_markings: if has_home { terminal_nodes } else { 0 },
            has_cycle: counts.arcs_within > 0,
            live,
        })
    }

    /// Tells the nodes which of them lie on cycles, when the components were counted in an earlier
    /// epoch.
    pub async fn find_cycles_again(
        &mut self,
        known: &ComponentSummary,
        has_one_initial: bool,
    ) -> Result<()> {
        let mut scan = Scan::AssumeCycles;
        if known.components > 1 {
            self.decompose(has_one_initial).await?;
            scan = Scan::Conclude;
        }
        self.scan(scan).await.map(drop)
    }

    /// Closes all nodes. Also returns whether all can reach the only initial one.
    async fn decompose(&mut self, has_one_initial: bool) -> Result<(Decomposition, bool)> {
        let states = self.checkpoint.states;
        self.progress = (Stage::Components, 0, states);
        let mut counts = Decomposition::default();
        if has_one_initial {
            // The initial marking reaches every node, so its component is all that reaches it.
            self.scan(Scan::MarkInitial).await?;
            (counts.components, counts.arcs_within) = (1, self.wave(Wave::Spread).await?.arcs);
        }
        let is_cyclic = counts.arcs_within > 0;
        counts.open = self.scan(Scan::OpenUnmarked { is_cyclic }).await?.nodes;
        let is_connected = counts.open == 0;
        if !is_connected {
            self.trim(&mut counts).await?;
            self.colour(&mut counts).await?;
        }
        self.progress.1 = states;
        Ok((counts, is_connected))
    }

    pub fn keep(&mut self, answers: &Answers) -> Result<()> {
        self.epoch.keep_answers(answers.encode())
    }

    /// Finds the nearest state from which none that meets `home` can be reached.
    pub async fn find_cut_off(
        &mut self,
        declarations: &[Snippet],
        home: &Condition,
    ) -> Result<Findings> {
        self.progress = (Stage::Formulas, 0, self.checkpoint.states);
        let mark = Operation::MarkWhere(declarations.to_vec(), home.clone());
        let marked = self.operation(mark).await?;
        if marked.findings.failing_state.is_some() {
            return Ok(marked.findings);
        }
        self.wave(Wave::Spread).await?;
        Ok(self.scan(Scan::FindUnmarked).await?.findings)
    }

    /// Turns to a transition's fairness. For the progress line, `done` of `all` have their class
    /// already.
    pub async fn ignore(&mut self, transition: u32, done: usize, all: usize) -> Result<()> {
        self.progress = (Stage::Fairness, done as u64, all as u64);
        self.scan(Scan::Ignore { transition }).await?;
        self.wave(Wave::Enable).await.map(drop)
    }

    /// Returns the class of the ignored transition, or `None` if it is only known to be at least
    /// just.
    pub async fn class_where_enabled(&mut self) -> Result<Option<Fairness>> {
        let enabling = self.open_cycles(true).await?;
        if enabling == 0 {
            // There is a cycle, and none enables the transition.
            return Ok(Some(Fairness::Fair));
        }
        let has_cycle = self.count_and_trim(enabling).await?.has_cycle();
        Ok(has_cycle.then_some(Fairness::None))
    }

    /// Classifies the ignored transition, which must be at least just.
    pub async fn class_of_just(&mut self) -> Result<Fairness> {
        let open = self.open_cycles(false).await?;
        let mut counts = self.count_and_trim(open).await?;
        if !counts.has_cycle() {
            return Ok(Fairness::Impartial);
        }
        self.colour(&mut counts).await?;
        Ok(match self.scan(Scan::CountEnabling).await?.nodes {
            0 => Fairness::Fair,
            _ => Fairness::Just,
        })
    }

    async fn open_cycles(&mut self, only_where_enabled: bool) -> Result<u64> {
        Ok(self
            .scan(Scan::OpenCycles { only_where_enabled })
            .await?
            .nodes)
    }

    async fn count_and_trim(&mut self, open: u64) -> Result<Decomposition> {
        self.wave(Wave::Count).await?;
        let mut counts = Decomposition {
            open,
            ..Decomposition::default()
        };
        self.trim(&mut counts).await?;
        Ok(counts)
    }

    async fn trim(&mut self, counts: &mut Decomposition) -> Result<()> {
        self.close(Operation::Scan(Scan::CloseSinks), counts)
            .await?;
        self.close(Operation::Wave(Wave::Announce), counts).await
    }

    async fn colour(&mut self, counts: &mut Decomposition) -> Result<()> {
        while counts.open > 0 {
            self.need_successors().await?;
            // Low colours go first, so a large component is painted about once, not once a level.
            let (mut seeded, mut levels) = (self.scan(Scan::Seed { last_level: 0 }).await?, 1_u32);
            loop {
                if seeded.nodes > 0 {
                    self.operation(Operation::Wave(Wave::Paint)).await?;
                }
                let Some(level) = seeded.next_level else {
                    break;
                };
                let last_level = level.saturating_add(levels - 1);
                seeded = self.scan(Scan::Seed { last_level }).await?;
                levels = levels.saturating_mul(2);
            }
            let before = counts.open;
            self.close(Operation::Scan(Scan::CloseRoots), counts)
                .await?;
            self.close(Operation::Wave(Wave::Flood), counts).await?;
            self.scan(Scan::Retire).await?;
            self.close(Operation::Wave(Wave::Announce), counts).await?;
            let open = counts.open;
            log::debug!("colouring leaves {open} of {before} markings open");
            if open == before {
                return Err(Diagnostic::internal("colouring has found no component").into());
            }
        }
        Ok(())
    }

    /// Carries out an operation that closes nodes.
    async fn close(&mut self, operation: Operation, counts: &mut Decomposition) -> Result<()> {
        if self.progress.0 == Stage::Components {
            self.progress.1 = self.checkpoint.states - counts.open;
        }
        let totals = self.counted(operation).await?;
        counts.open = (counts.open.checked_sub(totals.nodes))
            .ok_or_else(|| Diagnostic::internal("a marking was closed twice"))?;
        counts.components += totals.components;
        counts.arcs_within += totals.arcs;
        Ok(())
    }

    /// Builds the successor lists unless they exist. No node may be pending.
    async fn need_successors(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.has_successors, true) {
            let arcs: u64 = self.checkpoint.arcs();
            self.scan(Scan::WakeAll).await?;
            let sending = |done: &Totals| (Stage::SortingArcs, done.arcs, 2 * arcs);
            let reverse = Operation::Wave(Wave::Reverse);
            self.epoch.operation(&reverse, sending).await?;
            let sorting = |done: &Totals| (Stage::SortingArcs, arcs + done.arcs, 2 * arcs);
            let gather = Operation::Gather(Gather::Successors);
            self.epoch.operation(&gather, sorting).await?;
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

    /// Carries out an operation, and counts the nodes that it handles as progress.
    async fn counted(&mut self, operation: Operation) -> Result<Totals> {
        let (stage, done, whole) = self.progress;
        let share = u64::from(stage != Stage::Fairness);
        let progress = |totals: &Totals| (stage, done + share * totals.nodes, whole);
        self.epoch.operation(&operation, progress).await
    }
}
