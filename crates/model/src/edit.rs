//! What a model says about an earlier version of itself, so that the earlier one's arcs can be
//! reused.
//!
//! The promise is this. Let an earlier state have an image, and let a transition have the same
//! fingerprint in both models. Then, priorities aside, the transition occurs in the image in just
//! the ways in which it occurs in the state, and leads to the images of its targets where those
//! exist.

use crate::{Expander, GrowthRequest, Numbering};
use serde::Serialize;

/// What is compared of a transition to see whether an edit has changed it.
#[derive(Clone, Debug)]
pub struct TransitionFingerprint {
    /// Stands for all that decides when it occurs and what it does, its priority included, but not
    /// for its name. It is compared only within one [`Edit`], and is never stored.
    pub fingerprint: Vec<u8>,
    /// True if its priority can keep another transition from occurring, or the other way round.
    pub has_priority_conflicts: bool,
}

/// The step from an earlier model to the present one.
pub trait Edit: Send + Sync {
    fn earlier_transitions(&self) -> &[TransitionFingerprint];

    fn present_transitions(&self) -> &[TransitionFingerprint];

    /// Makes a translator whose caches stay under `cache_bytes`.
    fn translator(&self, cache_bytes: usize) -> Box<dyn Translator + '_>;

    /// Returns an expander for the present model as if it had only the `chosen` transitions. Its
    /// rows and labels are those of the whole model, and its bounds cover every state that it
    /// closes.
    fn expander(&self, chosen: &[bool], cache_bytes: usize) -> Box<dyn Expander>;
}

/// What becomes of an earlier state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Image {
    /// The image was written. Several states may have the same image.
    Written,
    /// The numbering must first grow by what was requested.
    Parked,
    /// The present model has no such state, or needs something that the earlier one has not kept.
    Missing,
}

/// Turns rows of the earlier model into rows of the present one, whose numbering only ever grows.
pub trait Translator {
    /// Writes the image of `earlier` into `image`, which must be a row of zeros for `numbering`.
    fn translate(
        &mut self,
        earlier: (&Numbering, &[u64]),
        numbering: &Numbering,
        image: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Image;
}

#[derive(Debug, Serialize)]
pub struct EditedTransitions {
    pub kept: usize,
    pub changed: Vec<String>,
    pub added: Vec<String>,
    pub removed: Vec<String>,
}
