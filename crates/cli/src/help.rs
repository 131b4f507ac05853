//! The examples and exit codes that `--help` and the manual show.

use clap::Command;

const EXIT_CODES: &str = "Exit codes:
  0  Finished, and every requirement holds
  1  A requirement is violated
  2  Bad usage or a bad model
  3  Stopped before an answer; it can be resumed
  4  The environment failed
  5  A fault in statefleet itself; please report it";

const FIRST_STEPS: &[&str] = &[
    "example --to models",
    "check models/philosophers.cnet --deadlock-free --html report.html",
    "check --help",
];

/// The tests run these in order, in the folder of the first steps.
#[rustfmt::skip]
const EXAMPLES: [(&str, &[&str]); 14] = [
    ("check", &[
        "check models/wtp.cnet",
        "check models/philosophers.cnet --set N=4 --deadlock-free --html report.html",
        "check models/philosophers.cnet --invariant 'size Eating <= 2' --json",
        "check models/wtp.cnet --set TRANSACTIONS=5 --set TIDS=16 --engine symbolic",
        "check models/wtp.cnet --local-workers 2 --memory 512M --dir run --max-states 500",
    ]),
    ("resume", &["resume run", "resume run --local-workers 2 --time-limit 8h"]),
    ("report", &["report run --dead-markings", "report run --path-to 80 --html report.html"]),
    ("status", &["status run"]),
    ("sweep", &[
        "sweep models/wtp-table5.toml --dry-run",
        "sweep models/wtp-table5.toml --dir table5 --baseline table5",
    ]),
    ("language", &[
        "language models/wtp-service.cnet --list 3",
        "language models/wtp.cnet --against models/wtp-service.cnet --charts charts",
    ]),
    ("explain", &["explain models/shared-variable.cnet --marking p2=9 p3=false"]),
    ("lint", &["lint models/stop-and-wait.md"]),
    ("convert", &["convert models/stop-and-wait.md protocol.cpn", "convert protocol.cpn protocol.cnet"]),
    ("worker", &["worker --join head.example.org:7070 --tls-dir tls --memory 16G"]),
    ("certs", &["certs tls"]),
    ("example", &["example", "example philosophers > mine.cnet", "example wtp-table5 --to here"]),
    ("completions", &["completions bash > statefleet.bash", "completions zsh > _statefleet"]),
    ("man", &["man check > statefleet-check.1", "man --to man1"]),
];

fn examples(lines: &[&str]) -> String {
    let lines = lines.iter().map(|line| format!("\n  statefleet {line}"));
    format!("Examples:{}", String::from_iter(lines))
}

pub fn with_examples(top: Command) -> Command {
    let top = top.after_help(format!("{}\n\n{EXIT_CODES}", examples(FIRST_STEPS)));
    top.mut_subcommands(|command| {
        let own = EXAMPLES
            .iter()
            .find(|(name, _)| *name == command.get_name());
        command.after_help(own.map(|(_, lines)| examples(lines)).unwrap_or_default())
    })
}
