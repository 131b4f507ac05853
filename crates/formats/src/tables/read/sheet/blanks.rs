//! Empty cells that are read as "none", but may have been merged with the cell above.
//!
//! A spreadsheet saves both alike. So this can only warn, once for each column.

use crate::errors::Warnings;
use crate::tables::cell::Cell;
use crate::tables::draft::SETTING_WORDS;
use crate::tables::read::columns::{Columns, Role, empty_cell};
use crate::tables::read::record::Record;

/// Where it is usual to leave cells empty, so that a warning needs a further sign.
const OFTEN_EMPTY: [Role; 4] = [Role::Condition, Role::Action, Role::Next, Role::Initial];

#[derive(Default)]
pub struct Blanks {
    doubts: Vec<Doubt>,
    /// The columns that write "none" out somewhere.
    dashed: Vec<Role>,
    /// Whether a row leaves its entity, state or event to the row above.
    pub has_merges: bool,
}

/// The first in its column.
struct Doubt {
    role: Role,
    blank: Cell,
    above: Cell,
    further: usize,
}

/// Whether `cell` says what an empty one would.
fn is_default(role: Role, cell: &Cell) -> bool {
    let is_declared = !matches!(role, Role::Condition | Role::Action | Role::Next);
    let says_no = cell.is_any(&["no", "false", "off", "0"])
        || SETTING_WORDS.iter().any(|(_, no)| cell.is_any(no));
    cell.is_nothing() || (is_declared && says_no)
}

impl Blanks {
    /// Looks at the columns with these `roles`. `above` has the cells of the row before.
    pub fn note(
        &mut self,
        columns: &Columns,
        record: &Record,
        above: &[(usize, Cell)],
        roles: &[Role],
    ) {
        let mut over_blanks = above.to_vec();
        over_blanks.retain(|(column, _)| record.get(*column).is_none() && !record.follows_gap);
        for &role in roles {
            let own = columns.all(&record.cells, role);
            if own.iter().any(Cell::is_nothing) && !self.dashed.contains(&role) {
                self.dashed.push(role);
            }
            let mut cells = columns.all(&over_blanks, role).into_iter();
            let Some(above) = cells.find(|cell| !is_default(role, cell)) else {
                continue;
            };
            match self.doubts.iter_mut().find(|doubt| doubt.role == role) {
                Some(doubt) => doubt.further += 1,
                None => self.doubts.push(Doubt {
                    role,
                    blank: empty_cell(record, role),
                    above,
                    further: 0,
                }),
            }
        }
    }

    pub fn warn(&self, warnings: &mut Warnings) {
        let has_sign = |role| self.has_merges || self.dashed.contains(role);
        for doubt in &self.doubts {
            if OFTEN_EMPTY.contains(&doubt.role) && !has_sign(&doubt.role) {
                continue;
            }
            let above = doubt.above.as_str().replace('\n', " ");
            let column = doubt.role.name();
            let mut message = format!("{column} is read as empty, not as `{above}` above");
            if doubt.further > 0 {
                message += &format!(" (and {} more like it)", doubt.further);
            }
            let help = "if the cells were merged, repeat the text; otherwise write -";
            warnings.add(|| doubt.blank.syntax_error(message).with_help(help));
        }
    }
}
