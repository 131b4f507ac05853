//! What the records of a wave do to their nodes.
//!
//! If the nodes' columns are on disk, records wait in a buffer and are applied in the order of
//! their nodes. So a wide wave sweeps each column once, and a narrow one touches few pages.

use super::nodes::{CYCLIC, ENABLING, FLOODED, MARKED, NO_COLOUR, Nodes, OPEN, PAINTED, PENDING};
use super::{Error, Operation, Result, Totals, Wave};
use statefleet_sys::Array;

/// Takes the records for this part's nodes. The last word of each is the node.
pub struct Receiver {
    wave: Wave,
    /// There is no buffer if the order of access does not matter.
    buffer: Option<Array<u64>>,
    filled: usize,
}

impl Receiver {
    pub fn new(wave: Wave, nodes: &Nodes, budget_bytes: usize) -> Result<Self> {
        let is_in_memory = nodes.flags.holds(nodes.count)
            && match wave {
                Wave::Spread | Wave::Enable | Wave::Reverse | Wave::Occurrences => true,
                Wave::Count => nodes.degrees.holds(nodes.count),
                Wave::Paint | Wave::Flood => nodes.colours.holds(nodes.count),
                Wave::Announce => {
                    nodes.degrees.holds(nodes.count) && nodes.colours.holds(nodes.count)
                }
            };
        let words = (budget_bytes / 16).clamp(1, 1 << 24) * 2;
        Ok(Self {
            wave,
            buffer: (!is_in_memory).then(|| Array::zeroed(words)).transpose()?,
            filled: 0,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.filled == 0
    }

    pub fn push(
        &mut self,
        mut records: &[u64],
        nodes: &mut Nodes,
        totals: &mut Totals,
    ) -> Result<()> {
        while !records.is_empty() {
            let Some(buffer) = &mut self.buffer else {
                return apply(self.wave, records, nodes, totals);
            };
            let (some, rest) = records.split_at(records.len().min(buffer.len() - self.filled));
            buffer[self.filled..][..some.len()].copy_from_slice(some);
            (self.filled, records) = (self.filled + some.len(), rest);
            if self.filled == buffer.len() {
                self.flush(nodes, totals)?;
            }
        }
        Ok(())
    }

    pub fn flush(&mut self, nodes: &mut Nodes, totals: &mut Totals) -> Result<()> {
        let Some(buffer) = &mut self.buffer else {
            return Ok(());
        };
        let records = &mut buffer[..std::mem::take(&mut self.filled)];
        statefleet_store::sort(records, Operation::Wave(self.wave).record_words(0));
        apply(self.wave, records, nodes, totals)
    }
}

fn apply(wave: Wave, records: &[u64], nodes: &mut Nodes, totals: &mut Totals) -> Result<()> {
    let words = Operation::Wave(wave).record_words(0);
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

/// Applies one record to a node, and returns the node's new flags if it gets any.
#[inline(always)]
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
        Wave::Enable => Some(flags | ENABLING),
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
