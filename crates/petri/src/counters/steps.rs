//! Fires rules by adding constants to the words of a row.
//!
//! `W` is the words in a row, or 0 for a row of any length.

use super::program::{Change, Program, Rule};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, Layout};

/// A power of two, so that a masked index needs no bounds check.
const STAGED_ARCS: usize = 1024;

/// Up to 64 enabled rules: those of one word of a mask.
#[derive(Clone, Copy, Default)]
pub(super) struct Enabled {
    pub bits: u64,
    pub word: usize,
}

impl Enabled {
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

/// What a rule does to one word.
#[derive(Clone, Copy, Default)]
struct Addition {
    delta: u64,
    /// The top bit of each count's lowest piece that changes. A carry or borrow flips it against
    /// the direction of the change, as long as the change is at most half the piece's range.
    watched: u64,
    /// Those watched bits whose count falls.
    falling: u64,
}

impl Addition {
    /// The new word, and bits that are set if it is wrong.
    #[inline]
    fn apply(self, word: u64) -> (u64, u64) {
        let sum = word.wrapping_add(self.delta);
        (sum, (word ^ sum) & (word ^ self.falling) & self.watched)
    }

    /// The additions of a rule, by word. `None` if additions cannot express it.
    fn of(rule: &Rule, layout: &Layout) -> Option<Vec<(u32, Addition)>> {
        let mut additions: Vec<(u32, Addition)> = Vec::new();
        for &(slot, change) in &rule.changes {
            let piece = layout.pieces(slot as usize).first()?;
            let half = 1_u64 << (piece.bits - 1);
            let (delta, watched, falling) = match change {
                Change::Recode { from, to } => (to.wrapping_sub(from), 0, 0),
                Change::Add(tokens) if tokens <= half => (tokens, half, 0),
                // The rule's test rules out a borrow from a slot in one piece.
                Change::Subtract(tokens) if layout.pieces(slot as usize).len() == 1 => {
                    (tokens.wrapping_neg(), 0, 0)
                }
                Change::Subtract(tokens) if tokens <= half => (tokens.wrapping_neg(), half, half),
                _ => return None,
            };
            let addition = Addition {
                delta: delta << piece.shift,
                watched: watched << piece.shift,
                falling: falling << piece.shift,
            };
            additions.push((piece.word, addition));
        }
        additions.sort_unstable_by_key(|(word, _)| *word);
        additions.dedup_by(|(word, next), (kept_word, kept)| {
            if word == kept_word {
                kept.delta = kept.delta.wrapping_add(next.delta);
                kept.watched |= next.watched;
                kept.falling |= next.falling;
            }
            word == kept_word
        });
        rule.failure.is_none().then_some(additions)
    }
}

/// The rules of one word of a mask.
struct Page<const W: usize> {
    steps: [Step<W>; 64],
    /// The rules that must always be fired slot by slot.
    irregular: u64,
}

#[derive(Clone, Copy)]
struct Step<const W: usize> {
    additions: [Addition; W],
    transition: u32,
}

pub(super) struct Steps<const W: usize> {
    pages: Vec<Page<W>>,
    /// For each rule, the additions to the words that it changes.
    by_word: Vec<Vec<(u32, Addition)>>,
    /// Arcs wait in arrays of fixed size, which are much cheaper to fill than vectors.
    targets: Box<[[u64; W]; STAGED_ARCS]>,
    transitions: Box<[u32; STAGED_ARCS]>,
    staged: usize,
}

impl<const W: usize> Steps<W> {
    pub fn new(program: &Program, layout: &Layout) -> Self {
        let blank = Step {
            additions: [Addition::default(); W],
            transition: 0,
        };
        let (mut pages, mut by_word) = (Vec::new(), Vec::new());
        for word in 0..program.rules.len().div_ceil(64).max(1) {
            let mut page = Page {
                steps: [blank; 64],
                irregular: 0,
            };
            for (bit, rule) in program.rules[word * 64..].iter().take(64).enumerate() {
                let additions = Addition::of(rule, layout);
                page.irregular |= u64::from(additions.is_none()) << bit;
                page.steps[bit].transition = rule.transition;
                let additions = additions.unwrap_or_default();
                for &(word, addition) in additions.iter().filter(|_| W > 0) {
                    page.steps[bit].additions[word as usize] = addition;
                }
                by_word.push(additions);
            }
            pages.push(page);
        }
        Self {
            pages,
            by_word,
            targets: Box::new([[0; W]; STAGED_ARCS]),
            transitions: Box::new([0; STAGED_ARCS]),
            staged: 0,
        }
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.pages[..]) + self.by_word.len() * 160 + STAGED_ARCS * (8 * W + 4)
    }

    /// Gives `row` the arcs of `enabled`, and closes or parks it. A [`Self::flush`] must follow.
    #[inline(always)]
    pub fn fire(
        &mut self,
        program: &Program,
        layout: &Layout,
        row: &[u64],
        enabled: &[Enabled],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        if W == 0 || !self.stage(std::array::from_fn(|word| row[word]), enabled) {
            self.flush(out);
            return self.fire_with_care(program, layout, row, enabled, out);
        }
        out.ends.push((out.transitions.len() + self.staged) as u32);
        if self.staged > STAGED_ARCS / 2 {
            self.flush(out);
        }
        Ok(())
    }

    /// Stages nothing, and returns false, if plain additions get any target wrong.
    #[inline(always)]
    fn stage(&mut self, row: [u64; W], enabled: &[Enabled]) -> bool {
        let (targets, transitions) = (&mut *self.targets, &mut *self.transitions);
        let (mut staged, mut wrong) = (self.staged, 0);
        for rules in enabled {
            let page = &self.pages[rules.word];
            wrong |= rules.bits & page.irregular;
            for bit in rules.each() {
                let step = &page.steps[bit];
                transitions[staged % STAGED_ARCS] = step.transition;
                targets[staged % STAGED_ARCS] = std::array::from_fn(|word| {
                    let (sum, carries) = step.additions[word].apply(row[word]);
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
    fn fire_with_care(
        &self,
        program: &Program,
        layout: &Layout,
        row: &[u64],
        enabled: &[Enabled],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let mut fits = true;
        for rules in enabled {
            let page = &self.pages[rules.word];
            for bit in rules.each() {
                let (rule, start) = (rules.word * 64 + bit, out.targets.len());
                out.push(page.steps[bit].transition, row);
                let target = &mut out.targets[start..];
                let mut wrong = page.irregular >> bit & 1;
                for &(word, addition) in &self.by_word[rule] {
                    let (sum, carries) = addition.apply(row[word as usize]);
                    target[word as usize] = sum;
                    wrong |= carries;
                }
                if wrong != 0 {
                    target.copy_from_slice(row);
                    fits &=
                        program.fire(&program.rules[rule], layout, target, &mut out.requests)?;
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
