//! The log in which a run of the symbolic engine has its markings.
//!
//! ```text
//! diagram log = markings "\n" body
//! ```
//!
//! `markings` is their number in decimal digits, since a manifest's counter has only 64 bits. Only the
//! engine knows what the body means.

use crate::{Error, Result, StoredLog};
use bytes::Bytes;

/// A run begins with this log, which tells it from one of the search.
pub const NOTHING: &[u8] = b"0\n";

pub fn content(markings: &str, body: &[u8]) -> Vec<u8> {
    [markings.as_bytes(), b"\n", body].concat()
}

/// Returns the markings and the body, unless the log has none.
pub fn split(content: Bytes) -> Option<(String, Bytes)> {
    let end = content.iter().position(|&byte| byte == b'\n')?;
    let markings = String::from_utf8_lossy(&content[..end]).into_owned();
    (end + 1 < content.len()).then(|| (markings, content.slice(end + 1..)))
}

/// Reads the number of markings, and no more of the log than that takes.
pub fn markings(log: &StoredLog) -> Result<String> {
    let (mut frames, mut digits) = (log.frames(), String::new());
    while let Some(frame) = frames.next_frame()? {
        let own = frame.iter().take_while(|byte| byte.is_ascii_digit());
        digits.extend(own.clone().map(|&digit| char::from(digit)));
        if own.count() < frame.len() {
            break;
        }
    }
    (!digits.is_empty())
        .then_some(digits)
        .ok_or_else(|| Error::inconsistent("markings"))
}
