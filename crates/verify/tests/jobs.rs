//! A job is plain data, and what an engine cannot do is refused by name.

use statefleet_diagnostics::ErrorKind;
use statefleet_results::Report;
use statefleet_verify::{
    Caller, Engine, Job, ModelInput, Overrides, Since, Source, Storage, Task, Wrapper,
};

fn counter(tokens: u32) -> Job {
    let text = format!("place P = {tokens}; transition Take {{ in P; }}");
    let source = Source::from_bytes("m.cnet".as_ref(), text.as_bytes(), Overrides::default());
    Job::new(ModelInput::Source(source.unwrap()))
}

/// Runs the job that comes back from JSON.
fn run(job: &Job) -> Report {
    let job = serde_json::from_str(&serde_json::to_string(job).unwrap()).unwrap();
    statefleet_verify::runtime()
        .unwrap()
        .block_on(statefleet_verify::run(job, Caller::default()))
}

#[test]
fn a_serialised_job_keeps_its_directory_and_its_wrappers() {
    let (folder, mut first, mut second) = (tempfile::tempdir().unwrap(), counter(3), counter(5));
    first.storage = Storage::Directory(folder.path().into());
    assert_eq!(run(&first).states, Some(4.into()));
    second.wrappers = vec![Wrapper::Since(Since::new(folder.path().into()))];
    let markings = run(&second).incremental.unwrap().markings;
    assert_eq!((markings.reused, markings.evaluated), (4, 2));
}

#[test]
fn an_engine_refuses_the_task_of_another() {
    for (engine, task, name) in [
        (Engine::Backward, Task::Check, "the backward search"),
        (
            Engine::Symbolic,
            Task::Explain(Vec::new()),
            "the symbolic engine",
        ),
        (Engine::Explicit, Task::Explain(Vec::new()), "the search"),
    ] {
        let error = run(&Job {
            engine,
            task,
            ..counter(1)
        })
        .errors
        .list
        .remove(0);
        assert!(
            error.kind == ErrorKind::Unsupported && error.message.starts_with(name),
            "{error}"
        );
    }
}
