//! A lane's work on the graph of a finished search: it carries the records of its [`GraphPart`].

use crate::error::{EpochError, Result};
use crate::lane::{LaneReport, LaneTask, LaneWork, Mailbox};
use statefleet_graph::distributed::{GraphPart, PartConfig};

pub struct GraphWork {
    config: PartConfig,
    /// It is made with the first operation, when the length of rows is known.
    part: Option<GraphPart>,
}

impl GraphWork {
    pub fn new(config: PartConfig) -> Self {
        Self { config, part: None }
    }

    fn part(&mut self) -> Result<&mut GraphPart> {
        let part = self.part.as_mut();
        part.ok_or_else(|| EpochError::protocol("no operation is under way"))
    }
}

impl LaneWork for GraphWork {
    async fn run(&mut self, mailbox: &mut Mailbox, task: LaneTask) -> Result<LaneReport> {
        if let Some(operation) = &task.operation {
            if self.part.is_none() {
                let words = task.numbering.layout().words();
                self.part = Some(GraphPart::new(self.config.clone(), words)?);
            }
            self.part()?.begin(operation)?;
        } else if self.part.is_none() {
            return Ok(LaneReport::default());
        }
        for log in &task.blocks {
            let mut entries = &log[..];
            while self
                .part()?
                .load(&mut entries, &mut mailbox.outbox.buffers)?
            {
                mailbox.exchange(self).await?;
            }
        }
        let mut slices = task.quota.states;
        loop {
            let buffers = &mut mailbox.outbox.buffers;
            if !self.part()?.advance(&task.numbering, buffers)? {
                mailbox.flush(self).await?;
            }
            mailbox.exchange(self).await?;
            slices -= 1;
            let is_idle =
                mailbox.outbox.buffers[mailbox.index].is_empty() && !self.part()?.is_busy();
            if is_idle || slices == 0 || task.quota.is_spent() {
                break;
            }
        }
        mailbox.flush(self).await?;
        Ok(LaneReport {
            totals: Some(self.part()?.totals()),
            begins_operation: task.operation.is_some(),
            ..LaneReport::default()
        })
    }

    async fn absorb(&mut self, records: &[u64]) -> Result<()> {
        Ok(self.part()?.absorb(records)?)
    }
}
