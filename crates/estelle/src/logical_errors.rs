//! The four logical errors of Huang et al.
//!
//! They are decided from a state and the transitions of its arcs, with no further evaluation.

use crate::code::TransitionRule;
use crate::system::{State, System};
use crate::text::comma_list;
use crate::values::{self, Message};
use statefleet_diagnostics::Snippet;
use statefleet_logic::{Claim, Condition, Formula, PathQuantifier, Property, PropertyKind};

/// The requirements' predicates claim to come from this file. No real file or flag has its name.
const ORIGIN: &str = "/Estelle";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LogicalError {
    Deadlock,
    UnspecifiedReception,
    TransmittedLock,
    ChannelOverflow,
}

pub struct ErrorDetector {
    /// The instances that can be locked, each with the control states in which it can.
    pub lockable: Vec<(usize, Vec<bool>)>,
    pub has_terminal_states: bool,
}

/// A state with the transitions that occur in it.
#[derive(Clone, Copy)]
pub struct ExpandedState<'a> {
    pub system: &'a System,
    pub state: State<'a>,
    pub transitions: &'a [u32],
}

/// Returns what every specification must meet: the absence of each of the four errors.
pub fn requirements() -> Vec<Property> {
    let absence = |error: LogicalError| {
        let snippet = Snippet {
            file: ORIGIN.into(),
            line: 1,
            columns_before_lead: 0,
            lead: String::new(),
            text: error.name().into(),
        };
        Property {
            name: error.name().into(),
            kind: PropertyKind::named(error.name()),
            text: Some(match error {
                LogicalError::ChannelOverflow => "no channel overflow".into(),
                _ => format!(
                    "no {} within the queue capacity",
                    error.name().replace('-', " ")
                ),
            }),
            is_required: true,
            claim: Claim::Holds(!Formula::finally(
                PathQuantifier::Some,
                Formula::State(Condition::Predicate(snippet)),
            )),
        }
    };
    LogicalError::ALL.map(absence).into()
}

impl LogicalError {
    pub const ALL: [Self; 4] = [
        Self::Deadlock,
        Self::UnspecifiedReception,
        Self::TransmittedLock,
        Self::ChannelOverflow,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Deadlock => "deadlock",
            Self::UnspecifiedReception => "unspecified-reception",
            Self::TransmittedLock => "transmitted-lock",
            Self::ChannelOverflow => "channel-overflow",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|error| error.name() == name)
    }

    /// Returns the error whose requirement has this predicate.
    pub fn of(predicate: &Snippet) -> Option<Self> {
        Self::named(&predicate.text).filter(|_| predicate.file == ORIGIN)
    }
}

/// True if nothing but the instance's own firings can change what the rule's guard says.
fn is_self_contained(system: &System, instance: usize, rule: &TransitionRule) -> bool {
    let is_shared = system.instances[instance]
        .parent
        .is_some_and(|parent| system.layouts[parent].accessed.contains(&instance));
    let (program, uses) = (&system.program, &rule.guard_uses);
    rule.when.is_none()
        && !program.any_reachable(uses, |uses| uses.children)
        && !(is_shared && program.any_reachable(uses, |uses| uses.own_exports))
}

fn leaving(
    system: &System,
    instance: usize,
    state: usize,
) -> impl Iterator<Item = &TransitionRule> {
    let rules = &system.body(instance).transitions;
    rules.iter().filter(move |rule| rule.starts_from(state))
}

impl ErrorDetector {
    pub fn new(system: &System) -> Self {
        let lockable = (0..system.instances.len()).map(|instance| {
            let is_lockable = |(state, &is_terminal): (usize, &bool)| {
                let mut rules = leaving(system, instance, state).peekable();
                let may_fail =
                    |rule: &TransitionRule| rule.provided.is_some() || !rule.any.is_empty();
                !is_terminal
                    && rules.peek().is_some()
                    && rules.all(|rule| may_fail(rule) && is_self_contained(system, instance, rule))
            };
            let states = system.terminal[instance].iter().enumerate();
            (instance, Vec::from_iter(states.map(is_lockable)))
        });
        Self {
            lockable: lockable
                .filter(|(_, states)| states.contains(&true))
                .collect(),
            has_terminal_states: system.terminal.iter().any(|states| states.contains(&true)),
        }
    }

    #[inline]
    pub fn detects(&self, error: LogicalError, expanded: ExpandedState) -> bool {
        let (system, transitions) = (expanded.system, expanded.transitions);
        match error {
            LogicalError::Deadlock => {
                transitions.is_empty()
                    && (0..system.queues.len()).all(|queue| expanded.is_empty(queue))
                    && (!self.has_terminal_states || expanded.unfinished().next().is_some())
            }
            LogicalError::UnspecifiedReception => expanded.refused_queues().next().is_some(),
            LogicalError::TransmittedLock => self.locked(expanded).next().is_some(),
            LogicalError::ChannelOverflow => {
                transitions.is_empty() && system.overflowing_queue(expanded.state).is_some()
            }
        }
    }

    fn locked(&self, expanded: ExpandedState) -> impl Iterator<Item = usize> {
        let locked = self.lockable.iter().filter(move |(instance, states)| {
            states[expanded.control(*instance)] && expanded.is_stuck(*instance)
        });
        locked.map(|(instance, _)| *instance)
    }

    /// Says in words which instances or queues cause the error in a state that has it.
    pub fn cause(&self, error: LogicalError, expanded: ExpandedState) -> String {
        let system = expanded.system;
        let sentences: Vec<String> = match error {
            LogicalError::Deadlock => {
                let stuck = expanded.unfinished().map(|instance| expanded.describe_wait(instance));
                let stuck = Vec::from_iter(stuck).join("; ");
                vec![format!("Every queue is empty and no transition is enabled{}{stuck}.", if stuck.is_empty() { "" } else { ": " })]
            }
            LogicalError::UnspecifiedReception => expanded.refused_queues().map(|queue| expanded.describe_unspecified_reception(queue)).collect(),
            LogicalError::TransmittedLock => self.locked(expanded).map(|instance| {
                let names = leaving(system, instance, expanded.control(instance)).map(|rule| &*rule.name);
                let names = Vec::from_iter(names).join(", ");
                format!("{} has only spontaneous transitions ({names}), and none of their conditions holds.", expanded.describe_instance(instance))
            }).collect(),
            LogicalError::ChannelOverflow => (0..system.queues.len()).filter_map(|queue| expanded.describe_overflow(queue)).collect(),
        };
        sentences.join("\n")
    }
}

impl<'a> ExpandedState<'a> {
    #[inline]
    fn control(self, instance: usize) -> usize {
        values::control_state(self.state.value(instance))
    }

    #[inline]
    fn queue(self, queue: usize) -> &'a [u8] {
        self.state.value(self.system.queue_slot(queue))
    }

    #[inline]
    fn is_empty(self, queue: usize) -> bool {
        values::length(self.queue(queue)) == 0
    }

    #[inline]
    fn has_arc(self, instance: usize) -> bool {
        let own = self.system.transitions_of(instance);
        self.transitions
            .iter()
            .any(|&transition| own.contains(&(transition as usize)))
    }

    /// True if no ancestor holds the instance back, but it has no enabled transition.
    #[inline]
    fn is_stuck(self, instance: usize) -> bool {
        if self.transitions.is_empty() {
            return self.system.overflowing_queue(self.state).is_none();
        }
        !self.has_arc(instance)
            && !self
                .system
                .ancestors(instance)
                .any(|ancestor| self.has_arc(ancestor))
    }

    #[inline]
    fn refused_queues(self) -> impl Iterator<Item = usize> {
        let queues = self.system.queues.iter().enumerate();
        queues
            .filter(move |(queue, own)| !self.is_empty(*queue) && self.is_stuck(own.owner))
            .map(|(queue, _)| queue)
    }

    /// Returns the instances that have states, but are not in a terminal one.
    fn unfinished(self) -> impl Iterator<Item = usize> {
        let system = self.system;
        (0..system.instances.len()).filter(move |&own| system.is_unfinished(own, self.control(own)))
    }

    fn describe_instance(self, instance: usize) -> String {
        let name = &self.system.instances[instance].name;
        let body = self.system.body(instance);
        match body.states.get(self.control(instance)) {
            Some(state) => format!("{name} in state {state}"),
            None => name.clone(),
        }
    }

    fn describe_wait(self, instance: usize) -> String {
        let (system, mut awaited) = (self.system, Vec::new());
        let rules = || leaving(system, instance, self.control(instance));
        for when in rules().filter_map(|rule| rule.when.as_ref()) {
            let name = system.reception_name(instance, when);
            awaited.extend((!awaited.contains(&name)).then_some(name));
        }
        match (awaited.is_empty(), rules().next()) {
            (false, _) => format!(
                "{} waits for {}",
                self.describe_instance(instance),
                awaited.join(" or ")
            ),
            (true, Some(_)) => format!(
                "{} has only conditions that are false",
                self.describe_instance(instance)
            ),
            (true, None) => format!("{} has no transition", self.describe_instance(instance)),
        }
    }

    fn sender(self, queue: usize, message: &[u8]) -> &'a str {
        let port = (
            self.system.queues[queue].owner,
            Message::decode(message).port,
        );
        let sender = crate::instances::peer(&self.system.instances, port);
        sender.map_or("nobody", |(instance, _)| {
            &self.system.instances[instance].name
        })
    }

    fn describe_unspecified_reception(self, queue: usize) -> String {
        let system = self.system;
        let head = values::messages(self.queue(queue))
            .next()
            .unwrap_or_default();
        let (instance, message) = (system.queues[queue].owner, Message::decode(head));
        let family = &system.body(instance).ports_of(message.port).family;
        let accepts = |rule: &&TransitionRule| {
            rule.when.as_ref().is_some_and(|when| {
                let is_near = !when.port.indices.is_empty()
                    && (family.first..family.end()).contains(&when.port.offset);
                when.interaction == message.interaction
                    && (when.port.offset == message.port || is_near)
            })
        };
        let rules = leaving(system, instance, self.control(instance)).filter(accepts);
        let why = match &*comma_list(rules.map(|rule| &*rule.name)) {
            "" => "it has no transition for that".to_owned(),
            names => format!("the conditions of its transitions for that ({names}) are false"),
        };
        let (what, from) = (system.show_message(queue, head), self.sender(queue, head));
        format!(
            "{} cannot receive {what} from {from}, at the head of the queue {}: {why}.",
            self.describe_instance(instance),
            system.queues[queue].name
        )
    }

    fn describe_overflow(self, queue: usize) -> Option<String> {
        let (system, length) = (self.system, values::length(self.queue(queue)));
        let last = values::messages(self.queue(queue))
            .last()
            .filter(|_| length > system.capacity)?;
        Some(format!(
            "{} has sent {} to the queue {}, which now holds {length} but has room for {} (--queue-capacity).",
            self.sender(queue, last),
            system.show_message(queue, last),
            system.queues[queue].name,
            system.capacity,
        ))
    }
}
