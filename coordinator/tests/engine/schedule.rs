//! The faults of a simulated run, and when they happen.

use crate::faulty_store::{FaultyStore, Health};
use tokio::sync::watch;
use turmoil::Sim;

/// The first host is the coordinator's.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Crash(usize),
    Leave(usize),
    Restart(usize),
    Partition(usize, usize),
    Repair(usize, usize),
    Hold(usize, usize),
    Release(usize, usize),
    Store(Health),
}

pub struct Host {
    pub name: String,
    pub leave: watch::Sender<bool>,
}

impl Fault {
    pub fn inject(self, sim: &mut Sim, hosts: &[Host], store: &FaultyStore) {
        let host = |index: usize| hosts[index].name.as_str();
        match self {
            Self::Crash(a) => sim.crash(host(a)),
            Self::Leave(a) => drop(hosts[a].leave.send_replace(true)),
            Self::Restart(a) => {
                hosts[a].leave.send_replace(false);
                sim.bounce(host(a));
            }
            Self::Partition(a, b) => sim.partition(host(a), host(b)),
            Self::Repair(a, b) => sim.repair(host(a), host(b)),
            Self::Hold(a, b) => sim.hold(host(a), host(b)),
            Self::Release(a, b) => sim.release(host(a), host(b)),
            Self::Store(health) => store.set(health),
        }
    }
}

/// Lists faults by tick, latest first. Each is undone after a while, shorter or longer than the
/// timeout, and than the wait for a replacement.
pub fn schedule(random: &mut fastrand::Rng, hosts: usize, has_store: bool) -> Vec<(u64, Fault)> {
    let mut faults = Vec::new();
    let mut tick = 0;
    for _ in 0..random.usize(1..8) {
        tick += random.u64(1..200);
        let later = tick + random.u64(1..250) * random.choice([1, 1, 4]).unwrap();
        let a = random.usize(..hosts);
        let others = (0..hosts).filter(|&b| b != a);
        let victims = if random.bool() {
            others.collect()
        } else {
            vec![(a + random.usize(1..hosts)) % hosts]
        };
        let pairs: Vec<_> = match random.u8(..if has_store { 11 } else { 8 }) {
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
            6 => victims
                .iter()
                .map(|&b| (Fault::Hold(a, b), Fault::Release(a, b)))
                .collect(),
            7 => vec![(Fault::Leave(a.max(1)), Fault::Restart(a.max(1)))],
            _ => {
                use Health::{Down, Full, LosesAnswers, RepeatsWrites, Sound};
                let health = random.choice([Down, Full, LosesAnswers, RepeatsWrites]);
                vec![(Fault::Store(health.unwrap()), Fault::Store(Sound))]
            }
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
