//! The owner of shards, which runs rounds. It knows no file format: it is handed a [`Loader`].
//!
//! A [`Worker`] obeys a stream of commands, which comes from the same process or over gRPC
//! ([`serve_remote`]). Each assignment starts an `epoch`, whose `lane`s, one a thread, expand
//! states (`search`) or work on their graph (`survey`), and trade records through the `exchange`.

mod budget;
mod config;
mod crew;
mod epoch;
mod exchange;
mod explorer;
mod fault;
mod gauge;
mod lane;
mod lead;
mod link;

mod outbox;
mod rounds;
mod search;
mod solo;
mod survey;
mod worker;

pub use budget::Memory;
pub use config::{Config, Control, Loader, Threads};
pub use link::{Configure, Remote, serve_remote};
pub use worker::Worker;
