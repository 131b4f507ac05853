use crate::console::Exit;
use crate::flags::cluster::ClusterArgs;
use crate::flags::model::{EstelleArgs, OverrideArgs};
use crate::flags::questions::QuestionArgs;
use crate::flags::values;
use crate::jobs::Runner;
use crate::{console, processes};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_monitor::live;
use statefleet_results::{ExitCode, Report};
use statefleet_sweep::{
    BaselineChoice, Event, Grid, GridOptions, Limits, Plan, Settings, Sweep, status,
};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// Check a model for every cell of a parameter grid
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// A TOML file with `model = "FILE"`, and under [grid] lines such as `N = [1, 2]`
    grid: PathBuf,
    /// For results and checkpoints. A sweep that is in it goes on
    #[arg(long, value_name = "DIR", required_unless_present = "dry_run")]
    dir: Option<PathBuf>,
    /// Type-check and list the cells, and run none
    #[arg(long)]
    dry_run: bool,
    /// Show what differs from this sweep directory, or from a copy of its results.json
    #[arg(long, value_name = "PATH")]
    baseline: Option<PathBuf>,
    /// Keep the run directories of finished cells
    #[arg(long)]
    keep_states: bool,
    /// Print results.json in place of the table, errors included
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    overrides: OverrideArgs,
    /// Stop the whole sweep, resumably, after this long, such as 8h
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    time_limit: Option<Duration>,
    /// Stop each cell, resumably, after this long [default: the grid's time_limit]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    cell_time_limit: Option<Duration>,
    /// Stop each cell once more than N markings are found [default: the grid's max_states]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Refuse a grid with more cells than this
    #[arg(long, value_name = "N", default_value = "10000")]
    max_cells: usize,
    /// A cell that takes longer beside others goes on later, on all cores or workers
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = values::duration)]
    large_after: Duration,
    /// The most work that a failure can cost
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = values::duration)]
    checkpoint_every: Duration,
    #[command(flatten)]
    questions: QuestionArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    estelle: EstelleArgs,
}

pub fn run(args: Args) -> Exit {
    if let Some(url) = args
        .dir
        .as_deref()
        .filter(|path| statefleet_verify::is_url(path))
    {
        let message = format!(
            "a sweep cannot take an object store as --dir, such as {}",
            url.display()
        );
        let error = Diagnostic::new(ErrorKind::Unsupported, message);
        return Err(error
            .with_help("name a folder, and copy its results afterwards")
            .into());
    }
    let Some(path) = args.dir.as_deref().filter(|_| !args.dry_run) else {
        return dry_run(&args);
    };
    let Runner {
        runtime, caller, ..
    } = Runner::start("stopping with checkpoints")?;
    let (settings, grid) = (settings(&args), read_grid(&args)?);
    let baseline = BaselineChoice::read(args.baseline.as_deref(), Some(path))?;
    runtime.block_on(async {
        args.cluster.serve_monitors().await?;
        let (grid_path, time_limit) = (args.grid.clone(), settings.time_limit);
        let planning =
            caller.prepare(move || Ok((Plan::new(&grid_path, grid, &settings)?, settings)));
        let planned = caller.interruptible(time_limit, planning).await?;
        console::end_progress();
        let (plan, settings) = match planned {
            Ok(planned) => planned,
            Err(reason) => {
                console::note(
                    "Stopped before any cell was run. To go on, run the same command again.",
                );
                let report = Report::unless_stopped(Some(reason));
                args.json
                    .then(|| console::print_report(&report, true))
                    .transpose()?;
                return Ok(report.exit_code());
            }
        };
        let sweep = Sweep::run(plan, path, baseline, settings, &caller).await?;
        console::end_progress();
        let results = sweep.results();
        let printed = match args.json {
            true => console::print_with(|out| results.write_json(out)),
            false => console::print(&results.table()),
        };
        console::note(&format!("The reports are in {}", sweep.page().display()));
        if sweep.has_work_left() {
            console::note("Some cells are not finished. To go on, run the same command again.");
        }
        live::show_ending((
            format!("Ended with {}", results.tally()),
            sweep.worst_outcome(),
        ))
        .await;
        Ok(printed.map(|()| results.exit_code())?)
    })
}

fn read_grid(args: &Args) -> Result<Grid, Vec<Diagnostic>> {
    let options = GridOptions {
        overrides: args.overrides.overrides(),
        limits: Limits {
            time: args.cell_time_limit,
            max_states: args.max_states,
        },
        max_cells: args.max_cells,
    };
    let mut grid = Grid::read(&args.grid, &options)?;
    grid.use_dirs.extend(args.overrides.use_dir.iter().cloned());
    grid.questions.merge(args.questions.request());
    grid.estelle = args.estelle.options();
    Ok(grid)
}

fn settings(args: &Args) -> Settings {
    Settings {
        time_limit: args.time_limit,
        large_after: args.large_after,
        checkpoint_every: args.checkpoint_every,
        keep_states: args.keep_states,
        shows_detail: args.cluster.has_ui(),
        resources: args.cluster.resources(),
        cell_command: processes::cell,
        on_event: Arc::new(show),
    }
}

fn show(event: Event) {
    match event {
        Event::Progress { text, fields } => console::show_progress(text, fields, true),
        Event::Warnings(warnings) => console::report_warnings(&warnings),
        Event::Milestone { .. } if console::is_quiet() => {}
        Event::Milestone { text, fields } => console::event(log::Level::Info, &text, fields),
        Event::Log {
            level,
            text,
            fields,
        } => console::event(level, &text, fields),
    }
}

/// It handles no signals, since it has nothing to save.
fn dry_run(args: &Args) -> Exit {
    console::start_log(log::LevelFilter::Info);
    let grid = read_grid(args)?;
    BaselineChoice::read(args.baseline.as_deref(), args.dir.as_deref())?;
    let plan = Plan::new(&args.grid, grid, &settings(args))?;
    console::end_progress();
    console::print(&status::dry_run(&plan, args.dir.as_deref(), args.json)?)?;
    Ok(ExitCode::Success)
}
