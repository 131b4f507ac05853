//! The process that a sweep starts for one attempt at a cell.

use crate::console::Exit;
use crate::signals::Usr1;
use crate::{console, signals};
use statefleet_results::ExitCode;

pub fn run() -> Exit {
    console::configure(console::LogFormat::Json, false);
    console::start_log(log::LevelFilter::Info);
    let runtime = statefleet_verify::runtime()?;
    let stop = signals::watch(&runtime, Usr1::Stop, "stopping with a checkpoint")?;
    runtime.block_on(statefleet_sweep::cell_process::serve(stop))?;
    Ok(ExitCode::Success)
}
