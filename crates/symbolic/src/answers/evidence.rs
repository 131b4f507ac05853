//! Gives verdicts and failures their traces, and decides which of those a run owes its user.

use super::paths::Path;
use super::traces::Built;
use super::{Answers, Decision, Inquiry};
use crate::budget::{Abort, Result, unless_too_costly};
use crate::forest::Set;
use statefleet_diagnostics::{Diagnostic, Interrupt, Stage, StopReason};
use statefleet_logic::{CheckedFormula, Condition, Property};

/// What a trace for a property is to be made from.
pub enum Evidence<'a> {
    /// These states meet the condition.
    Goal(&'a Condition, Set),
    Formula(CheckedFormula<'a, Set>),
}

/// Each has the index of its property.
pub type Witnesses<'a> = Vec<(usize, Evidence<'a>)>;

impl Inquiry<'_> {
    /// Does work that a run owes its user even after its time limit.
    pub(super) fn with_overtime<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let budget = &mut self.space.forest.budget;
        let had_overtime = std::mem::replace(&mut budget.has_overtime, true);
        let step_limit = std::mem::replace(&mut budget.step_limit, u64::MAX);
        let result = Interrupt::current().without_deadline().scope(|| work(self));
        let budget = &mut self.space.forest.budget;
        (budget.has_overtime, budget.step_limit) = (had_overtime, step_limit);
        result
    }

    fn path_to(&mut self, goal: &Set) -> Result<Path> {
        self.paths.nearest(self.space, goal)
    }

    pub(super) fn attach_traces(
        &mut self,
        evidence: &[(usize, Evidence)],
        answers: &mut Answers,
    ) -> Result<()> {
        for (done, (index, found)) in evidence.iter().enumerate() {
            self.report(Stage::Traces, done, evidence.len());
            let (property, verdict) = (
                &self.race.questions.properties.list[*index],
                &mut answers.verdicts[*index],
            );
            if verdict.trace.is_some() {
                continue;
            }
            let is_owed = property.is_required
                && (matches!(found, Evidence::Goal(..))
                    || verdict.decision == Some(Decision::Truth(false)));
            let built = match is_owed {
                true => self.trace(property, found)?,
                false => self
                    .if_affordable(|own| own.trace(property, found))?
                    .flatten(),
            };
            match built {
                Some((trace, Some(failure))) => {
                    // The nearest way has led through a failing state that the search had not found.
                    (verdict.decision, answers.trace_to_failure) = (None, Some(trace));
                    return Err(failure.into());
                }
                built => verdict.trace = built.map(|(trace, _)| trace),
            }
        }
        Ok(())
    }

    fn trace(&mut self, property: &Property, evidence: &Evidence) -> Result<Option<Built>> {
        let (path, goal) = match evidence {
            Evidence::Goal(condition, goal) => (
                Some(self.path_to(goal)?),
                Some((*condition, property.kind.name)),
            ),
            Evidence::Formula(checked) => (
                self.paths.witness(self.space, &self.reached, checked)?,
                None,
            ),
        };
        path.map(|path| self.traces.build(self.space, &path, goal))
            .transpose()
    }

    /// Does work that no verdict depends on, unless it needs too many steps or too much memory.
    fn if_affordable<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let allowance = self.space.forest.budget.allow(self.optional_steps);
        let result = (self.optional_steps > 0).then(|| work(self));
        self.optional_steps = self.space.forest.budget.end(allowance);
        result.map_or(Ok(None), unless_too_costly)
    }

    /// Ends the run at the nearest failing state, unless a decisive violation is as near. Only the
    /// violations that are as near keep their verdicts.
    pub(super) fn fail(
        &mut self,
        violations: &[(usize, Evidence)],
        answers: &mut Answers,
    ) -> Result<()> {
        let (questions, failing) = (self.race.questions, self.conditions.failing.clone());
        let (to_failure, mut nearer) = (self.path_to(&failing)?, Vec::new());
        for (index, evidence) in violations {
            if let Evidence::Goal(condition, goal) = evidence
                && self.path_to(goal)?.states.len() <= to_failure.states.len()
            {
                answers.verdicts[*index].decision = Some(Decision::Truth(false));
                nearer.push((*index, Evidence::Goal(condition, goal.clone())));
            }
        }
        self.attach_traces(&nearer, answers)?;
        let mut violated = nearer.iter().map(|own| &questions.properties.list[own.0]);
        if violated.any(|own| questions.decisive(own).is_some()) {
            return Err(Abort::Stopped(StopReason::Violation));
        }
        let (trace, failure) = self.traces.build_to_failure(self.space, &to_failure)?;
        answers.trace_to_failure = Some(trace);
        Err(failure
            .unwrap_or_else(|| Diagnostic::internal("a failure does not replay"))
            .into())
    }
}
