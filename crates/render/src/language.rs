//! The figures, examples and charts of a language, as JSON and as text.

mod text;

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use statefleet_automata::{Count, Difference, Divergence, Language};
use statefleet_results::json::{TraceJson, as_map};
use statefleet_results::{LanguageComparison, LanguageResult, Report};
use std::collections::BTreeSet;

/// There is no language unless the search, and everything after it, has finished.
#[derive(Serialize)]
pub struct LanguageReport<'a> {
    /// The run's figures are about this file, which is the service if that did not finish.
    model: &'a str,
    #[serde(flatten)]
    run: &'a Report,
    language: Option<Figures>,
    service: Option<Service>,
    comparison: Option<ComparisonReport<'a>>,
}

/// This is written as a JSON number of any size, or the string `infinite`.
#[derive(Clone, Debug, PartialEq)]
struct BigNumber(Count);

#[derive(Debug, Serialize)]
struct Figures {
    nodes: usize,
    arcs: usize,
    halts: usize,
    sequences: BigNumber,
    longest: Option<BigNumber>,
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

#[derive(Serialize)]
struct ComparisonReport<'a> {
    conforms: bool,
    equal: bool,
    forbidden: DifferenceReport<'a>,
    missing: DifferenceReport<'a>,
}

/// Reports what one language has and the other lacks.
#[derive(Serialize)]
struct DifferenceReport<'a> {
    sequences: BigNumber,
    kinds: usize,
    /// The other language never has these actions.
    actions: Vec<String>,
    examples: Vec<Example<'a>>,
}

#[derive(Serialize)]
struct Example<'a> {
    action: Option<&'a str>,
    position: usize,
    sequence: &'a [String],
    halts: bool,
    sequences: BigNumber,
    alternatives: &'a [String],
    explanation: String,
    trace: Option<TraceJson<'a>>,
    chart: Option<ChartTexts>,
}

#[derive(Debug, Serialize)]
struct ChartTexts {
    svg: String,
    mermaid: String,
}

impl Serialize for BigNumber {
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
            sequences: BigNumber(language.sequences.clone()),
            longest: language.longest.clone().map(BigNumber),
            shortest: language.shortest,
            infinite: language.sequences == Count::INFINITE,
            actions: owned(language.alphabet()),
            first_sequences: language.in_order().take(listed).map(owned).collect(),
        }
    }
}

impl<'a> DifferenceReport<'a> {
    /// `other_name` must be fit to start a sentence.
    fn of(
        difference: &'a Difference,
        [own, other]: [&Language; 2],
        other_name: &str,
        most: usize,
    ) -> Self {
        let example = |divergence: &'a Divergence| Example {
            action: divergence.action(),
            position: divergence.common,
            explanation: divergence.explanation(other_name),
            sequence: &divergence.sequence,
            halts: divergence.halts,
            sequences: BigNumber(divergence.sequences.clone()),
            alternatives: &divergence.alternatives,
            trace: None,
            chart: None,
        };
        let (mut actions, known) = (own.alphabet(), BTreeSet::from_iter(other.alphabet()));
        actions.retain(|action| !known.contains(action));
        Self {
            sequences: BigNumber(difference.sequences.clone()),
            kinds: difference.divergences.len(),
            actions: owned(actions),
            examples: Vec::from_iter(difference.divergences.iter().take(most).map(example)),
        }
    }
}

impl<'a> ComparisonReport<'a> {
    fn of(
        comparison: &'a LanguageComparison,
        [model, service]: [&Language; 2],
        most: usize,
    ) -> Self {
        let mut forbidden =
            DifferenceReport::of(&comparison.forbidden, [model, service], "The service", most);
        let missing =
            DifferenceReport::of(&comparison.missing, [service, model], "The model", most);
        for (example, (trace, chart)) in forbidden.examples.iter_mut().zip(&comparison.evidence) {
            example.trace = Some(TraceJson(trace));
            let chart = crate::Chart::new(chart);
            example.chart = Some(ChartTexts {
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

impl<'a> LanguageReport<'a> {
    pub fn new(run: &'a Report, result: &'a LanguageResult) -> Self {
        let (observation, service) = (result.observation.as_ref(), result.service.as_ref());
        let verdict = || {
            let languages = [&observation?.language, &service?.language];
            let comparison = observation?.comparison.as_ref()?;
            Some(ComparisonReport::of(comparison, languages, result.examples))
        };
        Self {
            model: &run.model,
            run,
            language: observation
                .map(|found| Figures::of(&found.language, result.listed_sequences)),
            service: observation.and(service).map(|service| Service {
                model: service.name.clone(),
                parameters: service.parameters.clone(),
                figures: Figures::of(&service.language, 0),
            }),
            comparison: verdict(),
        }
    }
}
