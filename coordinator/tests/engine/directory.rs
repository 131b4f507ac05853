//! Damage to a run directory is named, and never changes the answer.

use crate::embedded::{AMPLE_BYTES, explore};
use crate::machine::{Answer, Machine};
use crate::{job, temporary_folder};
use statefleet_coordinator::{Fleet, Run, RunConfig, RunLimits};
use statefleet_diagnostics::{ErrorKind, Stage};
use statefleet_rundir::RunDirectory;
use std::collections::BTreeMap;
use std::fs;
use std::time::Duration;

#[test]
fn each_damaged_file_leads_to_an_earlier_checkpoint_or_an_error() {
    let (machine, answer) = Machine::random(&mut fastrand::Rng::with_seed(7), 1500);
    let original = temporary_folder();
    let [previous, last] = [400, 900].map(|most| {
        let limits = RunLimits {
            max_states: Some(most),
            ..RunLimits::default()
        };
        explore(&machine, original.path(), 1, AMPLE_BYTES, limits)
            .unwrap()
            .checkpoint
            .states
    });
    let files: BTreeMap<String, Vec<u8>> = (original.path().read_dir().unwrap().flatten())
        .map(|file| {
            (
                file.file_name().into_string().unwrap(),
                fs::read(file.path()).unwrap(),
            )
        })
        .filter(|(_, bytes)| !bytes.is_empty())
        .collect();
    let kind = |name: &str| name.split('-').next().unwrap().to_owned();
    let kinds = [
        "manifest",
        "manifest.previous",
        "model",
        "rest",
        "rest",
        "states",
        "states",
    ];
    assert!(
        files.keys().map(|name| kind(name)).take(7).eq(kinds),
        "{:?}",
        files.keys()
    );

    let mut endings = BTreeMap::new();
    for (name, bytes) in &files {
        let places = [0, 5, bytes.len() / 2, bytes.len() - 1];
        let truncated = places.map(|end| Some(bytes[..end].to_vec()));
        let flipped =
            places.map(|at| Some([&bytes[..at], &[bytes[at] ^ 4], &bytes[at + 1..]].concat()));
        for damaged in [None].into_iter().chain(truncated).chain(flipped) {
            let copy = temporary_folder();
            for (other, bytes) in &files {
                let content = if other == name {
                    damaged.as_ref()
                } else {
                    Some(bytes)
                };
                content.inspect(|content| fs::write(copy.path().join(other), content).unwrap());
            }
            let resumed_states =
                match explore(&machine, copy.path(), 2, AMPLE_BYTES, RunLimits::default()) {
                    Ok(outcome) => {
                        assert_eq!(Answer::from(&outcome.checkpoint), answer, "{name}");
                        Some(outcome.usage.resumed_states)
                    }
                    Err(error) => {
                        assert!(
                            error.kind == ErrorKind::Io && error.message.contains(name),
                            "{name}: {error}"
                        );
                        None
                    }
                };
            endings
                .entry(name.as_str())
                .or_insert_with(Vec::new)
                .push(resumed_states);
        }
    }
    let endings_of = |wanted: &str| {
        let of_kind = endings.iter().filter(|(name, _)| kind(name) == wanted);
        let mut all = Vec::from_iter(of_kind.map(|(name, endings)| {
            assert!(endings.iter().all(|ending| *ending == endings[0]), "{name}");
            endings[0]
        }));
        all.sort_unstable();
        all
    };
    assert_eq!(endings_of("manifest"), [Some(previous)]);
    assert_eq!(endings_of("manifest.previous"), [Some(last)]);
    assert_eq!(endings_of("rest"), [Some(previous), Some(last)]);
    assert_eq!(endings_of("model"), [None]);
    assert_eq!(endings_of("states"), [None, Some(previous)]);
}

#[test]
fn many_segments_move_to_an_index_and_garbage_is_removed() {
    let (machine, answer) = Machine::random(&mut fastrand::Rng::with_seed(7), 4000);
    let folder = temporary_folder();
    let named = |kind: &str| {
        let names = folder
            .path()
            .read_dir()
            .unwrap()
            .flatten()
            .map(|file| file.file_name());
        Vec::from_iter(names.filter(|name| name.to_str().unwrap().starts_with(kind)))
    };
    let limits = |max_states| RunLimits {
        max_states,
        checkpoint_every: Duration::ZERO,
        round_states: 8,
        ..RunLimits::default()
    };
    explore(&machine, folder.path(), 1, AMPLE_BYTES, limits(Some(2000))).unwrap();
    assert!(named("index-").len() > 1 && named("rest-").len() <= 2);

    let garbage = folder.path().join("states-0123456789abcdef-1-0-1.seg");
    let foreign = folder.path().join("states-of-the-union.seg");
    for path in [&garbage, &foreign] {
        fs::write(path, "bytes").unwrap();
    }
    let outcome = explore(&machine, folder.path(), 2, AMPLE_BYTES, limits(None)).unwrap();
    assert_eq!(Answer::from(&outcome.checkpoint), answer);
    assert!(outcome.usage.resumed_states >= 2000 && !garbage.exists() && foreign.exists());

    let written = |name: &_| {
        fs::metadata(folder.path().join(name))
            .unwrap()
            .modified()
            .unwrap()
    };
    let index = named("index-").into_iter().min_by_key(written).unwrap();
    fs::remove_file(folder.path().join(&index)).unwrap();
    let refusal = RunDirectory::open(folder.path()).err().unwrap();
    assert!(
        refusal.message.contains(index.to_str().unwrap()),
        "{refusal}"
    );
}

#[test]
fn a_directory_admits_one_coordinator() {
    let folder = temporary_folder();
    let first = RunDirectory::open(folder.path()).unwrap();
    let refusal = RunDirectory::open(folder.path()).err().unwrap();
    assert!(refusal.message.contains("in use"), "{refusal}");
    drop(first);
    assert!(RunDirectory::open(folder.path()).is_ok());
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let folder = temporary_folder();
    let mut manifest = b"statefleet run\n\x63\0\0\0anything".to_vec();
    manifest.extend(crc32fast::hash(&manifest).to_le_bytes());
    fs::write(folder.path().join("manifest"), &manifest).unwrap();
    let refusal = RunDirectory::open(folder.path()).err().unwrap();
    assert!(refusal.message.contains("has format 99"), "{refusal}");
    assert_eq!(fs::read(folder.path().join("manifest")).unwrap(), manifest);
}

#[test]
fn a_folder_keeps_its_own_file_of_a_run_directory_name() {
    let folder = temporary_folder();
    fs::write(folder.path().join("model.log"), "mine").unwrap();
    let refusal = RunDirectory::open(folder.path()).err().unwrap();
    assert!(refusal.message.contains("model.log"), "{refusal}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[tokio::test]
async fn a_lazy_directory_that_is_refused_keeps_its_files() {
    let (machine, _) = Machine::random(&mut fastrand::Rng::with_seed(7), 10);
    let (lazy_directory, unused) = (temporary_folder(), temporary_folder());
    let foreign = lazy_directory.path().join("manifest.txt");
    fs::write(&foreign, "kept").unwrap();
    let limits = RunLimits {
        time_limit: Some(std::time::Duration::ZERO),
        ..RunLimits::default()
    };
    let job = RunConfig {
        directory: None,
        lazy_directory: Some(lazy_directory.path().into()),
        ..job(&machine, RunDirectory::open(unused.path()).unwrap(), limits)
    };
    let failure = crate::search(&mut Fleet::default(), job).await.unwrap_err();
    assert!(failure.diagnostic.message.contains("manifest.txt"));
    assert!(foreign.exists());
}

#[tokio::test]
async fn a_time_limit_beyond_the_clock_is_no_limit() {
    let (machine, _) = Machine::random(&mut fastrand::Rng::with_seed(7), 10);
    let (folder, mut fleet) = (temporary_folder(), Fleet::default());
    let limits = RunLimits {
        time_limit: Some(std::time::Duration::MAX),
        ..RunLimits::default()
    };
    let job = job(&machine, RunDirectory::open(folder.path()).unwrap(), limits);
    let reporter = Run::open(&mut fleet, job).unwrap().reporter();
    assert_eq!(reporter.report(Stage::Arcs, 0, 1), Ok(()));
}
