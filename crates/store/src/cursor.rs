//! Reads the rows of a file of blocks in order, a block at a time.

use crate::scratch_db::BlockFile;
use crate::{Result, block};

#[derive(Default)]
pub struct Cursor {
    next_block: usize,
    rows: Vec<u64>,
    /// The words of the current block that have been read.
    pub taken: usize,
}

impl Cursor {
    /// Moves to the next block if the current one is used up.
    pub fn refill(&mut self, file: &BlockFile, words: usize) -> Result<()> {
        if self.taken == self.rows.len() && self.next_block < file.len() {
            let block = file.block(self.next_block)?;
            self.rows.clear();
            block::decode(&block, words, &mut self.rows)?;
            (self.next_block, self.taken) = (self.next_block + 1, 0);
        }
        Ok(())
    }

    /// Returns the unread rows of the current block. After a refill, none means the file's end.
    #[inline]
    pub fn rest(&self) -> &[u64] {
        &self.rows[self.taken..]
    }
}
