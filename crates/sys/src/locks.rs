//! Locks on files, which last until the file is closed.
//!
//! Each is taken in two ways. `fcntl` excludes other nodes on GPFS and Lustre, where `flock` does
//! not, and `flock` excludes the first release, which knew no other lock.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::Duration;

const ATTEMPTS: usize = 20;
const PAUSE: Duration = Duration::from_millis(50);

type Attempt = Result<(), TryLockError>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Shared,
    Exclusive,
}

/// Takes a lock that belongs to the open file. A lock of the process would end as soon as any part
/// of the process closed that file.
#[cfg(target_os = "linux")]
fn fcntl(file: &File, mode: Mode) -> Attempt {
    use nix::errno::Errno;
    use nix::libc;
    let kind = if mode == Mode::Shared {
        libc::F_RDLCK
    } else {
        libc::F_WRLCK
    };
    let whole = libc::flock {
        l_type: kind as _,
        l_whence: libc::SEEK_SET as _,
        l_start: 0,
        l_len: 0,
        l_pid: 0,
    };
    match nix::fcntl::fcntl(file, nix::fcntl::FcntlArg::F_OFD_SETLK(&whole)) {
        Ok(_) => Ok(()),
        Err(Errno::EAGAIN | Errno::EACCES) => Err(TryLockError::WouldBlock),
        Err(error) => Err(TryLockError::Error(error.into())),
    }
}

/// On the other systems, `flock` excludes `fcntl` by itself.
#[cfg(not(target_os = "linux"))]
fn fcntl(_: &File, _: Mode) -> Attempt {
    Err(TryLockError::Error(io::ErrorKind::Unsupported.into()))
}

fn flock(file: &File, mode: Mode) -> Attempt {
    match mode {
        Mode::Shared => file.try_lock_shared(),
        Mode::Exclusive => file.try_lock(),
    }
}

/// Returns false if another holds the lock. The file may then hold half of it.
fn both(file: &File, mode: Mode) -> io::Result<bool> {
    use TryLockError::{Error, WouldBlock};
    let first = flock(file, mode);
    if let Err(WouldBlock) = first {
        return Ok(false);
    }
    match (first, fcntl(file, mode)) {
        // On SMB the two are one lock, so the obstacle may be our own.
        (Ok(()), Err(WouldBlock)) => {
            file.unlock()?;
            Ok(fcntl(file, mode).is_ok_and(|()| !matches!(flock(file, mode), Err(Error(_)))))
        }
        (_, Err(WouldBlock)) => Ok(false),
        (Err(_), Err(Error(error))) => {
            let message = format!(
                "its file system has neither flock nor fcntl locks ({error}), so two runs could spoil each other: mount it with locks, or choose another folder"
            );
            Err(io::Error::new(io::ErrorKind::Unsupported, message))
        }
        _ => Ok(true),
    }
}

/// Locks a file that is open for writing. Returns false if another holds the lock.
pub fn try_lock(file: &File) -> io::Result<bool> {
    both(file, Mode::Exclusive)
}

fn patiently(open: impl Fn() -> io::Result<File>, mode: Mode) -> io::Result<Option<File>> {
    // `is_locked` holds the lock for an instant, and so may a process that was just killed.
    for _ in 0..ATTEMPTS {
        let file = open()?;
        if both(&file, mode)? {
            return Ok(Some(file));
        }
        drop(file);
        std::thread::sleep(PAUSE);
    }
    Ok(None)
}

/// Makes and locks the file at `path`. Returns None if another process keeps it locked.
pub fn lock(path: &Path) -> io::Result<Option<File>> {
    patiently(
        || File::options().append(true).create(true).open(path),
        Mode::Exclusive,
    )
}

/// Works like [`lock`] for a file that cannot be written, and lets other readers in.
pub fn lock_for_reading(path: &Path) -> io::Result<Option<File>> {
    patiently(|| File::open(path), Mode::Shared)
}

/// True if a process has locked the file for writing.
pub fn is_locked(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| matches!(both(&file, Mode::Shared), Ok(false)))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn either_kind_of_lock_keeps_others_out() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lock");
        let open = || File::create(&path).unwrap();
        for take in [flock, fcntl] {
            let holder = open();
            take(&holder, Mode::Exclusive).unwrap();
            assert!(is_locked(&path) && !try_lock(&open()).unwrap());
            drop(holder);
            let _ours = lock(&path).unwrap().unwrap();
            assert!(is_locked(&path) && take(&open(), Mode::Shared).is_err());
        }
    }
}
