//! Warnings that a caller can cause at will, and that therefore must not fill the log.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

const PAUSE: Duration = Duration::from_secs(60);
const MOST_IN_A_PAUSE: usize = 16;

#[derive(Clone, Default)]
pub struct Complaints(Arc<Mutex<HashMap<String, Instant>>>);

impl Complaints {
    /// Logs `message`, unless it has been logged lately.
    pub fn warn(&self, message: String) {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|_, logged| logged.elapsed() < PAUSE);
        if recent.len() < MOST_IN_A_PAUSE && !recent.contains_key(&message) {
            log::warn!("{message}");
            recent.insert(message, Instant::now());
        }
    }
}
