use crate::{Exit, console, progress, shipment, sweeping, verification};
use serde_json::json;
use statefleet_coordinator::Status;
use statefleet_render::units::count;
use statefleet_sweep::SweepDirectory;
use std::path::PathBuf;

/// Say how far a live, stopped or finished run or sweep is
#[derive(clap::Args)]
pub struct Args {
    /// The directory of the run or sweep
    dir: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Exit {
    console::start_log(log::LevelFilter::Info);
    let directory = SweepDirectory::view(&args.dir);
    if directory.holds_sweep() {
        return sweeping::status::show(&directory, args.json);
    }
    let Status {
        checkpoint,
        is_finished,
        checkpoint_time,
        model_bytes,
        live,
    } = Status::read(&args.dir)?;
    let (source, _) = shipment::unpack(&model_bytes)?;
    let state = match &live {
        Some(_) => "running",
        None if is_finished => "finished",
        None => "stopped",
    };

    let stored = (checkpoint.states, checkpoint.frontier(), checkpoint.depth);
    let (states, frontier, depth) = live
        .as_ref()
        .map_or(stored, |now| (now.states, now.frontier, now.depth));
    let time = checkpoint_time.map(|time| humantime::format_rfc3339_seconds(time).to_string());
    let parameters = shipment::parameters(&source);

    let text = if args.json {
        let document = json!({
            "schema": statefleet_render::SCHEMA,
            "status": if state == "finished" { "complete" } else { "incomplete" },
            "state": state,
            "phase": live.as_ref().map(progress::phase),
            "model": source.file_name(),
            "parameters": parameters,
            "states": states,
            "frontier": frontier,
            "depth": depth,
            "workers": live.as_ref().map(|now| now.usage.workers),
            "checkpoint": { "states": checkpoint.states, "seconds": checkpoint.seconds, "time": time },
        });
        format!("{document:#}")
    } else {
        let activity = live.map(|now| {
            format!(
                ", {} (workers: {})",
                progress::phase(&now),
                now.usage.workers
            )
        });
        let mut lines = vec![
            format!(
                "Model:      {}",
                [vec![source.file_name().to_owned()], parameters]
                    .concat()
                    .join(" ")
            ),
            format!("State:      {state}{}", activity.unwrap_or_default()),
            format!(
                "Markings:   {} found, {} not yet expanded, depth {}",
                count(states),
                count(frontier),
                count(depth)
            ),
            format!(
                "Checkpoint: {} markings after {:.0} s of work, written {}",
                count(checkpoint.states),
                checkpoint.seconds,
                time.as_deref().unwrap_or("at an unknown time")
            ),
        ];
        if state != "running" {
            let label = if state == "stopped" {
                "To go on:  "
            } else {
                "Report:    "
            };
            lines.push(format!(
                "{label} {}",
                verification::resume_command(&args.dir)
            ));
        }
        lines.join("\n")
    };
    console::print(&text)?;
    Ok(0)
}
