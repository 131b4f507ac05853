//! Analyses that are stopped and resumed.

use crate::random::on_workers;
use crate::{Analysed, IN_MEMORY, Setup, compile, options, run, run_in};
use statefleet_analysis::{AnalysisOptions, Answers};
use statefleet_diagnostics::{Diagnostic, Halt, Progress, Snippet, Stage, StopReason};
use statefleet_formats::requirements::{CTL, HOME_SPACE};
use statefleet_model::{
    Expander, LabelRule, Labeller, Model, MultisetCollector, Numbering, Observer, Outline, Replayer,
};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tokio::sync::watch;

/// A token circles, or leaves for a second circle.
const CIRCLES: &str = "colset N = int; var a : N; place At : N = 0;
transition Turn { guard a < 3; in At : a; out At : (a + 1) mod 3; }
transition Leave { in At : 1; out At : 3; }
transition Rest { guard a >= 3; in At : a; out At : 7 - a; }
transition Back { in At : 2; out At : 1; }
transition Start { guard a < 3; in At : a; out At : 0; }";

/// Counts the work that a model is asked for, and can stop the run when a trace is written.
struct Watched {
    model: Arc<dyn Model>,
    collectors: AtomicUsize,
    predicates: AtomicUsize,
    stops_at_trace: Option<watch::Sender<bool>>,
}

impl Model for Watched {
    fn outline(&self) -> &Outline {
        self.model.outline()
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        self.model.start()
    }

    fn expander(&self, cache_bytes: usize) -> Box<dyn Expander> {
        self.model.expander(cache_bytes)
    }

    fn marking(&self, numbering: &Numbering, row: &[u64]) -> Vec<String> {
        if let Some(stop) = &self.stops_at_trace {
            stop.send_replace(true);
        }
        self.model.marking(numbering, row)
    }

    fn is_empty_place(&self, place: usize, content: &str) -> bool {
        self.model.is_empty_place(place, content)
    }

    fn observer(
        &self,
        declarations: &[Snippet],
        predicates: &[&Snippet],
        cache_bytes: usize,
    ) -> Result<Box<dyn Observer>, Vec<Diagnostic>> {
        self.predicates.fetch_max(predicates.len(), Relaxed);
        self.model.observer(declarations, predicates, cache_bytes)
    }

    fn replayer(&self) -> Box<dyn Replayer + '_> {
        self.model.replayer()
    }

    fn labeller(
        &self,
        rules: &[LabelRule],
        cache_bytes: usize,
    ) -> Result<Box<dyn Labeller + '_>, Vec<Diagnostic>> {
        self.model.labeller(rules, cache_bytes)
    }

    fn multiset_collector(&self) -> Option<Box<dyn MultisetCollector + '_>> {
        self.collectors.fetch_add(1, Relaxed);
        self.model.multiset_collector()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Stop {
    Never,
    AtTrace,
    /// The run stops after so many rounds on the workers' finished graph.
    AfterRounds(usize),
}

struct Start {
    analysed: Analysed,
    stages: Vec<Stage>,
    has_collected: bool,
    /// The most predicates that were compiled together.
    predicates: usize,
}

fn start(
    model: &Arc<dyn Model>,
    options: &AnalysisOptions,
    setup: Setup,
    folder: &Path,
    when: Stop,
) -> Start {
    let (stop, stopped) = watch::channel(false);
    let watched = Arc::new(Watched {
        model: model.clone(),
        collectors: 0.into(),
        predicates: 0.into(),
        stops_at_trace: (when == Stop::AtTrace).then(|| stop.clone()),
    });
    let mut stages = Vec::new();
    let on_progress = |progress: &Progress| {
        let stage = progress.phase.stage();
        if let Some(stage @ (Stage::Components | Stage::Formulas | Stage::Fairness)) = stage {
            stages.push(stage);
            if when == Stop::AfterRounds(stages.len()) {
                stop.send_replace(true);
            }
        }
    };
    let analysed = run_in(
        folder,
        &(watched.clone() as _),
        options,
        setup,
        stopped,
        on_progress,
    );
    assert!(
        matches!(
            analysed.halt,
            None | Some(Halt::Stopped(StopReason::Signal))
        ),
        "{:?}",
        analysed.halt
    );
    Start {
        analysed,
        stages,
        has_collected: watched.collectors.load(Relaxed) > 0,
        predicates: watched.predicates.load(Relaxed),
    }
}

fn decided(answers: &Answers) -> usize {
    answers
        .verdicts
        .iter()
        .filter_map(|verdict| verdict.value.truth())
        .count()
}

fn assert_same(found: &Answers, expected: &Answers) {
    let parts = |answers: &Answers| {
        let verdicts = answers
            .verdicts
            .iter()
            .map(|verdict| (verdict.value.truth(), verdict.trace.clone()));
        let (structure, fairness) = (answers.structure.clone(), answers.fairness.clone());
        (
            structure,
            fairness,
            answers.multisets.clone(),
            Vec::from_iter(verdicts),
        )
    };
    assert_eq!(parts(found), parts(expected));
}

#[test]
fn workers_that_stop_after_any_round_keep_what_they_have_finished() {
    let model = compile(CIRCLES);
    let homes = [(&HOME_SPACE, "hd At = 2"), (&HOME_SPACE, "hd At = 4")];
    let options = options(&*model, &homes).unwrap();
    let expected = run(&model, &options, IN_MEMORY).answers;
    let (folder, mut known) = (tempfile::tempdir().unwrap(), Answers::default());
    let mut stops = Vec::new();
    for rounds in 1.. {
        let stop = Stop::AfterRounds(rounds);
        let start = start(
            &model,
            &options,
            on_workers(2, 1 << 20),
            folder.path(),
            stop,
        );
        let Analysed { answers, halt, .. } = start.analysed;
        assert_eq!(start.has_collected, rounds == 1);
        assert_eq!(answers.multisets, expected.multisets);
        if decided(&known) == homes.len() {
            assert!(!start.stages.contains(&Stage::Formulas) && start.predicates == 0);
        }
        let counts = |answers: &Answers| {
            let classes = answers.fairness.iter().flatten().count();
            [
                usize::from(answers.structure.is_some()),
                decided(answers),
                classes,
            ]
        };
        assert!(
            counts(&known)
                .iter()
                .zip(counts(&answers))
                .all(|(&then, now)| then <= now)
        );
        known = answers;
        if halt.is_none() {
            break;
        }
        stops.push(counts(&known));
    }
    assert_same(&known, &expected);
    for between in [[0, 0, 0], [1, 0, 0], [1, 2, 1]] {
        assert!(stops.contains(&between), "{between:?} is not in {stops:?}");
    }
}

#[test]
fn a_graph_of_one_component_is_not_decomposed_again_for_its_fairness() {
    let model = compile(&CIRCLES.replace("out At : 3;", "out At : 0;"));
    let (setup, folder) = (on_workers(2, 1 << 20), tempfile::tempdir().unwrap());
    let mut options = options(&*model, &[]).unwrap();
    let starts = [true, false].map(|skips_fairness| {
        options.skips_fairness = skips_fairness;
        start(&model, &options, setup, folder.path(), Stop::Never)
    });
    let rounds = |start: &Start| {
        start
            .stages
            .iter()
            .filter(|&&stage| stage == Stage::Components)
            .count()
    };
    assert!(rounds(&starts[0]) > 1 && rounds(&starts[1]) <= 1);
    assert_same(
        &starts[1].analysed.answers,
        &run(&model, &options, IN_MEMORY).answers,
    );
}

#[test]
fn a_formula_that_was_decided_in_memory_keeps_its_trace() {
    let model = compile(CIRCLES);
    let formulas = [(&CTL, "AF (hd At = 4)"), (&CTL, "EG (hd At < 2)")];
    let (options, folder) = (
        options(&*model, &formulas).unwrap(),
        tempfile::tempdir().unwrap(),
    );
    let [first, second] = [Stop::AtTrace, Stop::Never]
        .map(|stop| start(&model, &options, IN_MEMORY, folder.path(), stop));
    assert_eq!((decided(&first.analysed.answers), first.predicates), (1, 2));
    assert_eq!((second.has_collected, second.predicates), (false, 1));
    let answers = second.analysed.answers;
    assert!(answers.verdicts[0].trace.is_some());
    assert_same(&answers, &run(&model, &options, IN_MEMORY).answers);
}
