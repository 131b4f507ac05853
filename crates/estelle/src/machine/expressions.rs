//! Evaluates expressions.

use super::Machine;
use crate::code::{Coercion, Expr};
use crate::limits::MAX_SET_MEMBERS;
use crate::syntax::Operator;
use crate::text::{Result, Span, SpannedError};
use crate::types::{Type, UNSET};

/// Copying this many cells takes about as long as one step.
const CELLS_PER_STEP: usize = 8;

impl Machine<'_> {
    pub fn holds(&mut self, condition: &Expr) -> Result<bool> {
        Ok(self.ordinal(condition)? != 0)
    }

    #[cold]
    fn unset(&self, value: &Expr) -> SpannedError {
        match value {
            Expr::Call(call) => call.span.runtime_error(format!(
                "{} has returned no value",
                self.program.routines[call.routine].name
            )),
            Expr::Load(lvalue) => lvalue.span.runtime_error(format!(
                "{} is used before it has a value",
                self.text(lvalue.span)
            )),
            _ => unreachable!("only variables and results can be unset"),
        }
    }

    #[inline]
    pub(super) fn ordinal(&mut self, expr: &Expr) -> Result<i64> {
        match self.cell(expr)? {
            UNSET => Err(self.unset(expr)),
            value => Ok(value),
        }
    }

    /// Evaluates an ordinal that may be unset.
    pub(super) fn cell(&mut self, expr: &Expr) -> Result<i64> {
        Ok(match expr {
            Expr::Constant(value) => *value,
            Expr::Load(lvalue) => {
                let address = self.address(lvalue)?;
                self.memory.at(address)[0]
            }
            Expr::Call(call) => {
                self.call(call)?;
                self.memory.stack.pop().unwrap_or(UNSET)
            }
            Expr::Child(selector, span) => {
                let child = self.select(selector)?;
                let missing =
                    || span.runtime_error(format!("{} has had no `init`", self.text(*span)));
                self.instances[self.instance].children[child].ok_or_else(missing)? as i64
            }
            Expr::Unary(function, operand, span) => function
                .apply(self.ordinal(operand)?)
                .map_err(|why| span.runtime_error(why))?,
            Expr::Binary(operator, operands, span) => match (operator, self.ordinal(&operands[0])?)
            {
                (Operator::And, decided @ 0) | (Operator::Or, decided @ 1) => decided,
                (_, left) => operator
                    .apply(left, self.ordinal(&operands[1])?)
                    .map_err(|why| span.runtime_error(why))?,
            },
            Expr::Within(value, range, span) => {
                let value = self.ordinal(value)?;
                self.check_range(value, range, "result", *span)?;
                value
            }
            Expr::Exist(binders, condition) => self
                .search(binders, &mut |machine| machine.holds(condition))?
                .into(),
            Expr::OnSets(Operator::In, operands) => {
                self.is_member(&operands[0], &operands[1])?.into()
            }
            Expr::OnSets(operator, operands) => {
                let (left, right) = (self.members(&operands[0])?, self.members(&operands[1])?);
                let covers = |whole: &[i64], part: &[i64]| {
                    part.iter()
                        .all(|member| whole.binary_search(member).is_ok())
                };
                i64::from(match operator {
                    Operator::AtMost => covers(&right, &left),
                    Operator::AtLeast => covers(&left, &right),
                    _ => (left == right) == (*operator == Operator::Equal),
                })
            }
            Expr::OnCells(operator, sides) => self.compare(*operator, sides)?,
            Expr::Observation(number) => self.observations[*number],
            Expr::Characters(_) | Expr::Set(..) => unreachable!("the checker has found an ordinal"),
        })
    }

    fn compare(&mut self, operator: Operator, sides: &[Coercion; 2]) -> Result<i64> {
        let start = self.memory.stack.len();
        sides.iter().try_for_each(|side| self.push(side))?;
        let (left, right) = self.memory.stack[start..].split_at(sides[0].ty.cells());
        // What comes after the first difference does not matter, as with `and`.
        let deciding = left
            .iter()
            .zip(right)
            .find(|(left, right)| left != right || **left == UNSET);
        let result = match deciding.map_or((0, 0), |(left, right)| (*left, *right)) {
            (UNSET, _) => Err(self.unset(&sides[0].value)),
            (_, UNSET) => Err(self.unset(&sides[1].value)),
            (left, right) => operator
                .apply(left, right)
                .map_err(|why| sides[0].span.runtime_error(why)),
        };
        self.memory.stack.truncate(start);
        result
    }

    /// Puts a value on the stack.
    pub(super) fn push(&mut self, Coercion { value, ty, span }: &Coercion) -> Result<()> {
        match (ty, value) {
            (Type::Ordinal(range), _) => {
                let cell = self.cell(value)?;
                if cell != UNSET {
                    self.check_range(cell, range, "value", *span)?;
                }
                self.memory.stack.push(cell);
            }
            (Type::Set(base), _) if value.stored_type() != Some(ty) => {
                let members = self.members(value)?;
                self.count_steps(ty.cells() / CELLS_PER_STEP, *span)?;
                let start = self.memory.stack.len();
                self.memory.stack.resize(start + ty.cells(), 0);
                for member in members {
                    self.check_range(member, base, "member", *span)?;
                    let (cell, bit) = base.bit(member);
                    self.memory.stack[start + cell] |= bit;
                }
            }
            _ => self.push_stored(value, *span)?,
        }
        Ok(())
    }

    fn push_stored(&mut self, value: &Expr, span: Span) -> Result<()> {
        match value {
            Expr::Characters(cells) => {
                self.count_steps(cells.len() / CELLS_PER_STEP, span)?;
                self.memory.stack.extend(cells);
            }
            Expr::Call(call) => self.call(call)?,
            Expr::Load(lvalue) => {
                let address = self.address(lvalue)?;
                self.count_steps(lvalue.ty.cells() / CELLS_PER_STEP, span)?;
                for offset in 0..lvalue.ty.cells() {
                    self.memory.stack.push(self.memory.at(address + offset)[0]);
                }
            }
            _ => unreachable!("nothing else is an array or a record"),
        }
        Ok(())
    }

    fn is_member(&mut self, value: &Expr, set: &Expr) -> Result<bool> {
        let value = self.ordinal(value)?;
        match set {
            Expr::Set(members, _) => members.iter().try_fold(false, |found, member| {
                Ok(found | self.ends(member)?.contains(&value))
            }),
            Expr::Load(lvalue) if let Type::Set(base) = &lvalue.ty => {
                let address = self.address(lvalue)?;
                match self.memory.at(address) {
                    [UNSET, ..] => Err(self.unset(set)),
                    cells => {
                        Ok(base.has(value) && cells[base.bit(value).0] & base.bit(value).1 != 0)
                    }
                }
            }
            _ => Ok(self.members(set)?.contains(&value)),
        }
    }

    fn ends(
        &mut self,
        (first, last): &(Expr, Option<Expr>),
    ) -> Result<std::ops::RangeInclusive<i64>> {
        let first = self.ordinal(first)?;
        Ok(first..=last.as_ref().map_or(Ok(first), |last| self.ordinal(last))?)
    }

    /// Evaluates a set, and returns its members in rising order.
    fn members(&mut self, set: &Expr) -> Result<Vec<i64>> {
        let mut members = Vec::new();
        match (set, set.stored_type()) {
            (Expr::Set(listed, span), _) => {
                for member in listed {
                    let range = self.ends(member)?;
                    if members.len() as i64 + range.end() - range.start() >= MAX_SET_MEMBERS {
                        return Err(span
                            .limit_error(format!("a set has at most {MAX_SET_MEMBERS} members")));
                    }
                    members.extend(range);
                }
                self.count_steps(members.len(), *span)?;
            }
            (Expr::OnSets(operator, operands), _) => {
                members = self.members(&operands[0])?;
                let right = self.members(&operands[1])?;
                match operator {
                    Operator::Plus => members.extend(right),
                    _ => members.retain(|member| {
                        right.binary_search(member).is_ok() == (*operator == Operator::Times)
                    }),
                }
            }
            (_, Some(Type::Set(base))) => {
                let start = self.memory.stack.len();
                self.steps += base.count() / 4;
                self.push_stored(set, set.span())?;
                if self.memory.stack[start] == UNSET {
                    return Err(self.unset(set));
                }
                members = base.members(&self.memory.stack[start..]);
                self.memory.stack.truncate(start);
            }
            _ => unreachable!("the checker has found a set"),
        }
        members.sort_unstable();
        members.dedup();
        Ok(members)
    }
}

impl Expr {
    /// Returns the type of a variable or a result, whose cells can be copied as they are.
    fn stored_type(&self) -> Option<&Type> {
        match self {
            Self::Load(lvalue) => Some(&lvalue.ty),
            Self::Call(call) => call.part.as_ref().map(|(_, ty)| ty),
            _ => None,
        }
    }

    fn span(&self) -> Span {
        match self {
            Self::Load(lvalue) => lvalue.span,
            Self::Call(call) => call.span,
            _ => Span::default(),
        }
    }
}
