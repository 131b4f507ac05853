//! The workers that are present, and all their messages as one stream of events.

use statefleet_diagnostics::{Diagnostic, Interrupt};
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Empty, FromWorker, Hello};
use statefleet_worker::{Config, Worker};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::Instant;

/// Relayed segments wait here for the disk, and beyond this they wait in their workers.
const QUEUED_EVENTS: usize = 4;
/// An embedded worker that takes longer to remove its files is stuck.
const LONGEST_EXIT: Duration = Duration::from_secs(60);

/// One connection of a worker. A worker that comes back is a new member.
pub type MemberId = u64;

pub enum Event {
    Joined(MemberId, Hello, mpsc::UnboundedSender<Command>),
    WorkerMessage(MemberId, FromWorker),
    Lost(MemberId, String),
    /// No worker will come any more.
    Abandoned(Diagnostic),
}

/// An event that the fleet has taken note of.
pub enum FleetEvent {
    /// A worker may have joined, been lost, or asked to leave.
    Membership,
    /// A member has sent a message in the epoch with this number.
    WorkerMessage(MemberId, u64, WorkerMessage),
    Abandoned(Diagnostic),
}

/// Whether a worker can read and write the run directory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Untested,
    Yes,
    No,
}

/// The bytes that have passed through the coordinator in a run.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub state_bytes: u64,
    pub control_bytes: u64,
}

pub struct Member {
    pub hello: Hello,
    /// The queue is unbounded, but the coordinator waits for an answer after each step.
    commands: mpsc::UnboundedSender<Command>,
    pub has_model: bool,
    pub reach: Reach,
    /// How often it has failed to use the directory since the last checkpoint.
    pub directory_failures: u32,
    pub is_leaving: bool,
    /// The number of failed links that this member was an end of since the last checkpoint.
    pub failed_links: u32,
    /// A member that could not do its part gets no work until this time.
    pub excluded_until: Option<Instant>,
    pub times_excluded: u32,
}

/// Lets other tasks add workers and events to a fleet.
#[derive(Clone)]
pub struct FleetHandle {
    pub(crate) events: mpsc::Sender<Event>,
    next_member: Arc<AtomicU64>,
}

pub struct Fleet {
    handle: FleetHandle,
    events: mpsc::Receiver<Event>,
    pub(crate) members: BTreeMap<MemberId, Member>,
    pub(crate) last_epoch: u64,
    pub(crate) traffic: Traffic,
    embedded: JoinSet<()>,
    pub(crate) servers: JoinSet<()>,
}

impl Member {
    /// Sends a command. Failure is ignored, since a member that is gone will be reported as lost.
    pub fn send(&self, command: Command) {
        drop(self.commands.send(command));
    }

    /// A worker in the coordinator's own process has no address.
    pub fn is_embedded(&self) -> bool {
        self.hello.address.is_empty()
    }

    fn forget_run(&mut self) {
        // An embedded worker's segments are in the coordinator's memory already.
        self.reach = if self.is_embedded() {
            Reach::No
        } else {
            Reach::Untested
        };
        self.has_model = false;
    }

    pub fn is_available(&self) -> bool {
        let is_over = |until| until <= Instant::now();
        !self.is_leaving && self.excluded_until.is_none_or(is_over)
    }
}

impl FleetHandle {
    /// Ends the run with an error: whoever starts the workers has given up.
    pub async fn abandon(&self, reason: Diagnostic) {
        self.send(Event::Abandoned(reason)).await;
    }

    /// Queues an event, or drops it if the fleet is gone.
    pub(crate) async fn send(&self, event: Event) {
        drop(self.events.send(event).await);
    }

    pub(crate) async fn admit(
        &self,
        hello: Hello,
        commands: mpsc::UnboundedSender<Command>,
    ) -> MemberId {
        let member = self.next_member.fetch_add(1, Ordering::Relaxed);
        self.send(Event::Joined(member, hello, commands)).await;
        member
    }
}

impl Default for Fleet {
    fn default() -> Self {
        let (sender, events) = mpsc::channel(QUEUED_EVENTS);
        Self {
            handle: FleetHandle {
                events: sender,
                next_member: Arc::default(),
            },
            events,
            members: BTreeMap::new(),
            last_epoch: 0,
            traffic: Traffic::default(),
            embedded: JoinSet::new(),
            servers: JoinSet::new(),
        }
    }
}

impl Fleet {
    pub fn handle(&self) -> FleetHandle {
        self.handle.clone()
    }

    /// Starts a worker in this process. It cannot work beside others, and it shares the caller's
    /// interrupt.
    pub fn embed(&mut self, config: Config) {
        let (handle, interrupt) = (self.handle(), Interrupt::current());
        self.embedded.spawn(async move {
            let hello = Hello {
                name: "embedded".into(),
                address: String::new(),
                lanes: config.lanes as u32,
                memory_bytes: config.memory.bytes(),
            };
            let mut worker = match Worker::embedded(config, interrupt).spawn() {
                Ok(worker) => worker,
                Err(error) => return handle.abandon(error).await,
            };
            let member = handle.admit(hello, worker.commands).await;
            while let Some(message) = worker.events.recv().await {
                handle.send(Event::WorkerMessage(member, message)).await;
            }
            drop(worker.finished.await);
            let reason = Diagnostic::internal("the worker has panicked");
            handle.abandon(reason).await;
        });
    }

    /// Hangs up on every worker, and waits for an embedded one to remove its scratch files.
    pub async fn close(mut self) {
        drop((self.events, self.members));
        let finished = async { while self.embedded.join_next().await.is_some() {} };
        if tokio::time::timeout(LONGEST_EXIT, finished).await.is_err() {
            log::warn!(
                "the worker has not ended, so its scratch files stay until the next run spills"
            );
        }
    }

    /// Returns the next event without taking note of it, for a pool that tracks the members itself.
    pub(crate) async fn event(&mut self) -> Event {
        self.events.recv().await.expect("the fleet keeps a handle")
    }

    /// Waits for an event and takes note of it. Cancelling this loses nothing.
    pub(crate) async fn next_event(&mut self) -> FleetEvent {
        match self.event().await {
            Event::Joined(id, hello, commands) => {
                log::debug!("worker {} joined", hello.name);
                let mut member = Member {
                    hello,
                    commands,
                    has_model: false,
                    reach: Reach::Untested,
                    directory_failures: 0,
                    is_leaving: false,
                    failed_links: 0,
                    excluded_until: None,
                    times_excluded: 0,
                };
                member.forget_run();
                self.members.insert(id, member);
            }
            Event::Lost(id, cause) => {
                if let Some(member) = self.members.remove(&id).filter(|member| !member.is_leaving) {
                    log::warn!("lost worker {}: {cause}", member.hello.name);
                }
            }
            Event::WorkerMessage(id, message) => match message.event {
                Some(WorkerMessage::Leaving(_)) => {
                    if let Some(member) = self.members.get_mut(&id) {
                        log::info!("worker {} is leaving", member.hello.name);
                        member.is_leaving = true;
                    }
                }
                Some(event) => return FleetEvent::WorkerMessage(id, message.epoch, event),
                None => {}
            },
            Event::Abandoned(reason) => return FleetEvent::Abandoned(reason),
        }
        FleetEvent::Membership
    }

    pub(crate) fn begin_run(&mut self) {
        self.traffic = Traffic::default();
        self.members.values_mut().for_each(Member::forget_run);
    }

    /// Has the next epoch send its model to every member.
    pub(crate) fn forget_model(&mut self) {
        for member in self.members.values_mut() {
            member.has_model = false;
        }
    }

    pub(crate) fn forget_failed_links(&mut self) {
        for member in self.members.values_mut() {
            member.failed_links = 0;
        }
    }

    pub(crate) fn forget_failures(&mut self) {
        for member in self.members.values_mut() {
            (member.failed_links, member.directory_failures) = (0, 0);
        }
    }

    pub(crate) fn available(&self) -> Vec<MemberId> {
        let members = self.members.iter();
        let available = members.filter(|(_, member)| member.is_available());
        let fitting = available.take(statefleet_store::SHARD_COUNT);
        fitting.map(|(&id, _)| id).collect()
    }

    /// Lets members drop their states, and leave if they want to.
    pub(crate) fn release(&self, is_needed: impl Fn(MemberId, &Member) -> bool) {
        for (&id, member) in &self.members {
            if !is_needed(id, member) {
                member.send(Command::Release(Empty {}));
            }
        }
    }
}
