//! The chunks that may have a pending node, and the order in which a wave takes them.
//!
//! A sweep passes over all chunks, a window at a time. It goes round in a window for as long as
//! that has work, because the window's arcs are in memory by then.

const WORD_CHUNKS: usize = u64::BITS as usize;

#[derive(Default)]
pub struct PendingChunks {
    bits: Vec<u64>,
    count: usize,
}

/// Where a wave stands, in words of bits.
pub struct Sweep {
    window_words: usize,
    window_start: usize,
    cursor: usize,
}

impl Sweep {
    pub fn new(window_chunks: usize) -> Self {
        Self {
            window_words: window_chunks.div_ceil(WORD_CHUNKS).max(1),
            window_start: 0,
            cursor: 0,
        }
    }
}

impl PendingChunks {
    #[inline]
    pub fn insert(&mut self, chunk: usize) {
        if chunk / WORD_CHUNKS >= self.bits.len() {
            self.bits.resize(chunk / WORD_CHUNKS + 1, 0);
        }
        let (word, bit) = (
            &mut self.bits[chunk / WORD_CHUNKS],
            1 << (chunk % WORD_CHUNKS),
        );
        self.count += usize::from(*word & bit == 0);
        *word |= bit;
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Removes the sweep's next chunk. At the end it returns `None`, and the sweep starts again.
    #[inline]
    pub fn take(&mut self, sweep: &mut Sweep) -> Option<usize> {
        if self.bits.get(sweep.cursor).is_none_or(|&word| word == 0) {
            let found = self.next_word(sweep);
            sweep.cursor = found.unwrap_or(0);
            sweep.window_start = sweep.cursor / sweep.window_words * sweep.window_words;
            found?;
        }
        let word = &mut self.bits[sweep.cursor];
        let chunk = sweep.cursor * WORD_CHUNKS + word.trailing_zeros() as usize;
        *word &= *word - 1;
        self.count -= 1;
        Some(chunk)
    }

    fn next_word(&self, sweep: &Sweep) -> Option<usize> {
        if self.is_empty() {
            return None;
        }
        let window_end = self.bits.len().min(sweep.window_start + sweep.window_words);
        let stretches = [
            sweep.cursor..window_end,
            sweep.window_start..sweep.cursor,
            window_end..self.bits.len(),
        ];
        stretches.into_iter().find_map(|words| {
            let skipped = self.bits[words.clone()]
                .iter()
                .position(|&word| word != 0)?;
            Some(words.start + skipped)
        })
    }
}
