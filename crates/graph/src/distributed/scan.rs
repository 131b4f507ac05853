//! Operations that visit each node once and send nothing.

use super::nodes::{
    CYCLIC, DEEPEST_LEVEL, ENABLING, FLOODED, MARKED, Nodes, ON_CYCLE, OPEN, PAINTED, PENDING,
};
use super::{Result, Scan, Totals};
use statefleet_logic::Finding;
use std::ops::Range;

pub fn visit(
    scan: Scan,
    range: Range<usize>,
    nodes: &mut Nodes,
    totals: &mut Totals,
) -> Result<()> {
    if let Scan::Ignore { transition } = scan {
        nodes.ignored = Some(transition);
    }
    for node in range {
        let flags = nodes.flags.get(node)?;
        if let Some(flags) = step(scan, node, flags, nodes, totals)? {
            nodes.set_flags(node, flags)?;
        }
    }
    Ok(())
}

/// Visits one node, and returns its new flags if it gets any.
#[inline]
fn step(
    scan: Scan,
    node: usize,
    flags: u8,
    nodes: &mut Nodes,
    totals: &mut Totals,
) -> Result<Option<u8>> {
    let is = |wanted: u8| flags & wanted == wanted;
    Ok(match scan {
        Scan::MarkInitial if nodes.levels.get(node)? == 0 => Some(MARKED | PENDING),
        Scan::OpenUnmarked { is_cyclic } if is(MARKED) => is_cyclic.then_some(MARKED | CYCLIC),
        Scan::OpenUnmarked { .. } => {
            totals.nodes += 1;
            Some(OPEN)
        }
        Scan::AssumeCycles => Some(ON_CYCLE),
        Scan::Ignore { .. } => Some(flags & ON_CYCLE | PENDING),
        Scan::OpenCycles { only_where_enabled }
            if is(ON_CYCLE) && (!only_where_enabled || is(ENABLING)) =>
        {
            totals.nodes += 1;
            *nodes.degrees.get_mut(node)? = 0;
            Some(flags & ENABLING | ON_CYCLE | OPEN | PENDING)
        }
        Scan::OpenCycles { .. } => Some(flags & (ON_CYCLE | ENABLING)),
        Scan::CloseSinks if is(OPEN) && nodes.degrees.get(node)? == 0 => {
            totals.nodes += 1;
            totals.components += 1;
            Some(flags & !OPEN | PENDING)
        }
        Scan::Seed { last_level } if is(OPEN) && !is(PAINTED) => {
            let level = nodes.levels.get(node)?.min(DEEPEST_LEVEL);
            if level > last_level {
                totals.next_level = Some(totals.next_level.map_or(level, |next| next.min(level)));
                return Ok(None);
            }
            totals.nodes += 1;
            *nodes.colours.get_mut(node)? = nodes.own_colour(node)?;
            Some(flags | PAINTED | PENDING)
        }
        Scan::CloseRoots if is(OPEN) && nodes.colours.get(node)? == nodes.own_colour(node)? => {
            totals.nodes += 1;
            totals.components += 1;
            Some(flags & !OPEN | FLOODED | PENDING)
        }
        Scan::Retire if is(PAINTED | FLOODED) => Some(flags & !PAINTED | PENDING),
        Scan::Retire => Some(flags & !PAINTED),
        Scan::WakeMarked if is(MARKED | FLOODED) => Some(flags | PENDING),
        Scan::Conclude => {
            if !is(MARKED) {
                let is_root = !is(FLOODED) || nodes.colours.get(node)? == nodes.own_colour(node)?;
                totals.nodes += 1;
                totals.components += u64::from(is_root);
            }
            is(CYCLIC).then_some(flags | ON_CYCLE)
        }
        Scan::WakeAll => Some(flags | PENDING),
        Scan::WakeUnmarked if !is(MARKED) => Some(flags | PENDING),
        Scan::CountEnabling if is(CYCLIC | ENABLING) => {
            totals.nodes += 1;
            None
        }
        Scan::FindUnmarked if !is(MARKED) => {
            let level = nodes.levels.get(node)?.into();
            let nearest = totals.findings.get(0);
            if nearest.is_none_or(|nearest| level < nearest.level) {
                let row = nodes.rows_of(node..node + 1)?;
                totals.findings.offer(0, Finding::new(level, row));
            }
            None
        }
        _ => None,
    })
}
