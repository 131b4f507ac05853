use crate::console::Exit;
use crate::flags::cluster::{ProbeArgs, ResourceArgs, SecurityArgs};
use crate::flags::values;
use crate::signals::Usr1;
use crate::{console, signals};
use statefleet_results::ExitCode;
use statefleet_verify::{EXIT_TIME, WorkerOptions, serve_worker};
use tokio::sync::watch;

/// Serve a coordinator, and the next one after it
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The coordinator's --listen address
    #[arg(long, value_name = "HOST:PORT", value_parser = values::address)]
    join: String,
    /// Where to accept other workers [default: any port of the address that reaches the coordinator]
    #[arg(long, value_name = "HOST:PORT", value_parser = values::address)]
    listen: Option<String>,
    /// Where other workers find that socket, if it goes by another name
    #[arg(long, value_name = "HOST[:PORT]")]
    advertise: Option<String>,
    /// Send markings to the coordinator, even if this worker could write to the run directory
    #[arg(long)]
    relay: bool,
    /// Started by --local-workers: keep quiet, and exit when standard input closes
    #[arg(long, hide = true)]
    local: bool,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    probes: ProbeArgs,
}

pub fn run(args: Args) -> Exit {
    console::start_log(if args.local {
        log::LevelFilter::Warn
    } else {
        log::LevelFilter::Info
    });
    let runtime = statefleet_verify::runtime()?;
    let leave = signals::watch(&runtime, Usr1::Ignore, "leaving after a checkpoint")?;
    if args.local {
        leave_with_parent(leave.clone());
    }
    let options = WorkerOptions {
        join: args.join,
        listen: args.listen,
        advertise: args.advertise,
        is_relayed: args.relay,
        resources: args.resources.resources(),
        security: args.security.options(),
    };
    let served = runtime.block_on(async {
        args.probes.serve().await?;
        serve_worker(options, leave.subscribe()).await
    });
    // A name look-up may still be hanging.
    runtime.shutdown_background();
    Ok(served.map(|()| ExitCode::Success)?)
}

fn leave_with_parent(leave: watch::Sender<bool>) {
    std::thread::spawn(move || {
        drop(std::io::copy(&mut std::io::stdin(), &mut std::io::sink()));
        leave.send_replace(true);
        std::thread::sleep(EXIT_TIME);
        std::process::exit(0);
    });
}
