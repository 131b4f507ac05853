//! Rounds on one thread, for a worker that has all the shards and little to do.
//!
//! Some graphs are a million levels deep and one state wide. Here such a level costs no message
//! and no thread switch: the worker passes from level to level, and grows the numbering, by itself.

use crate::coordinator_link::MOST_REQUEST_BYTES;
use crate::error::Result;
use crate::explorer::Quota;
use crate::lane::{Lane, LaneWork};
use crate::search_work::SearchWork;
use crate::usage::UsageMeter;
use statefleet_diagnostics::interrupt;
use statefleet_model::{Growth, GrowthRequest, Numbering};
use statefleet_proto::Action;

/// A level with fewer states a lane than this is done before other threads have woken up.
const NARROW_STATES_PER_LANE: u64 = 256;

pub fn is_narrow(lanes: &[Lane<SearchWork>]) -> bool {
    let waiting = |lane: &Lane<SearchWork>| match lane.work.store.current_len() {
        0 => lane.work.store.next_len() + lane.work.store.candidate_count(),
        current => current,
    };
    let states: u64 = lanes.iter().map(waiting).sum();
    lanes.len() == 1 || states < NARROW_STATES_PER_LANE * lanes.len() as u64
}

/// Starts with `action`, and goes on until the quota is spent or the search is wide or finished.
pub async fn run(
    lanes: &mut [Lane<SearchWork>],
    numbering: &mut Numbering,
    mut action: Action,
    mut quota: Quota,
    meter: &UsageMeter,
) -> Result<Growth> {
    let mut growth = Growth::default();
    let value_bytes = numbering.memory_bytes();
    loop {
        for lane in lanes.iter_mut() {
            lane.work.prepare(action, numbering).await?;
        }
        if lanes.iter().all(|lane| lane.work.store.current_len() == 0) {
            return Ok(growth);
        }
        let mut requests = GrowthRequest::default();
        let mut spent = false;
        for source in 0..lanes.len() {
            let has_states = lanes[source].work.store.current_len() > 0;
            if !spent && has_states && requests.memory_bytes() < MOST_REQUEST_BYTES {
                spent = expand(lanes, source, numbering, &mut quota).await?;
                let expansion = &mut lanes[source].work.explorer.expansion;
                if !expansion.requests.is_empty() {
                    requests.merge(std::mem::take(&mut expansion.requests));
                }
            }
        }
        if !requests.is_empty() {
            requests.is_short_of_memory = meter.is_short_for(numbering);
            numbering.grow(requests, &mut growth);
        }
        if spent
            || numbering.memory_bytes() > value_bytes + MOST_REQUEST_BYTES / 16
            || !is_narrow(lanes)
        {
            return Ok(growth);
        }
        let level_is_done = lanes.iter().all(|lane| lane.work.store.current_len() == 0);
        action = Action::exploring(level_is_done);
    }
}

/// Expands the current states of one lane. Returns whether the round must end.
async fn expand(
    lanes: &mut [Lane<SearchWork>],
    source: usize,
    numbering: &Numbering,
    quota: &mut Quota,
) -> Result<bool> {
    let mailbox = &mut lanes[source].mailbox;
    let (mut buffers, exchange) = (
        std::mem::take(&mut mailbox.buffers),
        mailbox.exchange.clone(),
    );
    let mut spent = false;
    while !spent {
        let work = &mut lanes[source].work;
        let (explorer, store) = (&mut work.explorer, &mut work.store);
        if !explorer.next(store, numbering, quota)? {
            break;
        }
        exchange.router.route(
            &explorer.successors,
            explorer.words(),
            explorer.is_tagging,
            &mut buffers,
        );
        for (owner, rows) in lanes.iter_mut().zip(&mut buffers) {
            if !rows.is_empty() {
                owner.work.absorb(rows).await?;
                rows.clear();
            }
        }
        spent = quota.is_spent();
    }
    let Lane { mailbox, work } = &mut lanes[source];
    mailbox.buffers = buffers;
    work.explorer.put_back(&mut work.store)?;
    Ok(spent || work.explorer.monitor.ends_search() || interrupt::reason().is_some())
}
