//! `--ui`: a page that shows the work of this process, and fetches itself anew every second.

mod view;

use crate::guard::Guard;
use crate::history::HISTORIES;
use crate::http;
use crate::http::Page;
use crate::work::{locked, work};
use statefleet_diagnostics::Diagnostic;
use statefleet_results::Outcome;
use statefleet_verify::network::{SecurityOptions, TOKEN_VARIABLE, is_loopback};
use std::sync::Mutex;
use std::time::{Duration, Instant};

const SAMPLE_EVERY: Duration = Duration::from_millis(500);
/// A browser that has not asked for this long has gone.
const VIEWER_TIMEOUT: Duration = Duration::from_secs(3);
/// Every open page refreshes itself once within this time.
const REFRESH_WAIT: Duration = Duration::from_millis(1500);

struct Live {
    started: Instant,

    /// This says how the work has ended, in words and as an outcome.
    ending: Option<(String, Outcome)>,
    last_seen: Option<Instant>,
}

static LIVE: Mutex<Option<Live>> = Mutex::new(None);

/// Returns the page's URL.
pub async fn serve(address: &str, security: &SecurityOptions) -> Result<String, Diagnostic> {
    let (guard, tls) = if is_loopback(address) {
        let (host, _) = address.rsplit_once(':').unwrap_or_default();
        (Guard::Local(host.to_owned()), None)
    } else {
        let security = security.load(&[])?;
        let token = security.token().ok_or_else(|| {
            let problem = "is not a loopback address, so --ui needs the cluster's token";
            let help = format!(
                "pass --token-file FILE or set ${TOKEN_VARIABLE}; \
                 or give --ui only a port, and forward it with ssh"
            );
            Diagnostic::usage(format!("{address} {problem}")).with_help(help)
        })?;
        if !security.is_encrypted() {
            log::warn!("without --tls-dir, a browser sends the token to {address} unencrypted");
        }
        (Guard::Token(token.to_owned()), security.browser_tls())
    };
    let started = Instant::now();
    *locked(&LIVE) = Some(Live {
        started,
        ending: None,
        last_seen: None,
    });
    let scheme = if tls.is_some() { "https" } else { "http" };
    let bound = http::serve(address, guard, tls, |path, _| page(path)).await?;

    tokio::spawn(async move {
        loop {
            sample(started.elapsed());
            tokio::time::sleep(SAMPLE_EVERY).await;
        }
    });
    Ok(format!("{scheme}://{bound}/"))
}

/// Stays for a moment if a page is open, so that it can show how the work has ended.
pub async fn show_ending(ending: (String, Outcome)) {
    let last_seen = locked(&LIVE).as_mut().and_then(|live| {
        live.ending = Some(ending);
        live.last_seen
    });
    if last_seen.is_some_and(|seen| seen.elapsed() < VIEWER_TIMEOUT) {
        tokio::time::sleep(REFRESH_WAIT).await;
    }
}

fn sample(time: Duration) {
    let runs = work().runs;
    HISTORIES.retain(|id, _| runs.iter().any(|run| run.id() == *id));
    for run in runs {
        let mut history = HISTORIES.entry(run.id()).or_default();
        history.record(time, &run.progress);
    }
}

fn page(path: &str) -> Option<Page> {
    let (work, mut live) = (work(), locked(&LIVE));
    let live = live.as_mut().filter(|_| path == "/")?;
    live.last_seen = Some(Instant::now());
    Some(Page {
        content_type: "text/html; charset=utf-8",
        body: view::render(&work, live.started.elapsed(), live.ending.as_ref()),
    })
}
