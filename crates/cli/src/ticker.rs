//! Where progress goes: one live line on a terminal, and a line now and then in a log.

use indicatif::{ProgressBar, ProgressStyle};

use std::time::{Duration, Instant};

const FIRST_LOG_LINE: Duration = Duration::from_secs(2);
const LONGEST_LOG_PAUSE: Duration = Duration::from_secs(60);
/// Silence while nothing advances would look like a hang.
const LONGEST_WAITING_PAUSE: Duration = Duration::from_secs(8);

pub struct Ticker {
    live: Option<ProgressBar>,
    started: Instant,
    next_log_line: Duration,
    last_log_line: Duration,
}

impl Ticker {
    pub fn new(is_interactive: bool) -> Self {
        let bar = is_interactive.then(ProgressBar::new_spinner);
        let live = bar.filter(|bar| !bar.is_hidden()).inspect(|bar| {
            let style = ProgressStyle::with_template("{elapsed_precise} {msg}");
            bar.set_style(style.expect("a valid template"));
        });
        Self {
            live,
            started: Instant::now(),
            next_log_line: FIRST_LOG_LINE,
            last_log_line: Duration::ZERO,
        }
    }

    /// Returns a line for the log, if one is due.
    pub fn show(&mut self, text: String, is_waiting: bool) -> Option<String> {
        let elapsed = self.started.elapsed();
        if let Some(bar) = &self.live {
            bar.set_message(text);
            return None;
        }
        if elapsed >= self.next_log_line {
            self.next_log_line += self.next_log_line.min(LONGEST_LOG_PAUSE);
        } else if !is_waiting || elapsed < self.last_log_line + LONGEST_WAITING_PAUSE {
            return None;
        }
        self.last_log_line = elapsed;
        Some(format!("[{:>5}s] {text}", elapsed.as_secs()))
    }

    /// Hides the live line while `write` writes.
    pub fn suspend(&self, write: impl FnOnce()) {
        match &self.live {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        if let Some(bar) = &self.live {
            bar.finish_and_clear();
        }
    }
}
