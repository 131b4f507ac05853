//! A model as events that each touch a few slots, which is what decision diagrams need.
//!
//! Here a state is the list of its slots' values. An event gives a state one arc if each of its actions
//! applies to its slot, and the arcs of all events are exactly those of the model. Events are either
//! known beforehand, or a [`Learner`] tells of them before any state that has their arc is fired from.

use crate::Numbering;
use statefleet_diagnostics::Diagnostic;

#[derive(Default)]
pub struct Decomposition {
    /// For each slot, true if it is a number of tokens. The others hold numbers of values.
    pub is_count: Vec<bool>,
    pub events: Vec<Event>,
    /// Each is a list of slots, about whose values the learner must be asked together.
    pub read_sets: Vec<Vec<usize>>,
    /// A model has one unless all its slots are counts and it has no read sets.
    pub new_learner: Option<Box<dyn Fn() -> Box<dyn Learner> + Send + Sync>>,
    /// The ways to gather slots into variables that are worth trying, the most promising first.
    pub groupings: Vec<Grouping>,
    /// There is an entry for each place of the outline.
    pub places: Vec<PlaceSlots>,
    /// The tokens that no slot holds, in all and of their commonest colour.
    pub constant_tokens: TokenCounts,
    /// The priority class of each transition. Nothing holds back class 0.
    pub class_of: Vec<u32>,
    /// These are the classes from 1 on.
    pub lower_classes: Vec<PriorityClass>,
    /// True if some values [halt](Learner::halts) the model.
    pub has_halting_values: bool,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub transition: u32,
    /// There is at most one action for each slot.
    pub actions: Vec<(usize, Action)>,
    /// True if an inscription fails where this event occurs. It has no arc then.
    pub fails: bool,
}

/// What an event needs of one slot, and what it leaves there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// Needs from `take` to `at_most` tokens. With `reset`, only those of `give` are left.
    Count {
        take: u64,
        give: u64,
        at_most: u64,
        reset: bool,
    },
    Replace {
        from: u64,
        to: u64,
    },
    /// Only [`Learner::apply`] knows what this change does.
    Opaque {
        change: u32,
        needs: Needs,
        /// True if it leaves every value as it is.
        is_neutral: bool,
    },
}

/// Tells which values an opaque action may apply to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Needs {
    /// It applies to all.
    Nothing,
    /// It applies to none for which [`Learner::meet`] has not returned this key.
    Key(u32),
    Other,
}

/// A slot that is in no group has a variable of its own. No grouping affects an answer.
#[derive(Clone, Debug, Default)]
pub struct Grouping {
    /// A report says that the variables are these.
    pub name: &'static str,
    pub groups: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, Default)]
pub struct PlaceSlots {
    /// Each of these holds tokens of this place alone.
    pub slots: Vec<usize>,
    pub constant_tokens: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct TokenCounts {
    pub all: u64,
    pub of_one_colour: u64,
}

/// Its transitions may occur where those of an earlier class may, unless one of `rivals` is enabled.
#[derive(Clone, Debug)]
pub struct PriorityClass {
    pub below: u32,
    pub rivals: Vec<u32>,
}

#[derive(Debug)]
pub enum LearningError {
    /// The events of this transition cannot be learnt from single tokens. The model must be
    /// decomposed again, with the transition among those that read whole places.
    NeedsWholePlaces(usize),
    Failed(Diagnostic),
}

impl From<Diagnostic> for LearningError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Failed(diagnostic)
    }
}

/// Finds events as values turn up, and tells of each once. It is always given the same numbering.
pub trait Learner: Send {
    /// Is told once of each value that a reachable state has in a slot that is no count. Returns
    /// the value's keys.
    fn meet(
        &mut self,
        numbering: &mut Numbering,
        slot: usize,
        value: u64,
        events: &mut Vec<Event>,
    ) -> Result<Vec<u32>, LearningError>;

    /// Returns all that a read set's events depend on in a value, or `None` if it rules them out.
    fn view(
        &mut self,
        numbering: &Numbering,
        read_set: usize,
        slot: usize,
        value: u64,
    ) -> Result<Option<u64>, Diagnostic>;

    /// Is told once of each combination of a read set's views, by `values` that have them.
    fn learn(
        &mut self,
        numbering: &mut Numbering,
        read_set: usize,
        values: &[u64],
        events: &mut Vec<Event>,
    ) -> Result<(), LearningError>;

    /// Returns what an opaque action leaves of a value, if it applies.
    fn apply(
        &mut self,
        numbering: &mut Numbering,
        slot: usize,
        change: u32,
        value: u64,
    ) -> Result<Option<u64>, Diagnostic>;

    fn tokens(
        &mut self,
        numbering: &Numbering,
        slot: usize,
        value: u64,
    ) -> Result<TokenCounts, Diagnostic>;

    /// Returns true if no event occurs in a state with this value.
    fn halts(&self, _numbering: &Numbering, _slot: usize, _value: u64) -> bool {
        false
    }

    fn memory_bytes(&self) -> usize;
}

impl Action {
    /// Returns true if the slot keeps its value.
    pub fn is_neutral(self) -> bool {
        match self {
            Self::Count {
                take, give, reset, ..
            } => take == give && !reset,
            Self::Replace { from, to } => from == to,
            Self::Opaque { is_neutral, .. } => is_neutral,
        }
    }

    /// Returns an action that applies to the same values, or `None` if those are all.
    pub fn guard(self) -> Option<Self> {
        match self {
            Self::Count { take, at_most, .. } => {
                (take > 0 || at_most < u64::MAX).then_some(Self::Count {
                    take,
                    give: take,
                    at_most,
                    reset: false,
                })
            }
            Self::Replace { from, .. } => Some(Self::Replace { from, to: from }),
            Self::Opaque { needs, .. } => (needs != Needs::Nothing).then_some(self),
        }
    }
}
