//! Compiles a job's model and questions, and opens its run directory.

use crate::description::CompiledModel;
use crate::job::unsupported;
use crate::{Caller, Engine, Event, Job, ModelInput, Questions, Storage, Task, description};
use bytes::Bytes;
use statefleet_analysis::{AnalysisOptions, Depth, ListingOptions};
use statefleet_coordinator::RunModel;
use statefleet_diagnostics::shell::{quoted, resume_command};
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_formats::Source;
use statefleet_model::{Backend, Model, PlaceStorage};
use statefleet_rundir::RunDirectory;
use std::path::{Path, PathBuf};
use std::sync::Arc;

type Result<T> = std::result::Result<T, Vec<Diagnostic>>;

/// A model that is ready to be searched.
pub struct Subject {
    pub name: String,
    parameters: Vec<String>,
    pub model: Arc<dyn Model>,
    /// The run directory keeps the model as these bytes.
    pub bytes: Bytes,
    pub directory: Option<RunDirectory>,
    /// A run without a directory makes one here, should it need one.
    pub lazy_directory: Option<PathBuf>,
    /// These replace the questions that the run directory has.
    pub questions: Option<Questions>,
    pub is_brief: bool,
    pub has_new_questions: bool,
}

impl Subject {
    fn in_memory(model: Arc<dyn Model>, directory: Option<RunDirectory>) -> Self {
        Self {
            name: String::new(),
            parameters: Vec::new(),
            model,
            bytes: "a model in memory".into(),
            directory,
            lazy_directory: None,
            questions: None,
            is_brief: false,
            has_new_questions: false,
        }
    }

    pub fn new(compiled: CompiledModel, directory: Option<RunDirectory>) -> Self {
        Self {
            name: compiled.source.file_name().to_owned(),
            parameters: description::parameters(&compiled.source),
            bytes: compiled.bytes,
            ..Self::in_memory(compiled.model, directory)
        }
    }

    pub fn plain_model(&self) -> RunModel {
        RunModel {
            model: self.model.clone(),
            bytes: self.bytes.clone(),
        }
    }

    /// Returns true if the directory holds a run of the symbolic engine.
    pub fn is_symbolic(&self) -> bool {
        self.directory
            .as_ref()
            .is_some_and(RunDirectory::is_symbolic)
    }

    pub fn announce(&self, caller: &Caller) {
        (caller.on_event)(Event::Loaded {
            model: self.name.clone(),
            parameters: self.parameters.clone(),
        });
    }

    /// Makes the directory if there is none yet. This comes last, so that a faulty model or question
    /// leaves none behind. Returns false if another process has begun a run there meanwhile.
    pub fn make_directory(&mut self, storage: &Storage) -> Result<bool> {
        // The job may have ended meanwhile, without waiting for this.
        interrupt::check()?;
        match storage {
            Storage::Cell {
                path,
                is_lazy: true,
            } => self.lazy_directory = Some(path.clone()),
            Storage::Cell { path, .. } | Storage::Directory(path) if self.directory.is_none() => {
                return Ok(self
                    .directory
                    .insert(RunDirectory::open(path)?)
                    .checkpoint()
                    .is_none());
            }
            _ => {}
        }
        Ok(true)
    }
}

pub fn for_questions(
    input: ModelInput,
    job: &Job,
    caller: &Caller,
) -> Result<(Subject, AnalysisOptions)> {
    let source = match (input, &job.task) {
        (ModelInput::Stored, _) => return stored(job, caller),
        (_, Task::Report(_)) => {
            return Err(unsupported("a report", "any model but that of a stored run").into());
        }
        (ModelInput::InMemory(model, properties), _) => {
            let mut subject = Subject::in_memory(model, None);
            let mut options = job.questions.analysis_options(None, &*subject.model)?;
            options
                .properties
                .declarations
                .extend(properties.declarations);
            options.properties.list.extend(properties.list);
            // Nothing tells whether a stored run is of the same model.
            if !subject.make_directory(&job.storage)?
                || subject
                    .lazy_directory
                    .as_ref()
                    .is_some_and(|path| path.exists())
            {
                return Err(unsupported("a model in memory", "a stored run").into());
            }
            return Ok((subject, options));
        }
        (input, _) => job.questions.fit(input.into_source()?),
    };
    loop {
        let (compiled, directory) = open(&source, (job.engine, job.backend), &job.storage, caller)?;
        let earlier = directory.as_ref().map(Questions::of_run).transpose()?;
        let dropped = earlier.unwrap_or_default().missing_from(&job.questions);
        let (mut subject, options) = ask(compiled, directory, job.questions.clone(), caller)?;
        if !dropped.is_empty() && matches!(job.storage, Storage::Directory(_)) {
            log::warn!(
                "this run is no longer checked for {}: `check` replaces a run's requirements, and `resume` keeps them",
                dropped.join(", ")
            );
        }
        if subject.make_directory(&job.storage)? {
            return Ok((subject, options));
        }
    }
}

/// Opens the run directory if it exists, and compiles `source` with the plan of the run in it.
pub fn open(
    source: &Source,
    (engine, backend): (Engine, Backend),
    storage: &Storage,
    caller: &Caller,
) -> Result<(CompiledModel, Option<RunDirectory>)> {
    let (mut directory, is_cell) = (None, matches!(storage, Storage::Cell { .. }));
    if let Some(path) = storage.path().filter(|path| RunDirectory::is_there(path)) {
        let afresh = format!("to start this cell afresh, remove {}", path.display());
        let opened = RunDirectory::open(path).map_err(|error| {
            if is_cell {
                error.with_help(afresh)
            } else {
                error
            }
        })?;
        if let Some(stored) = opened.model_bytes()? {
            let (earlier, plan) = description::decode(&stored)?;
            let mut differences = earlier.differences(source);
            let made_by = if opened.is_symbolic() {
                Engine::Symbolic
            } else {
                Engine::Explicit
            };
            differences.extend((made_by != engine).then(|| {
                format!(
                    "it was made by --engine {}, and this is the {} engine",
                    made_by.name(),
                    engine.name()
                )
            }));
            if differences.is_empty() {
                let misreadings = earlier.misreadings();
                if misreadings.is_empty() {
                    let compiled = CompiledModel::new(earlier, backend, Some(&plan))?;
                    let stored = PlaceStorage::summary(compiled.model.outline().storage.iter());
                    if backend != Backend::Auto && backend.name() != stored && !is_cell {
                        log::warn!(
                            "--backend applies to new runs only: this one keeps its storage, which is `{stored}`"
                        );
                    }
                    return Ok((compiled, Some(opened)));
                } else if !is_cell {
                    return Err(cannot_continue(misreadings, path));
                }
            } else if !is_cell {
                let message = format!(
                    "{} holds a different run: {}",
                    path.display(),
                    differences.join("; ")
                );
                let help = format!(
                    "choose another --dir, or finish that run with: {}",
                    resume_command(path)
                );
                return Err(Diagnostic::usage(message).with_help(help).into());
            }
        }
        if is_cell {
            RunDirectory::discard(path)?;
        } else {
            directory = Some(opened);
        }
    }
    let mut compiled = match engine {
        Engine::Symbolic => CompiledModel::for_diagrams(source.clone(), backend)?,
        _ => CompiledModel::new(source.clone(), backend, None)?,
    };
    caller.warn(std::mem::take(&mut compiled.warnings));
    Ok((compiled, directory))
}

/// Type-checks the questions, which the run will keep.
fn ask(
    compiled: CompiledModel,
    directory: Option<RunDirectory>,
    questions: Questions,
    caller: &Caller,
) -> Result<(Subject, AnalysisOptions)> {
    let options = questions.analysis_options(Some(&compiled.source), &*compiled.model)?;
    caller.warn(options.check(&*compiled.model)?);
    Ok((
        Subject {
            questions: Some(questions),
            ..Subject::new(compiled, directory)
        },
        options,
    ))
}

fn stored(job: &Job, caller: &Caller) -> Result<(Subject, AnalysisOptions)> {
    let path = job
        .storage
        .path()
        .ok_or_else(|| Diagnostic::usage("the job has neither a model nor a run directory"))?;
    let directory = RunDirectory::open_existing(path)?;
    let mut questions = Questions::of_run(&directory)?;
    let compiled = CompiledModel::from_bytes(&directory.model_bytes()?.unwrap_or_default())?;
    let misreadings = compiled.source.misreadings();
    if let Task::Report(listing) = &job.task {
        caller.warn(misreadings.into_iter().map(of_misread_run).collect());
        return look_back(compiled, directory, questions, listing, job, caller);
    } else if !misreadings.is_empty() {
        return Err(cannot_continue(misreadings, path));
    }
    questions.add(job.questions.clone());
    ask(compiled, Some(directory), questions, caller)
}

fn of_misread_run(misreading: Diagnostic) -> Diagnostic {
    let message = format!(
        "this run's results are of another net, since the release that made it misread the model: {}",
        misreading.message
    );
    let warning = Diagnostic {
        message,
        ..misreading
    };
    warning.with_help("check the model again, in a new run directory")
}

fn cannot_continue(misreadings: Vec<Diagnostic>, path: &Path) -> Vec<Diagnostic> {
    let (shown, word) = (path.display(), quoted(&path.to_string_lossy()));
    let errors = misreadings.into_iter().map(|Diagnostic { message, position, .. }| {
        let message = format!("the run in {shown} must start again, since the release that made it misread the model: {message}");
        let help = format!("check the model with another --dir; `statefleet report {word}` still shows this run");
        Diagnostic { position, ..Diagnostic::usage(message).with_help(help) }
    });
    errors.collect()
}

/// Prepares questions to a stored run, which neither searches on nor keeps them.
fn look_back(
    compiled: CompiledModel,
    directory: RunDirectory,
    stored: Questions,
    listing: &ListingOptions,
    job: &Job,
    caller: &Caller,
) -> Result<(Subject, AnalysisOptions)> {
    let (asked, model) = (&job.questions, &*compiled.model);
    // With nothing new to answer, this is the report that the run itself was asked for.
    let repeats_the_run = !asked.has_properties() && listing.is_empty() && job.exports.is_empty();
    let mut questions = if repeats_the_run {
        stored.clone()
    } else {
        stored.settings()
    };
    questions.add(asked.clone());
    let mut options =
        questions.analysis_options(repeats_the_run.then_some(&compiled.source), model)?;
    if !questions.has_property_files() {
        // New predicates may use the functions of the run's own property files.
        options.properties.declarations = stored
            .analysis_options(None, model)?
            .properties
            .declarations;
    }
    let is_brief = !repeats_the_run && asked.analysis.is_none();
    options.depth = is_brief.then_some(Depth::Basic).or(options.depth);
    (options.is_read_only, options.listing) = (true, listing.clone());
    caller.warn(options.check(model)?);
    let has_new_questions = !repeats_the_run || asked.analysis.is_some();
    Ok((
        Subject {
            is_brief,
            has_new_questions,
            ..Subject::new(compiled, Some(directory))
        },
        options,
    ))
}
