//! The limit on open files, which sockets and pipes count against too.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use statefleet_diagnostics::Diagnostic;
use std::fs::File;

/// Some systems refuse more, even under an unlimited hard limit.
const WANTED: [u64; 2] = [1 << 20, 10_240];

/// Raises the soft limit as far as the hard one allows. The usual 1,024 is too few for a cluster.
pub fn raise_limit() {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    for wanted in WANTED.map(|wanted| wanted.min(maximum.unwrap_or(u64::MAX))) {
        let raised = Rlimit {
            current: Some(wanted),
            maximum,
        };
        if current.is_none_or(|current| current >= wanted)
            || setrlimit(Resource::Nofile, raised).is_ok()
        {
            return;
        }
    }
}

/// Fails unless `count` more files can be opened. `purpose` begins with "to" or "for".
pub fn require(count: usize, purpose: &str) -> Result<(), Diagnostic> {
    use rustix::io::Errno;
    let opened: Result<Vec<_>, _> = (0..count).map(|_| File::open("/dev/null")).collect();
    match opened {
        Err(error)
            if matches!(
                Errno::from_io_error(&error),
                Some(Errno::MFILE | Errno::NFILE)
            ) =>
        {
            let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
            let message = format!(
                "too many open files: the limit of {limit} leaves too few file descriptors {purpose}"
            );
            Err(Diagnostic::io(message)
                .with_help("raise it with `ulimit -n`, or use fewer workers"))
        }
        _ => Ok(()),
    }
}
