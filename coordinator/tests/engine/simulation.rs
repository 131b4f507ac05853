//! The real coordinator and workers, gRPC included, on a simulated network and clock.
//!
//! A seed chooses the machine, the cluster, the way of writing segments, and a schedule of faults.
//! `SCHEDULES=0..1000` runs other seeds than the few that are run by default.

use crate::faulty_store::{FaultyStore, Health, URL};
use crate::machine::{Answer, Machine};
use crate::schedule::{Host, schedule};
use crate::{config, job, temporary_folder};
use futures_util::FutureExt;
use statefleet_coordinator::{Fleet, RunLimits, RunOutcome};
use statefleet_diagnostics::{Diagnostic, StopReason};
use statefleet_proto::{Connection, Incoming, Network, Pending, Security, Transport, Welcome};
use statefleet_rundir::{Journal, Log, RunDirectory, Storage, open_storage};
use statefleet_store::{block, log};
use statefleet_worker::{Config, Remote, Threads, serve_remote};
use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{mpsc, watch};
use tokio_stream::wrappers::UnboundedReceiverStream;
use turmoil::Sim;

const COORDINATOR: &str = "coordinator";
const TICK: Duration = Duration::from_millis(5);
/// This is far more than a run takes once the faults have ended.
const MOST_TICKS: u64 = 200_000;
const WIDEST_ROW: usize = 16;

struct Simulated;

impl Network for Simulated {
    fn listen(&self, address: String) -> Pending<(SocketAddr, Incoming)> {
        Box::pin(async move {
            let listener = turmoil::net::TcpListener::bind(address).await?;
            let address = listener.local_addr()?;
            let (accepted, incoming) = mpsc::unbounded_channel();
            tokio::spawn(async move {
                while let Ok((stream, _)) = listener.accept().await {
                    drop(accepted.send(Ok(Box::new(stream) as Connection)));
                }
            });
            Ok((
                address,
                Box::pin(UnboundedReceiverStream::new(incoming)) as Incoming,
            ))
        })
    }

    fn connect(&self, address: String) -> Pending<Connection> {
        Box::pin(async move {
            Ok(Box::new(turmoil::net::TcpStream::connect(address).await?) as Connection)
        })
    }
}

async fn listen() -> (Transport, Incoming) {
    let (_, incoming) = Simulated.listen("0.0.0.0:7070".into()).await.unwrap();
    (
        Transport {
            network: Arc::new(Simulated),
            security: Security::default(),
        },
        incoming,
    )
}

/// How the workers' segments get to the run directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Writing {
    Folder,
    ObjectStore,
    Relayed,
}

#[derive(Clone)]
struct Coordinator {
    machine: Machine,
    limits: RunLimits,
    open: Rc<dyn Fn() -> Arc<dyn Storage>>,
    /// The outcome of every attempt that has ended by itself.
    outcomes: Rc<RefCell<Vec<RunOutcome>>>,
}

impl Coordinator {
    /// Starts again whenever the run has been stopped, as a scheduler would.
    async fn run(self) {
        let (transport, incoming) = listen().await;
        let mut fleet = Fleet::default();
        let welcome = Welcome {
            timeout_millis: 500,
            ..Welcome::default()
        };
        fleet.listen(transport, incoming, welcome);
        loop {
            match self.attempt(&mut fleet).await {
                Ok(outcome) => {
                    let stop_reason = outcome.stop_reason;
                    self.outcomes.borrow_mut().push(outcome);
                    match stop_reason {
                        None => return,
                        // The index of a few runs can fill the least budget.
                        Some(StopReason::DiskFull | StopReason::Memory) => {}
                        Some(reason) => panic!("stopped for {reason:?}"),
                    }
                }
                Err(error) => {
                    let causes = ["connection re", "no space is left"];
                    let is_named = causes.iter().any(|cause| error.message.contains(cause));
                    assert!(is_named && error.message.contains(URL), "{error}");
                }
            }
            tokio::time::sleep(40 * TICK).await;
        }
    }

    async fn attempt(&self, fleet: &mut Fleet) -> Result<RunOutcome, Diagnostic> {
        let directory = RunDirectory::open_in((self.open)())?;
        let searched =
            crate::search(fleet, job(&self.machine, directory, self.limits.clone())).await;
        searched.map_err(|failure| failure.diagnostic)
    }
}

fn start_worker(sim: &mut Sim, host: &Host, config: Config) {
    let (name, leave) = (host.name.clone(), host.leave.subscribe());
    sim.host(host.name.as_str(), move || {
        let (config, name, leave) = (config.clone(), name.clone(), leave.clone());
        async move {
            let (transport, incoming) = listen().await;
            let remote = Remote {
                configure: Box::new(move |_| config.clone()),
                transport,
                coordinator: format!("{COORDINATOR}:7070"),
                advertised: format!("{name}:7070"),
                name,
                leave,
            };
            Ok(serve_remote(remote, incoming).await?)
        }
    });
}

/// Returns the last outcome, once it has been compared with the oracle's, and the tick at which it came.
fn simulate(seed: u64) -> (Writing, RunOutcome, u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let writing = [Writing::Folder, Writing::ObjectStore, Writing::Relayed][seed as usize % 3];
    let (machine, answer) = Machine::random(&mut random, 400);
    let (folder, store) = (temporary_folder(), Arc::<FaultyStore>::default());
    let mut sim = turmoil::Builder::new()
        .rng_seed(seed)
        .tick_duration(TICK)
        .max_message_latency(TICK * random.u32(1..8))
        .simulation_duration(Duration::MAX)
        .tcp_capacity(1 << 16)
        .build();

    let workers = (0..random.usize(1..=5)).map(|index| format!("worker-{index}"));
    let hosts = Vec::from_iter(
        [COORDINATOR.to_owned()]
            .into_iter()
            .chain(workers)
            .map(|name| Host {
                name,
                leave: watch::Sender::default(),
            }),
    );
    let (path, own_store) = (folder.path().join("run"), store.clone());
    let coordinator = Coordinator {
        machine,
        limits: RunLimits {
            min_workers: random.usize(1..hosts.len()),
            checkpoint_every: TICK * random.u32(5..100),
            round_states: answer.states / random.u64(20..150),
            round_time: None,
            hops: Some(random.u32(1..=3)),
            ..RunLimits::default()
        },
        open: Rc::new(move || match writing {
            Writing::ObjectStore => own_store.storage(),
            _ => open_storage(&path).unwrap(),
        }),
        outcomes: Rc::default(),
    };
    let (outcomes, open) = (coordinator.outcomes.clone(), coordinator.open.clone());
    sim.host(COORDINATOR, move || coordinator.clone().run().map(Ok));
    for host in &hosts[1..] {
        let state_bytes = if random.u8(..6) == 0 {
            8 << 10
        } else {
            1 << 20
        };
        let mut config = config(
            random.usize(1..=3),
            state_bytes,
            Threads::Shared,
            folder.path(),
        );
        let (elsewhere, store) = (folder.path().to_owned(), store.clone());
        if writing == Writing::Relayed || random.u8(..8) == 0 {
            // The coordinator's path is another folder on this worker's machine.
            config.opener = Arc::new(move |_| open_storage(&elsewhere));
        } else if writing == Writing::ObjectStore {
            config.opener = Arc::new(move |_| Ok(store.storage()));
        }
        start_worker(&mut sim, host, config);
    }

    let mut faults = schedule(&mut random, hosts.len(), writing == Writing::ObjectStore);
    for tick in 0..MOST_TICKS {
        while let Some((_, fault)) = faults.pop_if(|(due, _)| *due <= tick) {
            fault.inject(&mut sim, &hosts, &store);
        }
        sim.step()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let finished = outcomes
            .borrow_mut()
            .pop_if(|last| last.stop_reason.is_none());
        if let Some(outcome) = finished {
            assert_eq!(Answer::from(&outcome.checkpoint), answer, "seed {seed}");
            store.set(Health::Sound);
            assert_log_is_exact(open(), seed);
            return (writing, outcome, tick);
        }
    }
    panic!("seed {seed}: the run hangs");
}

/// Checks that the directory has each state of its checkpoint once.
fn assert_log_is_exact(storage: Arc<dyn Storage>, seed: u64) {
    let directory = RunDirectory::open_in(storage).unwrap();
    let mut journal = Journal::new(Default::default(), Some(directory), None, None).unwrap();
    let mut rows = Vec::new();
    for frame in journal.stored_log(Log::States).unwrap().frames() {
        let mut entries = &frame.unwrap()[..];
        while let Some((_, states)) = log::take(&mut entries).unwrap() {
            block::decode(states, WIDEST_ROW, &mut rows).unwrap();
        }
    }
    let distinct = HashSet::<_>::from_iter(rows.chunks(WIDEST_ROW)).len();
    let states = journal.checkpoint().states as usize;
    assert_eq!(
        [distinct, rows.len() / WIDEST_ROW],
        [states; 2],
        "seed {seed}"
    );
}

#[test]
fn every_schedule_ends_with_the_answer_of_the_oracle() {
    let seeds = std::env::var("SCHEDULES").unwrap_or("0..45".into());
    let (first, end) = seeds.split_once("..").expect("SCHEDULES=FIRST..END");
    let seeds = first.parse::<u64>().unwrap()..end.parse().unwrap();
    let mut counts = BTreeMap::<_, usize>::new();
    for seed in seeds.clone() {
        println!("seed {seed}");
        let (writing, RunOutcome { usage, .. }, _) = simulate(seed);
        for (what, has_happened) in [
            ("ran", true),
            ("recovered from a fault", usage.recoveries > 0),
            ("reloaded states", usage.reloaded_states > 0),
            ("resumed a checkpoint", usage.resumed_states > 0),
            ("spilled", usage.spilled_bytes > 0),
        ] {
            *counts.entry((writing, what)).or_default() += usize::from(has_happened);
        }
    }
    for ((writing, what), count) in counts {
        println!("{writing:?}: {count} {what}");
        assert!(
            count > 0 || seeds.clone().count() < 45,
            "the faults missed the runs"
        );
    }
}

#[test]
fn a_seed_replays_exactly() {
    let fingerprint = |(_, outcome, tick): (_, RunOutcome, u64)| {
        (tick, outcome.usage.rounds, outcome.usage.sent_bytes)
    };
    for seed in 3..6 {
        assert_eq!(fingerprint(simulate(seed)), fingerprint(simulate(seed)));
    }
}
