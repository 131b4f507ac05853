//! The compressed form of rows, on scratch disks and in run directories. It never changes.
//!
//! ```text
//! block = varint(words) varint(rows) group*       groups of 64 rows; the last may be shorter
//! group = varint(bytes that follow) lengths data
//! ```
//!
//! Each word is XORed with the same word of the row before it in its group, or with zero.
//! `lengths` holds a half byte a word, low half first: how many low bytes of that difference
//! follow in `data`. Sorted rows differ in few bytes. A search can skip a group after reading
//! its first row. Varints are LEB128.

use crate::rows::{Width, with_width};
use crate::{Error, Result};
use statefleet_model::varint;
use statefleet_sys::vectorised;

pub(crate) const GROUP_ROWS: usize = 64;
const BLOCK_WORDS: usize = 8192;

#[inline]
pub(crate) fn take_varint(bytes: &mut &[u8]) -> Result<u64> {
    varint::take(bytes).ok_or(Error::Malformed)
}

/// Takes a varint, and then as many bytes.
#[inline]
pub(crate) fn take_sized<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let length = take_varint(bytes)? as usize;
    bytes.split_off(..length).ok_or(Error::Malformed)
}

/// Returns how many words of rows go into one block.
pub(crate) fn capacity_words(words: usize) -> usize {
    // The index of a run holds two rows a block, so wide rows get larger blocks.
    let least_rows = (16 * BLOCK_WORDS / words).clamp(1, GROUP_ROWS);
    (BLOCK_WORDS / words).max(least_rows) * words
}

/// Makes blocks, reusing its buffers.
#[derive(Clone, Default)]
pub struct Encoder {
    block: Vec<u8>,
    group: Vec<u8>,
}

impl Encoder {
    pub fn encode(&mut self, rows: &[u64], words: usize) -> &[u8] {
        self.block.clear();
        varint::put(words as u64, &mut self.block);
        varint::put((rows.len() / words) as u64, &mut self.block);
        let group_bytes = rows.len().min(GROUP_ROWS * words) * 9 + 8;
        self.group.resize(self.group.len().max(group_bytes), 0);
        for group in rows.chunks(GROUP_ROWS * words) {
            let length = with_width!(words, |width| vectorised(
                #[inline(always)]
                || encode_group(group, &mut self.group, width)
            ));
            varint::put(length as u64, &mut self.block);
            self.block.extend_from_slice(&self.group[..length]);
        }
        &self.block
    }
}

#[inline(always)]
fn encode_group(rows: &[u64], out: &mut [u8], width: impl Width) -> usize {
    let (lengths, data) = out.split_at_mut(rows.len().div_ceil(2));
    let mut end = 0;
    let mut put = |index: usize| {
        let Some(word) = rows.get(index) else {
            return 0;
        };
        let difference = word
            ^ index
                .checked_sub(width.get())
                .map_or(0, |above| rows[above]);
        let length = (71 - difference.leading_zeros()) / 8;
        data[end..end + 8].copy_from_slice(&difference.to_le_bytes());
        end += length as usize;
        length as u8
    };
    for (pair, both) in lengths.iter_mut().enumerate() {
        *both = put(2 * pair) | put(2 * pair + 1) << 4;
    }
    lengths.len() + end
}

/// The groups of a block that have not been read yet.
#[derive(Clone)]
pub(crate) struct Groups<'a> {
    words: usize,
    rows: usize,
    bytes: &'a [u8],
}

impl<'a> Groups<'a> {
    pub fn of(mut block: &'a [u8]) -> Result<Self> {
        let words = take_varint(&mut block)? as usize;
        let rows = take_varint(&mut block)? as usize;
        if words == 0 || words.saturating_mul(rows) > 2 * block.len() {
            return Err(Error::Malformed);
        }
        Ok(Self {
            words,
            rows,
            bytes: block,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    #[inline]
    pub fn skip(&mut self) -> Result<()> {
        self.rows = self.rows.saturating_sub(GROUP_ROWS);
        take_sized(&mut self.bytes).map(drop)
    }

    /// Appends the first `most` rows of the next group to `out`, without moving past it.
    #[inline(always)]
    pub fn peek(&self, most: usize, width: impl Width, out: &mut Vec<u64>) -> Result<()> {
        let mut bytes = self.bytes;
        take_varint(&mut bytes)?;
        let rows = self.rows.min(GROUP_ROWS);
        let (lengths, data) = bytes
            .split_at_checked((rows * self.words).div_ceil(2))
            .ok_or(Error::Malformed)?;
        let start = out.len();
        out.resize(start + rows.min(most) * width.get(), 0);
        let out = &mut out[start..];
        let used = if self.words == width.get() {
            decode_group(lengths, data, out, width, width)
        } else if self.words < width.get() {
            decode_group(lengths, data, out, self.words, width)
        } else {
            return Err(Error::Malformed);
        };
        (used <= data.len()).then_some(()).ok_or(Error::Malformed)
    }
}

/// For each half byte, the bits of that many bytes.
const BYTE_MASKS: [u64; 16] = {
    let mut masks = [u64::MAX; 16];
    let mut bytes = 0;
    while bytes < 8 {
        masks[bytes] = (1 << (8 * bytes)) - 1;
        bytes += 1;
    }
    masks
};

/// Returns how many bytes of `data` the rows claim to take.
#[inline(always)]
fn decode_group(
    lengths: &[u8],
    data: &[u8],
    out: &mut [u64],
    stored: impl Width,
    width: impl Width,
) -> usize {
    let mut at = 0;
    let mut take = |half_byte: u8| {
        let length = usize::from(half_byte & 15);
        let word = match data.get(at..at + 8) {
            Some(bytes) => u64::from_le_bytes(bytes.try_into().expect("eight bytes")),
            None => last_word(data, at),
        };
        at += length;
        word & BYTE_MASKS[length]
    };
    if width.get() == 1 {
        let (mut word, (pairs, odd)) = (0, out.as_chunks_mut::<2>());
        for (pair, &both) in pairs.iter_mut().zip(lengths) {
            let first = word ^ take(both);
            word = first ^ take(both >> 4);
            *pair = [first, word];
        }
        if let [last] = odd {
            *last = word ^ take(lengths[pairs.len()]);
        }
    } else {
        let mut index = 0;
        for start in (0..out.len()).step_by(width.get()) {
            for word in start..start + stored.get() {
                let difference = take(lengths[index / 2] >> (index % 2 * 4));
                out[word] =
                    difference ^ word.checked_sub(width.get()).map_or(0, |above| out[above]);
                index += 1;
            }
        }
    }
    at
}

#[cold]
fn last_word(data: &[u8], at: usize) -> u64 {
    let rest = data.get(at..).unwrap_or_default();
    rest.iter()
        .rev()
        .fold(0, |word, &byte| word << 8 | u64::from(byte))
}

pub fn row_count(block: &[u8]) -> Result<usize> {
    Ok(Groups::of(block)?.rows)
}

/// Appends the rows of `block` to `out`, padded to `words`.
pub fn decode(block: &[u8], words: usize, out: &mut Vec<u64>) -> Result<()> {
    let mut groups = Groups::of(block)?;
    with_width!(words, |width| {
        while !groups.is_empty() {
            groups.peek(GROUP_ROWS, width, out)?;
            groups.skip()?;
        }
    });
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rows::padded;

    #[test]
    fn the_format_is_fixed() {
        let mut encoder = Encoder::default();
        assert_eq!(
            encoder.encode(&[0x105, 0x107, 0x107], 1),
            [1, 3, 5, 0x12, 0, 5, 1, 2]
        );
    }

    #[test]
    fn rows_come_back_at_their_own_or_a_greater_width() {
        let mut random = fastrand::Rng::with_seed(2);
        for (words, rows) in [
            (1, 0),
            (1, 1),
            (1, 64),
            (1, 333),
            (2, 65),
            (3, 129),
            (7, 200),
        ] {
            let rows: Vec<u64> = (0..words * rows)
                .map(|_| random.u64(..).unbounded_shr(random.u32(..70)))
                .collect();
            let block = Encoder::default().encode(&rows, words).to_vec();
            for new_words in [words, words + 1] {
                let mut out = Vec::new();
                decode(&block, new_words, &mut out).unwrap();
                assert_eq!(out, padded(&rows, words, new_words));
            }
        }
    }

    #[test]
    fn every_truncation_is_an_error() {
        let block = Encoder::default()
            .encode(&Vec::from_iter(0..300), 2)
            .to_vec();
        assert!((0..block.len()).all(|end| decode(&block[..end], 2, &mut Vec::new()).is_err()));
        assert!(decode(&block, 1, &mut Vec::new()).is_err());
    }
}
