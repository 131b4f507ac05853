//! Models in Rust against counts that are known in closed form.

use statefleet_api::{Check, Model};

/// This model has every word over `letters` of up to `length`. Letter 0 serialises like padding.
struct Words {
    letters: &'static [u64],
    length: usize,
}

impl Model for Words {
    type State = Vec<u64>;
    type Action = u64;

    fn initial(&self) -> Vec<u64> {
        Vec::new()
    }

    fn steps(&self, word: &Vec<u64>) -> impl IntoIterator<Item = (u64, Vec<u64>)> {
        let letters = self.letters.iter().filter(|_| word.len() < self.length);
        letters.map(|&letter| (letter, [word, &[letter][..]].concat()))
    }
}

fn words(length: usize) -> Check<Words> {
    Check::new(Words {
        letters: &[0, 7, u64::MAX],
        length,
    })
}

#[test]
fn states_that_keep_growing_are_counted_exactly() {
    for threads in [1, 3] {
        let outcome = words(11)
            .threads(threads)
            .deadlock_free(|word| word.len() == 11)
            .run()
            .unwrap();
        let states = (3_u64.pow(12) - 1) / 2;
        assert_eq!((outcome.states, outcome.arcs), (states, states - 1));
        assert_eq!((outcome.depth, outcome.dead_states), (11, 3_u64.pow(11)));
        assert!(outcome.holds());
    }
}

#[test]
fn each_verdict_has_its_own_predicate_and_a_shortest_trace() {
    let check = words(4)
        .reach("nine", |word| word.contains(&9))
        .invariant("no pair", |word| !word.ends_with(&[u64::MAX, 0]))
        .deadlock_free(|word| word != &[7; 4]);
    let outcome = check.keep_going().run().unwrap();
    assert!(
        outcome.is_complete
            && outcome
                .verdicts
                .iter()
                .all(|verdict| verdict.holds == Some(false))
    );
    let traces = Vec::from_iter(outcome.verdicts.into_iter().map(|verdict| verdict.trace));
    assert_eq!(traces[0], None);
    assert_eq!(
        traces[1],
        Some(vec![(u64::MAX, vec![u64::MAX]), (0, vec![u64::MAX, 0])])
    );
    assert_eq!(traces[2].as_ref().unwrap().last(), Some(&(7, vec![7; 4])));
}

#[test]
fn an_unfinished_search_says_that_nothing_holds() {
    let outcome = words(usize::MAX)
        .invariant("true", |_| true)
        .max_states(1000)
        .run()
        .unwrap();
    assert!(!outcome.is_complete && !outcome.holds() && outcome.states > 1000);
    assert_eq!((outcome.verdicts[0].holds, outcome.dead_states), (None, 0));
}

#[test]
fn a_faulty_model_is_an_error_that_names_the_cause() {
    let panicking = words(3).invariant("faulty", |word| word.len() < 2 || panic!("too long"));
    assert_eq!(
        panicking.run().unwrap_err().to_string(),
        "the model has panicked: too long"
    );
    let endless = Check::new(Words {
        letters: &[u64::MAX],
        length: usize::MAX,
    });
    assert!(
        endless
            .run()
            .unwrap_err()
            .to_string()
            .contains("the most is 8192")
    );
}

#[tokio::test]
async fn a_check_can_be_run_from_asynchronous_code() {
    assert_eq!(words(2).run().unwrap().states, 13);
}
