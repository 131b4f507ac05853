//! Empty cells that are read as "none", but may have been merged with the cell above.
//!
//! A spreadsheet saves both alike. So this can only warn, once for each column.

use crate::errors::Warnings;
use crate::tables::cell::Cell;
use crate::tables::raw::SETTING_WORDS;
use crate::tables::read::columns::{Columns, Role, empty_cell};
use crate::tables::read::record::Record;

/// It is usual to leave these columns empty, so a warning about them needs a further sign.
const OFTEN_EMPTY: [Role; 4] = [Role::Condition, Role::Action, Role::Next, Role::Initial];

#[derive(Default)]
pub struct BlankCells {
    suspects: Vec<SuspectBlank>,
    /// The columns that write "none" out somewhere.
    roles_with_none: Vec<Role>,
    /// True if a row leaves its entity, state or event to the row above.
    pub has_merges: bool,
}

/// The first empty cell of a column that may have been merged with the cell above it.
struct SuspectBlank {
    role: Role,
    blank: Cell,
    above: Cell,
    further: usize,
}

/// True if `cell` says what an empty one would.
fn is_default(role: Role, cell: &Cell) -> bool {
    let is_declared = !matches!(role, Role::Condition | Role::Action | Role::Next);
    let says_no = cell.is_any(&["no", "false", "off", "0"])
        || SETTING_WORDS.iter().any(|(_, no)| cell.is_any(no));
    cell.means_none() || (is_declared && says_no)
}

impl BlankCells {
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
            if own.iter().any(Cell::means_none) && !self.roles_with_none.contains(&role) {
                self.roles_with_none.push(role);
            }
            let mut cells = columns.all(&over_blanks, role).into_iter();
            let Some(above) = cells.find(|cell| !is_default(role, cell)) else {
                continue;
            };
            match self
                .suspects
                .iter_mut()
                .find(|suspect| suspect.role == role)
            {
                Some(suspect) => suspect.further += 1,
                None => self.suspects.push(SuspectBlank {
                    role,
                    blank: empty_cell(record, role),
                    above,
                    further: 0,
                }),
            }
        }
    }

    pub fn warn(&self, warnings: &mut Warnings) {
        let has_sign = |role| self.has_merges || self.roles_with_none.contains(role);
        for suspect in &self.suspects {
            if OFTEN_EMPTY.contains(&suspect.role) && !has_sign(&suspect.role) {
                continue;
            }
            let above = suspect.above.as_str().replace('\n', " ");
            let column = suspect.role.name();
            let mut message = format!("{column} is read as empty, not as `{above}` above");
            if suspect.further > 0 {
                message += &format!(" (and {} more like it)", suspect.further);
            }
            let help = "if the cells were merged, repeat the text; otherwise write -";
            warnings.add(|| suspect.blank.syntax_error(message).with_help(help));
        }
    }
}
