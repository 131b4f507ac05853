//! The servers that show what this process is working on: `/metrics` and the live page.

mod guard;
mod history;
mod http;
pub mod live;
pub mod metrics;
mod work;

pub use work::{FollowedRun, Work, follow, follow_progress};
