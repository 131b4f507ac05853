//! Coloured nets in their flat, compiled form.

#![expect(
    clippy::mutable_key_type,
    reason = "variables are ordered by index, and colours hold no references"
)]

mod bag;
mod black_tokens;
mod checker;
mod elaborate;
mod export;
mod hierarchy;
mod names;
mod net;
mod parts;
mod schedule;
mod schema;
mod search;
mod slips;
mod unfolding;

pub(crate) use bag::{Bag, TakenTokens, colours, encoded};
pub use black_tokens::spell_out_black_tokens;
pub(crate) use checker::{diagnostic, register};
pub(crate) use elaborate::elaborate;
pub(crate) use export::to_plain;
pub(crate) use net::{Net, Place, Transition};
pub(crate) use schedule::{BindingStep, MatchStep, reordered_steps};
pub(crate) use schema::{TransitionSchema, name_binding};
pub(crate) use search::BindingSearch;
pub(crate) use unfolding::{PossibleColours, SaturationBudget, unlimited};
