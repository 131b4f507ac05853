//! One model on a fleet, from the search to the report. It prints nothing.

use crate::Errors;
use crate::questions::Questions;
use crate::shipment::Shipment;
use statefleet_analysis::{Room, Wishes, analyse};
use statefleet_coordinator::{Failure, Fleet, Job, Limits, Progress, Run, RunDirectory};
use statefleet_diagnostics::Diagnostic;
use statefleet_render::Report;
use std::path::{Path, PathBuf};
use std::time::Instant;
use tokio::sync::watch;

/// A model, and what is asked of it.
pub struct Subject {
    pub shipment: Shipment,
    pub directory: Option<RunDirectory>,
    pub wishes: Wishes,
    /// To be stored with the run, in place of any that it has.
    pub questions: Option<Questions>,
    /// Whether the text leaves out bounds and liveness.
    pub is_brief: bool,
    /// Whether `wishes` are others than those that `resume` would fulfil.
    pub asks_anew: bool,
}

pub struct Task {
    pub subject: Subject,
    /// For a subject without a directory: where to make one that stays, should it need one.
    pub home: Option<PathBuf>,
    pub limits: Limits,
    /// For the analysis, which this process does itself where that fits.
    pub room: Room,
    pub started: Instant,
    pub stop: watch::Receiver<bool>,
    pub progress: watch::Sender<Progress>,
}

impl Subject {
    /// Fails if a question does not fit the model. Also returns the warnings about them.
    pub fn new(
        shipment: Shipment,
        directory: Option<RunDirectory>,
        questions: Questions,
    ) -> Result<(Self, Vec<Diagnostic>), Errors> {
        let wishes = questions.wishes(Some(&shipment.source), &*shipment.model)?;
        let warnings = wishes.check(&*shipment.model)?;
        let questions = Some(questions);
        Ok((
            Self {
                shipment,
                directory,
                wishes,
                questions,
                is_brief: false,
                asks_anew: false,
            },
            warnings,
        ))
    }
}

/// As a shell needs it.
pub fn quoted(word: &str) -> String {
    // Such as `N=4`, which shlex would quote.
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=:".contains(c);
    match shlex::try_quote(word) {
        Ok(quoted) if word.is_empty() || !word.chars().all(is_plain) => quoted.into_owned(),
        _ => word.to_owned(),
    }
}

pub fn resume_command(directory: &Path) -> String {
    format!("statefleet resume {}", quoted(&directory.to_string_lossy()))
}

/// Errors are reports too. Parts of the work are done on the calling thread.
pub async fn verify(fleet: &mut Fleet, task: Task) -> Report {
    let Subject {
        shipment,
        directory,
        wishes,
        questions,
        is_brief,
        ..
    } = task.subject;
    let Shipment {
        source,
        model,
        bytes,
    } = shipment;
    let name = source.file_name().to_owned();
    drop(source);
    let job = Job {
        model: model.clone(),
        model_bytes: bytes.into(),
        directory,
        home: task.home,
        questions: questions.as_ref().map(Questions::to_bytes),
        limits: task.limits,
        stop: task.stop,
        progress: task.progress,
    };
    let mut run = match Run::open(fleet, job) {
        Ok(run) => run,
        Err(failure) => return Report::of_errors(&[explained(failure)]),
    };
    let (answers, halt) = analyse(&mut run, &wishes, task.room).await;
    match run.close(halt) {
        Ok(outcome) => Report::of_run(
            &name,
            model.outline(),
            outcome,
            answers,
            task.started.elapsed().as_secs_f64(),
        )
        .brief(is_brief),
        Err(failure) => Report::of_errors(&[explained(failure)]).with_answers(answers),
    }
}

pub fn explained(
    Failure {
        mut diagnostic,
        directory,
    }: Failure,
) -> Diagnostic {
    if let Some(directory) = &directory {
        let help = diagnostic.help.map_or(String::new(), |help| help + "; ");
        diagnostic.help = Some(format!("{help}go on with: {}", resume_command(directory)));
    }
    diagnostic
}
