//! An earlier sweep's results, and what differs from them.

use crate::Parameters;
use crate::directory::{BASELINE, JSON, SweepDirectory, failure, replace};
use crate::summary::{FIGURES, Summary};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use statefleet_diagnostics::Diagnostic;
use statefleet_render::units::count;
use statefleet_results::{Count, ExitCode, Outcome};
use statefleet_sys::files::{are_same, ignore_missing};
use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::{fmt, fs, io};

pub struct Baseline {
    pub(crate) name: String,
    pub(crate) time: String,
    pub(crate) cells: Vec<BaselineCell>,
    indices: HashMap<String, usize>,
}

#[derive(Deserialize)]
struct StoredResults {
    schema: u32,
    time: String,
    cells: Vec<BaselineCell>,
}

/// A cell is summarised as it is read, so that no more than one result is in memory.
#[derive(Deserialize)]
#[serde(from = "StoredCell")]
pub(crate) struct BaselineCell {
    pub id: String,
    pub parameters: Parameters,
    summary: Summary,
}

#[derive(Deserialize)]
struct StoredCell {
    id: String,
    parameters: Parameters,
    exit_code: Option<ExitCode>,
    result: Value,
    previous: Option<StoredResult>,
}

#[derive(Deserialize)]
struct StoredResult {
    exit_code: ExitCode,
    result: Value,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "what", rename_all = "kebab-case")]
pub(crate) enum Change {
    /// The baseline has no such cell.
    New,
    Outcome {
        before: Outcome,
        after: Outcome,
    },
    Figure {
        name: &'static str,
        #[serde(skip)]
        words: &'static str,
        before: Count,
        after: Count,
    },
    Property {
        name: String,
        before: Value,
        after: Value,
    },
    DeadTransitions {
        added: Vec<String>,
        removed: Vec<String>,
    },
    Bounds,
}

impl From<StoredCell> for BaselineCell {
    fn from(cell: StoredCell) -> Self {
        // The previous result comes first, so a cell that takes several nights is still compared
        // with its last answer.
        let summary = match cell.previous {
            Some(old) => Some(Summary::of(&old.result, old.exit_code)),
            None => cell.exit_code.map(|code| Summary::of(&cell.result, code)),
        };
        Self {
            id: cell.id,
            parameters: cell.parameters,
            summary: summary.unwrap_or_default(),
        }
    }
}

impl Baseline {
    /// `path` is a sweep directory, or a copy of its `results.json`.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let file = match path.is_dir() {
            true => path.join(JSON),
            false => path.to_owned(),
        };
        let unusable = |why: String| {
            let message = format!("cannot use {} as a baseline: {why}", file.display());
            Diagnostic::usage(message)
                .with_help("--baseline takes an earlier sweep's directory, or its results.json")
        };
        let opened = File::open(&file).map_err(|error| unusable(error.to_string()))?;
        let stored: StoredResults = serde_json::from_reader(BufReader::new(opened))
            .map_err(|error| unusable(error.to_string()))?;
        if stored.schema > statefleet_results::json::SCHEMA {
            return Err(unusable("a newer statefleet wrote it".into()));
        }
        let ids = stored.cells.iter().map(|cell| cell.id.clone());
        Ok(Self {
            name: path.display().to_string(),
            time: stored.time,
            indices: ids.zip(0..).collect(),
            cells: stored.cells,
        })
    }

    /// Times and memory never count, and figures only where both searches are complete.
    pub(crate) fn changes(&self, id: &str, now: &Summary) -> Vec<Change> {
        let Some(&index) = self.indices.get(id) else {
            return vec![Change::New];
        };
        let then = &self.cells[index].summary;
        let mut changes = Vec::new();
        if then.outcome != now.outcome {
            let (before, after) = (then.outcome, now.outcome);
            changes.push(Change::Outcome { before, after });
        }
        for (name, after) in &now.properties {
            let earlier = then.properties.iter().find(|(other, _)| other == name);
            let differing = earlier.filter(|(_, before)| before != after);
            changes.extend(differing.map(|(_, before)| Change::Property {
                name: name.clone(),
                before: before.clone(),
                after: after.clone(),
            }));
        }
        if then.is_complete && now.is_complete {
            changes.extend(changes_of_state_space(then, now));
        }
        changes
    }
}

fn changes_of_state_space(then: &Summary, now: &Summary) -> Vec<Change> {
    let mut changes = Vec::new();
    for (index, (_, name, words)) in FIGURES.into_iter().enumerate() {
        if let (Some(before), Some(after)) =
            (then.figures[index].clone(), now.figures[index].clone())
            && before != after
        {
            changes.push(Change::Figure {
                name,
                words,
                before,
                after,
            });
        }
    }
    let [added, removed] = [(now, then), (then, now)].map(|(one, other)| {
        let others: HashSet<_> = other.dead_transitions.iter().collect();
        let own = one.dead_transitions.iter();
        Vec::from_iter(own.filter(|name| !others.contains(name)).cloned())
    });
    if !(added.is_empty() && removed.is_empty()) {
        changes.push(Change::DeadTransitions { added, removed });
    }
    changes.extend((then.bounds != now.bounds).then_some(Change::Bounds));
    changes
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::New => f.write_str("new cell"),
            Self::Bounds => f.write_str("bounds differ"),
            Self::Outcome { before, after } => write!(f, "{} → {}", before.name(), after.name()),
            Self::Figure {
                words,
                before,
                after,
                ..
            } => write!(
                f,
                "{words} {} → {}",
                count(before.clone()),
                count(after.clone())
            ),
            Self::Property {
                name,
                before,
                after,
            } => {
                let [before, after] = [before, after].map(|value| match value {
                    Value::Null => "undecided".into(),
                    value => value.to_string(),
                });
                write!(f, "{name}: {before} → {after}")
            }
            Self::DeadTransitions { added, removed } => {
                let groups = [("now dead", added), ("no longer dead", removed)];
                let groups = groups.iter().filter(|(_, names)| !names.is_empty());
                let parts = groups.map(|(title, names)| format!("{title}: {}", names.join(", ")));
                f.write_str(&parts.collect::<Vec<_>>().join("; "))
            }
        }
    }
}

/// Says what a sweep's results are compared with.
pub enum BaselineChoice {
    /// The baseline is what the sweep's own directory holds when the sweep starts.
    Own,
    Other(Option<Baseline>),
}

impl BaselineChoice {
    /// The sweep's `directory` need not exist yet.
    pub fn read(baseline: Option<&Path>, directory: Option<&Path>) -> Result<Self, Diagnostic> {
        let both = baseline.zip(directory);
        if both.is_some_and(|(baseline, own)| are_same(baseline, own)) {
            return Ok(Self::Own);
        }
        baseline.map(Baseline::read).transpose().map(Self::Other)
    }
}

impl SweepDirectory {
    /// Returns the results as they stand, or as they stood before the starts that were interrupted.
    pub fn own_baseline(&self) -> Result<Option<Baseline>, Diagnostic> {
        let (copy, results) = (self.path().join(BASELINE), self.path().join(JSON));
        if !copy.exists() {
            if !results.exists() {
                return Ok(None);
            }
            replace(&copy, true, |out| {
                io::copy(&mut File::open(results)?, out).map(drop)
            })?;
        }
        match Baseline::read(&copy) {
            Ok(mut baseline) => {
                baseline.name = self.path().display().to_string();
                Ok(Some(baseline))
            }
            // Refusing would stop every later start, and only a start writes the results anew.
            Err(error) => {
                log::warn!("no changes are shown: {}", error.message);
                self.forget_own_baseline().map(|()| None)
            }
        }
    }

    /// Removes the copy of the results, once a start has ended and shown its changes.
    pub fn forget_own_baseline(&self) -> Result<(), Diagnostic> {
        let copy = self.path().join(BASELINE);
        ignore_missing(fs::remove_file(&copy)).map_err(failure(&copy))
    }
}
