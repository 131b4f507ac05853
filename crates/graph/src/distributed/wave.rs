//! The sending side of a wave: pending nodes send along their arcs, a chunk at a time.

use super::arc_block::{Block, MOST_ARCS};
use super::lists::{Link, Lists};
use super::nodes::{CHUNK_NODES, CYCLIC, ID_MASK, NO_COLOUR, Nodes, arc, transition_of};
use super::pending::Sweep;
use super::{Result, Totals, Wave};
use rustc_hash::FxHashSet;
use statefleet_store::owner;
use statefleet_sys::Array;

/// One call of [`Sender::send_some`] ends with the block in which it passes this many arcs.
const SLICE_ARCS: usize = 2048;
const MOST_RECENT_OCCURRENCES: usize = 4096;
const MOST_MARKED_GROUPS: usize = 1 << 18;

pub struct Sender {
    wave: Wave,
    sweep: Sweep,
    /// The chunk that is sending, a bit for each of its nodes that send, and its next block.
    chunk: usize,
    senders: u64,
    unread: Link,
    recent_occurrences: FxHashSet<[u64; 2]>,
    marks: Option<RecentMarks>,
}

/// Remembers some of the nodes that were sent the mark, since a second one would change nothing.
struct RecentMarks {
    /// A direct-mapped cache. An entry names a group of 64 ids, and has a bit for each.
    groups: Array<[u64; 2]>,
    fresh: Vec<u64>,
}

impl Wave {
    pub(super) fn goes_forward(self) -> bool {
        matches!(self, Self::Flood | Self::Occurrences)
    }
}

/// Returns the positions of the set bits of `mask`.
fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}

impl Sender {
    pub fn new(wave: Wave, nodes: &Nodes, lists: &Lists, budget_bytes: usize) -> Result<Self> {
        let marks = (wave == Wave::Spread).then(|| RecentMarks::new(budget_bytes));
        Ok(Self {
            wave,
            sweep: Sweep::new(lists.cached_nodes(nodes.count) / CHUNK_NODES),
            chunk: 0,
            senders: 0,
            unread: Link::default(),
            recent_occurrences: FxHashSet::default(),
            marks: marks.transpose()?,
        })
    }

    pub fn is_busy(&self) -> bool {
        !self.unread.is_end()
    }

    /// Sends along some arcs. Returns false when it has come to the end of the nodes.
    pub fn send_some(
        &mut self,
        nodes: &mut Nodes,
        lists: &mut Lists,
        buffers: &mut [Vec<u64>],
        totals: &mut Totals,
    ) -> Result<bool> {
        let is_counted = matches!(self.wave, Wave::Spread | Wave::Count | Wave::Reverse);
        let mut steps = 0;
        while steps < SLICE_ARCS {
            steps += 1;
            if self.is_busy() {
                let block = lists.follow(&mut self.unread)?;
                let arcs = self.send_block(&block, nodes, buffers, totals)?;
                totals.arcs += u64::from(is_counted) * arcs as u64;
                steps += arcs;
            } else if let Some((chunk, senders)) = nodes.take_pending(&mut self.sweep)? {
                (self.chunk, self.senders, self.unread) = (chunk, senders, lists.start(chunk)?);
                totals.nodes += u64::from(is_counted) * u64::from(senders.count_ones());
            } else {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns how many arcs it has looked at.
    #[inline]
    fn send_block(
        &mut self,
        block: &Block,
        nodes: &mut Nodes,
        buffers: &mut [Vec<u64>],
        totals: &mut Totals,
    ) -> Result<usize> {
        if let Some(marks) = &mut self.marks {
            return Ok(marks.send(block, self.senders, nodes, buffers));
        }
        if self.wave == Wave::Enable && nodes.ignored.is_none_or(|wanted| !block.may_have(wanted)) {
            return Ok(0);
        }
        let mut count = 0;
        for index in ones(self.senders) {
            let positions = block.positions(index);
            count += positions.len();
            let arcs = positions.map(|position| block.arc(position));
            self.send(
                self.chunk * CHUNK_NODES + index,
                arcs,
                nodes,
                buffers,
                totals,
            )?;
        }
        Ok(count)
    }

    #[inline(always)]
    fn send(
        &mut self,
        node: usize,
        arcs: impl Iterator<Item = u64>,
        nodes: &mut Nodes,
        buffers: &mut [Vec<u64>],
        totals: &mut Totals,
    ) -> Result<()> {
        let (id, ignored) = (nodes.id(node), nodes.ignored);
        let is_ignored = |sent: u64| ignored == Some(transition_of(sent));
        match self.wave {
            Wave::Spread => unreachable!("marks are sent through their filter"),
            Wave::Reverse => {
                for sent in arcs {
                    let (lane, other) = nodes.end_of(sent);
                    buffers[lane].extend([arc(transition_of(sent), id), other]);
                }
            }
            Wave::Occurrences => {
                let colour = match nodes.component(node)? {
                    NO_COLOUR => nodes.own_colour(node)?,
                    colour => colour,
                };
                for record in arcs.map(|sent| [transition_of(sent).into(), colour]) {
                    if self.recent_occurrences.len() == MOST_RECENT_OCCURRENCES {
                        self.recent_occurrences.clear();
                    }
                    if self.recent_occurrences.insert(record) {
                        buffers[owner(&[colour], buffers.len())].extend(record);
                    }
                }
            }
            Wave::Enable => {
                for sent in arcs.filter(|&sent| is_ignored(sent)) {
                    let (lane, other) = nodes.end_of(sent);
                    buffers[lane].push(other);
                }
            }
            Wave::Count => {
                for sent in arcs.filter(|&sent| !is_ignored(sent) && sent & ID_MASK != id) {
                    let (lane, other) = nodes.end_of(sent);
                    buffers[lane].push(other);
                }
            }
            Wave::Announce | Wave::Paint | Wave::Flood => {
                let colour = match self.wave {
                    Wave::Announce => nodes.component(node)?,
                    _ => nodes.colours.get(node)?,
                };
                for sent in arcs.filter(|&sent| !is_ignored(sent)) {
                    if sent & ID_MASK != id {
                        let (lane, other) = nodes.end_of(sent);
                        buffers[lane].extend([colour, other]);
                    } else if self.wave == Wave::Announce {
                        totals.arcs += 1;
                        *nodes.flags.get_mut(node)? |= CYCLIC;
                    }
                }
            }
        }
        Ok(())
    }
}

impl RecentMarks {
    fn new(budget_bytes: usize) -> Result<Self> {
        let groups = (budget_bytes / size_of::<[u64; 2]>()).clamp(1, MOST_MARKED_GROUPS);
        Ok(Self {
            groups: Array::zeroed(1 << groups.ilog2())?,
            fresh: vec![0; MOST_ARCS],
        })
    }

    /// Sends the mark along the arcs of `senders`, and returns how many they have.
    fn send(
        &mut self,
        block: &Block,
        senders: u64,
        nodes: &Nodes,
        buffers: &mut [Vec<u64>],
    ) -> usize {
        let (groups, fresh) = (&mut self.groups[..], &mut self.fresh[..]);
        let (mut arcs, mut count) = (0, 0);
        for positions in ones(senders).map(|index| block.positions(index)) {
            arcs += positions.len();
            for id in positions.map(|position| block.arc(position) & ID_MASK) {
                let (group, bit) = (id / 64, 1 << (id % 64));
                let entry = &mut groups[group as usize & (groups.len() - 1)];
                let known = if entry[0] == group { entry[1] } else { 0 };
                *entry = [group, known | bit];
                // Whether an id is new cannot be predicted, so nothing branches on it.
                fresh[count] = id;
                count += usize::from(known & bit == 0);
            }
        }
        for &id in &fresh[..count] {
            let (lane, other) = nodes.end_of(id);
            buffers[lane].push(other);
        }
        arcs
    }
}
