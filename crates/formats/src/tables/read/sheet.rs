//! Sorts the rows of CSV and Markdown into raw tables.

mod blank_cells;
mod previous_row;
mod transitions;

use super::captions::{Caption, CaptionStack};
use super::columns::{self, Columns, Role, TableKind};
use super::record::{Line, Record};
use crate::errors::{Errors, Warnings};
use crate::tables::cell::Cell;
use crate::tables::raw::{RawTables, Route, key};
use crate::tables::{raw, row_syntax};
use blank_cells::BlankCells;
use previous_row::{PreviousRow, is_ditto, missing_state};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use std::collections::{HashMap, HashSet};

const SETTINGS: [Role; 4] = [Role::Ordered, Role::Lossy, Role::Capacity, Role::WhenFull];

#[derive(Default)]
enum CurrentTable {
    /// No table has begun, so a row is a title.
    #[default]
    None,
    /// The table is about something else, or its header is faulty.
    Skipped,
    Read(Columns),
}

#[derive(Default)]
struct SheetReader {
    raw: RawTables,
    captions: CaptionStack,
    /// The kind of table that the latest caption announced.
    section: Option<TableKind>,
    previous: PreviousRow,
    blank_cells: BlankCells,
    /// True if the state that the captions name has had a table already.
    is_state_taken: bool,
    /// For each variable, the entity that its position suggests.
    owners: Vec<Option<Cell>>,
}

pub fn read(
    lines: &[Line],
    errors: &mut Errors,
    warnings: &mut Warnings,
) -> Result<RawTables, Diagnostic> {
    let (mut sheet, mut table) = (SheetReader::default(), CurrentTable::None);
    let mut is_caption = false;
    for (index, line) in lines.iter().enumerate() {
        let (later, follows_caption) = (&lines[index + 1..], std::mem::take(&mut is_caption));
        match line {
            Line::Heading(level, cell) => {
                table = CurrentTable::None;
                sheet.enter(Some(*level), Caption::of(cell));
            }
            Line::Prose(cell) => {
                errors.keep(sheet.prose(cell))?;
            }
            Line::Header(header) => {
                let started = errors.keep(sheet.start(header, warnings))?;
                table = started.unwrap_or(CurrentTable::Skipped);
            }
            Line::Row(record) => match (
                caption(record, record.follows_gap || follows_caption, &table, later),
                &table,
            ) {
                (Some(caption), _) => {
                    is_caption = true;
                    let level = caption.level(lacks_states(later));
                    if follows_caption {
                        errors.keep(sheet.captions.check_ambiguity(level, &caption))?;
                    }
                    sheet.enter(level, caption);
                }
                (None, CurrentTable::Read(columns)) => {
                    errors.keep(sheet.row(columns, record))?;
                }
                (None, CurrentTable::Skipped) => {}
                (None, CurrentTable::None) => {
                    if errors.keep(check_title(record, warnings))?.is_none() {
                        table = CurrentTable::Skipped;
                    }
                }
            },
        }
    }
    sheet.assign_duplicate_names();
    sheet.blank_cells.warn(warnings);
    Ok(sheet.raw)
}

/// True if a header without a column of states comes next.
fn lacks_states(later: &[Line]) -> bool {
    let is_state = |cell: &Cell| {
        let role = columns::role(cell.as_str());
        matches!(role, Some(Role::State | Role::From))
    };
    matches!(later, [Line::Header(header), ..] if !header.cells.iter().any(|(_, c)| is_state(c)))
}

/// Reads a row as a caption, if it is one. It `is_detached` after a gap or another caption.
fn caption(
    record: &Record,
    is_detached: bool,
    table: &CurrentTable,
    later: &[Line],
) -> Option<Caption> {
    const MOST_CAPTIONS: usize = 8;
    let role = |column: usize| match table {
        CurrentTable::Read(columns) => columns.role_at(column),
        _ => None,
    };
    let is_filled_in = |(column, _): &&(usize, Cell)| role(*column) != Some(Role::Remark);
    let filled: Vec<_> = match &record.cells[..] {
        [only] => vec![only],
        cells => cells.iter().filter(is_filled_in).collect(),
    };
    let (column, cell) = match filled[..] {
        [only] => only.clone(),
        [(column, label), (_, name)] if label.as_str().ends_with(':') => {
            let both = format!("{} {}", label.as_str(), name.as_str());
            (*column, name.with_text(both))
        }
        _ => return None,
    };
    let caption = Caption::of(&cell);
    let is_content = match role(column) {
        Some(Role::Event) => row_syntax::events(&cell).is_ok(),
        Some(Role::Action) => row_syntax::actions(&cell, &HashSet::new()).is_ok(),
        Some(Role::Remark) => !caption.declares_state && caption.entity.is_none(),
        Some(Role::Entity | Role::State | Role::Name | Role::Message) | None => false,
        Some(Role::Channel | Role::From) => false,
        Some(_) => !is_detached && !caption.is_explicit() && caption.section.is_none(),
    };
    let is_lone =
        |line: &&Line| matches!(line, Line::Row(row) if row.cells.len() <= record.cells.len());
    let others = later.iter().take(MOST_CAPTIONS).take_while(is_lone).count();
    // A last row that is closer to its own table than to the next is no caption of that.
    let precedes_header = match later.get(others) {
        Some(Line::Header(header)) => {
            is_detached || caption.section.is_some() || (others == 0 && !header.follows_gap)
        }
        _ => false,
    };
    let is_outside = !matches!(table, CurrentTable::Read(_));
    (!is_content && (caption.is_explicit() || precedes_header || is_outside)).then_some(caption)
}

/// A row above the first header is skipped, unless it was meant to be read.
fn check_title(record: &Record, warnings: &mut Warnings) -> Result<(), Diagnostic> {
    if columns::resembles_header(record) {
        Columns::of(record, None, warnings)?;
        let error = record.whole.syntax_error("this header is incomplete");
        return Err(error.with_help(
            "its first column is Event, Constant, Variable, Channel or Message, after any State",
        ));
    }
    if columns::has_event(record) {
        let error = record.whole.syntax_error("this row has no header above it");
        return Err(
            error.with_help("name the columns: State, Event, Condition, Action, Next State")
        );
    }
    if columns::mentions_declaration(record) {
        warnings.add(|| {
            (record
                .whole
                .syntax_error("this row is taken for a title, and is not read"))
            .with_help("a header is like `Channel, Ordered, Lossy, Capacity` or `Constant, Value`")
        });
    }
    Ok(())
}

impl SheetReader {
    fn enter(&mut self, level: Option<u8>, caption: Caption) {
        self.section = caption.section;
        let Some(level) = level else { return };
        let declared = caption.state.clone().filter(|_| caption.declares_state);
        if caption.entity.is_some() {
            self.previous = PreviousRow::default();
        }
        self.previous.forget_state();
        self.is_state_taken = false;
        self.captions.enter(level, caption);
        if let Some(state) = declared {
            self.open_table(self.entity(true, &state), &state);
        }
    }

    fn prose(&mut self, cell: &Cell) -> Result<(), Diagnostic> {
        if cell.as_str().to_ascii_lowercase().starts_with("<table") {
            let error = cell.error(ErrorKind::Unsupported, "tables in HTML are not read");
            return Err(error.with_help("write it as a Markdown table, with | between its cells"));
        }
        let caption = Caption::of(cell);
        if !cell.as_str().ends_with('.') && (caption.is_explicit() || caption.section.is_some()) {
            self.enter(caption.level(false), caption);
        }
        Ok(())
    }

    fn start(
        &mut self,
        header: &Record,
        warnings: &mut Warnings,
    ) -> Result<CurrentTable, Diagnostic> {
        let Some(columns) = Columns::of(header, self.section.take(), warnings)? else {
            warnings.add(|| {
                (header.whole.syntax_error("this table is not read"))
                    .with_help("it has no column Event, Constant, Variable, Channel or Arrives as")
            });
            return Ok(CurrentTable::Skipped);
        };
        self.previous = PreviousRow::default();
        if columns.kind == TableKind::Transitions && !columns.has(Role::State) {
            if self.is_state_taken {
                return Err(missing_state(&header.whole));
            }
            self.is_state_taken = self.captions.state().is_some();
        }
        Ok(CurrentTable::Read(columns))
    }

    fn row(&mut self, columns: &Columns, record: &Record) -> Result<(), Diagnostic> {
        let role = |column: &usize| columns.role_at(*column);
        if let Some((_, cell)) = record.cells.iter().find(|(at, _)| role(at).is_none()) {
            let help = "a cell with a separator in it needs quotes in CSV, and \\| in Markdown";
            let error = cell.syntax_error("this cell is in no column of the header");
            return Err(error.with_help(help));
        }
        if (record.cells.iter()).all(|(at, _)| role(at) == Some(Role::Remark)) {
            return Ok(());
        }
        if columns.kind != TableKind::Transitions {
            self.check_declaration(columns, record)?;
        }
        let get = |role| columns.get(record, role);
        match columns.kind {
            TableKind::Transitions => self.transition(columns, record)?,
            TableKind::Constants => self.raw.constants.push(raw::Constant {
                name: columns.required(record, Role::Name)?,
                value: get(Role::Value),
            }),
            TableKind::Variables | TableKind::Counters | TableKind::Timers => {
                self.variable(columns, record)?
            }
            TableKind::Channels => {
                let required = |role| columns.required(record, role);
                let route = if get(Role::From).is_some() || get(Role::To).is_some() {
                    Route::Between(required(Role::From)?, required(Role::To)?)
                } else if columns.has(Role::Channel) {
                    Route::Named(required(Role::Channel)?)
                } else {
                    Route::Named(record.whole.with_text("both"))
                };
                let settings = SETTINGS.map(get);
                self.raw.channels.push(raw::Channel { route, settings });
            }
            TableKind::Arrivals => {
                let above = self.raw.arrivals.last().map(|last| last.messages.clone());
                let messages = get(Role::Message).or(above);
                self.raw.arrivals.push(raw::Arrival {
                    messages: messages
                        .map_or_else(|| columns.required(record, Role::Message), Ok)?,
                    names: columns.required(record, Role::ArrivesAs)?,
                });
            }
        }
        Ok(())
    }

    /// A declaration takes nothing from the row above, though it may look as if it did.
    fn check_declaration(&mut self, columns: &Columns, record: &Record) -> Result<(), Diagnostic> {
        let is_read = |column: usize| columns.role_at(column) != Some(Role::Remark);
        if let Some((_, ditto)) = (record.cells.iter()).find(|(at, c)| is_read(*at) && is_ditto(c))
        {
            let error = ditto.syntax_error("a declaration cannot repeat the cell above");
            return Err(error.with_help("write it out"));
        }
        let above = std::mem::replace(&mut self.previous.cells, record.cells.clone());
        self.blank_cells.note(columns, record, &above, &SETTINGS);
        self.blank_cells
            .note(columns, record, &above, &[Role::Initial]);
        Ok(())
    }

    fn variable(&mut self, columns: &Columns, record: &Record) -> Result<(), Diagnostic> {
        let name = columns.required(record, Role::Name)?;
        let entity = columns.get(record, Role::Entity);
        let implied = match columns.kind {
            TableKind::Counters => Some(name.with_text("int")),
            TableKind::Timers => Some(name.with_text("timer")),
            _ => None,
        };
        self.previous.entity = entity.clone().or(self.previous.entity.take());
        let owner = self.previous.entity.clone();
        self.owners
            .push(owner.or_else(|| self.captions.entity(false)));
        self.raw.variables.push(raw::Variable {
            name,
            entity,
            kind: columns.get(record, Role::Type).or(implied),
            initial: columns.get(record, Role::Initial),
        });
        Ok(())
    }

    /// Gives variables that share a name the entities that their positions suggest. For other
    /// variables, the position is too weak a sign.
    fn assign_duplicate_names(&mut self) {
        let mut counts: HashMap<String, usize> = HashMap::new();
        for variable in &self.raw.variables {
            *counts.entry(key(variable.name.as_str())).or_default() += 1;
        }
        for (variable, owner) in self.raw.variables.iter_mut().zip(self.owners.drain(..)) {
            if counts[&key(variable.name.as_str())] > 1 {
                variable.entity = owner;
            }
        }
    }
}
