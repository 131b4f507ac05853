//! Everything that is printed. Results go to standard output, and all else to standard error.

use crate::ticker::Ticker;
use log::{Level, LevelFilter};
use serde_json::{Value, json};
use statefleet_diagnostics::Diagnostic;
use statefleet_render as render;
use statefleet_results::json::DiagnosticJson;
use statefleet_results::{ExitCode, Report};
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::SystemTime;

pub const LOG_FORMAT_VARIABLE: &str = "STATEFLEET_LOG_FORMAT";
/// Beyond this, errors mostly follow from earlier ones.
const MOST_ERRORS_SHOWN: usize = 50;

pub type Exit = Result<ExitCode, Vec<Diagnostic>>;

/// The form of what goes to standard error.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// Holds the format of the log, and whether to leave progress out.
static SETTINGS: OnceLock<(LogFormat, bool)> = OnceLock::new();
/// The ticker exists while progress is shown, and has to make way for other output.
static TICKER: Mutex<Option<Ticker>> = Mutex::new(None);

pub fn configure(format: LogFormat, is_quiet: bool) {
    SETTINGS.get_or_init(|| (format, is_quiet));
    if logs_json() {
        std::panic::set_hook(Box::new(|panic| {
            event(Level::Error, &panic.to_string(), Value::Null);
        }));
    }
}

pub fn logs_json() -> bool {
    matches!(SETTINGS.get(), Some((LogFormat::Json, _)))
}

pub fn is_quiet() -> bool {
    matches!(SETTINGS.get(), Some((_, true)))
}

fn ticker() -> MutexGuard<'static, Option<Ticker>> {
    TICKER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Shows progress in the live line, or now and then in the log, where JSON also has `fields`.
pub fn show_progress(text: String, fields: Value, is_waiting: bool) {
    if is_quiet() {
        return;
    }
    let new = || Ticker::new(io::stderr().is_terminal() && !logs_json());
    let line = ticker().get_or_insert_with(new).show(text, is_waiting);
    line.inspect(|line| event(Level::Info, line, fields));
}

/// Removes the live line.
pub fn end_progress() {
    *ticker() = None;
}

/// A run does not end because nobody reads standard error.
fn write_line(text: &str) {
    let write = || drop(io::stderr().write_all(format!("{text}\n").as_bytes()));
    match &*ticker() {
        Some(ticker) => ticker.suspend(write),
        None => write(),
    }
}

/// Writes a line to standard error.
pub fn note(text: &str) {
    event(Level::Info, text, Value::Null);
}

/// Writes a line of the log. The members of `fields` appear in a JSON log only.
pub fn event(level: Level, text: &str, fields: Value) {
    if !logs_json() {
        let prefix = if level <= Level::Warn {
            "warning: "
        } else {
            ""
        };
        return write_line(&format!("{prefix}{text}"));
    }
    let mut line = json!({
        "time": humantime::format_rfc3339_millis(SystemTime::now()).to_string(),
        "level": level.as_str().to_lowercase(),
        "message": text,
    });
    if let (Value::Object(line), Value::Object(fields)) = (&mut line, fields) {
        line.extend(fields);
    }
    write_line(&line.to_string());
}

/// Writes a result to standard output.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    print_with(|out| writeln!(out, "{}", text.trim_end()))
}

pub fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Diagnostic> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::io(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

fn show(diagnostics: &[Diagnostic], level: Level) {
    // Follows NO_COLOR, CLICOLOR and TERM, as `--help` does.
    let in_colour = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
    for diagnostic in diagnostics.iter().take(MOST_ERRORS_SHOWN) {
        if logs_json() {
            let fields = json!({ "diagnostic": DiagnosticJson::from(diagnostic) });
            event(level, &diagnostic.to_string(), fields);
        } else {
            write_line(&render::diagnostic(
                diagnostic,
                level == Level::Warn,
                in_colour,
            ));
        }
    }
    if diagnostics.len() > MOST_ERRORS_SHOWN {
        note(&format!(
            "and {} more",
            diagnostics.len() - MOST_ERRORS_SHOWN
        ));
    }
}

pub fn report_warnings(warnings: &[Diagnostic]) {
    show(warnings, Level::Warn);
}

pub fn print_report(report: &Report, as_json: bool) -> Result<(), Diagnostic> {
    if as_json {
        return print(&render::json(report));
    }
    render::text(report).map_or(Ok(()), |text| print(&text))?;
    show(&report.errors.list, Level::Error);
    if let Some((sentence, trace)) = render::trace_to_error(report) {
        note(format!("{sentence}.\n{trace}").trim_end());
    }
    Ok(())
}

pub fn report_errors(errors: Vec<Diagnostic>, as_json: bool) -> ExitCode {
    end_progress();
    let report = Report::of_errors(errors);
    if print_report(&report, as_json).is_err() {
        show(&report.errors.list, Level::Error);
    }
    report.exit_code()
}

/// Shows the engine's messages from `level` up.
pub fn start_log(level: LevelFilter) {
    log::set_logger(&Lines).expect("a command starts the log once");
    log::set_max_level(if is_quiet() {
        level.min(LevelFilter::Warn)
    } else {
        level
    });
}

struct Lines;

impl log::Log for Lines {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target().starts_with("statefleet")
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            // Names and causes may come from other machines.
            let text = record.args().to_string().replace(char::is_control, " ");
            event(record.level(), &text, Value::Null);
        }
    }

    fn flush(&self) {}
}
