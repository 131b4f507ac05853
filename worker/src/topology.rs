//! Which workers send to which, so that no round costs a message for each pair.
//!
//! Among a few workers, each sends straight to every other. Among many, the distance from a record to
//! its owner is written in digits, and each *hop* covers one digit, the lowest first. With two hops,
//! 64 workers have 14 links each, and 1,000 have 62.

/// So many workers all talk to each other. A second hop nearly doubles the bytes on the network.
const MOST_DIRECT_WORKERS: usize = 16;
const GREATEST_BASE: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Topology {
    workers: usize,
    base: usize,
    hops: usize,
}

/// A worker has a link to the one that is `distance` after it, and one from that far before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub hop: usize,
    pub distance: usize,
}

impl Topology {
    pub fn new(workers: usize) -> Self {
        let hops = match workers {
            ..=1 => 0,
            2..=MOST_DIRECT_WORKERS => 1,
            _ => (2..)
                .find(|&hops| GREATEST_BASE.pow(hops) >= workers)
                .unwrap_or(2),
        };
        Self::with_hops(workers, hops)
    }

    /// Makes a topology with at most so many hops.
    pub fn with_hops(workers: usize, hops: u32) -> Self {
        let base = (2..workers).find(|base: &usize| base.pow(hops) >= workers);
        let base = base.unwrap_or(workers.max(2));
        let hops = (0..hops).filter(|&hop| base.pow(hop) < workers).count();
        Self {
            workers,
            base,
            hops,
        }
    }

    pub fn hops(self) -> usize {
        self.hops
    }

    /// Lists a worker's links in the order of their hops.
    pub fn links(self) -> impl Iterator<Item = Link> {
        let of_hop = move |hop: usize| {
            let distances = (1..self.base).map(move |digit| digit * self.base.pow(hop as u32));
            distances.map(move |distance| Link { hop, distance })
        };
        let links = (0..self.hops).flat_map(of_hop);
        links.filter(move |link| link.distance < self.workers)
    }

    pub fn far_end(self, own: usize, link: Link) -> usize {
        (own + link.distance) % self.workers
    }

    /// Returns the index of the link on which `own` sends records for another worker.
    pub fn link_towards(self, own: usize, owner: usize) -> Option<usize> {
        let (mut distance, mut hop) = ((owner + self.workers - own) % self.workers, 0);
        while distance > 0 && distance % self.base == 0 {
            (distance, hop) = (distance / self.base, hop + 1);
        }
        (distance > 0).then(|| hop * (self.base - 1) + distance % self.base - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_record_reaches_its_owner_by_rising_hops() {
        let small =
            (1..40).flat_map(|workers| (1..4).map(move |hops| Topology::with_hops(workers, hops)));
        for topology in small.chain([1, 16, 17, 64, 1000, 1025, 65_536].map(Topology::new)) {
            let links = Vec::from_iter(topology.links());
            for owner in 0..topology.workers {
                let (mut at, mut least_hop) = (topology.workers / 3, 0);
                while let Some(index) = topology.link_towards(at, owner) {
                    assert!((least_hop..topology.hops()).contains(&links[index].hop));
                    (at, least_hop) = (topology.far_end(at, links[index]), links[index].hop + 1);
                }
                assert_eq!(at, owner, "{topology:?}");
            }
        }
    }

    #[test]
    fn links_grow_with_a_root_of_the_workers() {
        let links = [1, 4, 16, 64, 1000, 65_536].map(|count| Topology::new(count).links().count());
        assert_eq!(links, [0, 3, 15, 14, 62, 60]);
    }
}
