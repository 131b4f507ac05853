//! Where the files of a run directory are kept. Every call blocks.

mod bucket;
mod folder;

pub use bucket::Bucket;

use crate::{Error, Result};
use bytes::Bytes;
use statefleet_sys::files;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

pub(crate) const LOCK: &str = "lock";
pub(crate) const PROGRESS: &str = "progress";
const OBJECT_STORE: &str = "s3";

/// A small file, read whole.
pub struct StoredFile {
    pub bytes: Bytes,
    pub version: Version,
    pub modified: Option<SystemTime>,
}

/// Tells one content of a file from another, where no lock keeps other writers out.
#[derive(Clone, Debug, Default)]
pub struct Version(Option<String>);

/// What a file must be for it to be replaced.
#[derive(Clone, Copy)]
pub enum Condition<'a> {
    Any,
    Missing,
    Unchanged(&'a Version),
}

/// What a coordinator may do in a directory.
pub enum Access {
    /// It holds the lock.
    Exclusive { _lock: File },
    /// There are no locks, so it must claim the run by a conditional write.
    Contended,
    ReadOnly {
        _lock: Option<File>,
        cause: io::ErrorKind,
    },
}

/// The size of each file, by its name.
pub type Listing = BTreeMap<String, u64>;

pub trait Storage: Send + Sync {
    /// Returns the folder or URL, as the user gave it.
    fn path(&self) -> &Path;

    fn path_of(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    /// Makes the directory if need be.
    fn create(&self) -> Result<()>;

    /// Keeps other coordinators out, as far as that can be done. With `may_only_read`, a directory
    /// that cannot be written to will do.
    fn lock(&self, may_only_read: bool) -> Result<Access>;

    fn list(&self) -> Result<Listing>;

    fn get(&self, name: &str) -> Result<Option<StoredFile>>;

    /// Reads exactly `range`. A file that is missing or shorter is damaged.
    fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes>;

    /// Returns how much to read at once.
    fn read_ahead_bytes(&self) -> u64;

    /// Writes a new file, which may be lost in a crash until it is synced.
    fn put(&self, name: &str, content: &[Bytes]) -> Result<()>;

    fn sync(&self, names: &[String]) -> Result<()>;

    /// Replaces a file in one step, durably. Returns None if `condition` does not hold.
    fn replace(&self, name: &str, content: Bytes, condition: Condition) -> Result<Option<Version>>;

    /// Removes what it can. What stays is garbage, which a later start removes.
    fn remove(&self, names: &[String]);

    /// Returns whether the last call has found no server, so that another would wait long in vain.
    fn is_unreachable(&self) -> bool;

    /// Shows that a coordinator is at work, and how far it is. It neither waits long nor fails.
    fn publish_progress(&self, progress: Bytes);

    fn withdraw_progress(&self);

    /// Returns None unless a coordinator is at work, and then what it has published, if anything.
    fn live_progress(&self) -> Option<Bytes>;
}

fn scheme(path: &Path) -> Option<&str> {
    let (scheme, _) = path.to_str()?.split_once("://")?;
    let is_word = !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
    // Such a path has always been a folder too, and one that exists stays so.
    (is_word && !path.exists()).then_some(scheme)
}

/// Returns whether `path` names something other than a folder.
pub fn is_url(path: &Path) -> bool {
    scheme(path).is_some()
}

/// Returns a path or URL that means the same in any working directory.
pub fn absolute(path: &Path) -> PathBuf {
    match is_url(path) {
        true => path.to_owned(),
        false => files::resolved(path),
    }
}

/// Opens a folder, or `s3://BUCKET/PREFIX`. Nothing is read or written yet.
pub fn open_storage(path: &Path) -> Result<Arc<dyn Storage>> {
    match scheme(path) {
        None => Ok(Arc::new(folder::Folder::new(path))),
        Some(OBJECT_STORE) => Ok(Arc::new(Bucket::connect(path)?)),
        Some(other) => Err(Error::Usage(format!(
            "a run directory cannot be at {}: it is a folder or s3://BUCKET/PREFIX, and never {other}://",
            path.display()
        ))),
    }
}
