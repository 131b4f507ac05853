//! A run's counts over time, in bounded memory.

use dashmap::DashMap;
use statefleet_diagnostics::{Phase, Progress};
use std::collections::VecDeque;
use std::sync::LazyLock;
use std::time::Duration;

const MOST_SAMPLES: usize = 300;
/// The rate is taken over this many readings.
const RECENT_READINGS: usize = 10;

/// This has the history of each run that is at work, by the id of its cell.
pub static HISTORIES: LazyLock<DashMap<Option<String>, History>> = LazyLock::new(DashMap::new);

#[derive(Clone, Copy)]
pub struct Sample {
    pub time: Duration,
    pub states: u64,
    pub frontier: u64,
}

#[derive(Default)]
pub struct History {
    /// One in every 2^`thinnings` readings is kept here.
    samples: Vec<Sample>,
    thinnings: u32,
    readings: u64,
    /// These are the latest readings since the search last started or resumed.
    recent: VecDeque<Sample>,
}

impl History {
    /// This must be called at even intervals.
    pub fn record(&mut self, time: Duration, progress: &Progress) {
        let sample = Sample {
            time,
            states: progress.states,
            frontier: progress.frontier,
        };
        if self.readings.trailing_zeros() >= self.thinnings {
            self.samples.push(sample);
        }
        self.readings += 1;
        if self.samples.len() > MOST_SAMPLES {
            self.samples = self.samples.iter().step_by(2).copied().collect();
            self.thinnings += 1;
        }
        self.recent.push_back(sample);
        if !matches!(progress.phase, Phase::Exploring | Phase::Checkpointing) {
            self.recent.clear();
        } else if self.recent.len() > RECENT_READINGS {
            self.recent.pop_front();
        }
    }

    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// Returns the recent number of states expanded per second.
    pub fn rate(&self) -> Option<u64> {
        let (first, last) = (self.recent.front()?, self.recent.back()?);
        let [before, now] =
            [first, last].map(|sample| sample.states.saturating_sub(sample.frontier));
        let seconds = (last.time - first.time).as_secs_f64();
        (seconds > 0.0).then(|| (now.saturating_sub(before) as f64 / seconds) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_few_samples_evenly_spread() {
        let mut history = History::default();
        for second in 0..10_000 {
            let progress = Progress {
                phase: Phase::Exploring,
                states: 7 * second,
                ..Progress::default()
            };
            history.record(Duration::from_secs(second), &progress);
        }
        let times = history.samples().iter().map(|sample| sample.time.as_secs());
        assert!(times.eq((0..10_000).step_by(64)));
        assert_eq!(history.rate(), Some(7));
    }
}
