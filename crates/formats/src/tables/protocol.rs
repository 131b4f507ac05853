//! What state tables mean: names are spelt one way, and expressions have been type-checked.
//!
//! `Display` gives the text of a cell.

use super::cell::Cell;
use super::expression::Operator;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

pub struct Protocol {
    pub constants: Vec<Constant>,
    /// A protocol has one or two entities.
    pub entities: Vec<Entity>,
    /// The channel on which each entity sends, or none if no message is mentioned.
    pub channels: Vec<Channel>,
    /// The messages that a channel may hold.
    pub messages: BTreeSet<String>,
    /// For each name under which other messages may arrive, all that an event of that name takes.
    pub arrivals: BTreeMap<String, BTreeSet<String>>,
}

pub struct Constant {
    pub name: String,
    pub value: Term,
    pub cell: Cell,
}

pub struct Entity {
    pub name: String,
    /// The variables include the timers and counters.
    pub variables: Vec<Variable>,
    /// The first state is the initial one.
    pub states: Vec<State>,
    pub cell: Cell,
}

pub struct Variable {
    pub name: String,
    pub kind: Type,
    pub initial: Term,
    pub cell: Cell,
}

#[derive(Clone)]
pub enum Type {
    Bool,
    /// A timer is true while it runs.
    Timer,
    Int(Option<[Term; 2]>),
    /// A text is one of these values, or any text if the list is empty.
    Text(Vec<String>),
}

pub struct State {
    pub name: String,
    pub rows: Vec<Row>,
    pub cell: Cell,
}

#[derive(Clone)]
pub struct Row {
    pub event: Event,
    pub conditions: Vec<Term>,
    pub actions: Vec<Action>,
    pub next: String,
    pub event_cell: Cell,
    pub condition_cell: Cell,
    pub action_cell: Cell,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Event<Name = String> {
    /// The row may occur whenever its conditions hold.
    None,
    Receive(Name),
    /// A primitive from the entity's user.
    Request(Name),
    Timeout(Name),
}

#[derive(Clone)]
pub enum Action<Name = String, Value = Term> {
    Send(Name),
    /// A primitive to the entity's user.
    Indicate(Name),
    Timer(Name, TimerOperation),
    Increment(Name),
    Decrement(Name),
    Set(Name, Value),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TimerOperation {
    Start,
    Restart,
    Stop,
}

pub struct Channel {
    /// A name such as `S2R`, which [`channel_name`] makes.
    pub name: String,
    /// The settings are in the order of [`SETTINGS`]. `None` means "no", or no limit.
    pub settings: [Option<Term>; 4],
    pub cell: Cell,
}

/// What follows a channel's name in the constants for its settings.
pub const SETTINGS: [&str; 4] = ["ORDERED", "LOSSY", "CAPACITY", "DROPS"];
pub const ORDERED: usize = 0;
pub const LOSSY: usize = 1;
pub const CAPACITY: usize = 2;
pub const DROPS: usize = 3;

#[derive(Clone, PartialEq, Eq)]
pub enum Term {
    Number(u32),
    Truth(bool),
    Text(String),
    Constant(String),
    Variable(String),
    Not(Box<Term>),
    Negative(Box<Term>),
    Binary(Operator, Box<[Term; 2]>),
}

/// How a language spells the parts of a term.
pub trait TermSyntax {
    const MINUS: &str;
    fn operator(operator: Operator) -> &'static str;
    fn constant(&self, name: &str) -> String;
    fn variable(&self, name: &str) -> String;
}

struct CellSyntax;

impl TermSyntax for CellSyntax {
    const MINUS: &str = "-";

    fn operator(operator: Operator) -> &'static str {
        operator.spelling()
    }

    fn constant(&self, name: &str) -> String {
        name.to_owned()
    }

    fn variable(&self, name: &str) -> String {
        name.to_owned()
    }
}

impl Protocol {
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.entities.iter().flat_map(Entity::rows)
    }

    /// Returns the messages that an event `rxLL_name` takes.
    pub fn sources<'a>(&'a self, name: &'a String) -> Vec<&'a String> {
        (self.arrivals.get(name)).map_or(vec![name], Vec::from_iter)
    }
}

impl Entity {
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.states.iter().flat_map(|state| &state.rows)
    }
}

impl Row {
    pub fn sent(&self) -> impl Iterator<Item = &String> {
        self.actions.iter().filter_map(|action| match action {
            Action::Send(message) => Some(message),
            _ => None,
        })
    }

    /// Returns the conjunction of the row's conditions, if it has any.
    pub fn condition(&self) -> Option<Term> {
        let terms = self.conditions.iter().cloned();
        terms.reduce(|all, next| Term::binary(Operator::And, all, next))
    }
}

/// Names a channel: `S2R` leads from `Sender` to `Receiver`.
pub fn channel_name(from: &str, to: &str) -> String {
    let initial = |name: &str| String::from_iter(name.chars().take(1).flat_map(char::to_uppercase));
    if initial(from) == initial(to) {
        format!("{from}2{to}")
    } else {
        format!("{}2{}", initial(from), initial(to))
    }
}

impl Term {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    pub fn to_text<D: TermSyntax>(&self, syntax: &D) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Truth(truth) => truth.to_string(),
            Self::Text(text) => format!("\"{text}\""),
            Self::Constant(name) => syntax.constant(name),
            Self::Variable(name) => syntax.variable(name),
            Self::Not(operand) => format!("not {}", operand.as_argument(syntax)),
            Self::Negative(operand) => format!("{}{}", D::MINUS, operand.as_argument(syntax)),
            Self::Binary(operator, operands) => {
                let ([left, right], level) = (&**operands, operator.level());
                let left = left.at_least(level + u8::from(operator.compares()), syntax);
                let right = right.at_least(level + 1, syntax);
                format!("{left} {} {right}", D::operator(*operator))
            }
        }
    }

    /// Writes the term, in brackets unless it is one word.
    pub fn as_argument(&self, syntax: &impl TermSyntax) -> String {
        let text = self.to_text(syntax);
        if text.contains(' ') || matches!(self, Self::Negative(_)) {
            format!("({text})")
        } else {
            text
        }
    }

    /// Writes the term, in brackets if it binds less tightly than `level`.
    fn at_least(&self, level: u8, syntax: &impl TermSyntax) -> String {
        let own = match self {
            Self::Not(_) => Operator::NOT_LEVEL,
            Self::Binary(operator, _) => operator.level(),
            _ => u8::MAX,
        };
        if own < level {
            format!("({})", self.to_text(syntax))
        } else {
            self.to_text(syntax)
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_text(&CellSyntax))
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            Self::Timer => f.write_str("timer"),
            Self::Int(None) => f.write_str("int"),
            Self::Int(Some([low, high])) => write!(f, "{low}..{high}"),
            Self::Text(values) if values.is_empty() => f.write_str("string"),
            Self::Text(values) => write!(f, "{{{}}}", values.join(", ")),
        }
    }
}

impl Display for Event {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("-"),
            Self::Receive(message) => write!(f, "rxLL_{message}"),
            Self::Request(primitive) => write!(f, "rxHL_{primitive}"),
            Self::Timeout(timer) => write!(f, "to_{timer}"),
        }
    }
}

impl Display for Action {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Send(message) => write!(f, "tx_{message}"),
            Self::Indicate(primitive) => write!(f, "txHL_{primitive}"),
            Self::Timer(timer, TimerOperation::Start) => write!(f, "timer_{timer}_start"),
            Self::Timer(timer, TimerOperation::Restart) => write!(f, "timer_{timer}_restart"),
            Self::Timer(timer, TimerOperation::Stop) => write!(f, "timer_{timer}_stop"),
            Self::Increment(counter) => write!(f, "ct_{counter}_inc"),
            Self::Decrement(counter) => write!(f, "ct_{counter}_dec"),
            Self::Set(name, value @ (Term::Number(_) | Term::Truth(_))) => {
                write!(f, "set_{name}_{value}")
            }
            Self::Set(name, value) => write!(f, "{name} := {value}"),
        }
    }
}
