//! A lane's work on the graph of a finished search: it carries the records of its [`GraphPart`].
//!
//! A record does not say which lane it is for, so records travel in packets that do.
//!
//! ```text
//! packet = (lane:32 words:32) record*
//! ```

use crate::error::{EpochError, Result};
use crate::exchange::Exchange;
use crate::lane::{LaneReport, LaneTask, LaneWork};
use crate::mailbox::Mailbox;
use statefleet_graph::distributed::{GraphPart, PartConfig};

/// A packet has about so many words at least, unless its sender has nothing else to do.
const LEAST_PACKET_WORDS: usize = 32;

pub struct GraphWork {
    part: GraphPart,
    own_lane: usize,
    row_words: usize,
    record_words: usize,
    /// The records for each lane of the epoch.
    records: Vec<Vec<u64>>,
}

/// Takes the first packet off `batch`. Returns its lane, and all its words.
fn take_packet<'a>(batch: &mut &'a [u64]) -> Result<Option<(usize, &'a [u64])>> {
    let Some(&header) = batch.first() else {
        return Ok(None);
    };
    let packet = batch.split_off(..1 + header as u32 as usize);
    Ok(Some((
        (header >> 32) as usize,
        packet.ok_or_else(EpochError::misfit)?,
    )))
}

impl GraphWork {
    pub fn new(config: PartConfig, row_words: usize) -> Result<Self> {
        Ok(Self {
            own_lane: config.lane,
            records: vec![Vec::new(); config.lanes],
            part: GraphPart::new(config, row_words)?,
            row_words,
            record_words: 1,
        })
    }

    /// Passes on the records for each lane that has enough for a packet, or else `all`.
    fn dispatch(&mut self, mailbox: &mut Mailbox, all: bool) -> Result<()> {
        // Together these lists may take as much memory as the mailbox's buffers.
        let shared_words =
            mailbox.exchange.batch_words * mailbox.buffers.len() / self.records.len();
        let least_words = if all {
            1
        } else {
            LEAST_PACKET_WORDS.max(shared_words / 8)
        };
        let lists = self.records.iter_mut().enumerate();
        for (lane, records) in lists.filter(|(_, records)| records.len() >= least_words) {
            if lane == self.own_lane {
                self.part.absorb(records)?;
            } else {
                let buffer = &mut mailbox.buffers[mailbox.exchange.buffer_of_lane[lane]];
                buffer.push((lane as u64) << 32 | records.len() as u64);
                buffer.extend_from_slice(records);
            }
            records.clear();
        }
        Ok(())
    }
}

impl LaneWork for GraphWork {
    async fn run(&mut self, mailbox: &mut Mailbox, task: &mut LaneTask) -> Result<()> {
        if let Some(operation) = &task.operation {
            self.record_words = operation.record_words(self.row_words);
            self.part.begin(operation)?;
        }
        while let Some(frame) = task.next_frame()? {
            let mut entries = &frame[..];
            while self.part.load(&mut entries, &mut self.records)? {
                self.dispatch(mailbox, false)?;
                mailbox.exchange(self).await?;
            }
        }
        let mut slices = task.quota.states;
        loop {
            let has_more = self.part.advance(&task.numbering, &mut self.records)?;
            self.dispatch(mailbox, !has_more)?;
            if !has_more && self.part.is_busy() {
                mailbox.flush(self).await?;
            }
            mailbox.exchange(self).await?;
            slices -= 1;
            if !has_more && !self.part.is_busy() || slices == 0 || task.quota.is_spent() {
                return self.dispatch(mailbox, true);
            }
        }
    }

    async fn absorb(&mut self, mut batch: &[u64]) -> Result<()> {
        while let Some((lane, packet)) = take_packet(&mut batch)? {
            if lane != self.own_lane || !(packet.len() - 1).is_multiple_of(self.record_words) {
                return Err(EpochError::misfit());
            }
            self.part.absorb(&packet[1..])?;
        }
        Ok(())
    }

    fn forward(
        &mut self,
        mut batch: &[u64],
        exchange: &Exchange,
        buffers: &mut [Vec<u64>],
    ) -> Result<()> {
        while let Some((lane, packet)) = take_packet(&mut batch)? {
            let buffer = exchange
                .buffer_of_lane
                .get(lane)
                .ok_or_else(EpochError::misfit)?;
            buffers[*buffer].extend_from_slice(packet);
        }
        Ok(())
    }

    async fn report(&mut self, task: &LaneTask) -> Result<LaneReport> {
        Ok(LaneReport {
            totals: Some(self.part.totals()),
            begins_operation: task.operation.is_some(),
            ..LaneReport::default()
        })
    }
}
