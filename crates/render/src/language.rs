//! The result of `statefleet language`: a run's report, with a language and its comparison.

mod text;

use crate::{Report, Status, Trace, as_map};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use statefleet_analysis::{Comparison, Observation};
use statefleet_automata::{Count, Departure, Difference, Language};
use statefleet_coordinator::StopReason;
use statefleet_diagnostics::Diagnostic;
use std::collections::BTreeSet;

/// There is no language unless the search, and everything after it, has finished.
#[derive(Debug, Serialize)]
pub struct LanguageReport {
    /// The file whose search the run's figures describe: the service, if that did not finish.
    model: String,
    #[serde(flatten)]
    run: Report,
    language: Option<Figures>,
    service: Option<Service>,
    comparison: Option<Verdict>,
}

/// The language that a model is compared with.
pub struct ServiceLanguage {
    pub name: String,
    /// Those that flags have set.
    pub parameters: Vec<(String, String)>,
    pub language: Language,
}

/// How much of a result is spelt out.
#[derive(Clone, Copy)]
pub struct Detail {
    pub sequences: usize,
    pub examples: usize,
}

/// A JSON number of any size, or the string `infinite`.
#[derive(Clone, Debug, PartialEq)]
struct Number(Count);

#[derive(Debug, Serialize)]
struct Figures {
    nodes: usize,
    arcs: usize,
    halts: usize,
    sequences: Number,
    longest: Option<Number>,
    shortest: Option<u64>,
    infinite: bool,
    actions: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    first_sequences: Vec<Vec<String>>,
}

#[derive(Debug, Serialize)]
struct Service {
    model: String,
    #[serde(serialize_with = "as_map")]
    parameters: Vec<(String, String)>,
    #[serde(flatten)]
    figures: Figures,
}

#[derive(Debug, Serialize)]
struct Verdict {
    conforms: bool,
    equal: bool,
    forbidden: Excess,
    missing: Excess,
}

/// What one language has and the other lacks.
#[derive(Debug, Serialize)]
struct Excess {
    sequences: Number,
    kinds: usize,
    /// The actions that the other never has.
    actions: Vec<String>,
    examples: Vec<Example>,
}

#[derive(Debug, Serialize)]
struct Example {
    action: Option<String>,
    position: usize,
    sequence: Vec<String>,
    halts: bool,
    sequences: Number,
    alternatives: Vec<String>,
    explanation: String,
    trace: Option<Trace>,
    chart: Option<Chart>,
}

#[derive(Debug, Serialize)]
struct Chart {
    svg: String,
    mermaid: String,
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match RawValue::from_string(self.0.to_string()) {
            Ok(digits) => digits.serialize(serializer),
            Err(_) => serializer.collect_str(&self.0),
        }
    }
}

fn owned(names: Vec<&str>) -> Vec<String> {
    names.into_iter().map(str::to_owned).collect()
}

impl Figures {
    fn of(language: &Language, listed: usize) -> Self {
        Self {
            nodes: language.automaton.node_count(),
            arcs: language.automaton.arc_count(),
            halts: language.automaton.halt_count(),
            sequences: Number(language.sequences.clone()),
            longest: language.longest.clone().map(Number),
            shortest: language.shortest,
            infinite: language.sequences == Count::INFINITE,
            actions: owned(language.alphabet()),
            first_sequences: language.in_order().take(listed).map(owned).collect(),
        }
    }
}

impl Excess {
    /// `other_name` starts a sentence.
    fn of(
        difference: Difference,
        [own, other]: [&Language; 2],
        other_name: &str,
        most: usize,
    ) -> Self {
        let example = |departure: Departure| Example {
            action: departure.action().map(str::to_owned),
            position: departure.common,
            explanation: departure.explanation(other_name),
            sequence: departure.sequence,
            halts: departure.halts,
            sequences: Number(departure.sequences),
            alternatives: departure.alternatives,
            trace: None,
            chart: None,
        };
        let (mut actions, known) = (own.alphabet(), BTreeSet::from_iter(other.alphabet()));
        actions.retain(|action| !known.contains(action));
        Self {
            sequences: Number(difference.sequences),
            kinds: difference.departures.len(),
            actions: owned(actions),
            examples: Vec::from_iter(difference.departures.into_iter().take(most).map(example)),
        }
    }
}

impl Verdict {
    fn of(comparison: Comparison, [model, service]: [&Language; 2], most: usize) -> Self {
        let mut forbidden = Excess::of(comparison.forbidden, [model, service], "The service", most);
        let missing = Excess::of(comparison.missing, [service, model], "The model", most);
        for (example, (trace, chart)) in forbidden.examples.iter_mut().zip(comparison.evidence) {
            example.trace = Some(trace.into());
            example.chart = Some(Chart {
                svg: chart.to_svg(),
                mermaid: chart.to_mermaid(),
            });
        }
        Self {
            conforms: forbidden.kinds == 0,
            equal: forbidden.kinds + missing.kinds == 0,
            forbidden,
            missing,
        }
    }
}

impl Report {
    /// Of work on a file that needs no search.
    pub fn without_search(name: &str, stop_reason: Option<StopReason>) -> Self {
        Self {
            status: stop_reason.map_or(Status::Complete, |_| Status::Incomplete),
            stop_reason,
            model: name.to_owned(),
            ..Self::of_errors(&[])
        }
    }
}

impl LanguageReport {
    pub fn unfinished(name: &str, run: Report) -> Self {
        Self {
            model: name.to_owned(),
            run,
            language: None,
            service: None,
            comparison: None,
        }
    }

    pub fn new(
        run: Report,
        observation: Observation,
        service: Option<&ServiceLanguage>,
        detail: Detail,
    ) -> Self {
        let language = &observation.language;
        let verdict = |(comparison, service): (_, &ServiceLanguage)| {
            Verdict::of(comparison, [language, &service.language], detail.examples)
        };
        Self {
            model: run.model.clone(),
            run,
            language: Some(Figures::of(language, detail.sequences)),
            service: service.map(|service| Service {
                model: service.name.clone(),
                parameters: service.parameters.clone(),
                figures: Figures::of(&service.language, 0),
            }),
            comparison: observation.comparison.zip(service).map(verdict),
        }
    }

    /// The figures stay, since they may have taken long to find.
    pub fn fail(&mut self, error: Diagnostic) {
        self.run.fail(error);
    }

    pub fn run(&self) -> &Report {
        &self.run
    }

    pub fn has_figures(&self) -> bool {
        self.language.is_some() || self.run.status == Status::Incomplete
    }

    /// The SVG and the Mermaid form of each offence's chart.
    pub fn charts(&self) -> impl Iterator<Item = [&str; 2]> {
        let examples = self.comparison.iter().flat_map(|v| &v.forbidden.examples);
        let charts = examples.filter_map(|example| example.chart.as_ref());
        charts.map(|chart| [&*chart.svg, &*chart.mermaid])
    }

    pub fn exit_code(&self) -> u8 {
        match (self.run.exit_code(), &self.comparison) {
            (0, Some(verdict)) if !verdict.conforms => 1,
            (code, _) => code,
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only string keys")
    }
}
