//! The gRPC schema, and the secured transport that carries it. It holds no engine logic.
//!
//! A [`Transport`] makes servers and channels over a [`Network`], which is TCP or a simulation.
//! [`Security`] decides who may call, and [`certificates`] makes what it needs.

pub mod certificates;
mod complaints;
mod error;
mod network;
mod security;
mod transport;

pub use error::{ConnectError, describe, is_certificate_refused};
pub use network::{Connection, Incoming, Network, Pending, Socket, Tcp};
pub use security::{Security, SecurityError, presents_secret, same_secret};
pub use tokio_rustls::TlsAcceptor;
pub use transport::{MESSAGE_LIMIT_BYTES, Transport, serve_health};

tonic::include_proto!("statefleet");

/// This is raised with every change to the schema, the state hash, or what a model's bytes mean.
pub const PROTOCOL_VERSION: u32 = 7;

/// The metadata that holds [`Assign::ticket`].
pub const TICKET_KEY: &str = "statefleet-ticket-bin";
/// The metadata that says which of a record's hops a link makes, from 0.
pub const HOP_KEY: &str = "statefleet-hop";

impl From<to_worker::Command> for ToWorker {
    fn from(command: to_worker::Command) -> Self {
        Self {
            command: Some(command),
        }
    }
}

impl Action {
    /// Returns the action with which a search goes on.
    pub fn exploring(level_is_done: bool) -> Self {
        match level_is_done {
            true => Self::Advance,
            false => Self::Continue,
        }
    }

    /// Returns whether a step that loads takes the states of `level` from its logs.
    pub fn loads(self, level: u64, next_level: u64) -> bool {
        match self {
            Self::LoadVisited => level != next_level,
            Self::LoadNext => level == next_level,
            _ => true,
        }
    }

    /// Returns whether a step expands states, as opposed to loading or checkpointing them.
    pub fn explores(self) -> bool {
        matches!(self, Self::Advance | Self::Continue)
    }
}

impl Step {
    pub fn of(action: Action) -> Self {
        Self {
            action: action.into(),
            ..Self::default()
        }
    }
}

impl FromWorker {
    pub fn new(epoch: u64, event: from_worker::Event) -> Self {
        Self {
            epoch,
            event: Some(event),
        }
    }
}

impl Report {
    /// Adds the counts of another lane or worker. Encoded fields and usage are left as they are.
    pub fn add_counts(&mut self, other: &Report) {
        for (name, count) in &other.counters {
            *self.counters.entry(name.clone()).or_default() += count;
        }
        self.found += other.found;
        self.loaded += other.loaded;
        self.logged_bytes += other.logged_bytes;
        self.depth = self.depth.max(other.depth);
        self.current_states += other.current_states;
        self.next_states += other.next_states;
        self.candidates += other.candidates;
        self.next_level = self.next_level.max(other.next_level);
    }
}
