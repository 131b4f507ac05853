//! A worker's scratch RocksDB, which holds lists of blocks that are written once and read by index.
//!
//! Each list is a [`BlockFile`]: one table file that is ingested, so RocksDB needs no memory table,
//! log or compaction. The database is opened on first use and removed with the [`ScratchDb`].

use crate::{Error, Result};
use rocksdb::{BlockBasedOptions, DB, IngestExternalFileOptions, Options, SstFileWriter};
use statefleet_sys::{disk, locks};
use std::fs;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Deref;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use tempfile::TempDir;

const PREFIX: &str = "statefleet-scratch-";
const OWNER_LOCK: &str = "owner.lock";

pub struct ScratchDb {
    parent: PathBuf,
    database: Mutex<Option<Arc<Database>>>,
}

struct Database {
    db: DB,
    options: Options,
    folder: TempDir,
    _owner: File,
    next_file: AtomicU64,
    has_hard_links: AtomicBool,
    held_bytes: AtomicU64,
    written_bytes: AtomicU64,
}

pub(crate) struct BlockFile {
    database: Arc<Database>,
    id: u64,
    blocks: u64,
    bytes: u64,
}

pub(crate) struct PageFile {
    database: Arc<Database>,
    file: File,
    bytes: u64,
}

fn key(file: u64, block: u64) -> [u8; 16] {
    (u128::from(file) << 64 | u128::from(block)).to_be_bytes()
}

fn failure(folder: &Path, cause: impl Into<Box<dyn std::error::Error>>) -> Error {
    let (folder, cause) = (folder.display(), cause.into());
    let text = cause.to_string();
    let is_full = match cause.downcast_ref().map(io::Error::kind) {
        Some(kind) => matches!(kind, ErrorKind::StorageFull | ErrorKind::QuotaExceeded),
        // RocksDB's C interface reports errors only as text.
        None => text.contains("No space left") || text.contains("quota exceeded"),
    };
    match is_full {
        true => Error::DiskFull(folder.to_string()),
        false => Error::Io(format!("cannot use the scratch folder {folder}: {text}")),
    }
}

impl ScratchDb {
    /// Makes a database that will live in a new folder under `parent`.
    pub fn new(parent: &Path) -> Self {
        Self {
            parent: parent.to_owned(),
            database: Mutex::new(None),
        }
    }

    /// Returns the bytes that are on disk now, and the bytes ever written.
    pub fn disk_bytes(&self) -> (u64, u64) {
        let database = self.database.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(open) = &*database else {
            return (0, 0);
        };
        let held = open.held_bytes.load(Relaxed);
        (held, open.written_bytes.load(Relaxed))
    }

    /// Makes a file without a name, which disappears when it is closed.
    pub(crate) fn page_file(&self) -> Result<PageFile> {
        let database = self.database()?;
        let file = tempfile::tempfile_in(database.folder.path());
        Ok(PageFile {
            file: file.map_err(|error| failure(&self.parent, error))?,
            database,
            bytes: 0,
        })
    }

    /// Makes a file of the blocks that `fill` passes to its argument. It must pass at least one.
    pub(crate) fn write(
        &self,
        fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>,
    ) -> Result<BlockFile> {
        let database = self.database()?;
        let failed = |error: rocksdb::Error| failure(&self.parent, error);
        let id = database.next_file.fetch_add(1, Relaxed);
        let path = database.folder.path().join(format!("shelf-{id}"));
        let (mut blocks, mut bytes) = (0, 0);
        let mut writer = SstFileWriter::create(&database.options);
        writer.open(&path).map_err(failed)?;
        fill(&mut |block| {
            writer.put(key(id, blocks), block).map_err(failed)?;
            blocks += 1;
            bytes += block.len() as u64;
            Ok(())
        })?;
        writer.finish().map_err(failed)?;
        drop(writer);
        database.ingest(&path).map_err(failed)?;
        database.held_bytes.fetch_add(bytes, Relaxed);
        database.written_bytes.fetch_add(bytes, Relaxed);
        Ok(BlockFile {
            database,
            id,
            blocks,
            bytes,
        })
    }

    fn database(&self) -> Result<Arc<Database>> {
        let mut database = self.database.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(open) = &*database {
            return Ok(open.clone());
        }
        let open = Database::create(&self.parent).map_err(|cause| failure(&self.parent, cause))?;
        Ok(database.insert(Arc::new(open)).clone())
    }
}

impl Database {
    /// Hands a table file over. RocksDB moves it by a hard link, which not every disk has.
    fn ingest(&self, path: &Path) -> std::result::Result<(), rocksdb::Error> {
        let ingest = |moves_files| {
            let mut options = IngestExternalFileOptions::default();
            options.set_move_files(moves_files);
            self.db.ingest_external_file_opts(&options, vec![path])
        };
        if self.has_hard_links.load(Relaxed) && ingest(true).is_ok() {
            return Ok(());
        }
        ingest(false)?;
        self.has_hard_links.store(false, Relaxed);
        // At worst it goes with its folder.
        let _ = fs::remove_file(path);
        Ok(())
    }

    fn create(parent: &Path) -> std::result::Result<Self, Box<dyn std::error::Error>> {
        fs::create_dir_all(parent)?;
        remove_abandoned(parent);
        if disk::is_in_memory(parent) {
            let parent = parent.display();
            log::warn!(
                "the scratch folder {parent} is in memory, so what spills there is beyond --memory: name a disk with --scratch"
            );
        }
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent)?;
        // The file is locked before it is renamed, so that the folder never looks abandoned.
        let unnamed = folder.path().join("owner.new");
        let owner = File::create(&unnamed)?;
        // Without locks the folder is safe too, since nobody can then find it abandoned.
        drop(locks::try_lock(&owner));
        fs::rename(unnamed, folder.path().join(OWNER_LOCK))?;

        let mut table = BlockBasedOptions::default();
        table.disable_cache();
        table.set_format_version(5);
        table.set_checksum_type(rocksdb::ChecksumType::XXH3);
        let mut options = Options::default();
        options.set_block_based_table_factory(&table);
        options.create_if_missing(true);
        options.set_compression_type(rocksdb::DBCompressionType::None);
        // Blocks are mostly read in order, so the system should read ahead.
        options.set_advise_random_on_open(false);
        options.set_disable_auto_compactions(true);
        options.set_write_buffer_size(64 << 10);
        options.set_max_open_files(512);
        options.set_table_cache_num_shard_bits(1);
        options.set_log_level(rocksdb::LogLevel::Error);
        options.set_stats_dump_period_sec(0);
        options.set_stats_persist_period_sec(0);
        options.set_manifest_preallocation_size(0);
        Ok(Self {
            db: DB::open(&options, folder.path().join("db"))?,
            options,
            folder,
            _owner: owner,
            next_file: AtomicU64::new(0),
            has_hard_links: AtomicBool::new(true),
            held_bytes: AtomicU64::new(0),
            written_bytes: AtomicU64::new(0),
        })
    }
}

/// Removes the scratch folders of workers that were killed, which are those whose lock is free.
fn remove_abandoned(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let is_scratch = entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir());
        let lock = entry.path().join(OWNER_LOCK);
        if is_scratch
            && let Ok(owner) = File::options().write(true).open(lock)
            && matches!(locks::try_lock(&owner), Ok(true))
        {
            // The folder may belong to another user, and then it stays.
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

impl BlockFile {
    pub fn len(&self) -> usize {
        self.blocks as usize
    }

    pub fn block(&self, index: usize) -> Result<impl Deref<Target = [u8]>> {
        let folder = self.database.folder.path();
        let found = self.database.db.get_pinned(key(self.id, index as u64));
        let block = found.map_err(|error| failure(folder, error))?;
        block.ok_or_else(|| failure(folder, "a block is missing"))
    }
}

impl PageFile {
    /// Reads at `offset`, with zeros for what was never written. Reads and writes must be of one
    /// size, and aligned to it.
    pub fn read(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        if offset >= self.bytes {
            out.fill(0);
            return Ok(());
        }
        let read = self.file.read_exact_at(out, offset);
        read.map_err(|error| failure(self.database.folder.path(), error))
    }

    /// Reads several pages at once, of which the last may lie beyond the file's end.
    pub fn read_across_end(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        let stored = self.bytes.saturating_sub(offset).min(out.len() as u64);
        let (within, beyond) = out.split_at_mut(stored as usize);
        beyond.fill(0);
        self.read(offset, within)
    }

    pub fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let written = self.file.write_all_at(bytes, offset);
        written.map_err(|error| failure(self.database.folder.path(), error))?;
        let length = bytes.len() as u64;
        let added = (offset + length).saturating_sub(self.bytes);
        self.bytes += added;
        self.database.held_bytes.fetch_add(added, Relaxed);
        self.database.written_bytes.fetch_add(length, Relaxed);
        Ok(())
    }
}

impl Drop for PageFile {
    fn drop(&mut self) {
        self.database.held_bytes.fetch_sub(self.bytes, Relaxed);
    }
}

impl Drop for BlockFile {
    fn drop(&mut self) {
        // A file that stays behind only costs space until the database is removed.
        let (first, last) = (key(self.id, 0), key(self.id, u64::MAX));
        let _ = self.database.db.delete_file_in_range(first, last);
        self.database.held_bytes.fetch_sub(self.bytes, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table_files(folder: &Path) -> usize {
        let files = fs::read_dir(folder.join("db")).unwrap().flatten();
        files
            .filter(|file| file.path().extension().is_some_and(|end| end == "sst"))
            .count()
    }

    #[test]
    fn a_dropped_block_file_frees_its_space() {
        let parent = tempfile::tempdir().unwrap();
        let scratch_db = ScratchDb::new(parent.path());
        let kept = scratch_db.write(|put| put(b"a").and(put(b"bc"))).unwrap();
        drop(scratch_db.write(|put| put(b"d")).unwrap());
        let block = kept.block(1).unwrap();
        assert_eq!((&block[..], scratch_db.disk_bytes()), (&b"bc"[..], (3, 4)));
        assert_eq!(table_files(kept.database.folder.path()), 1);
    }

    #[test]
    fn a_full_disk_is_recognised_by_the_kind_of_an_io_error() {
        let is_full =
            |error: io::Error| matches!(failure(Path::new("."), error), Error::DiskFull(_));
        assert!(is_full(ErrorKind::StorageFull.into()));
        assert!(is_full(ErrorKind::QuotaExceeded.into()));
        assert!(!is_full(io::Error::other("No space left")));
    }

    #[test]
    fn only_abandoned_folders_are_removed() {
        let parent = tempfile::tempdir().unwrap();
        let live = ScratchDb::new(parent.path())
            .write(|put| put(b"a"))
            .unwrap();
        let abandoned = parent.path().join(format!("{PREFIX}dead"));
        fs::create_dir(&abandoned).unwrap();
        File::create(abandoned.join(OWNER_LOCK)).unwrap();
        remove_abandoned(parent.path());
        assert!(!abandoned.exists() && live.database.folder.path().exists());
    }
}
