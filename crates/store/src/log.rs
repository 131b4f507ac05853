//! Blocks labelled with their level of the search. Run directories hold this form.
//!
//! ```text
//! log = (varint(level) varint(bytes) block)*
//! ```

use crate::block::{take_sized, take_varint};
use crate::{Result, block};
use statefleet_model::varint;
use std::ops::RangeInclusive;

pub fn append(log: &mut Vec<u8>, level: u64, block: &[u8]) {
    varint::put(level, log);
    varint::put(block.len() as u64, log);
    log.extend_from_slice(block);
}

/// Takes the first level and block off `log`.
pub fn take<'a>(log: &mut &'a [u8]) -> Result<Option<(u64, &'a [u8])>> {
    if log.is_empty() {
        return Ok(None);
    }
    Ok(Some((take_varint(log)?, take_sized(log)?)))
}

/// Returns whether `log` is a list of blocks, as far as their headers tell.
pub fn is_well_formed(log: &[u8]) -> bool {
    row_count(log).is_ok()
}

pub fn row_count(mut log: &[u8]) -> Result<u64> {
    let mut rows = 0;
    while let Some((_, block)) = take(&mut log)? {
        rows += block::row_count(block)? as u64;
    }
    Ok(rows)
}

/// Returns the least and the greatest level in `log`, unless it is empty.
pub fn levels(mut log: &[u8]) -> Result<Option<RangeInclusive<u64>>> {
    let (mut least, mut greatest) = (u64::MAX, 0);
    while let Some((level, _)) = take(&mut log)? {
        (least, greatest) = (least.min(level), greatest.max(level));
    }
    Ok((least <= greatest).then_some(least..=greatest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_log_is_not_well_formed() {
        let mut log = Vec::new();
        append(
            &mut log,
            3,
            crate::block::Encoder::default().encode(&[1, 2], 1),
        );
        assert!(is_well_formed(&log) && !is_well_formed(&log[..log.len() - 1]));
        assert!(!is_well_formed(&[3, 2, 0, 0]));
    }
}
