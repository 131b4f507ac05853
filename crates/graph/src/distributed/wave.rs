//! Operations in which pending nodes send along their arcs.
//!
//! Records wait in a buffer, and are applied in the order of their nodes. Pending nodes are taken
//! in that order too. So a wide wave sweeps each column once, and a narrow one touches few pages.

use super::nodes::{
    CYCLIC, FLOODED, ID_MASK, Lists, MARKED, NO_COLOUR, Nodes, OPEN, PAINTED, PENDING, arc,
    transition_of,
};
use super::{Error, Result, Totals, Wave};
use rustc_hash::FxHashSet;
use statefleet_store::owner;
use statefleet_sys::Array;
use std::ops::Range;

/// The most arcs that one call of [`Sender::send_some`] handles.
const SLICE_ARCS: usize = 4096;
const MOST_RECENT_OCCURRENCES: usize = 4096;

#[derive(Default)]
pub struct Sender {
    cursor: usize,
    taken: Vec<usize>,
    /// The node that is sending, its colour, and its arcs that are left.
    current: (usize, u64, Range<usize>),
    recent: FxHashSet<[u64; 2]>,
}

/// Records for this part's nodes. The last word of each is the node.
pub struct Buffer {
    records: Array<u64>,
    filled: usize,
}

impl Wave {
    /// Returns whether the wave's records are for a [`super::Gather`].
    pub(super) fn is_gathered(self) -> bool {
        matches!(self, Self::Reverse | Self::Occurrences)
    }

    fn lists(self, nodes: &mut Nodes) -> &mut Lists {
        match self {
            Self::Flood | Self::Occurrences => &mut nodes.successors,
            _ => &mut nodes.predecessors,
        }
    }
}

impl Sender {
    pub fn is_busy(&self) -> bool {
        !self.taken.is_empty() || !self.current.2.is_empty()
    }

    /// Sends along some arcs. Returns false when it has come to the end of the nodes.
    pub fn send_some(
        &mut self,
        wave: Wave,
        nodes: &mut Nodes,
        buffers: &mut [Vec<u64>],
        totals: &mut Totals,
    ) -> Result<bool> {
        for _ in 0..SLICE_ARCS {
            if let Some(index) = self.current.2.next() {
                let arc = wave.lists(nodes).arcs.get(index)?;
                self.send(wave, arc, nodes, buffers, totals)?;
            } else if let Some(node) = self.taken.pop() {
                self.begin_node(wave, node, nodes, totals)?;
            } else if !nodes.take_pending(&mut self.cursor, &mut self.taken)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    fn begin_node(
        &mut self,
        wave: Wave,
        node: usize,
        nodes: &mut Nodes,
        totals: &mut Totals,
    ) -> Result<()> {
        let arcs = wave.lists(nodes).of(node)?;
        let colour = match wave {
            Wave::Paint | Wave::Flood => nodes.colours.get(node)?,
            Wave::Announce => nodes.component(node)?,
            Wave::Occurrences => match nodes.component(node)? {
                NO_COLOUR => nodes.own_colour(node)?,
                colour => colour,
            },
            Wave::Spread | Wave::Count | Wave::Reverse => {
                totals.nodes += 1;
                totals.arcs += arcs.len() as u64;
                NO_COLOUR
            }
        };
        self.current = (node, colour, arcs);
        Ok(())
    }

    #[inline]
    fn send(
        &mut self,
        wave: Wave,
        sent: u64,
        nodes: &mut Nodes,
        buffers: &mut [Vec<u64>],
        totals: &mut Totals,
    ) -> Result<()> {
        let (node, colour, _) = self.current;
        let (transition, (lane, other)) = (transition_of(sent), nodes.end_of(sent));
        match wave {
            Wave::Reverse => buffers[lane].extend([arc(transition, nodes.id(node)), other]),
            Wave::Occurrences => {
                let record = [transition.into(), colour];
                if self.recent.len() == MOST_RECENT_OCCURRENCES {
                    self.recent.clear();
                }
                if self.recent.insert(record) {
                    buffers[owner(&[colour], buffers.len())].extend(record);
                }
            }
            Wave::Spread => buffers[lane].push(other),
            _ if nodes.ignored == Some(transition) => {}
            _ if sent & ID_MASK == nodes.id(node) => {
                if wave == Wave::Announce {
                    totals.arcs += 1;
                    *nodes.flags.get_mut(node)? |= CYCLIC;
                }
            }
            Wave::Count => buffers[lane].push(other),
            Wave::Announce | Wave::Paint | Wave::Flood => buffers[lane].extend([colour, other]),
        }
        Ok(())
    }
}

impl Buffer {
    pub fn new(bytes: usize) -> Result<Self> {
        let words = (bytes / 16).clamp(1, 1 << 24) * 2;
        let records = Array::zeroed(words).map_err(statefleet_store::Error::from)?;
        Ok(Self { records, filled: 0 })
    }

    pub fn is_empty(&self) -> bool {
        self.filled == 0
    }

    pub fn push(
        &mut self,
        wave: Wave,
        mut records: &[u64],
        nodes: &mut Nodes,
        totals: &mut Totals,
    ) -> Result<()> {
        while !records.is_empty() {
            let (some, rest) =
                records.split_at(records.len().min(self.records.len() - self.filled));
            self.records[self.filled..][..some.len()].copy_from_slice(some);
            (self.filled, records) = (self.filled + some.len(), rest);
            if self.filled == self.records.len() {
                self.apply(wave, nodes, totals)?;
            }
        }
        Ok(())
    }

    pub fn apply(&mut self, wave: Wave, nodes: &mut Nodes, totals: &mut Totals) -> Result<()> {
        let words = super::Operation::Wave(wave).record_words(0);
        let records = &mut self.records[..std::mem::take(&mut self.filled)];
        let is_in_memory = nodes.flags.holds(nodes.count)
            && match wave {
                Wave::Spread => true,
                _ => nodes.degrees.holds(nodes.count) && nodes.colours.holds(nodes.count),
            };
        if !is_in_memory {
            statefleet_store::sort(records, words);
        }
        for record in records.chunks_exact(words) {
            let node = record[words - 1] as usize;
            if node >= nodes.count {
                return Err(Error::internal("a record is for an unknown node"));
            }
            let flags = nodes.flags.get(node)?;
            if let Some(flags) = receive(wave, node, flags, record[0], nodes, totals)? {
                nodes.set_flags(node, flags)?;
            }
        }
        Ok(())
    }
}

/// Applies one record to a node, and returns the node's new flags if it gets any.
#[inline]
fn receive(
    wave: Wave,
    node: usize,
    flags: u8,
    colour: u64,
    nodes: &mut Nodes,
    totals: &mut Totals,
) -> Result<Option<u8>> {
    let is = |wanted: u8| flags & wanted != 0;
    Ok(match wave {
        Wave::Spread if !is(MARKED) => Some(flags | MARKED | PENDING),
        Wave::Count if is(OPEN) => {
            *nodes.degrees.get_mut(node)? += 1;
            None
        }
        Wave::Announce if is(OPEN) => {
            let degree = nodes.degrees.get_mut(node)?;
            *degree =
                (degree.checked_sub(1)).ok_or_else(|| Error::internal("an arc was not counted"))?;
            let is_sink = *degree == 0;
            totals.nodes += u64::from(is_sink);
            totals.components += u64::from(is_sink);
            let closed = flags & !OPEN | PENDING;
            Some(MARKED | if is_sink { closed } else { flags })
        }
        Wave::Announce if colour != NO_COLOUR && nodes.component(node)? == colour => {
            totals.arcs += 1;
            Some(flags | CYCLIC)
        }
        Wave::Announce => Some(flags | MARKED),
        Wave::Paint if is(OPEN) && (!is(PAINTED) || colour < nodes.colours.get(node)?) => {
            totals.nodes += 1;
            *nodes.colours.get_mut(node)? = colour;
            Some(flags | PAINTED | PENDING)
        }
        Wave::Flood if is(OPEN) && nodes.colours.get(node)? == colour => {
            totals.nodes += 1;
            Some(flags & !OPEN | FLOODED | PENDING)
        }
        _ => None,
    })
}
