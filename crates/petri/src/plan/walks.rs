//! Seeded random walks that guess how high counters go and which are marked together.
//!
//! The guesses steer the encoding. Nothing relies on them being complete.

use super::structure::NetStructure;

const MOST_STEPS: usize = 1 << 15;
const STEPS_PER_ELEMENT: usize = 200;
const WORK: usize = 3_000_000;
/// A walk keeps one bias among the firings for so many steps. Bias drives counters to extremes.
const EPISODE_STEPS: usize = 256;

pub(crate) struct RandomWalks {
    /// This is the most tokens seen on each counter.
    pub highest: Vec<u64>,
    /// This is the most counters that were seen to differ from the initial marking at once.
    pub most_changed: usize,
    /// Each counter has a bit for each sampled marking, which is set if it had a token there.
    samples: Vec<u64>,
    pub sample_words: usize,
}

impl RandomWalks {
    pub fn run(structure: &NetStructure) -> Self {
        let counters = structure.writers.len();
        let sample_words = ((1 << 15) / counters.max(1)).clamp(1, 32);
        let mut samples = vec![0; counters * sample_words];
        let sample_count = sample_words * 64;
        let mut walk = Walker::new(structure);
        let all_steps = MOST_STEPS.min(STEPS_PER_ELEMENT * structure.net.size());
        let mut steps = 0;
        for sample in 0..sample_count {
            for (bits, &tokens) in samples.chunks_mut(sample_words).zip(&walk.marking) {
                bits[sample / 64] |= u64::from(tokens > 0) << (sample % 64);
            }
            while steps < all_steps * (sample + 1) / sample_count
                && walk.work < WORK / sample_count * (sample + 1)
            {
                if steps % EPISODE_STEPS == 0 {
                    walk.bias = walk.random.u64(..) | 1;
                    walk.draws = 1 << walk.random.u32(..4);
                }
                steps += 1;
                // The second half of the budget goes as deep as it can.
                let is_long = steps < all_steps / 2 && steps % (2 * EPISODE_STEPS) == 0;
                if is_long {
                    walk.undo(usize::MAX);
                } else if !walk.step() {
                    // Mostly a short way, to get past dead ends; now and then a long one.
                    let doublings = walk.random.u32(..).trailing_zeros().min(20);
                    walk.undo(4 << doublings);
                }
            }
        }
        Self {
            highest: walk.highest,
            most_changed: walk.most_changed,
            samples,
            sample_words,
        }
    }

    pub fn times_marked(&self, counter: u32) -> usize {
        let words = self.samples(counter).iter();
        words.map(|word| word.count_ones() as usize).sum()
    }

    pub fn samples(&self, counter: u32) -> &[u64] {
        &self.samples[counter as usize * self.sample_words..][..self.sample_words]
    }
}

struct Walker<'a> {
    structure: &'a NetStructure<'a>,
    /// Each counter lists the firings that test it, with the range that each allows.
    testers: Vec<Vec<(u32, u64, u64)>>,
    has_priorities: bool,
    marking: Vec<u64>,
    highest: Vec<u64>,
    changed: usize,
    most_changed: usize,
    failed_tests: Vec<u32>,
    enabled: Vec<u32>,
    /// This says where each enabled firing is in `enabled`.
    positions: Vec<u32>,
    /// This logs each change with the counter's earlier tokens. `step_starts` cuts it into steps.
    trail: Vec<(usize, u64)>,
    step_starts: Vec<usize>,
    random: fastrand::Rng,
    bias: u64,
    draws: usize,
    work: usize,
}

impl<'a> Walker<'a> {
    fn new(structure: &'a NetStructure<'a>) -> Self {
        let firings = &structure.firings;
        let marking: Vec<u64> = structure.net.counters.iter().map(|c| c.initial).collect();
        let mut testers = vec![Vec::new(); marking.len()];
        let mut failed_tests = vec![0; firings.len()];
        let (mut enabled, mut positions) = (Vec::new(), Vec::new());
        for (firing, index) in firings.iter().zip(0_u32..) {
            for arc in firing.arcs.iter().filter(|arc| arc.is_test()) {
                let counter = arc.counter as usize;
                testers[counter].push((index, arc.take, arc.at_most));
                failed_tests[index as usize] += u32::from(!arc.allows(marking[counter]));
            }
            positions.push(enabled.len() as u32);
            if failed_tests[index as usize] == 0 {
                enabled.push(index);
            }
        }
        Self {
            structure,
            testers,
            has_priorities: firings.iter().any(|f| f.priority != firings[0].priority),
            highest: marking.clone(),
            changed: 0,
            most_changed: 0,
            marking,
            failed_tests,
            enabled,
            positions,
            trail: Vec::new(),
            step_starts: Vec::new(),
            random: fastrand::Rng::with_seed(1),
            bias: 1,
            draws: 1,
            work: 0,
        }
    }

    /// Fires one random firing. Returns false in a dead marking.
    fn step(&mut self) -> bool {
        let firings = &self.structure.firings;
        let mut urgent = Vec::new();
        let mut choices = &self.enabled;
        if self.has_priorities {
            let priority = |firing: &u32| firings[*firing as usize].priority;
            let first = choices.iter().map(priority).min();
            urgent.extend(choices.iter().filter(|f| Some(priority(f)) == first));
            self.work += choices.len();
            choices = &urgent;
        }
        if choices.is_empty() {
            return false;
        }
        let drawn = (0..self.draws).map(|_| choices[self.random.usize(..choices.len())]);
        let rank = |&firing: &u32| (u64::from(firing) + 1).pow(2).wrapping_mul(self.bias);
        let chosen = drawn.max_by_key(rank).expect("there is at least one draw");
        self.step_starts.push(self.trail.len());
        let arcs = &firings[chosen as usize].arcs;
        self.work += arcs.len();
        for arc in arcs.iter().filter(|arc| arc.is_change()) {
            let counter = arc.counter as usize;
            self.trail.push((counter, self.marking[counter]));
            self.set(counter, arc.after(self.marking[counter]));
        }
        self.most_changed = self.most_changed.max(self.changed);
        true
    }

    /// Undoes the last `steps` steps, or all that there are.
    fn undo(&mut self, steps: usize) {
        let kept = self.step_starts.len().saturating_sub(steps);
        let Some(start) = self.step_starts.drain(kept..).next() else {
            return;
        };
        for (counter, tokens) in self.trail.split_off(start).into_iter().rev() {
            self.set(counter, tokens);
        }
    }

    fn set(&mut self, counter: usize, tokens: u64) {
        self.work += 1;
        let before = std::mem::replace(&mut self.marking[counter], tokens);
        if before == tokens {
            return;
        }
        let initial = self.structure.initial(counter as u32);
        self.changed =
            self.changed + usize::from(before == initial) - usize::from(tokens == initial);
        self.highest[counter] = self.highest[counter].max(tokens);
        self.work += self.testers[counter].len();
        for &(firing, lowest, highest) in &self.testers[counter] {
            let allowed = lowest..=highest;
            let failed = &mut self.failed_tests[firing as usize];
            let was_enabled = *failed == 0;
            *failed += u32::from(!allowed.contains(&tokens));
            *failed -= u32::from(!allowed.contains(&before));
            if was_enabled && *failed > 0 {
                let position = self.positions[firing as usize];
                self.enabled.swap_remove(position as usize);
                if let Some(&moved) = self.enabled.get(position as usize) {
                    self.positions[moved as usize] = position;
                }
            } else if !was_enabled && *failed == 0 {
                self.positions[firing as usize] = self.enabled.len() as u32;
                self.enabled.push(firing);
            }
        }
    }
}
