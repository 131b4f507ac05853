//! Tells whether a directory holds a run, and finds its newest checkpoint that is sound.

use crate::manifest::{MODEL_LOG, Manifest, STATES_LOG, VALUES_LOG};
use crate::storage::{LOCK, Listing, PROGRESS};
use crate::stored_log::Source;
use crate::{Error, Log, Result, SegmentNames, Storage, StoredLog, is_url, open_storage};
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

pub const MANIFEST: &str = "manifest";
pub const PREVIOUS: &str = "manifest.previous";
/// So many of the newest states' bytes are checked at once. Reading all would make the coordinator the
/// bottleneck of a large cluster, and whoever reads the others checks them then.
const VERIFIED_BYTES: u64 = 1 << 30;

/// The model is written before the first manifest, so it alone does not make a run.
pub fn holds_run(listing: &Listing) -> bool {
    listing.keys().any(|name| {
        [MANIFEST, PREVIOUS, VALUES_LOG, STATES_LOG].contains(&name.as_str())
            || name.starts_with("states-") && SegmentNames::start_of(name).is_some()
    })
}

/// A folder that statefleet has never used must not lose a file that has one of its names.
pub fn refuse_foreign_files(path: &Path, listing: &Listing) -> Result<()> {
    if holds_run(listing) || listing.contains_key(LOCK) {
        return Ok(());
    }
    let prefixes = [PROGRESS, MANIFEST, "rest-"];
    let is_reserved =
        |name: &&String| *name == MODEL_LOG || prefixes.iter().any(|own| name.starts_with(own));
    match listing.keys().find(is_reserved) {
        None => Ok(()),
        Some(name) => Err(Error::Refused(format!(
            "{} is no run directory, and a run could overwrite its file {name}: choose an empty folder",
            path.display()
        ))),
    }
}

/// Opens the storage of a run. It is a usage error if `path` holds none.
pub fn require_run(path: &Path) -> Result<Arc<dyn Storage>> {
    let storage = open_storage(path)?;
    let why = match storage.list() {
        Ok(listing) if holds_run(&listing) => return Ok(storage),
        Ok(listing) if is_url(path) && listing.is_empty() => "does not exist",
        Ok(_) => "is not a run directory",
        Err(error) if is_url(path) => return Err(error),
        Err(_) => match std::fs::read_dir(path).err() {
            Some(error) if error.kind() == ErrorKind::NotFound => "does not exist",
            Some(error) if error.kind() != ErrorKind::NotADirectory => {
                &format!("cannot be read: {error}")
            }
            _ if path.exists() => "is not a run directory",
            _ => "does not exist",
        },
    };
    Err(Error::Usage(format!("{} {why}", path.display())))
}

/// Decodes the manifest of this name from its file's content, if it has a file.
pub fn decode(storage: &dyn Storage, name: &str, content: Option<&[u8]>) -> Result<Manifest> {
    let path = storage.path_of(name);
    let content = content.ok_or_else(|| Error::damaged(&path, "is missing"))?;
    Manifest::decode(content, &path)
}

pub fn read(storage: &dyn Storage, name: &str) -> Result<Manifest> {
    let file = storage.get(name)?;
    decode(storage, name, file.as_ref().map(|file| &file.bytes[..]))
}

/// Returns `last` if it passes `check`, or else the previous manifest, and whether it is that.
pub fn newest(
    storage: &dyn Storage,
    last: Result<Manifest>,
    check: impl Fn(&mut Manifest) -> Result<()>,
) -> Result<(Manifest, bool)> {
    let checked = |mut manifest| check(&mut manifest).map(|()| manifest);
    let damage = match last.and_then(checked) {
        Ok(manifest) => return Ok((manifest, false)),
        Err(Error::Damaged(damage)) => damage,
        Err(error) => return Err(error),
    };
    match read(storage, PREVIOUS).and_then(checked) {
        Ok(manifest) => {
            let states = manifest.checkpoint.states;
            log::warn!("{damage}: going back to the previous checkpoint, of {states} markings");
            Ok((manifest, true))
        }
        Err(again) if again.to_string() == damage => Err(Error::Damaged(format!(
            "{damage}, and the previous checkpoint needs it too"
        ))),
        Err(again) => Err(Error::Damaged(format!("{damage}, and {again}"))),
    }
}

/// Reads the indexes, and checks that every segment is there and that the newest are sound.
pub fn verify(storage: &Arc<dyn Storage>, manifest: &mut Manifest) -> Result<()> {
    manifest.read_indexes(storage)?;
    let (listing, mut verified) = (storage.list()?, 0);
    for segment in manifest.all_segments().rev() {
        let damaged = |how| Err(Error::damaged(&storage.path_of(&segment.name), how));
        match listing.get(&segment.name) {
            None => return damaged("is missing"),
            Some(&bytes) if bytes < segment.bytes() => return damaged("is truncated"),
            Some(_) => {}
        }
        if verified < VERIFIED_BYTES || matches!(segment.log, Log::Model | Log::Values) {
            StoredLog::of(Source::Stored(storage.clone()), [segment]).verify()?;
            verified += segment.bytes();
        }
    }
    Ok(())
}
