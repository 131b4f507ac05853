//! Serialises paths for `#[serde(with)]`, including those that are not UTF-8, which serde refuses.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub fn serialize<S: Serializer>(path: &Path, out: S) -> Result<S::Ok, S::Error> {
    path.as_os_str().serialize(out)
}

pub fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<PathBuf, D::Error> {
    OsString::deserialize(input).map(PathBuf::from)
}

pub mod option {
    use super::{Deserialize, Deserializer, OsString, Path, PathBuf, Serialize, Serializer};

    pub fn serialize<S: Serializer>(path: &Option<PathBuf>, out: S) -> Result<S::Ok, S::Error> {
        path.as_deref().map(Path::as_os_str).serialize(out)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<Option<PathBuf>, D::Error> {
        Ok(Option::<OsString>::deserialize(input)?.map(PathBuf::from))
    }
}
