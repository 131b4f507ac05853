//! Lends the workers of one fleet to several runs at a time, each of which has a fleet of its own.
//!
//! A worker stays connected to the pool, and never learns of loans: to it, each is the next run.

use crate::fleet::{Event, Fleet, MemberId};
use crate::relay;
use crate::relay::{Notice, RelayedCommand};
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Empty, FromWorker, Hello};
use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;

/// This many messages of workers wait here for their run. Any more wait in the workers.
const QUEUED_MESSAGES: usize = 4;
/// Each loan numbers its epochs in a range of its own, so none can mistake another's messages.
const EPOCH_BITS: u32 = 32;

type LoanId = u64;
type Queued = (Notice, Option<OwnedSemaphorePermit>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    /// The loan has one worker, and gets another if that one goes.
    One,
    /// The loan gets every worker that is idle, now or later.
    All,
}

pub struct Pool {
    shared: Arc<Shared>,
    router: JoinSet<()>,
}

/// The workers that are lent to one run. Dropping it gives them back.
pub struct Loan {
    shared: Arc<Shared>,
    id: LoanId,
    first_workers: usize,
    notices: mpsc::UnboundedReceiver<Queued>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Notify,
}

#[derive(Default)]
struct State {
    workers: BTreeMap<MemberId, Worker>,
    borrowers: BTreeMap<LoanId, Borrower>,
    last_loan: LoanId,
    abandoned: Option<Diagnostic>,
}

struct Worker {
    hello: Hello,
    commands: mpsc::UnboundedSender<Command>,
    loan: Option<LoanId>,
    is_leaving: bool,
}

struct Borrower {
    share: Share,
    notices: mpsc::UnboundedSender<Queued>,
    room: Arc<Semaphore>,
}

impl Pool {
    /// Takes over a fleet that has not run yet.
    pub fn new(mut fleet: Fleet) -> Self {
        let shared = Arc::<Shared>::default();
        let mut router = JoinSet::new();
        let own = shared.clone();
        router.spawn(async move {
            loop {
                own.route(fleet.event().await).await;
            }
        });
        Self { shared, router }
    }

    /// Counts the workers that are present and mean to stay.
    pub fn workers(&self) -> usize {
        let state = self.shared.state();
        state.workers.values().filter(|w| !w.is_leaving).count()
    }

    /// Starts a loan, or returns None if no worker is idle.
    pub fn lend(&self, share: Share) -> Option<Loan> {
        let mut state = self.shared.state();
        state.workers.values().find(|worker| worker.is_idle())?;
        state.last_loan += 1;
        let id = state.last_loan;
        let (sender, notices) = mpsc::unbounded_channel();
        let borrower = Borrower {
            share,
            notices: sender,
            room: Arc::new(Semaphore::new(QUEUED_MESSAGES)),
        };
        state.borrowers.insert(id, borrower);
        state.lend_idle_workers();
        Some(Loan {
            shared: self.shared.clone(),
            id,
            first_workers: notices.len(),
            notices,
        })
    }

    /// Ends when a worker may have come, gone or become idle. Fails once none will ever come.
    pub async fn changed(&self) -> Result<(), Diagnostic> {
        self.shared.changed.notified().await;
        self.shared.state().abandoned.clone().map_or(Ok(()), Err)
    }

    /// Hangs up on every worker.
    pub async fn close(mut self) {
        self.router.shutdown().await;
        self.shared.state().workers.clear();
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn route(&self, event: Event) {
        match event {
            Event::WorkerMessage(member, message)
                if !matches!(message.event, Some(WorkerMessage::Leaving(_))) =>
            {
                return self.forward(member, message).await;
            }
            Event::WorkerMessage(member, leaving) => self.state().let_leave(member, leaving),
            Event::Joined(member, hello, commands) => {
                let worker = Worker {
                    hello,
                    commands,
                    loan: None,
                    is_leaving: false,
                };
                self.state().workers.insert(member, worker);
            }
            Event::Lost(member, cause) => self.state().lose(member, cause),
            Event::Abandoned(reason) => self.state().abandoned = Some(reason),
        }
        self.state().lend_idle_workers();
        self.changed.notify_one();
    }

    async fn forward(&self, member: MemberId, message: FromWorker) {
        let ends = |borrower: &Borrower| (borrower.notices.clone(), borrower.room.clone());
        let Some((notices, room)) = self.state().borrower_of(member).map(ends) else {
            return;
        };
        let permit = room.acquire_owned().await.ok();
        drop(notices.send((Notice::forwarding(member, message), permit)));
    }
}

impl Worker {
    fn is_idle(&self) -> bool {
        self.loan.is_none() && !self.is_leaving
    }

    /// Has the worker drop its states, and leave if it has asked to.
    fn release(&mut self) {
        self.loan = None;
        drop(self.commands.send(Command::Release(Empty {})));
    }
}

impl Borrower {
    fn notify(&self, notice: Notice) {
        drop(self.notices.send((notice, None)));
    }
}

impl State {
    fn borrower_of(&self, member: MemberId) -> Option<&Borrower> {
        self.borrowers.get(&self.workers.get(&member)?.loan?)
    }

    /// Gives idle workers to the loans that want them, the oldest first.
    fn lend_idle_workers(&mut self) {
        let staying = self.workers.values().filter(|worker| !worker.is_leaving);
        let served: std::collections::HashSet<_> = staying.filter_map(|w| w.loan).collect();
        let mut idle = self.workers.iter_mut().filter(|(_, w)| w.is_idle());
        for (&id, borrower) in &self.borrowers {
            let wanted = match borrower.share {
                Share::One => usize::from(!served.contains(&id)),
                Share::All => usize::MAX,
            };
            for (&member, worker) in idle.by_ref().take(wanted) {
                worker.loan = Some(id);
                let hello = FromWorker::new(0, WorkerMessage::Hello(worker.hello.clone()));
                borrower.notify(Notice::forwarding(member, hello));
            }
        }
    }

    fn let_leave(&mut self, member: MemberId, request: FromWorker) {
        if let Some(borrower) = self.borrower_of(member) {
            borrower.notify(Notice::forwarding(member, request));
        }
        if let Some(worker) = self.workers.get_mut(&member) {
            worker.is_leaving = true;
            if worker.loan.is_none() {
                worker.release();
            }
        }
    }

    fn lose(&mut self, member: MemberId, cause: String) {
        if let Some(borrower) = self.borrower_of(member) {
            borrower.notify(Notice {
                member,
                message: None,
                cause: cause.clone(),
            });
        }
        if let Some(worker) = self.workers.remove(&member).filter(Worker::is_idle) {
            log::warn!("lost worker {}: {cause}", worker.hello.name);
        }
    }
}

impl Loan {
    /// Serves the [`Fleet::borrow`] at the other end of `stream`, until that is gone.
    pub async fn serve(mut self, stream: impl AsyncRead + AsyncWrite) {
        let (reader, mut writer) = tokio::io::split(stream);
        let notifying = async {
            writer.write_u64(self.id << EPOCH_BITS).await?;
            writer.write_u64(self.first_workers as u64).await?;
            while let Some((notice, _permit)) = self.notices.recv().await {
                relay::write(&mut writer, &notice).await?;
            }
            io::Result::Ok(())
        };
        tokio::select! {
            _ = notifying => {}
            _ = relay_commands(&self.shared, self.id, BufReader::new(reader)) => {}
        }
    }
}

async fn relay_commands(
    shared: &Shared,
    loan: LoanId,
    mut reader: impl AsyncRead + Unpin,
) -> io::Result<()> {
    let mut held = HashMap::<MemberId, Vec<Command>>::new();
    loop {
        let relayed: RelayedCommand = relay::read(&mut reader).await?;
        let (member, command) = relayed.into_parts()?;
        let commands = held.entry(member).or_default();
        // Half a model from a run that was killed would spoil the next run's.
        let must_wait = matches!(command, Command::ModelPart(_));
        commands.push(command);
        if !must_wait {
            let state = shared.state();
            let worker = state.workers.get(&member).filter(|w| w.loan == Some(loan));
            for command in commands.drain(..) {
                if let Some(worker) = worker {
                    drop(worker.commands.send(command));
                }
            }
        }
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let mut state = self.shared.state();
        if let Some(borrower) = state.borrowers.remove(&self.id) {
            borrower.room.close();
        }
        let lent = state.workers.values_mut();
        lent.filter(|worker| worker.loan == Some(self.id))
            .for_each(Worker::release);
        state.lend_idle_workers();
        self.shared.changed.notify_one();
    }
}
