//! The files that a model loads with `use`: found on disk once, and from then on carried along.

use crate::decode::{EncodingPolicy, decode, read_bytes, unreadable};
use crate::limits;
use dashmap::DashMap;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_petri::description::Library;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UsedFile {
    /// The file's path, relative to the folder in which it was found.
    pub name: String,
    pub content: String,
}

/// The files that a model loads, keyed by the path as the model spells it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UsedFiles(pub BTreeMap<String, UsedFile>);

impl Library for UsedFiles {
    fn load(&self, path: &str) -> Result<Text, Diagnostic> {
        text_of(self.0.get(path))
    }
}

fn text_of(file: Option<&UsedFile>) -> Result<Text, Diagnostic> {
    let help = "put the file beside the model, or name its folder with --use-dir; links that lead out of a folder are not followed";
    let missing = || Diagnostic::usage("it is not in the model's folder").with_help(help);
    let file = file.ok_or_else(missing)?;
    Ok(Text::whole(&*file.name, &*file.content))
}

/// Reads from some folders and nowhere else, and remembers what it read.
#[derive(Debug, Default)]
pub struct FolderLibrary {
    /// The folders to search, with symbolic links resolved.
    roots: Vec<PathBuf>,
    /// The files that were read, by the path as the model spells it.
    files: DashMap<String, UsedFile>,
    bytes_read: AtomicUsize,
    /// The error of the first file that exists but could not be read.
    failure: OnceLock<Diagnostic>,
}

impl FolderLibrary {
    pub fn new<'a>(folders: impl Iterator<Item = &'a Path>) -> Result<Self, Diagnostic> {
        let roots = folders.map(|folder| {
            let message = |error| format!("cannot open the folder {}: {error}", folder.display());
            folder
                .canonicalize()
                .map_err(message)
                .map_err(Diagnostic::usage)
        });
        Ok(Self {
            roots: roots.collect::<Result<_, _>>()?,
            ..Self::default()
        })
    }

    pub fn used_files(&self) -> Result<UsedFiles, Diagnostic> {
        match self.failure.get() {
            Some(error) => Err(error.clone()),
            None => Ok(UsedFiles(self.files.clone().into_iter().collect())),
        }
    }

    fn read(&self, path: &str, name: String, file: &Path) -> Result<(), Diagnostic> {
        let bytes = read_bytes(file).map_err(|error| unreadable(&name, error))?;
        let total = self.bytes_read.fetch_add(bytes.len(), Ordering::Relaxed) + bytes.len();
        if total > limits::FILE_BYTES || self.files.len() >= limits::USED_FILES {
            let (files, mebibytes) = (limits::USED_FILES, limits::FILE_BYTES >> 20);
            let message =
                format!("with {name}, the model uses more than {files} files or {mebibytes} MiB");
            return Err(Diagnostic::new(ErrorKind::Limit, message));
        }
        let content = decode(&name, &bytes, EncodingPolicy::MlFile)?;
        self.files.insert(path.into(), UsedFile { name, content });
        Ok(())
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
        let find_under = |root: &PathBuf, tail: &[&str]| {
            let descend = |folder: PathBuf, part: &&str| entry(&folder, part);
            let file = tail.iter().try_fold(root.clone(), descend)?;
            let file = file.canonicalize().ok()?;
            let is_inside = self.roots.iter().any(|root| file.starts_with(root));
            (is_inside && file.is_file()).then(|| (tail.join("/"), file))
        };
        let mut tails = (0..parts.len()).map(|first| &parts[first..]);
        tails.find_map(|tail| self.roots.iter().find_map(|root| find_under(root, tail)))
    }
}

/// Returns the entry `name` of `folder`, or else the only one that Windows would take for it.
fn entry(folder: &Path, name: &str) -> Option<PathBuf> {
    let exact = folder.join(name);
    if exact.exists() {
        return Some(exact);
    }
    let entries = folder.read_dir().ok()?.flatten();
    let mut alike = entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(name));
    let first = alike.next()?;
    alike.next().is_none().then(|| first.path())
}

impl Library for FolderLibrary {
    fn load(&self, path: &str) -> Result<Text, Diagnostic> {
        if self.failure.get().is_none()
            && !self.files.contains_key(path)
            && let Some((name, file)) = self.find(path)
            && let Err(error) = self.read(path, name, &file)
        {
            self.failure.get_or_init(|| error);
        }
        text_of(self.files.get(path).as_deref())
    }
}
