//! Fires firings by adding constants to the words of a row.
//!
//! `W` is the words in a row, or 0 for a row of any length.

use super::program::{SlotChange, SlotFiring, SlotProgram};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, Layout};

/// This is a power of two, so that a masked index needs no bounds check.
const STAGED_ARCS: usize = 1024;

/// Up to 64 enabled firings: those of one word of a mask.
#[derive(Clone, Copy, Default)]
pub(super) struct EnabledBits {
    pub bits: u64,
    pub word: usize,
}

impl EnabledBits {
    #[inline(always)]
    fn each(self) -> impl Iterator<Item = usize> {
        let mut bits = self.bits;
        std::iter::from_fn(move || {
            let bit = (bits != 0).then(|| bits.trailing_zeros() as usize % 64);
            bits &= bits.wrapping_sub(1);
            bit
        })
    }
}

/// What a firing does to one word.
#[derive(Clone, Copy, Default)]
struct Addition {
    delta: u64,
    /// These are the top bits of each changing count's lowest piece. A carry or borrow flips one
    /// against the direction of the change, as long as the change is at most half the piece's
    /// range.
    overflow_bits: u64,
    /// These are the overflow bits whose count falls.
    falling: u64,
}

impl Addition {
    /// Returns the new word, and bits that are set if it is wrong.
    #[inline]
    fn apply(self, word: u64) -> (u64, u64) {
        let sum = word.wrapping_add(self.delta);
        (
            sum,
            (word ^ sum) & (word ^ self.falling) & self.overflow_bits,
        )
    }

    /// Returns the additions of a firing, by word. Returns `None` if additions cannot express it.
    fn of(firing: &SlotFiring, layout: &Layout) -> Option<Vec<(u32, Addition)>> {
        let mut additions: Vec<(u32, Addition)> = Vec::new();
        for &(slot, change) in &firing.changes {
            let piece = layout.pieces(slot as usize).first()?;
            let half = 1_u64 << (piece.bits - 1);
            let (delta, overflow_bits, falling) = match change {
                SlotChange::Recode { from, to } => (to.wrapping_sub(from), 0, 0),
                SlotChange::Add(tokens) if tokens <= half => (tokens, half, 0),
                // The firing's test rules out a borrow from a slot in one piece.
                SlotChange::Subtract(tokens) if layout.pieces(slot as usize).len() == 1 => {
                    (tokens.wrapping_neg(), 0, 0)
                }
                SlotChange::Subtract(tokens) if tokens <= half => {
                    (tokens.wrapping_neg(), half, half)
                }
                _ => return None,
            };
            let addition = Addition {
                delta: delta << piece.shift,
                overflow_bits: overflow_bits << piece.shift,
                falling: falling << piece.shift,
            };
            additions.push((piece.word, addition));
        }
        additions.sort_unstable_by_key(|(word, _)| *word);
        additions.dedup_by(|(word, next), (kept_word, kept)| {
            if word == kept_word {
                kept.delta = kept.delta.wrapping_add(next.delta);
                kept.overflow_bits |= next.overflow_bits;
                kept.falling |= next.falling;
            }
            word == kept_word
        });
        firing.failure.is_none().then_some(additions)
    }
}

/// The counts of one word that some firing adds to.
#[derive(Clone, Copy, Default)]
struct Headroom {
    /// These are the top bits of their lowest pieces, and the bits below those.
    top_bits: u64,
    low_bits: u64,
    /// Each has here the most that any firing adds.
    largest_step: u64,
}

impl Headroom {
    fn of<const W: usize>(program: &SlotProgram, layout: &Layout) -> [Self; W] {
        let mut words = [Self::default(); W];
        for &(slot, change) in program.firings.iter().flat_map(|firing| &firing.changes) {
            if let (SlotChange::Add(tokens), [piece, ..]) = (change, layout.pieces(slot as usize))
                && let (half, Some(word)) =
                    (1 << (piece.bits - 1), words.get_mut(piece.word as usize))
                && tokens <= half
            {
                let earlier = word.largest_step >> piece.shift & piece.mask();
                word.largest_step += tokens.saturating_sub(earlier) << piece.shift;
                word.top_bits |= half << piece.shift;
                word.low_bits |= (half - 1) << piece.shift;
            }
        }
        words
    }

    /// Returns bits that are set if some count is within one step of its limit.
    #[inline(always)]
    fn lacking_in(self, word: u64) -> u64 {
        ((word & self.low_bits) + self.largest_step) & word & self.top_bits
    }
}

/// The firings of one word of a mask.
struct FiringBlock<const W: usize> {
    firings: [FiringAdditions<W>; 64],
    /// These firings must always be done slot by slot.
    irregular: u64,
}

#[derive(Clone, Copy)]
struct FiringAdditions<const W: usize> {
    additions: [Addition; W],
    transition: u32,
}

pub(super) struct Adder<const W: usize> {
    blocks: Vec<FiringBlock<W>>,
    /// Each firing lists its additions to the words that it changes.
    by_word: Vec<Vec<(u32, Addition)>>,
    /// Each word of a short row has here what tells that no firing can overflow a count.
    headroom: [Headroom; W],
    /// Arcs wait in arrays of fixed size, which are much cheaper to fill than vectors.
    targets: Box<[[u64; W]; STAGED_ARCS]>,
    transitions: Box<[u32; STAGED_ARCS]>,
    staged: usize,
}

impl<const W: usize> Adder<W> {
    pub fn new(program: &SlotProgram, layout: &Layout) -> Self {
        let blank = FiringAdditions {
            additions: [Addition::default(); W],
            transition: 0,
        };
        let (mut blocks, mut by_word) = (Vec::new(), Vec::new());
        for word in 0..program.firings.len().div_ceil(64).max(1) {
            let mut block = FiringBlock {
                firings: [blank; 64],
                irregular: 0,
            };
            for (bit, firing) in program.firings[word * 64..].iter().take(64).enumerate() {
                let additions = Addition::of(firing, layout);
                block.irregular |= u64::from(additions.is_none()) << bit;
                block.firings[bit].transition = firing.transition;
                let additions = additions.unwrap_or_default();
                for &(word, addition) in additions.iter().filter(|_| W > 0) {
                    block.firings[bit].additions[word as usize] = addition;
                }
                by_word.push(additions);
            }
            blocks.push(block);
        }
        Self {
            blocks,
            by_word,
            headroom: Headroom::of(program, layout),
            targets: Box::new([[0; W]; STAGED_ARCS]),
            transitions: Box::new([0; STAGED_ARCS]),
            staged: 0,
        }
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.blocks[..]) + self.by_word.len() * 160 + STAGED_ARCS * (8 * W + 4)
    }

    /// Returns true if no count of a short row is near its limit.
    #[inline(always)]
    pub fn has_headroom(&self, row: &[u64]) -> bool {
        (0..W).fold(0, |bits, word| {
            bits | self.headroom[word].lacking_in(row[word])
        }) == 0
    }

    /// Returns the firings of a word of a mask that plain additions cannot do.
    #[inline(always)]
    pub fn irregular(&self, word: usize) -> u64 {
        self.blocks.get(word).map_or(0, |block| block.irregular)
    }

    /// Returns those of `firings` that overflow a piece of a short row.
    pub fn overflowing(&self, row: &[u64], firings: EnabledBits) -> u64 {
        let overflows = |bit: usize| {
            let additions = &self.blocks[firings.word].firings[bit].additions;
            (0..W).fold(0, |bits, word| bits | additions[word].apply(row[word]).1) != 0
        };
        firings
            .each()
            .fold(0, |bits, bit| bits | u64::from(overflows(bit)) << bit)
    }

    /// Gives `row` the arcs of `enabled`, and closes or parks it. A [`Self::flush`] must follow.
    #[inline(always)]
    pub fn fire(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        row: &[u64],
        enabled: &[EnabledBits],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        if W == 0 || !self.stage(std::array::from_fn(|word| row[word]), enabled) {
            self.flush(out);
            return self.fire_checked(program, layout, row, enabled, out);
        }
        out.ends.push((out.transitions.len() + self.staged) as u32);
        if self.staged > STAGED_ARCS / 2 {
            self.flush(out);
        }
        Ok(())
    }

    /// Stages nothing, and returns false, if plain additions get any target wrong.
    #[inline(always)]
    fn stage(&mut self, row: [u64; W], enabled: &[EnabledBits]) -> bool {
        let (targets, transitions) = (&mut *self.targets, &mut *self.transitions);
        let (mut staged, mut wrong) = (self.staged, 0);
        for firings in enabled {
            let block = &self.blocks[firings.word];
            wrong |= firings.bits & block.irregular;
            for bit in firings.each() {
                let firing = &block.firings[bit];
                transitions[staged % STAGED_ARCS] = firing.transition;
                targets[staged % STAGED_ARCS] = std::array::from_fn(|word| {
                    let (sum, carries) = firing.additions[word].apply(row[word]);
                    wrong |= carries;
                    sum
                });
                staged += 1;
            }
            // The next word must not wrap around.
            if staged + 64 > STAGED_ARCS {
                return false;
            }
        }
        if wrong == 0 {
            self.staged = staged;
        }
        wrong == 0
    }

    #[inline]
    pub fn flush(&mut self, out: &mut Expansion) {
        let staged = std::mem::take(&mut self.staged);
        if staged > 0 {
            out.targets
                .extend_from_slice(self.targets[..staged].as_flattened());
            out.transitions
                .extend_from_slice(&self.transitions[..staged]);
        }
    }

    /// Checks each arc, and makes those that additions get wrong slot by slot.
    #[inline(never)]
    fn fire_checked(
        &self,
        program: &SlotProgram,
        layout: &Layout,
        row: &[u64],
        enabled: &[EnabledBits],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let mut fits = true;
        for firings in enabled {
            let block = &self.blocks[firings.word];
            for bit in firings.each() {
                let (firing, start) = (firings.word * 64 + bit, out.targets.len());
                out.push(block.firings[bit].transition, row);
                let target = &mut out.targets[start..];
                let mut wrong = block.irregular >> bit & 1;
                for &(word, addition) in &self.by_word[firing] {
                    let (sum, carries) = addition.apply(row[word as usize]);
                    target[word as usize] = sum;
                    wrong |= carries;
                }
                if wrong != 0 {
                    target.copy_from_slice(row);
                    fits &= program.fire(
                        &program.firings[firing],
                        layout,
                        target,
                        &mut out.requests,
                    )?;
                }
            }
        }
        if fits {
            out.close();
        } else {
            out.park(row.len());
        }
        Ok(())
    }
}
