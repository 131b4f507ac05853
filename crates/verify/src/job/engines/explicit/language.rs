//! Finds a model's language, and compares it with that of a service.

use super::search::{Search, start_workers};
use super::side::{Loaded, Side};
use crate::cluster::Cluster;
use crate::job::unsupported;
use crate::{Caller, Event, Job, LanguageTask, ModelFile, ModelInput, Storage};
use statefleet_analysis::{LanguageOptions, observe, observe_automaton};
use statefleet_diagnostics::{Diagnostic, Phase};
use statefleet_results::{LanguageResult, Observation, Report, ServiceLanguage};
use statefleet_sys::files;

type Result<T> = std::result::Result<T, Vec<Diagnostic>>;

pub async fn run(
    input: ModelInput,
    task: &LanguageTask,
    job: &Job,
    caller: &Caller,
) -> Result<Report> {
    let ModelInput::File(file) = input else {
        return Err(unsupported("a language", "a model that is not in a file").into());
    };
    if !job.wrappers.is_empty() || job.questions.has_properties() || !job.exports.is_empty() {
        return Err(unsupported(
            "a language",
            "wrappers, requirements or exports of the graph",
        )
        .into());
    }
    let (name, shared, storage) = (files::name(&file.path), task.clone(), job.storage.clone());
    let listener = caller.listener();
    let (model, service) = match caller
        .prepare(move || load(file, &shared, &storage, &listener))
        .await?
    {
        Ok(loaded) => loaded,
        Err(reason) => return Ok(Report::unless_stopped(Some(reason))),
    };
    match &model {
        Loaded::Model(subject, _) => subject.announce(caller),
        Loaded::Automaton(_) => (caller.on_event)(Event::Loaded {
            model: name.clone(),
            parameters: Vec::new(),
        }),
    }

    let mut result = LanguageResult {
        listed_sequences: task.listed_sequences,
        examples: task.examples,
        ..LanguageResult::default()
    };
    let comparing = caller.follow(async |progress| {
        let search = Search::new(job, caller, progress);
        if let Some((loaded, file)) = service {
            let name = files::name(&file.path);
            let options = LanguageOptions {
                name: &name,
                ..LanguageOptions::default()
            };
            let (report, observation) = find(loaded, options, search.clone(), true).await?;
            let Some(Observation { language, .. }) = observation else {
                result.is_of_service = true;
                return Ok(report);
            };
            result.service = Some(ServiceLanguage {
                name,
                parameters: file.overrides.set,
                language,
            });
        }
        let options = LanguageOptions {
            service: result.service.as_ref().map(|service| &service.language),
            most_traces: task.examples,
            name: &name,
            keeps_unminimised: task.keeps_unminimised,
        };
        let (report, observation) = find(model, options, search, false).await?;
        result.observation = observation;
        Result::Ok(report)
    });
    let report = comparing.await?;
    Ok(Report {
        language: Some(result),
        ..report
    })
}

/// Returns the model, and the service with its file. The faults of both are found before any
/// directory is made.
fn load(
    file: ModelFile,
    task: &LanguageTask,
    storage: &Storage,
    caller: &Caller,
) -> Result<(Loaded, Option<(Loaded, ModelFile)>)> {
    let (own, service) = sides(file, task, storage)?;
    let model = own.load(caller)?;
    let service = match service {
        Some(side) => Some((side.make_directory(side.load(caller)?, caller)?, side.file)),
        None => None,
    };
    Ok((own.make_directory(model, caller)?, service))
}

fn sides<'a>(
    file: ModelFile,
    task: &'a LanguageTask,
    storage: &Storage,
) -> Result<(Side<'a>, Option<Side<'a>>)> {
    let mut own = Side {
        file,
        prefix: "--",
        options: &task.observation,
        storage: storage.clone(),
    };
    let Some(service) = &task.service else {
        return Ok((own, None));
    };
    if storage
        .path()
        .zip(service.directory.as_ref())
        .is_some_and(|(own, other)| files::are_same(own, other))
    {
        return Err(Diagnostic::usage("--dir and --against-dir name the same directory").into());
    }
    let file = ModelFile {
        path: service.path.clone(),
        use_folders: own.file.use_folders.clone(),
        ..ModelFile::default()
    };
    let mut other = Side {
        file,
        prefix: "--against-",
        options: &service.observation,
        storage: Storage::at(service.directory.clone()),
    };
    own.share_parameters(&mut other);
    let set = &mut other.file.overrides.set;
    set.retain(|(name, _)| service.set.iter().all(|(own, _)| own != name));
    set.extend(service.set.iter().cloned());
    Ok((own, Some(other)))
}

/// There is an observation only if the report is of a complete run.
async fn find(
    loaded: Loaded,
    options: LanguageOptions<'_>,
    mut search: Search<'_>,
    is_service: bool,
) -> Result<(Report, Option<Observation>)> {
    let (job, caller, own_resources) = (
        search.job,
        search.caller,
        search.job.resources.for_analysis(),
    );
    let (subject, rules) = match loaded {
        Loaded::Model(subject, rules) => (*subject, rules),
        Loaded::Automaton(automaton) => {
            let on_progress = |stage, done, whole| {
                search
                    .progress
                    .send_modify(|now| now.phase = Phase::analysing(stage, done, whole));
                caller.stop_reason(job.limits.time).map_or(Ok(()), Err)
            };
            let observed =
                observe_automaton(&automaton, options.service, own_resources, &on_progress);
            let mut report = Report::unless_stopped(observed.as_ref().err().copied());
            report.model = options.name.to_owned();
            return Ok((
                report,
                observed.ok().map(|found| Observation {
                    unminimised: Some(automaton),
                    ..found
                }),
            ));
        }
    };
    // A service is small beside its protocol, so it needs no cluster.
    let mut cluster = if is_service {
        search.min_workers = 1;
        Cluster::embedded(&job.resources.each_worker, subject.model.clone())
    } else {
        start_workers(job, caller, &subject.model).await?
    };
    let (model, mut observation) = (subject.plain_model(), None);
    let work = async |run: &mut statefleet_coordinator::Run<'_>| {
        let (answers, observed) = observe(run, &rules, options, own_resources).await;
        (
            answers,
            observed.map(|found| observation = Some(found)).err(),
        )
    };
    let (report, _) = search
        .run(&mut cluster.fleet, subject, model, None, work)
        .await;
    cluster.close().await;
    let has_figures = report.run.is_some();
    Ok((report, observation.filter(|_| has_figures)))
}
