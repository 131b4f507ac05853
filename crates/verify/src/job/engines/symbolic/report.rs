//! Makes a report of what the symbolic engine has found.

use statefleet_diagnostics::Halt;
use statefleet_logic::Properties;
use statefleet_model::Outline;
use statefleet_results::{
    Count, DiagramStatistics, PlaceBounds, Report, RunStatistics, Status, TransitionStatistics,
    Value, Verdict,
};
use statefleet_symbolic::{BigUint, Decision, Outcome};

/// These need the arcs one by one, or a search in order of distance.
const NOT_COMPUTED: &[&str] = &["depth", "scc", "fairness"];

pub fn of_outcome(
    outline: &Outline,
    properties: &Properties,
    outcome: Outcome,
    mut run: RunStatistics,
) -> Report {
    let (answers, is_searched) = (outcome.answers, outcome.is_searched);
    let verdicts = properties
        .list
        .iter()
        .zip(answers.verdicts)
        .map(|(property, found)| {
            let value = match found.decision {
                Some(Decision::Truth(truth)) => Value::Truth(truth),
                Some(Decision::Number(number)) => Value::Number(number),
                None => Value::unfinished(is_searched),
            };
            Verdict {
                trace: found.trace,
                ..Verdict::new(property, value)
            }
        });
    let stop_reason = match outcome.halt {
        Some(Halt::Failed(error)) => {
            let mut report = Report::of_errors(vec![error]);
            (report.errors.trace, report.properties) =
                (answers.trace_to_failure, verdicts.collect());
            return report;
        }
        Some(Halt::Stopped(reason)) => Some(reason),
        None => None,
    };
    if let Some(diagram) = outcome.diagram {
        run.stored_states = Some(answers.states.clone().unwrap_or(diagram.markings).into());
        run.diagram = Some(DiagramStatistics {
            variables: diagram.variables,
            nodes: diagram.nodes,
            order: diagram.order,
            orders_tried: diagram.orders_tried,
        });
    }
    let (arcs, bounds, structure) = (
        answers.arcs.as_ref(),
        answers.bounds.as_ref(),
        answers.structure,
    );
    let transitions = outline.transitions.iter().enumerate().map(|(index, name)| {
        let transition = TransitionStatistics {
            arcs: arcs.map(|arcs| arcs[index].clone().into()),
            live: structure.as_ref().map(|structure| structure.live[index]),
            fairness: None,
        };
        (name.clone(), transition)
    });
    let is_complete = is_searched && stop_reason.is_none();
    Report {
        stop_reason,
        frontier: answers.states.as_ref().map(|_| 0),
        states: answers.states.map(Count::from),
        arcs: arcs.map(|arcs| arcs.iter().sum::<BigUint>().into()),
        dead_markings: answers.dead_markings.map(Count::from),
        max_tokens_of_one_colour: bounds.map(|bounds| bounds.max_tokens_of_one_colour),
        max_tokens_in_marking: bounds.map(|bounds| bounds.max_tokens_in_marking),
        places: PlaceBounds::of_places(
            outline,
            bounds.map_or(&[], |own| &own.places),
            answers.multisets,
        ),
        transitions: transitions.collect(),
        home_markings: structure.map(|structure| structure.home_markings.into()),
        properties: verdicts.collect(),
        growing_places: outcome.growing_places,
        not_computed: NOT_COMPUTED,
        run: Some(run),
        ..Report::new(if is_complete {
            Status::Complete
        } else {
            Status::Incomplete
        })
    }
}
