//! Decides which cell runs next, on what, and for how long.
//!
//! No size is known beforehand. So every cell starts as a small one, beside others. One that
//! outgrows that checkpoints, and goes on alone when the small ones are through.

use crate::{Limits, Summary};
use statefleet_diagnostics::StopReason;
use statefleet_results::ExitCode;
use statefleet_verify::Share;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// A cell gets so many attempts in one start, if its process is killed or the environment fails.
const MOST_ATTEMPTS: u32 = 3;
/// If the sweep has a time limit, a small cell's slice is at most the time left divided by this.
const SLICES_IN_TIME_LEFT: u32 = 4;

pub struct Schedule {
    cells: Vec<Cell>,
    small: VecDeque<usize>,
    large: Vec<usize>,
    large_after: Duration,
}

struct Cell {
    /// This much is left of the cell's own time limit.
    time_left: Option<Duration>,
    seconds: f64,
    attempts: u32,
}

#[derive(Debug)]
pub struct TimeSlice {
    pub cell: usize,
    pub share: Share,
    pub time_limit: Option<Duration>,
    /// If true, the time limit only ends a small cell's slice, and is not the user's.
    is_cut_short: bool,
    began: Instant,
}

/// Returns true if a cell need not run: it is finished, or at its limit of markings.
pub fn is_settled(limits: Limits, summary: &Summary) -> bool {
    let is_at_limit = summary.stop_reason == Some(StopReason::MaxStates)
        && (limits.max_states).is_some_and(|most| summary.states > Some(most.into()));
    summary.is_finished() || is_at_limit
}

impl Schedule {
    pub fn new<'a>(
        cells: impl Iterator<Item = (Limits, &'a Summary)>,
        large_after: Duration,
    ) -> Self {
        let mut schedule = Self {
            cells: Vec::new(),
            small: VecDeque::new(),
            large: Vec::new(),
            large_after,
        };
        for (index, (limits, summary)) in cells.enumerate() {
            let seconds = summary.seconds.unwrap_or(0.0);
            schedule.cells.push(Cell {
                time_left: limits.time,
                seconds,
                attempts: 0,
            });
            if is_settled(limits, summary) {
                continue;
            } else if seconds < large_after.as_secs_f64() {
                schedule.small.push_back(index);
            } else {
                schedule.large.push(index);
            }
        }
        if schedule.waiting() == 1 {
            schedule.large.extend(schedule.small.pop_front());
        }
        schedule
    }

    pub fn waiting(&self) -> usize {
        self.small.len() + self.large.len()
    }

    /// Returns the time slice that could begin beside `running` others. `time_left` is the sweep's.
    pub fn next(&self, running: usize, time_left: Option<Duration>) -> Option<TimeSlice> {
        // The large cell with the least time goes first, so no endless one takes every night.
        let seconds = |cell: &&usize| self.cells[**cell].seconds as u64;
        let large = || self.large.iter().min_by_key(seconds);
        let (cell, share) = match self.small.front() {
            Some(&cell) => (cell, Share::One),
            None if running == 0 => (*large()?, Share::All),
            None => return None,
        };
        let limits = [self.cells[cell].time_left, time_left];
        let limit = limits.into_iter().flatten().min();
        let fair = time_left.map_or(Duration::MAX, |left| left / SLICES_IN_TIME_LEFT);
        let cut = Some(self.large_after.min(fair))
            .filter(|&cut| share == Share::One && limit.is_none_or(|limit| cut < limit));
        Some(TimeSlice {
            cell,
            share,
            time_limit: cut.or(limit),
            is_cut_short: cut.is_some(),
            began: Instant::now(),
        })
    }

    pub fn begin(&mut self, slice: &TimeSlice) {
        match slice.share {
            Share::One => drop(self.small.pop_front()),
            Share::All => self.large.retain(|&cell| cell != slice.cell),
        }
    }

    /// Returns whether the cell gets another time slice.
    pub fn end(&mut self, slice: &TimeSlice, summary: &Summary) -> bool {
        let cell = &mut self.cells[slice.cell];
        cell.attempts += 1;
        cell.seconds = summary.seconds.unwrap_or(cell.seconds);
        let spent = slice.began.elapsed();
        cell.time_left = cell.time_left.map(|left| left.saturating_sub(spent));
        let may_help = match (summary.stop_reason, summary.exit_code) {
            // A formula that is no requirement may have lacked memory too.
            (None, _) if summary.has_undecided() => slice.share == Share::One,
            _ if summary.is_finished() => false,
            (Some(StopReason::TimeLimit), _) => slice.is_cut_short,
            (Some(StopReason::MaxStates | StopReason::DiskFull), _)
            | (_, Some(ExitCode::Internal)) => false,
            (Some(StopReason::Signal), _) | (_, Some(ExitCode::Environment)) => true,
            // The cell may only have lacked memory.
            _ => slice.share == Share::One,
        };
        let has_time = cell.time_left.is_none_or(|left| !left.is_zero());
        let is_requeued = may_help && has_time && cell.attempts < MOST_ATTEMPTS;
        self.large.extend(is_requeued.then_some(slice.cell));
        is_requeued
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    const TEN_SECONDS: Duration = Duration::from_secs(10);

    fn stopped(reason: &str, seconds: f64) -> Summary {
        let run = json!({ "total_seconds": seconds });
        Summary::of(
            &json!({ "stop_reason": reason, "run": run }),
            ExitCode::Incomplete,
        )
    }

    fn schedule(summaries: &[Summary]) -> Schedule {
        let cells = summaries.iter().map(|summary| (Limits::default(), summary));
        Schedule::new(cells, TEN_SECONDS)
    }

    fn take(schedule: &mut Schedule) -> TimeSlice {
        let slice = schedule.next(0, None).unwrap();
        schedule.begin(&slice);
        slice
    }

    #[test]
    fn small_cells_go_first_and_then_the_large_one_that_has_had_least_time() {
        let hours = |hours: f64| stopped("time-limit", hours * 3600.0);
        let passed = Summary::of(&json!({}), ExitCode::Success);
        let mut schedule = schedule(&[hours(8.0), hours(1.0), passed, Summary::default()]);
        let small = take(&mut schedule);
        assert_eq!((small.cell, small.time_limit), (3, Some(TEN_SECONDS)));
        assert!(schedule.next(1, None).is_none(), "a large cell runs alone");
        assert!(schedule.end(&small, &stopped("time-limit", 10.0)));
        let rest = [(); 3].map(|()| take(&mut schedule));
        let rest = rest.map(|slice| (slice.cell, slice.share, slice.time_limit));
        assert_eq!(rest, [3, 1, 0].map(|cell| (cell, Share::All, None)));
        assert_eq!(schedule.waiting(), 0);
    }

    #[test]
    fn a_lack_of_memory_earns_one_more_slice_a_crash_two_and_a_bug_none() {
        let crash = Summary::of(&json!({ "error": { "kind": "io" } }), ExitCode::Environment);
        let bug = Summary::of(
            &json!({ "error": { "kind": "internal" } }),
            ExitCode::Internal,
        );
        for (ending, expected_slices) in [(stopped("memory", 1.0), 2), (crash, 3), (bug, 1)] {
            let mut schedule = schedule(&[Summary::default(), Summary::default()]);
            take(&mut schedule);
            let slices = (1..10).find(|_| {
                let slice = take(&mut schedule);
                !schedule.end(&slice, &ending)
            });
            assert_eq!(slices, Some(expected_slices));
        }
    }
}
