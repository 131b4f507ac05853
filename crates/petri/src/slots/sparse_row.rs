//! The row of a wide net, which lists only the slots that differ from the initial marking.
//!
//! Its layout has one slot, whose inline string has two varints for each entry: how far the slot
//! lies beyond the one before, and its value. The initial marking has no string. Run directories
//! hold this form.

use statefleet_model::{GrowthRequest, Layout, varint};

/// Yields the slots that differ with their values, in order.
pub fn entries<'a>(
    layout: &Layout,
    row: &[u64],
    buffer: &'a mut Vec<u8>,
) -> impl Iterator<Item = (usize, u64)> + use<'a> {
    let (mut bytes, mut slot) = (layout.get_inline(row, 0, buffer).unwrap_or_default(), 0);
    std::iter::from_fn(move || {
        slot += varint::take(&mut bytes)? as usize;
        Some((slot, varint::take(&mut bytes)?))
    })
}

/// Returns `None` if the slot has its initial value.
pub fn value(layout: &Layout, row: &[u64], slot: usize) -> Option<u64> {
    entries(layout, row, &mut Vec::new()).find_map(|(own, value)| (own == slot).then_some(value))
}

/// Replaces the row by `entries`, which must be in order. Returns false after asking for more room.
pub fn write(
    layout: &Layout,
    row: &mut [u64],
    entries: impl Iterator<Item = (usize, u64)>,
    buffer: &mut Vec<u8>,
    requests: &mut GrowthRequest,
) -> bool {
    buffer.clear();
    let mut before = 0;
    for (slot, value) in entries {
        varint::put((slot - std::mem::replace(&mut before, slot)) as u64, buffer);
        varint::put(value, buffer);
    }
    row.fill(0);
    let fits = buffer.is_empty() || layout.set_inline(row, 0, buffer);
    if !fits {
        requests.inline(0, buffer.len());
    }
    fits
}
