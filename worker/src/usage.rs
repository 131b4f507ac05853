//! Measures what a worker uses, and notices when memory or disk runs short.

use crate::Config;
use crate::budget::Budget;
use crate::holdings::Holdings;
use crate::lane::LaneReport;
use statefleet_model::{Growth, Numbering};
use statefleet_proto::{Shortage, Usage};
use statefleet_store::ScratchDb;
use statefleet_sys::disk::DiskReserve;
use statefleet_sys::machine;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Usage is read only this often, because asking the system takes longer than a narrow round.
const READING_INTERVAL: Duration = Duration::from_millis(100);
/// The load is averaged over this long, because CPU time is counted in steps of 10 ms.
const LOAD_INTERVAL: Duration = Duration::from_secs(1);

pub struct UsageMeter {
    budget: Budget,
    scratch_db: Arc<ScratchDb>,
    /// So much had been written to it when the epoch began.
    earlier_spilled_bytes: u64,
    scratch: PathBuf,
    disk_reserve: DiskReserve,
    cache_bytes: usize,
    leftover_bytes: usize,
    usage: Usage,
    read_at: Option<Instant>,
    cpu_time: Option<(Instant, Duration)>,
}

fn cpu_time_now() -> Option<(Instant, Duration)> {
    Some((Instant::now(), machine::cpu_time()?))
}

impl UsageMeter {
    pub fn new(budget: Budget, holdings: &Holdings, config: &Config) -> Self {
        Self {
            // The search itself reuses about half of the leftover memory.
            leftover_bytes: holdings.leftover_bytes / 2,
            budget,
            scratch_db: holdings.scratch_db.clone(),
            earlier_spilled_bytes: holdings.scratch_db.disk_bytes().1,
            scratch: config.scratch.clone(),
            disk_reserve: config.disk_reserve,
            cache_bytes: 0,
            usage: Usage::default(),
            read_at: None,
            cpu_time: cpu_time_now(),
        }
    }

    pub fn state_bytes_per_lane(&self, numbering: &Numbering) -> usize {
        let values = numbering.memory_bytes();
        let others = self.cache_bytes + self.leftover_bytes;
        self.budget.state_bytes_per_lane(values, others)
    }

    pub fn is_short_for(&self, numbering: &Numbering) -> bool {
        self.budget.is_short_for(numbering.memory_bytes())
    }

    pub fn can_hold(&self, numbering: &Numbering) -> bool {
        self.budget.can_hold(numbering.memory_bytes())
    }

    /// Notes a shortage if a value keeps growing, before evaluating it takes all memory.
    pub fn note_growth(&mut self, growth: &Growth, numbering: &Numbering) {
        let newest = growth.slots().filter_map(|slot| {
            let last = numbering.value_count(slot).checked_sub(1)?;
            Some(numbering.value(slot, last as u64).len())
        });
        if !self.budget.can_evaluate(newest.max().unwrap_or(0)) {
            self.usage.set_shortage(Shortage::Memory);
        }
    }

    pub fn read(&mut self, numbering: &Numbering, lanes: &LaneReport) -> Usage {
        self.cache_bytes = lanes.cache_bytes;
        let usage = &mut self.usage;
        (usage.sent_bytes, usage.sent_messages) = (lanes.sent_bytes, lanes.sent_messages);
        let is_milestone = lanes.tally.is_some() || lanes.begins_operation;
        let is_stale = |then: Instant| then.elapsed() >= READING_INTERVAL;
        if is_milestone || self.read_at.is_none_or(is_stale) {
            self.read_at = Some(Instant::now());
            (usage.memory_bytes, usage.peak_memory_bytes) = machine::resident_bytes();
            let (disk_bytes, written_bytes) = self.scratch_db.disk_bytes();
            (usage.disk_bytes, usage.spilled_bytes) =
                (disk_bytes, written_bytes - self.earlier_spilled_bytes);
            if written_bytes > 0 && self.disk_reserve.is_reached(&self.scratch) {
                usage.set_shortage(Shortage::Disk);
            }
        }
        if let Some((then, used)) = self.cpu_time
            && then.elapsed() >= LOAD_INTERVAL
        {
            self.cpu_time = cpu_time_now();
            let percent = |(now, more): (Instant, Duration)| {
                more.saturating_sub(used).div_duration_f64(now - then) * 100.0
            };
            usage.cpu_percent = self.cpu_time.map(|now| percent(now).round() as u32);
        }
        if lanes.is_out_of_memory || self.budget.is_exhausted(numbering.memory_bytes()) {
            usage.set_shortage(Shortage::Memory);
        }
        *usage
    }
}
