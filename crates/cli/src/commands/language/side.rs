//! One of the two things that are compared: a model to be explored, or an automaton in a file.

mod choices;
mod files;

pub use choices::Choices;
pub use files::{SYMBOL_EXTENSION, label_rules};

use crate::Errors;
use crate::exploration::RunArgs;
use crate::shipment::Shipment;
use statefleet_analysis::{LanguageWishes, Lens, Observation, observe};
use statefleet_automata::Automaton;
use statefleet_coordinator::{Fleet, Job, Limits, Phase, Progress, Run, RunDirectory, StopReason};
use statefleet_model::Model;
use statefleet_render::Report;
use std::sync::Arc;
use std::time::Instant;
use tokio::sync::watch;

pub struct Side {
    pub name: String,
    pub parameters: Vec<(String, String)>,
    content: Content,
}

enum Content {
    Automaton(Automaton),
    Model(Box<Subject>),
}

struct Subject {
    shipment: Shipment,
    lens: Lens,
    directory: Option<RunDirectory>,
}

/// What both sides are worked on with.
#[derive(Clone)]
pub struct Setting<'a> {
    pub flags: &'a RunArgs,
    pub min_workers: usize,
    pub started: Instant,
    pub stop: watch::Receiver<bool>,
    pub progress: watch::Sender<Progress>,
}

impl Side {
    pub fn model(&self) -> Option<Arc<dyn Model>> {
        match &self.content {
            Content::Automaton(_) => None,
            Content::Model(subject) => Some(Arc::clone(&subject.shipment.model)),
        }
    }

    pub fn make_directory(&mut self, choices: &Choices) -> Result<(), Errors> {
        if let (Content::Model(subject), Some(path)) = (&mut self.content, choices.directory)
            && subject.directory.is_none()
        {
            let made = RunDirectory::open(path)?;
            if made.checkpoint().is_some() {
                // Another process has made it meanwhile.
                drop(made);
                *self = choices.load()?;
            } else {
                subject.directory = Some(made);
            }
        }
        Ok(())
    }

    /// There is an observation only if the report is of a complete run.
    pub async fn observe(
        self,
        fleet: &mut Fleet,
        wishes: LanguageWishes<'_>,
        setting: &Setting<'_>,
    ) -> (Report, Option<Observation>) {
        let (room, limits) = (
            setting.flags.cluster.room(),
            setting.flags.limits(setting.started),
        );
        let Subject {
            shipment: Shipment { model, bytes, .. },
            lens,
            directory,
        } = match self.content {
            Content::Model(subject) => *subject,
            Content::Automaton(automaton) => {
                let deadline = limits.time_limit.map(|limit| Instant::now() + limit);
                let beat = |stage, done, whole| {
                    let phase = Phase::analysing(stage, done, whole);
                    setting.progress.send_modify(|now| now.phase = phase);
                    match deadline {
                        _ if *setting.stop.borrow() => Err(StopReason::Signal),
                        Some(end) if Instant::now() >= end => Err(StopReason::TimeLimit),
                        _ => Ok(()),
                    }
                };
                let mut observed = Observation::of(&automaton, wishes.service, room, &beat);
                if let Ok(observation) = &mut observed {
                    observation.unminimised = Some(automaton);
                }
                let stop_reason = observed.as_ref().err().copied();
                return (
                    Report::without_search(&self.name, stop_reason),
                    observed.ok(),
                );
            }
        };
        let job = Job {
            model: Arc::clone(&model),
            model_bytes: bytes.into(),
            directory,
            home: None,
            questions: None,
            limits: Limits {
                min_workers: setting.min_workers,
                ..limits
            },
            stop: setting.stop.clone(),
            progress: setting.progress.clone(),
        };
        let mut run = match Run::open(fleet, job) {
            Ok(run) => run,
            Err(failure) => return (Report::of_errors(&[failure.diagnostic]), None),
        };
        let (answers, observed) = observe(&mut run, &lens, wishes, room).await;
        let (observation, halt) = match observed {
            Ok(observation) => (Some(observation), None),
            Err(halt) => (None, Some(halt)),
        };
        match run.close(halt) {
            Ok(outcome) => {
                let seconds = setting.started.elapsed().as_secs_f64();
                let report = Report::of_run(&self.name, model.outline(), outcome, answers, seconds);
                (report, observation)
            }
            Err(failure) => {
                let errors = [crate::verification::explained(failure)];
                let report = Report::of_errors(&errors).with_answers(answers);
                (report, None)
            }
        }
    }
}
