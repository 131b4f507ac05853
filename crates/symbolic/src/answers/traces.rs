//! From a path to a trace. Nothing here rests on the diagrams: the model's own expander names each
//! step, its replayer checks it, and its observer tests the last marking.

use super::paths::Path;
use crate::budget::Result;
use crate::space::Space;
use statefleet_diagnostics::Diagnostic;
use statefleet_logic::{Condition, ConditionEvaluator, Properties};
use statefleet_model::{Batch, Expander, Model, Numbering, Trace, successors};

const CACHE_BYTES: usize = 4 << 20;

pub struct TraceBuilder<'a> {
    model: &'a dyn Model,
    properties: &'a Properties,
    /// These are made when they are first needed.
    expander: Option<Box<dyn Expander>>,
    evaluator: Option<ConditionEvaluator>,
}

/// A trace, and the error of an inscription or a predicate in its last marking.
pub type Built = (Trace, Option<Diagnostic>);

impl<'a> TraceBuilder<'a> {
    pub fn new(model: &'a dyn Model, properties: &'a Properties) -> Self {
        Self {
            model,
            properties,
            expander: None,
            evaluator: None,
        }
    }

    /// Makes the trace of a path, which ends early at a failure. A `goal` is the condition that the last
    /// marking meets, with the kind of its property.
    pub fn build(
        &mut self,
        space: &mut Space,
        path: &Path,
        goal: Option<(&Condition, &str)>,
    ) -> Result<Built> {
        let (mut trace, mut failure) = self.follow(space, path)?;
        if let (Some((condition, kind)), None) = (goal, &failure) {
            let values = space.slot_values(&path.states[path.states.len() - 1]);
            let numbering = &mut space.meaning.numbering;
            let number = self
                .properties
                .conditions()
                .iter()
                .position(|&own| own == condition);
            match self.test(numbering, &values, number) {
                Ok(true) => {}
                Ok(false) => {
                    return Err(Diagnostic::internal("a trace does not end in its goal").into());
                }
                Err(error) => failure = Some(error),
            }
            let row = numbering.pack(values.into_iter().enumerate());
            trace.cause = self.model.cause(kind, numbering, &row);
        }
        Ok((trace, failure))
    }

    pub fn build_to_failure(&mut self, space: &mut Space, path: &Path) -> Result<Built> {
        let (trace, failure) = self.follow(space, path)?;
        let values = space.slot_values(&path.states[path.states.len() - 1]);
        let all = 0..self.properties.conditions().len();
        Ok((
            trace,
            failure.or_else(|| self.test(&mut space.meaning.numbering, &values, all).err()),
        ))
    }

    fn expander(&mut self) -> &mut dyn Expander {
        &mut **self
            .expander
            .get_or_insert_with(|| self.model.expander(CACHE_BYTES))
    }

    fn follow(&mut self, space: &mut Space, path: &Path) -> Result<Built> {
        let states = Vec::from_iter(path.states.iter().map(|state| space.slot_values(state)));
        let (numbering, mut transitions, mut failure) =
            (&mut space.meaning.numbering, Vec::new(), None);
        for pair in states.windows(2) {
            space.forest.spend(16 * pair[0].len())?;
            let (row, arcs) = match successors(self.expander(), numbering, &pair[0]) {
                Ok(expanded) => expanded,
                Err(error) => {
                    failure = Some(error);
                    break;
                }
            };
            let target = numbering.row(pair[1].iter().copied().enumerate());
            let arc = (arcs.targets.chunks_exact(row.len()))
                .position(|own| Some(own) == target.as_deref());
            let arc = arc
                .ok_or_else(|| Diagnostic::internal("a step of a trace is no arc of the model"))?;
            transitions.push(arcs.transitions[arc]);
        }
        // The numbering has grown for every state by now, except for a start that has no step.
        let rows = states[..=transitions.len()].iter();
        let rows = Vec::from_iter(rows.map(|own| numbering.pack(own.iter().copied().enumerate())));
        let steps = transitions
            .into_iter()
            .zip(rows[1..].iter().map(Vec::as_slice));
        let mut trace = Trace::replay(
            self.model,
            &mut *self.model.replayer(),
            numbering,
            &rows[0],
            steps,
        )?;
        trace.loop_start = path.loop_start.filter(|_| failure.is_none());
        Ok((trace, failure))
    }

    /// Returns true if a state meets all the properties' conditions that have these numbers.
    fn test(
        &mut self,
        numbering: &mut Numbering,
        values: &[u64],
        numbers: impl IntoIterator<Item = usize>,
    ) -> std::result::Result<bool, Diagnostic> {
        let (row, arcs) = successors(self.expander(), numbering, values)?;
        let evaluator = match &mut self.evaluator {
            Some(evaluator) => evaluator,
            absent => {
                let (declarations, conditions) =
                    (&self.properties.declarations, self.properties.conditions());
                let evaluator =
                    ConditionEvaluator::new(self.model, declarations, conditions, CACHE_BYTES);
                absent.insert(evaluator.map_err(|mut errors| errors.swap_remove(0))?)
            }
        };
        let (batch, mut meets_all) = (Batch::new(numbering, &row, &arcs), true);
        evaluator.begin_batch(batch);
        for number in numbers {
            meets_all &= !evaluator
                .test(number, batch)
                .map_err(|error| error.diagnostic)?
                .is_empty();
        }
        Ok(meets_all)
    }
}
