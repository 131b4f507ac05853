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
    /// One state may have several.
    pub tables: Vec<Table>,
    /// Comes from a net: nothing is to be inferred, and a setting that is false stays a setting.
    pub is_literal: bool,
}

pub struct Constant {
    pub name: Cell,
    pub value: Option<Cell>,
}

pub struct Variable {
    pub name: Cell,
    /// Without one, each entity that uses the name has a variable of its own.
    pub entity: Option<Cell>,
    pub kind: Option<Cell>,
    pub initial: Option<Cell>,
}

pub struct Channel {
    pub route: Route,
    /// In the order of [`super::protocol::SETTINGS`].
    pub settings: [Option<Cell>; 4],
}

pub enum Route {
    /// `Sender -> Receiver`, `S2R` or `both`.
    Named(Cell),
    Between(Cell, Cell),
}

pub struct Arrival {
    pub messages: Cell,
    pub names: Cell,
}

pub struct Table {
    pub entity: Cell,
    /// One, several, or `any`.
    pub states: Cell,
    pub is_initial: bool,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub events: Cell,
    pub conditions: Vec<Cell>,
    pub actions: Vec<Cell>,
    /// Without one, the state stays.
    pub next: Option<Cell>,
}

/// Cells are compared without regard to letter case, or to how their words are joined.
pub fn key(name: &str) -> String {
    joined(name).to_lowercase()
}

/// With one underscore between words, and no full stop at the end.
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
