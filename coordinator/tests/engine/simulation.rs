//! The real coordinator and workers, gRPC included, on a simulated network and clock.
//!
//! A seed chooses the machine, the cluster and a schedule of crashes, delays and partitions.
//! `SCHEDULES=0..1000` runs other seeds than the few that are run by default.

use crate::machine::{Answer, Machine};
use crate::{config, job, temporary_folder};
use statefleet_coordinator::{Fleet, RunLimits, RunOutcome};
use statefleet_proto::{Connection, Incoming, Network, Pending, Security, Transport, Welcome};
use statefleet_rundir::RunDirectory;
use statefleet_worker::{Remote, Threads, serve_remote};
use std::cell::RefCell;
use std::net::SocketAddr;
use std::path::PathBuf;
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

async fn coordinate(machine: Machine, path: PathBuf, limits: RunLimits) -> RunOutcome {
    let (transport, incoming) = listen().await;
    let mut fleet = Fleet::default();
    fleet.listen(
        transport,
        incoming,
        Welcome {
            timeout_millis: 500,
            ..Welcome::default()
        },
    );
    crate::search(
        &mut fleet,
        job(&machine, RunDirectory::open(&path).unwrap(), limits),
    )
    .await
    .unwrap()
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    Crash(usize),
    Restart(usize),
    Partition(usize, usize),
    Repair(usize, usize),
    Hold(usize, usize),
    Release(usize, usize),
}

impl Fault {
    fn inject(self, sim: &mut Sim, hosts: &[String]) {
        let host = |index: usize| hosts[index].as_str();
        match self {
            Self::Crash(a) => sim.crash(host(a)),
            Self::Restart(a) => sim.bounce(host(a)),
            Self::Partition(a, b) => sim.partition(host(a), host(b)),
            Self::Repair(a, b) => sim.repair(host(a), host(b)),
            Self::Hold(a, b) => sim.hold(host(a), host(b)),
            Self::Release(a, b) => sim.release(host(a), host(b)),
        }
    }
}

/// Lists faults by tick, latest first. Each is undone after a while, shorter or longer than the
/// timeout.
fn schedule(random: &mut fastrand::Rng, hosts: usize) -> Vec<(u64, Fault)> {
    let mut faults = Vec::new();
    let mut tick = 0;
    for _ in 0..random.usize(1..8) {
        tick += random.u64(1..150);
        let later = tick + random.u64(1..250);
        let a = random.usize(..hosts);
        let others = (0..hosts).filter(|&b| b != a);
        let victims = if random.bool() {
            others.collect()
        } else {
            vec![(a + random.usize(1..hosts)) % hosts]
        };
        let pairs: Vec<_> = match random.u8(..7) {
            0..3 => vec![(Fault::Crash(a), Fault::Restart(a))],
            3 => victims
                .iter()
                .chain([&a])
                .map(|&b| (Fault::Crash(b), Fault::Restart(b)))
                .collect(),
            4 | 5 => victims
                .iter()
                .map(|&b| (Fault::Partition(a, b), Fault::Repair(a, b)))
                .collect(),
            _ => victims
                .iter()
                .map(|&b| (Fault::Hold(a, b), Fault::Release(a, b)))
                .collect(),
        };
        faults.extend(
            pairs
                .into_iter()
                .flat_map(|(fault, undoing)| [(tick, fault), (later, undoing)]),
        );
    }
    faults.sort_by_key(|&(tick, _)| std::cmp::Reverse(tick));
    faults
}

/// Returns the outcome, once it has been compared with the oracle's, and the tick at which it came.
fn simulate(seed: u64) -> (RunOutcome, u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (machine, answer) = Machine::random(&mut random, 400);
    let folder = temporary_folder();
    let mut sim = turmoil::Builder::new()
        .rng_seed(seed)
        .tick_duration(TICK)
        .max_message_latency(TICK * random.u32(1..8))
        .simulation_duration(Duration::MAX)
        .tcp_capacity(1 << 16)
        .build();

    let mut hosts = vec![COORDINATOR.to_owned()];
    hosts.extend((0..random.usize(1..=4)).map(|index| format!("worker-{index}")));
    let limits = RunLimits {
        min_workers: random.usize(1..hosts.len()),
        checkpoint_every: TICK * random.u32(5..100),
        round_states: answer.states / random.u64(20..150),
        round_time: None,
        ..RunLimits::default()
    };
    let result = Rc::new(RefCell::new(None));
    let (path, slot) = (folder.path().join("run"), result.clone());
    sim.host(COORDINATOR, move || {
        let (outcome, slot) = (
            coordinate(machine.clone(), path.clone(), limits.clone()),
            slot.clone(),
        );
        async move {
            slot.replace(Some(outcome.await));
            Ok(())
        }
    });
    for name in &hosts[1..] {
        let state_bytes = if random.u8(..6) == 0 {
            8 << 10
        } else {
            1 << 20
        };
        let config = config(
            random.usize(1..=3),
            state_bytes,
            Threads::Shared,
            folder.path(),
        );
        let own_name = name.clone();
        sim.host(name.as_str(), move || {
            let (config, name) = (config.clone(), own_name.clone());
            async move {
                let (transport, incoming) = listen().await;
                let remote = Remote {
                    configure: Box::new(move |_| config.clone()),
                    transport,
                    coordinator: format!("{COORDINATOR}:7070"),
                    advertised: format!("{name}:7070"),
                    name,
                    leave: watch::channel(false).1,
                };
                Ok(serve_remote(remote, incoming).await?)
            }
        });
    }

    let mut faults = schedule(&mut random, hosts.len());
    for tick in 0..MOST_TICKS {
        while let Some((_, fault)) = faults.pop_if(|(due, _)| *due <= tick) {
            fault.inject(&mut sim, &hosts);
        }
        sim.step()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        if let Some(outcome) = result.take() {
            assert_eq!(Answer::from(&outcome.checkpoint), answer, "seed {seed}");
            return (outcome, tick);
        }
    }
    panic!("seed {seed}: the run hangs");
}

#[test]
fn every_schedule_ends_with_the_answer_of_the_oracle() {
    let seeds = std::env::var("SCHEDULES").unwrap_or("0..25".into());
    let (first, end) = seeds.split_once("..").expect("SCHEDULES=FIRST..END");
    let (mut recovered, mut resumed, mut spilled) = (0, 0, 0);
    let seeds = first.parse::<u64>().unwrap()..end.parse().unwrap();
    for seed in seeds.clone() {
        println!("seed {seed}");
        let usage = simulate(seed).0.usage;
        recovered += usize::from(usage.recoveries > 0);
        resumed += usize::from(usage.resumed_states > 0);
        spilled += usize::from(usage.spilled_bytes > 0);
    }
    println!(
        "{recovered} recovered from a lost worker, {resumed} resumed a checkpoint, {spilled} spilled"
    );
    assert!(
        seeds.count() < 25 || recovered.min(resumed).min(spilled) > 0,
        "the faults missed the runs"
    );
}

#[test]
fn a_seed_replays_exactly() {
    let fingerprint =
        |(outcome, tick): (RunOutcome, u64)| (tick, outcome.usage.rounds, outcome.usage.sent_bytes);
    assert_eq!(fingerprint(simulate(3)), fingerprint(simulate(3)));
}
