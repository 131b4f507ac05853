//! The files that a model loads with `use`: found on disk once, and from then on carried along.

use crate::decode::{Convention, decode, read_bytes, unreadable};
use crate::limits;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_petri::description::Library;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UsedFile {
    /// Relative to the folder in which it was found.
    pub name: String,
    pub content: String,
}

/// By the path as the model spells it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UsedFiles(pub BTreeMap<String, UsedFile>);

impl Library for UsedFiles {
    fn load(&self, path: &str) -> Result<Text, Diagnostic> {
        let file = self.0.get(path).ok_or_else(|| {
            Diagnostic::new(ErrorKind::Usage, "it is not in the model's folder")
                .with_help("put the file beside the model, or name its folder with --use-dir; links that lead out of a folder are not followed")
        })?;
        Ok(Text::whole(&*file.name, &*file.content))
    }
}

/// Reads from some folders and nowhere else, and remembers what it read.
#[derive(Debug)]
pub struct Folders {
    /// Without symbolic links.
    roots: Vec<PathBuf>,
    found: Mutex<Found>,
}

#[derive(Debug, Default)]
struct Found {
    files: UsedFiles,
    bytes: usize,
    /// The first file that is there but could not be taken.
    failure: Option<Diagnostic>,
}

impl Folders {
    pub fn new<'a>(folders: impl Iterator<Item = &'a Path>) -> Result<Self, Diagnostic> {
        let roots = folders.map(|folder| {
            folder.canonicalize().map_err(|error| {
                Diagnostic::new(
                    ErrorKind::Usage,
                    format!("cannot open the folder {}: {error}", folder.display()),
                )
            })
        });
        Ok(Self {
            roots: roots.collect::<Result<_, _>>()?,
            found: Mutex::default(),
        })
    }

    pub fn take_files(&self) -> Result<UsedFiles, Diagnostic> {
        let found = std::mem::take(&mut *self.found.lock().expect("no loader panics"));
        found.failure.map_or(Ok(found.files), Err)
    }

    /// Tries ever shorter tails of `path`, since it is often a path on the author's machine.
    fn find(&self, path: &str) -> Option<(String, PathBuf)> {
        const MOST_PARTS: usize = 32;
        let parts = path
            .rsplit(['/', '\\'])
            .filter(|part| !matches!(*part, "" | "."));
        let mut parts: Vec<&str> = parts
            .take_while(|part| *part != ".." && !part.contains(':'))
            .take(MOST_PARTS)
            .collect();
        parts.reverse();
        let tails = (0..parts.len()).map(|first| &parts[first..]);
        tails
            .flat_map(|tail| self.roots.iter().map(move |root| (root, tail)))
            .find_map(|(root, tail)| {
                let file = tail
                    .iter()
                    .try_fold(root.clone(), |folder, part| entry(&folder, part))?;
                let file = file.canonicalize().ok()?;
                let is_inside = self.roots.iter().any(|root| file.starts_with(root));
                (is_inside && file.is_file()).then(|| (tail.join("/"), file))
            })
    }
}

/// The entry `name` of `folder`, or else the only one that Windows would take for it.
fn entry(folder: &Path, name: &str) -> Option<PathBuf> {
    let exact = folder.join(name);
    if exact.exists() {
        return Some(exact);
    }
    let mut alike = folder
        .read_dir()
        .ok()?
        .flatten()
        .filter(|entry| entry.file_name().eq_ignore_ascii_case(name));
    alike
        .next()
        .filter(|_| alike.next().is_none())
        .map(|entry| entry.path())
}

impl Found {
    fn add(&mut self, path: &str, name: String, file: &Path) -> Result<(), Diagnostic> {
        let bytes = read_bytes(file).map_err(|error| unreadable(&name, error))?;
        self.bytes += bytes.len();
        if self.bytes > limits::FILE_BYTES || self.files.0.len() >= limits::USED_FILES {
            let (files, mebibytes) = (limits::USED_FILES, limits::FILE_BYTES >> 20);
            let message =
                format!("with {name}, the model uses more than {files} files or {mebibytes} MiB");
            return Err(Diagnostic::new(ErrorKind::Limit, message));
        }
        let content = decode(&name, &bytes, Convention::MlFile)?;
        self.files
            .0
            .insert(path.to_owned(), UsedFile { name, content });
        Ok(())
    }
}

impl Library for Folders {
    fn load(&self, path: &str) -> Result<Text, Diagnostic> {
        let mut found = self.found.lock().expect("no loader panics");
        if found.failure.is_none()
            && !found.files.0.contains_key(path)
            && let Some((name, file)) = self.find(path)
        {
            found.failure = found.add(path, name, &file).err();
        }
        found.files.load(path)
    }
}
