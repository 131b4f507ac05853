use crate::cluster::ClusterArgs;
use crate::monitoring::live;
use crate::options::{
    OverrideArgs, {self},
};
use crate::questions::{QuestionArgs, Questions};
use crate::signals::{
    Warning, {self},
};
use crate::sweeping::plan::Plan;
use crate::sweeping::{Settings, Sweep, is_settled};
use crate::{Errors, Exit, console, exploration};
use serde_json::json;
use statefleet_analysis::Depth;
use statefleet_proto::Welcome;
use statefleet_sweep::{Baseline, Grid, GridOptions, Limits, Summary, SweepDirectory};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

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
    #[arg(long, value_name = "DURATION", value_parser = options::duration)]
    time_limit: Option<Duration>,
    /// Stop each cell, resumably, after this long [default: the grid's time_limit]
    #[arg(long, value_name = "DURATION", value_parser = options::duration)]
    cell_time_limit: Option<Duration>,
    /// Stop each cell once more than N markings are found [default: the grid's max_states]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Refuse a grid with more cells than this
    #[arg(long, value_name = "N", default_value = "10000")]
    max_cells: usize,
    /// A cell that takes longer beside others goes on later, on all cores or workers
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = options::duration)]
    large_after: Duration,
    /// The most work that a failure can cost
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = options::duration)]
    checkpoint_every: Duration,
    #[command(flatten)]
    questions: QuestionArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    estelle: options::EstelleArgs,
}

pub fn run(args: Args) -> Exit {
    let deadline = args.time_limit.map(|limit| Instant::now() + limit);
    console::start_log(log::LevelFilter::Info);
    let grid = read_grid(&args)?;
    let questions = read_questions(&args.questions, &grid)?;
    let is_own_baseline = has_own_baseline(&args);
    let other = args.baseline.as_deref().filter(|_| !is_own_baseline);
    let mut baseline = other.map(Baseline::read).transpose()?;
    let (threads, _) = args.cluster.resources.share(1, &Welcome::default());
    let Some(path) = args.dir.as_ref().filter(|_| !args.dry_run) else {
        return list(&args, &Plan::new(&args.grid, grid, questions, threads)?);
    };
    exploration::runtime()?.block_on(async {
        let stop = signals::watch(Warning::Stop, "stopping with checkpoints")?;
        args.cluster.serve_monitors().await?;
        let plan = Plan::new(&args.grid, grid, questions, threads)?;
        let directory = SweepDirectory::lock(path)?;
        if is_own_baseline {
            baseline = directory.own_baseline()?;
        }
        directory.begin(&plan.manifest)?;
        let mut sweep = Sweep {
            summaries: directory.summaries(&plan.manifest)?,
            plan: &plan,
            directory: &directory,
            baseline: baseline.as_ref(),
            settings: Settings {
                deadline,
                large_after: args.large_after,
                checkpoint_every: args.checkpoint_every,
                keep_states: args.keep_states || plan.grid.keep_states,
                shows_detail: args.cluster.has_ui(),
            },
        };
        let ran = sweep.run(&args.cluster, stop.subscribe()).await;
        let saved = sweep.results().save();
        ran.and(saved)?;
        if !*stop.borrow() {
            directory.forget_own_baseline()?;
        }
        let exit = conclude(&args, &sweep);
        let worst = sweep.summaries.iter().map(|cell| cell.outcome).max();
        live::conclude((
            format!("Ended with {}", sweep.results().tally()),
            worst.unwrap_or_default().name(),
        ))
        .await;
        exit
    })
}

fn read_grid(args: &Args) -> Result<Grid, Errors> {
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
    grid.estelle = args.estelle.options();
    Ok(grid)
}

/// The grid's and the flags' together.
fn read_questions(flags: &QuestionArgs, grid: &Grid) -> Result<Questions, Errors> {
    let (flags, own) = (flags.clone(), grid.properties.clone());
    let depth = |is_full| if is_full { Depth::Full } else { Depth::Basic };
    let all = QuestionArgs {
        analysis: flags.analysis.or(own.full_analysis.map(depth)),
        no_fairness: flags.no_fairness || own.no_fairness,
        deadlock_free: flags.deadlock_free.or(own.deadlock_free),
        invariant: [own.invariant, flags.invariant].concat(),
        reach: [own.reach, flags.reach].concat(),
        home_space: [own.home_space, flags.home_space].concat(),
        ctl: [own.ctl, flags.ctl].concat(),
        properties: [own.files, flags.properties].concat(),
        formulas: [own.formulas, flags.formulas].concat(),
        keep_going: flags.keep_going || own.keep_going,
    };
    all.read(Some(&grid.model))
}

fn has_own_baseline(args: &Args) -> bool {
    // The directory is not there yet on the first night.
    let resolved = |path: &PathBuf| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let [own, baseline] = [&args.dir, &args.baseline].map(|path| path.as_ref().and_then(resolved));
    own.is_some() && own == baseline
}

fn conclude(args: &Args, sweep: &Sweep) -> Exit {
    let results = sweep.results();
    if args.json {
        console::print_with(|out| results.write_json(out))?;
    } else {
        console::print(&results.table())?;
    }
    let page = sweep.directory.page();
    console::note(&format!("The reports are in {}", page.display()));
    let mut cells = sweep.plan.grid.cells.iter().zip(&sweep.summaries);
    if cells.any(|(cell, summary)| !is_settled(cell.limits, summary)) {
        console::note("Some cells are not finished. To go on, run the same command again.");
    }
    Ok(results.exit_code())
}

/// For `--dry-run`. It writes nothing.
fn list(args: &Args, plan: &Plan) -> Exit {
    let stored = |path: &Path| SweepDirectory::view(path).summaries(&plan.manifest);
    let summaries = args.dir.as_deref().map(stored).transpose()?;
    let summaries = summaries.unwrap_or_else(|| vec![Summary::default(); plan.grid.cells.len()]);
    let cells = plan
        .grid
        .cells
        .iter()
        .zip(&summaries)
        .map(|(cell, summary)| {
            let action = match summary.stop_reason {
                _ if is_settled(cell.limits, summary) => "keep",
                Some(_) => "resume",
                None => "run",
            };
            (&cell.parameters, action)
        });
    let text = if args.json {
        let cells = cells.map(|(parameters, action)| {
            json!({ "id": parameters.id(), "parameters": parameters, "action": action })
        });
        let document = json!({
            "schema": statefleet_render::SCHEMA,
            "status": "complete",
            "grid": plan.manifest.grid,
            "model": plan.manifest.model,
            "cells": Vec::from_iter(cells),
        });
        format!("{document:#}")
    } else {
        let lines = cells.map(|(parameters, action)| format!("{action:6}  {parameters}\n"));
        let (lines, total) = (String::from_iter(lines), summaries.len());
        let cells = if total == 1 { "cell" } else { "cells" };
        format!("{lines}\n{total} {cells} of {}", plan.manifest.model)
    };
    console::print(&text)?;
    Ok(0)
}
