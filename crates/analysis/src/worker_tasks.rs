//! Has the workers do the tasks that do not fit in this process, and stores each result at once.

use crate::Answers;
use crate::context::Analysis;
use crate::distributed::DistributedAnalysis;
use crate::graph_tasks::GraphTasks;
use crate::progress::{Evidence, KeptVerdict};
use crate::stored_states::Result;
use statefleet_coordinator::EpochFailure;
use statefleet_graph::{Error, Refuted};
use statefleet_logic::{Condition, Fairness};

impl Analysis<'_, '_> {
    /// Each of `homes` is the index of a property, and the condition of its home space.
    pub async fn on_workers(
        &mut self,
        tasks: &GraphTasks<'_>,
        needs_components: bool,
        homes: &[(usize, &Condition)],
    ) -> Result<()> {
        let (checkpoint, declarations) =
            (self.run.checkpoint(), &self.options.properties.declarations);
        let has_one_initial = self.has_one_initial()?;
        let homes = Vec::from_iter(homes.iter().map(|&(index, home)| (self.key(index), home)));
        let (answers, arcs) = (&mut self.answers, &checkpoint.tally.arcs);
        // After the loss of a worker this starts again, and skips what it has stored.
        let analysed = self.run.analyse_graph(async |epoch| {
            let mut graph = DistributedAnalysis::new(epoch, &checkpoint).await?;
            let lacks_fairness = tasks.has_fairness && !answers.open_fairness(arcs).is_empty();
            match &answers.structure {
                None if needs_components => {
                    answers.structure = Some(graph.structure(has_one_initial).await?);
                    graph.keep(answers)?;
                }
                Some(known) if lacks_fairness => {
                    graph.find_cycles_again(known, has_one_initial).await?
                }
                _ => {}
            }
            for (key, home) in &homes {
                if answers.progress.verdict(key).is_some() {
                    continue;
                }
                let findings = graph.find_cut_off(declarations, home).await?;
                if findings.failing_state.is_some() {
                    return Ok(findings.failing_state);
                }
                let evidence = findings.get(0).cloned().map(Evidence::State);
                let (key, truth) = (key.clone(), evidence.is_none());
                answers.progress.keep_verdict(KeptVerdict {
                    key,
                    truth,
                    evidence,
                });
                graph.keep(answers)?;
            }
            if tasks.has_fairness {
                classify(&mut graph, answers, arcs).await?;
            }
            Ok(None)
        });
        let failing_state = analysed.await?;
        failing_state.map_or(Ok(()), |state| Err(Error::FailingState(state)))
    }
}

/// Finds the fairness of the transitions that still lack it.
async fn classify(
    graph: &mut DistributedAnalysis<'_, '_>,
    answers: &mut Answers,
    arcs: &[u64],
) -> Result<(), EpochFailure> {
    let open = answers.open_fairness(arcs);
    for (&transition, done) in open.iter().zip(arcs.len() - open.len()..) {
        graph.ignore(transition, done, arcs.len()).await?;
        let mut class = None;
        if !answers.progress.just.contains(&transition) {
            let is_unfair =
                answers.progress.refuted.get(transition as usize) == Some(&Refuted::Fair);
            class = graph
                .class_where_enabled()
                .await?
                .or(is_unfair.then_some(Fairness::Just));
            if class.is_none() {
                answers.progress.just.push(transition);
                graph.keep(answers)?;
            }
        }
        let class = match class {
            Some(class) => class,
            None => graph.class_of_just().await?,
        };
        answers.fairness[transition as usize] = Some(class);
        answers.progress.just.retain(|&other| other != transition);
        graph.keep(answers)?;
    }
    Ok(())
}
