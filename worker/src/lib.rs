//! The owner of shards, which runs rounds. It knows no file format: it is handed a [`Loader`].
//!
//! A [`Worker`] obeys a stream of commands, which comes from the same process or over gRPC
//! ([`serve_remote`]). Each assignment starts an `epoch` with one `lane` for each thread. Lanes
//! expand states (`search_work`) or work on their graph (`graph_work`), and trade records through
//! the `exchange`. The `log_writer` makes segments of their new states, and the `holdings` keep
//! states from one epoch to the next.

mod budget;
mod config;
mod coordinator_link;
mod epoch;
mod error;
mod exchange;
mod explorer;
mod graph_work;
mod holdings;
mod lane;
mod lane_thread;
mod log_writer;
mod mailbox;
mod narrow;
mod peers;
mod remote;
mod rounds;
mod search_work;
mod stage;
mod topology;
mod usage;
mod worker;

pub use budget::Memory;
pub use config::{Config, Loader, Opener, Threads};
pub use remote::{Configure, Remote, serve_remote};
pub use worker::{Worker, WorkerHandle};
