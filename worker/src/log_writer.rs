//! Collects the lanes' new states into segments, and writes those on a thread of their own.
//!
//! A segment goes to the run directory if this worker reaches it, and otherwise to the coordinator.

use crate::coordinator_link::EventSender;
use crate::error::{EpochError, Result};
use bytes::Bytes;
use statefleet_model::codec;
use statefleet_proto::NewSegment;
use statefleet_proto::from_worker::Event;
use statefleet_rundir::{Log, Segment, SegmentBuilder, SegmentNames, Storage};
use statefleet_store::{LogCutter, ShardSet};
use std::sync::Arc;
use tokio::sync::{Mutex, mpsc, oneshot};

/// A new owner of some of a worker's shards reads at most one such part of the segments in vain. More
/// would compress less well.
pub const SECTIONS: usize = 8;
/// Segments start small, and grow with the log. So what is not yet written never fills a disk that
/// the rest has left room on.
const FIRST_SEGMENT_BYTES: usize = 512 << 10;
const SEGMENTS_IN_LOG: u64 = 64;
/// A segment for the coordinator delays the heartbeats behind it, and takes that process's memory.
const MOST_RELAYED_BYTES: usize = 2 << 20;

/// Each lane has a clone.
#[derive(Clone)]
pub struct LogWriter {
    cutter: LogCutter,
    collected: Arc<Mutex<Collected>>,
}

struct Collected {
    states: SegmentBuilder,
    rest: SegmentBuilder,
    names: SegmentNames,
    most_segment_bytes: usize,
    logged_bytes: u64,
    directory: Option<Arc<dyn Storage>>,
    is_remote: bool,
    jobs: mpsc::Sender<Job>,
}

pub enum Job {
    Write(Segment, Vec<Bytes>, Option<Arc<dyn Storage>>),
    /// Answers once all earlier segments are written, and synced if there is a directory.
    Finish(Option<Arc<dyn Storage>>, oneshot::Sender<()>),
}

impl LogWriter {
    /// Returns a writer for the states of `shards`, and the jobs for [`write_segments`]. A worker in
    /// the coordinator's process keeps its shards, so its segments are not cut.
    pub fn new(
        shards: &ShardSet,
        names: SegmentNames,
        most_segment_bytes: usize,
        is_remote: bool,
    ) -> (Self, mpsc::Receiver<Job>) {
        let sections = shards.clone().split(if is_remote { SECTIONS } else { 1 });
        let (jobs, queued) = mpsc::channel(1);
        let collected = Collected {
            states: SegmentBuilder::new(Log::States, &sections),
            rest: SegmentBuilder::new(Log::Rest, &sections),
            names,
            most_segment_bytes,
            logged_bytes: 0,
            directory: None,
            is_remote,
            jobs,
        };
        let writer = Self {
            cutter: LogCutter::new(&sections),
            collected: Arc::new(Mutex::new(collected)),
        };
        (writer, queued)
    }

    /// Sends later segments to `directory`.
    pub async fn write_to(&self, directory: Arc<dyn Storage>) {
        self.collected.lock().await.directory = Some(directory);
    }

    pub async fn logged_bytes(&self) -> u64 {
        self.collected.lock().await.logged_bytes
    }

    /// Adds `entries`, whose rows have at most `words` words, to the states or the rest.
    pub async fn append(&mut self, log: Log, entries: Vec<u8>, words: usize) -> Result<()> {
        let parts = self.cutter.cut(entries, words)?;
        let mut collected = self.collected.lock().await;
        for (section, part) in parts.iter().enumerate() {
            collected
                .builder(log)
                .add_states(section, &part.log, part.last_level);
            collected.logged_bytes += part.log.len() as u64;
        }
        if collected.builder(log).bytes() >= collected.segment_bytes() {
            collected.close_segment(log).await;
        }
        Ok(())
    }

    /// Returns once the coordinator has been told of all that was appended.
    pub async fn finish(&self, syncs: bool) {
        let (mut collected, (finished, answer)) = (self.collected.lock().await, oneshot::channel());
        collected.close_segment(Log::States).await;
        collected.close_segment(Log::Rest).await;
        let directory = collected.directory.clone().filter(|_| syncs);
        collected.send(Job::Finish(directory, finished)).await;
        if answer.await.is_err() {
            std::future::pending().await
        }
    }
}

impl Collected {
    fn builder(&mut self, log: Log) -> &mut SegmentBuilder {
        match log {
            Log::Rest => &mut self.rest,
            _ => &mut self.states,
        }
    }

    fn segment_bytes(&self) -> usize {
        let wanted = FIRST_SEGMENT_BYTES.max((self.logged_bytes / SEGMENTS_IN_LOG) as usize);
        match self.is_remote && self.directory.is_none() {
            true => wanted.min(self.most_segment_bytes).min(MOST_RELAYED_BYTES),
            false => wanted.min(self.most_segment_bytes),
        }
    }

    async fn close_segment(&mut self, log: Log) {
        let builder = match log {
            Log::Rest => &mut self.rest,
            _ => &mut self.states,
        };
        if let Some((segment, content)) = builder.take(&mut self.names) {
            self.send(Job::Write(segment, content, self.directory.clone()))
                .await;
        }
    }

    async fn send(&self, job: Job) {
        // A writer that has gone has failed, and reports the reason.
        if self.jobs.send(job).await.is_err() {
            std::future::pending().await
        }
    }
}

/// Carries out `jobs`, and blocks while it writes. It ends only when that has failed.
pub async fn write_segments(mut jobs: mpsc::Receiver<Job>, events: EventSender) -> EpochError {
    let mut unsynced = Vec::new();
    let mut run = async |job| match job {
        Job::Write(segment, mut content, directory) => {
            if let Some(directory) = directory {
                directory.put(&segment.name, &std::mem::take(&mut content))?;
                unsynced.push(segment.name.clone());
            }
            let content = match &content[..] {
                [whole] => whole.clone(),
                parts => parts.concat().into(),
            };
            let description = codec::encode(&segment).into();
            events
                .send(Event::Segment(NewSegment {
                    description,
                    content,
                }))
                .await
        }
        Job::Finish(directory, finished) => {
            if let Some(directory) = directory {
                directory.sync(&std::mem::take(&mut unsynced))?;
            }
            let _ = finished.send(());
            Ok(())
        }
    };
    while let Some(job) = jobs.recv().await {
        if let Err(error) = run(job).await {
            return error;
        }
    }
    std::future::pending().await
}
