//! Puts the last checkpoint, or the initial states, into a new epoch's workers.
//!
//! Blocks go to any worker, which routes their states to the owners like successors. So a
//! checkpoint knows nothing of shards, and fits any number of workers and threads.

use crate::epoch::Epoch;
use crate::group::Result;
use bytes::Bytes;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Phase, StopReason};
use statefleet_proto::{Action, Step};
use statefleet_rundir::{Error, Log, PART_BYTES};
use statefleet_store::{block, log};
use std::mem::take;

/// The memory that a list needs for each block, beside the block's own bytes.
const BLOCK_OVERHEAD_BYTES: usize = 32;

impl Epoch<'_> {
    pub async fn load_initial(&mut self) -> Result<()> {
        let (numbering, rows) = self.model.start()?;
        if rows.is_empty() {
            let message = "the model has no initial state";
            return Err(Diagnostic::new(ErrorKind::Evaluation, message).into());
        }
        self.broadcast_growth(numbering.whole())?;
        let words = numbering.layout().words();
        let block = block::Encoder::default().encode(&rows, words).to_vec();
        self.numbering = numbering;
        self.load(Action::LoadInitial, vec![block.into()]).await
    }

    /// Loads the last checkpoint. Returns a reason if the run has to stop before that is done.
    pub async fn load_checkpoint(&mut self) -> Result<Option<StopReason>> {
        let mut queued_bytes = 0;
        for frame in self.group.journal.read(Log::Values)? {
            let frame = frame?;
            let growth = self.numbering.apply_encoded(&frame);
            growth.ok_or_else(|| Error::inconsistent("values"))?;
            self.group.send_growth(&frame);
            queued_bytes += frame.len();
            if queued_bytes >= PART_BYTES {
                // An empty round keeps values from piling up in front of a worker.
                self.load(Action::LoadVisited, Vec::new()).await?;
                queued_bytes = 0;
            }
        }
        // For each action, the blocks that wait to be sent, their bytes, and the rows seen so far.
        let actions = [Action::LoadVisited, Action::LoadNext, Action::LoadCurrent];
        let (mut blocks, mut bytes) = (actions.map(|_| Vec::new()), [0; 3]);
        let mut rows = [0; 3];
        let malformed = |_| Error::inconsistent("states");
        for log in [Log::States, Log::Rest] {
            let mut reader = self.group.journal.read(log)?;
            while let Some(frame) = reader.next_frame()? {
                let mut entries = &frame[..];
                while let Some((level, block)) = log::take(&mut entries).map_err(malformed)? {
                    let kind = match log {
                        Log::Rest => 2,
                        _ => usize::from(level == self.base.next_level),
                    };
                    rows[kind] += block::row_count(block).map_err(malformed)? as u64;
                    bytes[kind] += block.len() + BLOCK_OVERHEAD_BYTES;
                    blocks[kind].push(frame.slice_ref(block));
                    if bytes[kind] >= PART_BYTES * self.group.worker_count() {
                        let percent = match log {
                            Log::Rest => 100,
                            _ => reader.percent_read(),
                        };
                        self.show(Phase::Restoring { percent });
                        bytes[kind] = 0;
                        self.load(actions[kind], take(&mut blocks[kind])).await?;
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
        for (action, blocks) in actions.into_iter().zip(blocks) {
            self.load(action, blocks).await?;
        }
        Ok(None)
    }

    async fn load(&mut self, action: Action, blocks: Vec<Bytes>) -> Result<()> {
        let step = Step {
            action: action.into(),
            blocks,
            ..Step::default()
        };
        self.round(step).await
    }
}
