//! Puts the last checkpoint, or the initial states, into a new epoch's workers.
//!
//! Blocks go to any worker, which routes their states to the owners like successors. So a
//! checkpoint knows nothing of shards, and fits any number of workers and threads.

use crate::epoch::Epoch;
use crate::group::{Interruption, Result};
use bytes::Bytes;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Phase, StopReason};
use statefleet_model::{Growth, codec};
use statefleet_proto::{Action, Step};
use statefleet_rundir::{Error, Log, PART_BYTES};
use statefleet_store::{block, log};

/// The memory that a list needs for each block, beside the block's own bytes.
const BLOCK_OVERHEAD_BYTES: usize = 32;

struct Load {
    action: Action,
    blocks: Vec<Bytes>,
    bytes: usize,
}

impl Load {
    fn new(action: Action) -> Self {
        Self {
            action,
            blocks: Vec::new(),
            bytes: 0,
        }
    }
}

impl Epoch<'_> {
    pub async fn load_initial(&mut self) -> Result<()> {
        let (numbering, rows) = self.model.start().map_err(Interruption::Fatal)?;
        if rows.is_empty() {
            return Err(Interruption::Fatal(Diagnostic::new(
                ErrorKind::Evaluation,
                "the model has no initial state",
            )));
        }
        self.spread(numbering.whole())?;
        let block = block::Encoder::default()
            .encode(&rows, numbering.layout().words())
            .to_vec();
        self.numbering = numbering;
        self.flush(&mut Load {
            blocks: vec![block.into()],
            ..Load::new(Action::LoadInitial)
        })
        .await
    }

    /// Loads the last checkpoint. Returns a reason if the run has to stop before that is done.
    pub async fn load_checkpoint(&mut self) -> Result<Option<StopReason>> {
        let mut queued_bytes = 0;
        for frame in self.group.journal.read(Log::Values)? {
            let frame = frame?;
            if !codec::decode::<Growth>(&frame).is_ok_and(|growth| self.numbering.apply(&growth)) {
                return Err(Error::inconsistent("values").into());
            }
            self.group.send_growth(&frame);
            queued_bytes += frame.len();
            if queued_bytes >= PART_BYTES {
                // An empty round keeps values from piling up in front of a worker.
                self.flush(&mut Load::new(Action::LoadVisited)).await?;
                queued_bytes = 0;
            }
        }
        let mut loads = [Action::LoadVisited, Action::LoadNext, Action::LoadCurrent].map(Load::new);
        let mut rows = [0; 3];
        for log in [Log::States, Log::Rest] {
            let mut reader = self.group.journal.read(log)?;
            while let Some(frame) = reader.next_frame()? {
                let mut entries = &frame[..];
                while let Some((level, block)) =
                    log::take(&mut entries).map_err(|_| Error::inconsistent("states"))?
                {
                    let kind = match log {
                        Log::Rest => 2,
                        _ => usize::from(level == self.base.next_level),
                    };
                    rows[kind] +=
                        block::row_count(block).map_err(|_| Error::inconsistent("states"))? as u64;
                    let load = &mut loads[kind];
                    load.bytes += block.len() + BLOCK_OVERHEAD_BYTES;
                    load.blocks.push(frame.slice_ref(block));
                    if load.bytes >= PART_BYTES * self.group.workers() {
                        let percent = if kind == 2 {
                            100
                        } else {
                            reader.percent_read()
                        };
                        self.show(Phase::Restoring { percent });
                        self.flush(load).await?;
                        if let Some(reason) = self.monitor.stop_reason() {
                            return Ok(Some(reason));
                        }
                    }
                }
            }
        }
        let [visited, next, current] = rows;
        if visited + next != self.base.states || next + current != self.base.frontier() {
            return Err(Error::inconsistent("states").into());
        }
        for load in &mut loads {
            self.flush(load).await?;
        }
        Ok(None)
    }

    async fn flush(&mut self, load: &mut Load) -> Result<()> {
        load.bytes = 0;
        let blocks = std::mem::take(&mut load.blocks);
        self.round(Step {
            action: load.action.into(),
            blocks,
            ..Step::default()
        })
        .await
    }
}
