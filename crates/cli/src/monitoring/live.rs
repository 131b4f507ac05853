//! `--ui`: a page that shows the work of this process, and fetches itself anew every second.

mod view;

use super::guard::Guard;
use super::history::History;
use super::http::{
    Page, {self},
};
use super::locked;
use crate::options::{
    SecurityArgs, TOKEN_VARIABLE, {self},
};
use crate::{console, usage_error};
use statefleet_diagnostics::Diagnostic;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

const SAMPLE_EVERY: Duration = Duration::from_millis(500);
/// A browser that has not asked for this long has gone.
const VIEWER_PATIENCE: Duration = Duration::from_secs(3);
/// Every open page asks once within this.
const FAREWELL_TIME: Duration = Duration::from_millis(1500);

struct Live {
    started: Instant,
    /// By the id of the cell.
    histories: BTreeMap<Option<String>, History>,
    /// In words, and as the name of an outcome.
    ending: Option<(String, &'static str)>,
    last_seen: Option<Instant>,
}

static LIVE: Mutex<Option<Live>> = Mutex::new(None);

pub async fn serve(address: &str, security: &SecurityArgs) -> Result<(), Diagnostic> {
    let (guard, tls) = if options::is_loopback(address) {
        let (host, _) = address.rsplit_once(':').unwrap_or_default();
        (Guard::Local(host.to_owned()), None)
    } else {
        let security = security.load(&[])?;
        let token = security.token().ok_or_else(|| {
            let help = format!("pass --token-file FILE or set ${TOKEN_VARIABLE}; or give --ui only a port, and forward it with ssh");
            usage_error(format!("{address} is not a loopback address, so --ui needs the cluster's token")).with_help(help)
        })?;
        if !security.is_encrypted() {
            log::warn!("without --tls-dir, a browser sends the token to {address} unencrypted");
        }
        (Guard::Token(token.to_owned()), security.browser_tls())
    };
    *locked(&LIVE) = Some(Live {
        started: Instant::now(),
        histories: BTreeMap::new(),
        ending: None,
        last_seen: None,
    });
    let scheme = if tls.is_some() { "https" } else { "http" };
    let bound = http::serve(address, guard, tls, page).await?;
    console::note(&format!("the live page is at {scheme}://{bound}/"));
    tokio::spawn(async {
        loop {
            sample();
            tokio::time::sleep(SAMPLE_EVERY).await;
        }
    });
    Ok(())
}

/// Stays for a moment if a page is open, so that it can show how the work has ended.
pub async fn conclude(ending: (String, &'static str)) {
    let last_seen = locked(&LIVE).as_mut().and_then(|live| {
        live.ending = Some(ending);
        live.last_seen
    });
    if last_seen.is_some_and(|seen| seen.elapsed() < VIEWER_PATIENCE) {
        tokio::time::sleep(FAREWELL_TIME).await;
    }
}

fn sample() {
    let (work, mut live) = (super::work(), locked(&LIVE));
    let Some(live) = live.as_mut() else { return };
    let mut earlier = std::mem::take(&mut live.histories);
    for run in work.runs {
        let id = run.cell.map(|(id, _)| id);
        let mut history = earlier.remove(&id).unwrap_or_default();
        history.record(live.started.elapsed(), &run.progress.borrow());
        live.histories.insert(id, history);
    }
}

fn page(path: &str) -> Option<Page> {
    let (work, mut live) = (super::work(), locked(&LIVE));
    let live = live.as_mut().filter(|_| path == "/")?;
    live.last_seen = Some(Instant::now());
    Some(Page {
        content_type: "text/html; charset=utf-8",
        body: view::render(&work, live),
    })
}
