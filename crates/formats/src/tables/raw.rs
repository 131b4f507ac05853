//! State tables as cells of text that are sorted by what they are, but not yet understood.

use super::cell::Cell;

/// These are known for entities in a caption, and are spelt like this however they are typed.
pub const USUAL_ENTITIES: [&str; 7] = [
    "Sender",
    "Receiver",
    "Transmitter",
    "Client",
    "Server",
    "Initiator",
    "Responder",
];

/// For each setting of a channel, the words for "yes" and for "no".
pub const SETTING_WORDS: [(&[&str], &[&str]); 4] = [
    (&["ordered", "fifo", "x"], &["unordered"]),
    (&["lossy", "x"], &["lossless", "reliable"]),
    (&[], &["unbounded", "unlimited", "infinite", "inf", "∞"]),
    (&["drop", "drops", "lose"], &["block", "blocks", "wait"]),
];

#[derive(Default)]
pub struct RawTables {
    pub constants: Vec<Constant>,
    pub variables: Vec<Variable>,
    pub channels: Vec<Channel>,
    pub arrivals: Vec<Arrival>,
    /// One state may have several tables.
    pub tables: Vec<Table>,
    /// True if the tables come from a net. Then nothing is inferred, and false settings are kept.
    pub is_literal: bool,
}

pub struct Constant {
    pub name: Cell,
    pub value: Option<Cell>,
}

pub struct Variable {
    pub name: Cell,
    /// If no entity is given, each entity that uses the name has a variable of its own.
    pub entity: Option<Cell>,
    pub kind: Option<Cell>,
    pub initial: Option<Cell>,
}

pub struct Channel {
    pub route: Route,
    /// The settings are in the order of [`super::protocol::SETTINGS`].
    pub settings: [Option<Cell>; 4],
}

pub enum Route {
    /// One cell says `Sender -> Receiver`, `S2R` or `both`.
    Named(Cell),
    Between(Cell, Cell),
}

pub struct Arrival {
    pub messages: Cell,
    pub names: Cell,
}

pub struct Table {
    pub entity: Cell,
    /// The cell names one state or several, or says `any`.
    pub states: Cell,
    pub is_initial: bool,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub events: Cell,
    pub conditions: Vec<Cell>,
    pub actions: Vec<Cell>,
    /// If no next state is given, the state stays.
    pub next: Option<Cell>,
}

/// Returns the key by which names are compared: without letter case, and with words joined alike.
pub fn key(name: &str) -> String {
    joined(name).to_lowercase()
}

/// Joins the words of `name` with one underscore each, and drops a full stop at the end.
pub fn joined(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || "-.".contains(c));
    Vec::from_iter(words.filter(|word| !word.is_empty())).join("_")
}

/// Takes the mark `(initial)` off the name of a state.
pub fn without_initial_mark(state: &Cell) -> (Cell, bool) {
    if let Some((name, mark)) = state.as_str().split_once('(')
        && state
            .subslice(mark)
            .is_any(&["initial)", "initial state)", "start)"])
    {
        return (state.subslice(name), true);
    }
    (state.clone(), false)
}
