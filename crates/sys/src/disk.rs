//! Where to spill, and when a disk counts as full.

use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const USUAL_RESERVE_BYTES: u64 = 512 << 20;

/// The free space below which a run stops, while it can still checkpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum DiskReserve {
    /// This is 512 MiB, or an eighth of a small disk.
    #[default]
    Usual,
    Bytes(u64),
    Percent(f64),
}

impl DiskReserve {
    /// Returns whether the disk under `path` has less than the reserve free.
    pub fn is_reached(self, path: &Path) -> bool {
        rustix::fs::statvfs(path).is_ok_and(|disk| {
            let (free, total) = (disk.f_bavail * disk.f_frsize, disk.f_blocks * disk.f_frsize);
            free < match self {
                Self::Usual => USUAL_RESERVE_BYTES.min(total / 8),
                Self::Bytes(bytes) => bytes,
                Self::Percent(percent) => (total as f64 * percent / 100.0) as u64,
            }
        })
    }
}

/// True if files under `path` take memory, as on a tmpfs.
pub fn is_in_memory(path: &Path) -> bool {
    const TMPFS_AND_RAMFS: [u32; 2] = [0x0102_1994, 0x8584_58f6];
    let found = path
        .ancestors()
        .find_map(|folder| rustix::fs::statfs(folder).ok());
    cfg!(target_os = "linux")
        && found.is_some_and(|disk| TMPFS_AND_RAMFS.contains(&(disk.f_type as u32)))
}

/// Returns `$TMPDIR`, unless that is unset or in memory and /var/tmp can take its place.
pub fn default_scratch() -> PathBuf {
    let (named, usual) = (std::env::temp_dir(), Path::new("/var/tmp"));
    let is_wanted =
        std::env::var_os("TMPDIR").is_none() || is_in_memory(&named) && !is_in_memory(usual);
    match is_wanted && crate::files::is_writable(usual) {
        true => usual.into(),
        false => named,
    }
}
