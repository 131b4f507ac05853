//! The `statefleet` binary. It parses arguments, prints and handles signals, and the library does
//! the rest.

mod commands;
mod console;
mod flags;
mod help;
mod jobs;
mod processes;
mod progress;
mod signals;
mod ticker;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use commands::{
    cell, certs, check, completions, convert, example, explain, language, lint, man, report,
    resume, status, sweep, worker,
};
use console::Exit;
use statefleet_diagnostics::Diagnostic;
use statefleet_sys::pool::STACK_BYTES;
use std::process::ExitCode;

/// Explores the state spaces of Coloured Petri Nets, on one machine or many.
#[derive(Parser)]
#[command(
    name = "statefleet",
    version,
    max_term_width = 100,
    args_override_self = true
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How progress and messages are written to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    #[arg(env = console::LOG_FORMAT_VARIABLE, help_heading = "Monitoring")]
    log_format: console::LogFormat,
    /// Show no progress
    #[arg(long, short, global = true, help_heading = "Monitoring")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Args),
    Resume(resume::Args),
    Report(report::Args),
    Status(status::Args),
    Sweep(sweep::Args),
    Language(language::Args),
    Explain(explain::Args),
    Lint(lint::Args),
    Convert(convert::Args),
    Worker(worker::Args),
    Certs(certs::Args),
    Example(example::Args),
    Completions(completions::Args),
    Man(man::Args),
}

fn command_line() -> clap::Command {
    help::with_examples(Cli::command())
}

fn run(command: Command) -> Exit {
    match command {
        Command::Check(args) => check::run(args),
        Command::Resume(args) => resume::run(args),
        Command::Report(args) => report::run(args),
        Command::Status(args) => status::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Language(args) => language::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Lint(args) => lint::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Worker(args) => worker::run(args),
        Command::Certs(args) => certs::run(args),
        Command::Example(args) => example::run(args),
        Command::Completions(args) => completions::run(args, command_line()),
        Command::Man(args) => man::run(args, command_line()),
    }
}

fn on_large_stack(work: impl FnOnce() -> Exit + Send + 'static) -> Exit {
    let thread = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(work);
    let thread =
        thread.map_err(|error| Diagnostic::io(format!("cannot start threads: {error}")))?;
    thread
        .join()
        .map_err(|_| Diagnostic::internal("statefleet has panicked, as the message above says"))?
}

fn main() -> ExitCode {
    statefleet_sys::descriptors::raise_limit();
    // Read from the raw arguments, so that bad ones are reported as JSON too.
    let wants_json = std::env::args_os().any(|argument| argument == "--json");
    let is_cell = std::env::args_os()
        .nth(1)
        .is_some_and(|first| first == processes::CELL);
    let matches = command_line().try_get_matches();
    let exit = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        _ if is_cell => on_large_stack(cell::run),
        Ok(cli) => {
            console::configure(cli.log_format, cli.quiet);
            on_large_stack(|| run(cli.command))
        }
        Err(error) if wants_json && error.use_stderr() => {
            let text = error.to_string();
            let cause = text
                .trim_start_matches("error: ")
                .split("\n\n")
                .next()
                .unwrap_or_default();
            Err(Diagnostic::usage(cause.split_whitespace().collect::<Vec<_>>().join(" ")).into())
        }
        Err(error) => error.exit(),
    };
    u8::from(exit.unwrap_or_else(|errors| console::report_errors(errors, wants_json))).into()
}
