//! A model's language, and how it compares with that of a service.

use crate::labelled::{LabelledGraph, ObservationRules};
use crate::stored_states::Result;
use crate::{
    AnalysisOptions, AnalysisResources, Answers, Depth, StoredStates, TraceBuilder, analyse,
};
use statefleet_automata::{Automaton, Budget, Language, OnProgress, Stopped};
use statefleet_coordinator::Run;
use statefleet_diagnostics::{Diagnostic, Halt, StopReason};
use statefleet_graph::Error;
use statefleet_results::{LanguageComparison, Observation};

#[derive(Clone, Copy, Default)]
pub struct LanguageOptions<'a> {
    pub service: Option<&'a Language>,
    /// So many kinds of offence get a trace and a chart.
    pub most_traces: usize,
    /// The charts call the model by this name.
    pub name: &'a str,
    pub keeps_unminimised: bool,
}

/// Finishes the search, and finds its language. Of the answers, only a trace to a failure is set.
pub async fn observe(
    run: &mut Run<'_>,
    rules: &ObservationRules,
    options: LanguageOptions<'_>,
    resources: AnalysisResources,
) -> (Answers, Result<Observation, Halt>) {
    let search = AnalysisOptions {
        depth: Some(Depth::Basic),
        ..AnalysisOptions::default()
    };
    let (mut answers, halt) = analyse(run, &search, resources).await;
    if let Some(halt) = halt {
        return (answers, Err(halt));
    }
    let observed = StoredStates::open(run, resources).await.and_then(|stored| {
        let observed = of_stored(&stored, rules, options, resources);
        if let Err(Error::FailingState(failing_state)) = &observed {
            let traces = TraceBuilder::new(&stored).shortest(&[&failing_state.at]);
            answers.trace_to_failure = traces.unwrap_or_default().pop();
        }
        observed
    });
    let observed = observed.map_err(|error| match error {
        Error::Halt(halt) => halt,
        Error::FailingState(failing_state) => failing_state.diagnostic.into(),
    });
    (answers, observed)
}

fn of_stored(
    stored: &StoredStates,
    rules: &ObservationRules,
    options: LanguageOptions,
    resources: AnalysisResources,
) -> Result<Observation> {
    let on_progress = |stage, done, whole| stored.report(stage, done, whole);
    let (labelled, automaton) = LabelledGraph::build(stored, rules, resources)?;
    // Only traces need the markings.
    let labelled = options.service.and(Some(labelled));
    let mut observation = observe_automaton(&automaton, options.service, resources, &on_progress)?;
    if let (Some(mut labelled), Some(comparison)) = (labelled, &mut observation.comparison) {
        let divergences = comparison.forbidden.divergences.iter();
        for divergence in divergences.take(options.most_traces) {
            let path = with_budget(resources, &on_progress, |budget| {
                automaton.path(&divergence.sequence, divergence.halts, budget)
            })?;
            let path = path.ok_or_else(|| Diagnostic::internal("a sequence has no path"))?;
            let evidence = labelled.evidence(&path, divergence, rules, options.name)?;
            comparison.evidence.push(evidence);
        }
    }
    observation.unminimised = options.keeps_unminimised.then_some(automaton);
    Ok(observation)
}

/// Finds an automaton's language. The comparison has no traces, since those need a model.
pub fn observe_automaton(
    automaton: &Automaton,
    service: Option<&Language>,
    resources: AnalysisResources,
    on_progress: OnProgress,
) -> Result<Observation, StopReason> {
    let language = with_budget(resources, on_progress, |budget| {
        Language::of(automaton, budget)
    })?;
    let outside = |own: &Language, other: &Language| {
        with_budget(resources, on_progress, |budget| own.outside(other, budget))
    };
    let compare = |service: &Language| {
        Ok::<_, StopReason>(LanguageComparison {
            forbidden: outside(&language, service)?,
            missing: outside(service, &language)?,
            evidence: Vec::new(),
        })
    };
    Ok(Observation {
        comparison: service.map(compare).transpose()?,
        language,
        unminimised: None,
    })
}

fn with_budget<T>(
    resources: AnalysisResources,
    on_progress: OnProgress,
    work: impl FnOnce(Budget) -> Result<T, Stopped>,
) -> Result<T, StopReason> {
    let bytes = resources.free_bytes();
    work(Budget { bytes, on_progress }).map_err(|stopped| match stopped {
        Stopped::Interrupted(reason) => reason,
        Stopped::Memory(phase) => {
            log::warn!("{phase} needs more --memory");
            StopReason::Memory
        }
    })
}
