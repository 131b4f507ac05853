//! From a complete binding to its occurrence: the tokens that it gives, or how it fails.

use super::{BindingSearch, Branch, Occurrence, SearchContext};
use crate::coloured::checker::diagnostic;
use crate::coloured::schema::{Binding, name_binding};
use statefleet_cpnml as ml;
use statefleet_diagnostics::{Diagnostic, ErrorKind};

/// Describing a failure costs as much as trying so many values.
const FAILURE_WORK: u64 = 50;

impl BindingSearch {
    pub(super) fn occur(
        &mut self,
        context: &SearchContext,
        branch: Branch,
    ) -> Result<(), Diagnostic> {
        self.count_try(context)?;
        let (takes, gives) = (self.found.takes.len(), self.found.gives.len());
        self.tried += self.demands.len() as u64;
        if !self.take(context) {
            return Ok(());
        }
        self.found.reads_untaken |= branch.reads_untaken;
        let failure = match branch.raised {
            Some(error) => Some(diagnostic(&context.net.sources, error)),
            None => self.give(context).err(),
        };
        let failure = failure.map(|failure| self.in_binding(context, failure));
        if let Some(failure) = &failure {
            if failure.kind == ErrorKind::Limit {
                return Err(failure.clone());
            }
            self.tried += FAILURE_WORK;
            self.found.gives.truncate(gives);
        }
        if self.names_bindings {
            self.found.bindings.push(self.binding(context));
        }
        if self.keeps_values {
            let variables = context.transition.schema.variables.iter();
            let values = variables.map(|variable| self.evaluator.value(variable).cloned());
            self.found.values.push(values.collect());
        }
        self.found.occurrences.push(Occurrence {
            takes: takes..self.found.takes.len(),
            gives: gives..self.found.gives.len(),
            failure: failure.map(Box::new),
        });
        Ok(())
    }

    /// Runs the code segment and evaluates the output arcs.
    fn give(&mut self, context: &SearchContext) -> Result<(), Diagnostic> {
        let (schema, evaluator) = (&context.transition.schema, &mut self.evaluator);
        let located = |error| diagnostic(&context.net.sources, &error);
        if let Some(code) = &schema.code {
            evaluator.run(code).map_err(located)?;
        }
        let delay = schema.delay.as_ref().map(|delay| evaluator.delay(delay));
        let delay = delay.transpose().map_err(located)?;
        for output in &schema.outputs {
            let number = context.transition.places[output.place];
            let place = &context.net.places[number];
            self.tokens.clear();
            for term in &output.terms {
                evaluator.term(term, &mut self.tokens).map_err(located)?;
            }
            self.tried += 1 + self.tokens.len() as u64;
            for mut token in self.tokens.drain(..) {
                if !evaluator.legal(&place.set, &token.value).map_err(located)? {
                    let (colour, set) = (place.set.show(&token.value), place.set.name());
                    let message = format!(
                        "{colour} is not in colour set {set} of place {}",
                        place.name
                    );
                    return Err(output.text.error(ErrorKind::Evaluation, message));
                }
                token.stamp = place.time.and(token.stamp.or(context.clock));
                if let (Some(stamp), Some(delay)) = (&mut token.stamp, delay) {
                    let message = "the time stamp overflows";
                    let overflow = || output.text.error(ErrorKind::Evaluation, message);
                    *stamp = stamp.checked_add(delay).ok_or_else(overflow)?;
                }
                self.found.gives.push((number, token));
            }
        }
        Ok(())
    }

    /// An evaluation that passed a limit ends the search, as going on could repeat it many
    /// times.
    pub(super) fn unless_limit(
        &self,
        context: &SearchContext,
        error: ml::Error,
    ) -> Result<ml::Error, Diagnostic> {
        match error.kind {
            ml::ErrorKind::Limit => {
                Err(self.in_binding(context, diagnostic(&context.net.sources, &error)))
            }
            _ => Ok(error),
        }
    }

    fn binding(&self, context: &SearchContext) -> Binding {
        let schema = &context.transition.schema;
        schema.binding(schema.variables.iter().map(|v| self.evaluator.value(v)))
    }

    fn in_binding(&self, context: &SearchContext, mut error: Diagnostic) -> Diagnostic {
        error.message += &format!(", in transition {}", context.transition.name);
        name_binding(&mut error, &self.binding(context));
        error
    }
}
