//! The one binary serialisation of the project: bincode 2, little-endian, variable-length integers.
//!
//! Run directories hold it, so the configuration here never changes.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Keeps a damaged length field from asking for all memory.
const LIMIT_BYTES: usize = 1 << 30;

#[derive(Debug, thiserror::Error)]
#[error("undecodable data: {0}")]
pub struct DecodeError(String);

pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard())
        .expect("plain data of known length always serialises")
}

/// Encodes an optional field of a message, in which no bytes mean None.
pub fn encode_or_empty<T: Serialize>(value: Option<&T>) -> Vec<u8> {
    value.map(encode).unwrap_or_default()
}

/// Appends the encoding of a user's type, whose serialisation may fail.
pub fn append<T: Serialize>(value: &T, bytes: &mut Vec<u8>) -> Result<(), String> {
    let written = bincode::serde::encode_into_std_write(value, bytes, bincode::config::standard());
    written.map(drop).map_err(|error| error.to_string())
}

/// Decodes a value from the start of `bytes`, and also returns how many bytes it took.
pub fn decode_start<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, usize), DecodeError> {
    let config = bincode::config::standard().with_limit::<LIMIT_BYTES>();
    bincode::serde::decode_from_slice(bytes, config).map_err(|error| DecodeError(error.to_string()))
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    match decode_start(bytes)? {
        (value, used) if used == bytes.len() => Ok(value),
        _ => Err(DecodeError("bytes left over".into())),
    }
}
