//! Files that appear whole or not at all.

use std::fs::{File, Permissions};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::{fs, io};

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

/// Writes a file that the user has named. It appears whole or not at all, and an older one stays
/// until then, as do its permissions and a link to it.
pub fn write_output(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let (old, target) = (path.metadata().ok(), link_target(path));

    let is_open_stream = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
        .iter()
        .any(|special| path.starts_with(special));
    let is_replaceable = |old: &fs::Metadata| {
        old.is_file() && is_writable(&target) && is_writable(&target.with_file_name("."))
    };
    if !is_open_stream && old.as_ref().is_none_or(is_replaceable) {
        return replace_unlocked(&target, true, old.map(|old| old.permissions()), write);
    }
    let mut out = BufWriter::new(File::create(path)?);
    write(&mut out).and_then(|()| out.flush())
}

/// Follows symbolic links, also to a file that does not exist yet.
fn link_target(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| Some(link.with_file_name(fs::read_link(link).ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), next);
    chain
        .take(MOST_LINKS)
        .last()
        .expect("the chain has its start")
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
        match fs::rename(draft, path) {
            // A container may have just this file mounted, which then cannot be replaced.
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => {
                fs::copy(draft, path).and_then(|_| fs::remove_file(draft))
            }
            renamed => renamed,
        }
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

pub fn is_writable(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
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
