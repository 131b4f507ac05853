//! An object store has no lock, and still only one coordinator can go on.

use crate::embedded::{AMPLE_BYTES, explore_in};
use crate::faulty_store::{FaultyStore, Health};
use crate::machine::{Answer, Machine};
use statefleet_coordinator::{RunLimits, RunOutcome};
use statefleet_diagnostics::Diagnostic;
use statefleet_rundir::{Journal, RunDirectory};
use std::sync::Arc;

fn machine() -> (Machine, Answer) {
    Machine::random(&mut fastrand::Rng::with_seed(7), 1500)
}

fn open(store: &Arc<FaultyStore>) -> RunDirectory {
    RunDirectory::open_in(store.storage()).unwrap()
}

fn explore(directory: RunDirectory, max_states: Option<u64>) -> Result<RunOutcome, Diagnostic> {
    let limits = RunLimits {
        max_states,
        ..RunLimits::default()
    };
    explore_in(&machine().0, directory, 1, AMPLE_BYTES, limits)
}

/// Returns the journal of a coordinator that has claimed a run with a checkpoint.
fn claimed(store: &Arc<FaultyStore>) -> Journal {
    explore(open(store), Some(400)).unwrap();
    let mut journal = Journal::new(Default::default(), Some(open(store)), None, None).unwrap();
    journal.roll_back().unwrap();
    journal
}

#[test]
fn a_later_coordinator_shuts_the_earlier_one_out() {
    let store = Arc::default();
    let mut earlier = claimed(&store);
    let later = explore(open(&store), Some(900)).unwrap();

    let refusal = earlier
        .commit(earlier.checkpoint())
        .unwrap_err()
        .to_string();
    assert!(
        refusal.contains("has taken over the run in s3://"),
        "{refusal}"
    );
    earlier.roll_back().unwrap();
    assert_eq!(earlier.close(true), None);

    let last = explore(open(&store), None).unwrap();
    assert_eq!(last.usage.resumed_states, later.checkpoint.states);
    assert_eq!(Answer::from(&last.checkpoint), machine().1);
}

#[test]
fn of_two_that_start_together_one_is_refused() {
    for has_run in [false, true] {
        let store = Arc::default();
        if has_run {
            explore(open(&store), Some(400)).unwrap();
        }
        let (first, second) = (open(&store), open(&store));
        explore(first, Some(900)).unwrap();
        let refusal = explore(second, None).unwrap_err();
        assert!(refusal.message.contains("in use"), "{refusal}");
        let last = explore(open(&store), None).unwrap();
        assert_eq!(Answer::from(&last.checkpoint), machine().1);
    }
}

#[test]
fn a_reader_that_stores_answers_does_not_stop_the_coordinator() {
    let store = Arc::default();
    let mut coordinator = claimed(&store);
    let mut reader = Journal::new(Default::default(), Some(open(&store)), None, None).unwrap();
    reader.notes.answers = b"answers".to_vec();
    reader.amend().unwrap();
    coordinator.notes.answers = b"other answers".to_vec();
    coordinator.amend().unwrap();
    assert_eq!(open(&store).notes().unwrap().answers, b"other answers");
}

#[test]
fn a_store_that_ignores_conditions_is_refused() {
    let store = Arc::<FaultyStore>::default();
    store.set(Health::IgnoresConditions);
    let refusal = explore(open(&store), None).unwrap_err();
    assert!(refusal.message.contains("ignores If-Match"), "{refusal}");
}
