//! A run directory in a file system. Its lock keeps other coordinators out.

use super::{Access, Condition, LOCK, Listing, PROGRESS, Storage, StoredFile, Version};
use crate::{Error, Result};
use bytes::Bytes;
use statefleet_sys::{files, locks};
use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

pub struct Folder(PathBuf);

impl Folder {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }
}

impl Storage for Folder {
    fn path(&self) -> &Path {
        &self.0
    }

    fn create(&self) -> Result<()> {
        fs::create_dir_all(&self.0).map_err(Error::at(&self.0))
    }

    fn lock(&self, may_only_read: bool) -> Result<Access> {
        use ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
        let path = self.path_of(LOCK);
        let in_use = || Error::in_use(&self.0);
        match locks::lock(&path) {
            Ok(file) => Ok(Access::Exclusive {
                _lock: file.ok_or_else(in_use)?,
            }),
            Err(error)
                if may_only_read
                    && matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem) =>
            {
                // A reader can spoil nothing, so it may do without a lock.
                let locked = locks::lock_for_reading(&path).ok();
                Ok(Access::ReadOnly {
                    _lock: locked.map(|file| file.ok_or_else(in_use)).transpose()?,
                    cause: error.kind(),
                })
            }
            Err(error) => Err(Error::at(&path)(error)),
        }
    }

    fn list(&self) -> Result<Listing> {
        let (mut listing, failed) = (Listing::new(), Error::at(&self.0));
        for file in fs::read_dir(&self.0).map_err(&failed)? {
            let file = file.map_err(&failed)?;
            // A file may be a link to another disk, or have gone meanwhile.
            if let Ok(metadata) = fs::metadata(file.path()) {
                listing.insert(file.file_name().to_string_lossy().into(), metadata.len());
            }
        }
        Ok(listing)
    }

    fn get(&self, name: &str) -> Result<Option<StoredFile>> {
        let path = self.path_of(name);
        let read = File::open(&path).and_then(|mut file| {
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes)?;
            Ok(StoredFile {
                bytes: bytes.into(),
                version: Version::default(),
                modified: file.metadata()?.modified().ok(),
            })
        });
        match read {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(Error::at(&path)),
        }
    }

    fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes> {
        let (path, mut bytes) = (
            self.path_of(name),
            vec![0; (range.end - range.start) as usize],
        );
        let read = File::open(&path).and_then(|file| file.read_exact_at(&mut bytes, range.start));
        read.map_err(|error| Error::reading(&path, error))?;
        Ok(bytes.into())
    }

    fn read_ahead_bytes(&self) -> u64 {
        256 << 10
    }

    fn put(&self, name: &str, content: &[Bytes]) -> Result<()> {
        let path = self.path_of(name);
        let mut file = File::create_new(&path).map_err(Error::at(&path))?;
        let written = content.iter().try_for_each(|part| file.write_all(part));
        // Half a file would only keep a full disk full.
        let written = written.inspect_err(|_| drop(fs::remove_file(&path)));
        written.map_err(Error::at(&path))
    }

    fn sync(&self, names: &[String]) -> Result<()> {
        let folder = (!names.is_empty()).then(|| self.0.clone());
        for path in names.iter().map(|name| self.path_of(name)).chain(folder) {
            let synced = File::open(&path).and_then(|file| file.sync_all());
            synced.map_err(|error| Error::reading(&path, error))?;
        }
        Ok(())
    }

    fn replace(&self, name: &str, content: Bytes, _: Condition) -> Result<Option<Version>> {
        let path = self.path_of(name);
        files::replace(&path, true, |file| file.write_all(&content)).map_err(Error::at(&path))?;
        Ok(Some(Version::default()))
    }

    fn remove(&self, names: &[String]) {
        for name in names {
            let _ = fs::remove_file(self.path_of(name));
        }
    }

    fn is_unreachable(&self) -> bool {
        false
    }

    fn publish_progress(&self, progress: Bytes) {
        let _ = files::replace(&self.path_of(PROGRESS), false, |file| {
            file.write_all(&progress)
        });
    }

    fn withdraw_progress(&self) {
        self.remove(&[PROGRESS.into()]);
    }

    fn live_progress(&self) -> Option<Bytes> {
        let published = || fs::read(self.path_of(PROGRESS)).unwrap_or_default().into();
        locks::is_locked(&self.path_of(LOCK)).then(published)
    }
}
