//! Byte strings that lie in the row itself.
//!
//! A slot's inline words hold a varint of the string's length plus one, then the string, and then
//! zeros. So words of zeros hold no string, and more words change none. Run directories hold this.

use super::{Layout, Piece};
use crate::varint;

fn header_bytes(length: usize) -> usize {
    (length + 1).ilog2() as usize / 7 + 1
}

impl Layout {
    #[inline]
    pub fn inline_words(&self, slot: usize) -> &[u32] {
        self.inline_words.get(&slot).map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub fn has_inline_words(&self) -> bool {
        !self.inline_words.is_empty()
    }

    #[inline]
    pub fn holds_inline(&self, row: &[u64], slot: usize) -> bool {
        (self.inline_words(slot).first()).is_some_and(|&word| row[word as usize] != 0)
    }

    pub fn holds_any_inline(&self, row: &[u64]) -> bool {
        (self.inline_words.values()).any(|words| row[words[0] as usize] != 0)
    }

    /// Returns the string that a slot holds, if any, by way of `buffer`.
    pub fn get_inline<'a>(
        &self,
        row: &[u64],
        slot: usize,
        buffer: &'a mut Vec<u8>,
    ) -> Option<&'a [u8]> {
        buffer.clear();
        for &word in self.inline_words(slot) {
            buffer.extend_from_slice(&row[word as usize].to_le_bytes());
        }
        let mut bytes = &buffer[..];
        let length = varint::take(&mut bytes)?.checked_sub(1)?;
        bytes.get(..length as usize)
    }

    pub fn clear_inline(&self, row: &mut [u64], slot: usize) {
        (self.inline_words(slot).iter()).for_each(|&word| row[word as usize] = 0);
    }

    /// Stores `bytes`. Returns false if they do not fit, and then leaves the row as it was.
    #[must_use]
    pub fn set_inline(&self, row: &mut [u64], slot: usize, bytes: &[u8]) -> bool {
        let (words, start) = (self.inline_words(slot), header_bytes(bytes.len()));
        if start + bytes.len() > 8 * words.len() {
            return false;
        }
        self.clear_inline(row, slot);
        let header = (0..start)
            .map(|at| ((bytes.len() + 1) >> (7 * at)) as u8 & 0x7f | u8::from(at + 1 < start) << 7);
        for (at, byte) in header.chain(bytes.iter().copied()).enumerate() {
            row[words[at / 8] as usize] |= u64::from(byte) << (at % 8 * 8);
        }
        true
    }

    /// Gives `slot` the inline words for a string of `length` bytes.
    pub fn widen_inline(&mut self, slot: usize, length: usize) {
        let present = self.inline_words(slot).len();
        let needed = (header_bytes(length) + length).div_ceil(8);
        if needed <= present {
            return;
        }
        // Longer rows mean a new table of states, so a string that keeps growing takes larger steps.
        for _ in present..needed.max(present + present / 8) {
            let word = self.words() - usize::from(self.used_bits.last() == Some(&0));
            let piece = Piece {
                slot: slot as u32,
                word: word as u32,
                shift: 0,
                bits: 0,
            };
            assert!(self.add(piece), "the word is unused");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_keeps_its_bytes_when_words_are_added() {
        let (mut layout, mut buffer) = (Layout::new(&[4, 0]), Vec::new());
        layout.widen_inline(1, 3);
        let mut row = vec![9, 0];
        assert_eq!(layout.get_inline(&row, 1, &mut buffer), None);
        assert!(!layout.set_inline(&mut row, 1, b"too long"));
        assert!(layout.set_inline(&mut row, 1, b"ab"));
        assert_eq!(row, [9, 0x62_61_03]);

        layout.widen(0, 64);
        layout.widen_inline(1, 200);
        row.resize(layout.words(), 0);
        assert_eq!(layout.get_inline(&row, 1, &mut buffer), Some(&b"ab"[..]));
        for length in [200, 127, 126, 0] {
            let bytes = Vec::from_iter(0..length);
            assert!(layout.set_inline(&mut row, 1, &bytes));
            assert_eq!(layout.get_inline(&row, 1, &mut buffer), Some(&bytes[..]));
        }
        assert_eq!(layout.get(&row, 0), 9);
    }
}
