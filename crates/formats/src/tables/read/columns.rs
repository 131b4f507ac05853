//! What a header says: the kind of its table, and what each column holds.

use super::record::Record;
use crate::errors::Warnings;
use crate::tables::cell::Cell;
use crate::tables::row_syntax;
use statefleet_diagnostics::Diagnostic;
use statefleet_diagnostics::spelling::suggestion;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Entity,
    State,
    Event,
    Condition,
    Action,
    Next,
    Constant,
    Variable,
    Counter,
    Timer,
    Name,
    Type,
    Value,
    Initial,
    Channel,
    From,
    To,
    Ordered,
    Lossy,
    Capacity,
    WhenFull,
    Message,
    ArrivesAs,
    Remark,
}

/// Each role's name in messages, and its other names as [`role`] simplifies them.
#[rustfmt::skip]
const NAMES: [(Role, &str, &[&str]); 24] = [
    (Role::Entity, "Entity", &["side", "role", "party", "machine", "process", "owner"]),
    (Role::State, "State", &["currentstate", "presentstate", "oldstate", "fromstate", "sourcestate"]),
    (Role::Event, "Event", &["input", "trigger", "incomingevent", "inputevent"]),
    (Role::Condition, "Condition", &["guard", "predicate", "precondition", "cond"]),
    (Role::Action, "Action", &["output", "effect"]),
    (Role::Next, "Next State", &["next", "newstate", "tostate", "targetstate", "exitstate"]),
    (Role::Constant, "Constant", &["parameter"]),
    (Role::Variable, "Variable", &[]),
    (Role::Counter, "Counter", &[]),
    (Role::Timer, "Timer", &[]),
    (Role::Name, "Name", &[]),
    (Role::Type, "Type", &["range"]),
    (Role::Value, "Value", &["default", "defaultvalue"]),
    (Role::Initial, "Initial", &["initialvalue", "initially", "init"]),
    (Role::Channel, "Channel", &["direction"]),
    (Role::From, "From", &[]),
    (Role::To, "To", &[]),
    (Role::Ordered, "Ordered", &["order", "ordering", "fifo"]),
    (Role::Lossy, "Lossy", &["loss"]),
    (Role::Capacity, "Capacity", &["size"]),
    (Role::WhenFull, "When full", &["overflow", "drop"]),
    (Role::Message, "Message", &["packet", "pdu"]),
    (Role::ArrivesAs, "Arrives as", &["mayarriveas", "receivedas"]),
    (Role::Remark, "Remark", &[
        "note", "comment", "description", "meaning", "explanation", "reference", "ref", "section",
        "row", "no", "nr", "number", "id", "#",
    ]),
];

impl Role {
    pub fn name(self) -> &'static str {
        let entry = NAMES.iter().find(|(role, ..)| *role == self);
        entry.expect("each role has a name").1
    }
}

/// Finds a heading's role, ignoring case, punctuation, plurals, numbers and text in brackets.
pub fn role(heading: &str) -> Option<Role> {
    const LONGEST_BYTES: usize = 80;
    if heading.len() > LONGEST_BYTES {
        return None;
    }
    let heading = heading.split('(').next().unwrap_or_default();
    let letters = heading.chars().filter(|&c| c.is_alphabetic() || c == '#');
    let word = String::from_iter(letters).to_ascii_lowercase();
    let is_word = |name: &str| word == name || word.strip_suffix('s') == Some(name);
    let mut names = NAMES.iter();
    let entry = names.find(|(_, name, others)| {
        others.iter().any(|other| is_word(other))
            || (name.len().abs_diff(word.len()) <= 1
                && is_word(&name.replace(' ', "").to_ascii_lowercase()))
    });
    entry.map(|(role, ..)| *role)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableKind {
    Transitions,
    Constants,
    Variables,
    Counters,
    Timers,
    Channels,
    Arrivals,
}

impl TableKind {
    /// Returns the roles that this kind of table needs, and those that it may have.
    fn roles(self) -> (&'static [Role], &'static [Role]) {
        use Role::*;
        match self {
            Self::Transitions => (&[Event, Next], &[Entity, State, Condition, Action]),
            Self::Constants => (&[Name, Value], &[]),
            Self::Variables | Self::Counters | Self::Timers => (&[Name], &[Entity, Type, Initial]),
            Self::Channels => (
                &[],
                &[Channel, From, To, Ordered, Lossy, Capacity, WhenFull],
            ),
            Self::Arrivals => (&[Message, ArrivesAs], &[]),
        }
    }

    /// Returns what a column's role means in this kind of table.
    fn adapted(self, role: Role) -> Role {
        use Role::*;
        use TableKind::*;
        match (self, role) {
            (Transitions, From) => State,
            (Transitions, To) => Next,
            (Transitions, Name) | (Constants, Type | Entity) => Remark,
            (Constants, Constant) | (Variables, Variable) | (Counters, Counter) => Name,
            (Timers, Timer) => Name,
            (Variables | Counters | Timers, Value) => Initial,
            (Channels, Name) => Channel,
            _ => role,
        }
    }

    /// Returns the kind that a header with these roles names by its first column or the like.
    fn named_by(roles: &[Role]) -> Option<Self> {
        use Role::*;
        let has = |wanted: &[Role]| wanted.iter().any(|role| roles.contains(role));
        let describes_variable = has(&[Entity, Type, Value, Initial]);
        Some(match () {
            () if has(&[Event]) && has(&[State, Condition, Action, Next]) => Self::Transitions,
            () if has(&[Constant]) && has(&[Value]) => Self::Constants,
            () if has(&[Variable]) && describes_variable => Self::Variables,
            () if has(&[Counter]) && describes_variable => Self::Counters,
            () if has(&[Timer]) && describes_variable => Self::Timers,
            () if has(&[Channel, From]) && has(&[Ordered, Lossy, Capacity]) => Self::Channels,
            () if has(&[Message]) && has(&[ArrivesAs]) => Self::Arrivals,
            () => return None,
        })
    }
}

fn roles(record: &Record) -> Vec<Role> {
    let mut roles = Vec::new();
    for role in record.cells.iter().filter_map(|(_, c)| role(c.as_str())) {
        if role != Role::Remark && !roles.contains(&role) {
            roles.push(role);
        }
    }
    roles
}

/// True if a header declares names, and leaves it to the caption to say of what.
fn is_generic(roles: &[Role]) -> bool {
    let details = [Role::Type, Role::Value, Role::Initial];
    roles.contains(&Role::Name) && details.iter().any(|role| roles.contains(role))
}

/// True if some cell of the row is an event. A `-` does not count, since any column may have one.
pub fn has_event(record: &Record) -> bool {
    (record.cells.iter()).any(|(_, cell)| !cell.means_none() && is_event(cell))
}

pub fn is_header(record: &Record) -> bool {
    let roles = roles(record);
    // States may be called INPUT and OUTPUT.
    let is_row = || record.cells.iter().any(|(_, cell)| is_event(cell));
    (TableKind::named_by(&roles).is_some() || is_generic(&roles)) && !is_row()
}

/// True if the cell holds events, or the `-` for no event.
pub fn is_event(cell: &Cell) -> bool {
    role(cell.as_str()).is_none() && row_syntax::events(cell).is_ok()
}

/// True if a row that is no header was meant to be one.
pub fn resembles_header(record: &Record) -> bool {
    use Role::*;
    let distinctive = [
        Event, Condition, Action, Next, Ordered, Lossy, Capacity, Initial, ArrivesAs,
    ];
    let roles = roles(record);
    roles.len() > 1 && distinctive.iter().any(|role| roles.contains(role))
}

/// True if a row that is no header has a heading that only declarations have.
pub fn mentions_declaration(record: &Record) -> bool {
    use Role::*;
    let distinctive = [
        Constant, Variable, Counter, Timer, Channel, Ordered, Lossy, Capacity, WhenFull,
    ];
    roles(record).iter().any(|role| distinctive.contains(role))
}

pub struct Columns {
    pub kind: TableKind,
    /// The columns with their roles, in order. A column that is not read counts as a remark.
    roles: Vec<(usize, Role)>,
}

impl Columns {
    /// Reads a header, or returns `None` for a table about something else. `caption` is the kind of
    /// table that the text above it announces.
    pub fn of(
        header: &Record,
        caption: Option<TableKind>,
        warnings: &mut Warnings,
    ) -> Result<Option<Self>, Diagnostic> {
        let Some(kind) = kind_of(header, caption)? else {
            return Ok(None);
        };
        let (needed, optional) = kind.roles();
        let mut columns = Self {
            kind,
            roles: Vec::new(),
        };
        let mut unknown = Vec::new();
        for (column, cell) in &header.cells {
            let role = role(cell.as_str()).map(|role| kind.adapted(role));
            let is_read = |role: &Role| needed.contains(role) || optional.contains(role);
            match role.filter(is_read) {
                Some(Role::Condition | Role::Action) => {}
                Some(role) if columns.has(role) => {
                    let message = format!("the table already has a column {}", role.name());
                    return Err(cell.syntax_error(message));
                }
                None if role != Some(Role::Remark) => unknown.push(cell),
                _ => {}
            }
            let role = role.filter(is_read).unwrap_or(Role::Remark);
            columns.roles.push((*column, role));
        }
        let missing = needed.iter().chain(optional).filter(|&&r| !columns.has(r));
        let missing: Vec<Role> = missing.copied().collect();
        for cell in unknown {
            check_unknown(cell, &missing, warnings)?;
        }
        if let Some(role) = missing.iter().find(|role| needed.contains(role)) {
            let message = format!("this table lacks the column {}", role.name());
            return Err(header.whole.syntax_error(message));
        }
        Ok(Some(columns))
    }

    pub fn has(&self, wanted: Role) -> bool {
        self.roles.iter().any(|(_, role)| *role == wanted)
    }

    pub fn role_at(&self, column: usize) -> Option<Role> {
        let found = self.roles.binary_search_by_key(&column, |(at, _)| *at);
        found.ok().map(|index| self.roles[index].1)
    }

    /// Returns those of `cells` in the columns with this role.
    pub fn all(&self, cells: &[(usize, Cell)], role: Role) -> Vec<Cell> {
        let cells = cells.iter();
        let wanted = cells.filter(|(column, _)| self.role_at(*column) == Some(role));
        wanted
            .map(|(_, cell)| cell.in_column(role.name()))
            .collect()
    }

    pub fn get(&self, record: &Record, role: Role) -> Option<Cell> {
        let (column, _) = self.roles.iter().find(|(_, other)| *other == role)?;
        Some(record.get(*column)?.in_column(role.name()))
    }

    pub fn required(&self, record: &Record, role: Role) -> Result<Cell, Diagnostic> {
        let lacking = || empty_cell(record, role).syntax_error(format!("{} is empty", role.name()));
        self.get(record, role).ok_or_else(lacking)
    }
}

/// Returns a cell that stands for the empty cell of `record` in the column of `role`.
pub fn empty_cell(record: &Record, role: Role) -> Cell {
    record.whole.in_column(role.name())
}

fn kind_of(header: &Record, caption: Option<TableKind>) -> Result<Option<TableKind>, Diagnostic> {
    use Role::*;
    let roles = roles(header);
    let has = |role| roles.contains(&role);
    if let Some(kind) = TableKind::named_by(&roles) {
        return Ok(Some(kind));
    }
    if is_generic(&roles) {
        return match caption {
            Some(
                TableKind::Constants
                | TableKind::Variables
                | TableKind::Counters
                | TableKind::Timers,
            ) => Ok(caption),
            _ if has(Initial) || !has(Value) => Ok(Some(TableKind::Variables)),
            _ if !has(Type) => Ok(Some(TableKind::Constants)),
            _ => Err((header.whole)
                .syntax_error("are these constants or variables?")
                .with_help("call the column of their names Constant or Variable")),
        };
    }
    Ok(match () {
        () if !resembles_header(header) => None,
        () if has(Ordered) || has(Lossy) || has(Capacity) => Some(TableKind::Channels),
        () if has(ArrivesAs) => Some(TableKind::Arrivals),
        () if has(Initial) => Some(TableKind::Variables),
        () if has(Next) || has(Action) => Some(TableKind::Transitions),
        () => None,
    })
}

/// Refuses an unknown column that may stand for a missing one, and warns of any other.
fn check_unknown(cell: &Cell, missing: &[Role], warnings: &mut Warnings) -> Result<(), Diagnostic> {
    let name = cell.as_str();
    let error = cell.syntax_error(format!("`{name}` is not a column of this table"));
    if let Some(help) = suggestion(name, missing.iter().map(|role| role.name())) {
        return Err(error.with_help(help));
    }
    let is_essential = |role: &&Role| matches!(role, Role::Condition | Role::Action);
    if let Some(role) = missing.iter().find(is_essential) {
        let help = format!("call it {}, or Remarks to have it skipped", role.name());
        return Err(error.with_help(help));
    }
    warnings.add(|| {
        let warning = cell.syntax_error(format!("the column `{name}` is not read"));
        warning.with_help("call it Remarks if that is right")
    });
    Ok(())
}
