//! Locks, and files that appear whole or not at all.

use std::fs::{File, Permissions, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

/// Locks the file at `path` until it is closed. Returns None if another process keeps it locked.
pub fn lock(path: &Path) -> io::Result<Option<File>> {
    let file = File::options().append(true).create(true).open(path)?;
    // `is_locked` holds the lock for an instant, and so may a process that was just killed.
    for _ in 0..20 {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(50)),
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    Ok(None)
}

pub fn is_locked(path: &Path) -> bool {
    File::open(path)
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Replaces a file in one step, in a folder that this process has locked. The draft has a fixed
/// name, so that kills cannot leave drafts to pile up.
pub fn replace(
    path: &Path,
    is_durable: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let draft = path.with_added_extension("new");
    finish(File::create(&draft)?, &draft, path, is_durable, write)?;
    if is_durable {
        File::open(path.with_file_name("."))?.sync_all()?;
    }
    Ok(())
}

/// Replaces a file in one step, in a folder where other processes may be writing too.
pub fn replace_unlocked(
    path: &Path,
    is_durable: bool,
    permissions: Option<Permissions>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let create = |draft: &Path| {
        let file = File::create_new(draft)?;
        let set = |wanted| file.set_permissions(wanted);
        permissions.clone().map_or(Ok(()), set).map(|()| file)
    };
    let draft = tempfile::Builder::new()
        .prefix(".statefleet-")
        .make_in(path.with_file_name("."), create)?;
    let (file, draft) = draft.keep()?;
    finish(file, &draft, path, is_durable, write)
}

fn finish(
    file: File,
    draft: &Path,
    path: &Path,
    is_durable: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    let written = write(&mut out).and_then(|()| {
        out.flush()?;
        if is_durable {
            out.get_ref().sync_data()?;
        }
        fs::rename(draft, path)
    });
    written.inspect_err(|_| drop(fs::remove_file(draft)))
}

/// Returns the last part of `path` as text.
pub fn name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

/// Returns `path` without links, or as an absolute path if it does not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let found = path.canonicalize().or_else(|_| std::path::absolute(path));
    found.unwrap_or_else(|_| path.to_owned())
}

pub fn are_same(one: &Path, other: &Path) -> bool {
    resolved(one) == resolved(other)
}

/// Treats a missing file as a success.
pub fn ignore_missing(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    }
}
