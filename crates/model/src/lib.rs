//! The contract between modelling languages and the engine.
//!
//! A state is a row of `u64` words, cut into slots by a [`Layout`]. A slot holds a count, or the
//! number that the run's [`Numbering`] gave to a value. A [`Model`] names its parts and makes an
//! [`Expander`] for each thread, which turns a batch of states into an [`Expansion`].
//!
//! The numbering grows only between rounds. An expander that needs a new value or a wider slot
//! records that in [`GrowthRequest`] and parks the state, and gets the state again after the
//! growth.
//!
//! For decision diagrams a model also gives its [`Decomposition`] and a [`PartialObserver`].

mod bounds;
pub mod codec;
mod compiled;
mod decomposition;
mod edit;
mod expansion;
mod growth;
mod label;
mod layout;
mod model;
mod numbering;
mod partial;
mod storage;
mod tally;
mod trace;
pub mod varint;
mod view;

pub use bounds::{Bounds, Range};
pub use compiled::{Compiled, Parameter, PlaceSummary, Summary, TransitionSummary};
pub use decomposition::{
    Action, Decomposition, Event, Grouping, Learner, LearningError, Needs, PlaceSlots,
    PriorityClass, TokenCounts,
};
pub use edit::{Edit, EditedTransitions, Image, TransitionFingerprint, Translator};
pub use expansion::{
    ArrivalTag, BATCH_ROWS, EvaluationError, Expander, Expansion, FULL_REQUEST_BYTES, successors,
};
pub use growth::{Growth, GrowthRequest};
pub use label::{
    LabelRule, Labeller, StateArc, Wiring, WiringPlace, WiringTransition, page_and_node,
};
pub use layout::{Layout, Piece};
pub use model::{Model, Outline};
pub use numbering::Numbering;
pub use partial::{Knowledge, PartialObserver, Parts, Question, Undecided};
pub use storage::{Backend, PlaceStorage};
pub use tally::Tally;
pub use trace::{Occurrence, Places, Replayer, Trace, TraceStep, marked_places};
pub use view::{Batch, MultisetBounds, MultisetCollector, Observer};
