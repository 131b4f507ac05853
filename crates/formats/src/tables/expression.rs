//! The syntax of conditions and values.

use super::cell::Cell;
use crate::limits;
use statefleet_diagnostics::{Diagnostic, ErrorKind};

/// The largest `int` of CPN ML.
const LARGEST_NUMBER: u32 = (1 << 30) - 1;

#[derive(Clone)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub cell: Cell,
}

#[derive(Clone)]
pub enum ExpressionKind {
    Number(u32),
    Quoted(String),
    /// A constant, variable, truth value or value of an enumeration.
    Name,
    Not(Box<Expression>),
    Negative(Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Plus,
    Minus,
    Times,
    Div,
    Mod,
}

/// The first spelling of each is the one that is written. None comes after one that it starts with.
const SPELLINGS: [(&str, Operator); 23] = [
    ("or", Operator::Or),
    ("orelse", Operator::Or),
    ("||", Operator::Or),
    ("|", Operator::Or),
    ("and", Operator::And),
    ("andalso", Operator::And),
    ("&&", Operator::And),
    ("&", Operator::And),
    ("<>", Operator::Unequal),
    ("!=", Operator::Unequal),
    ("<=", Operator::AtMost),
    ("<", Operator::Less),
    (">=", Operator::AtLeast),
    (">", Operator::Greater),
    ("==", Operator::Equal),
    ("=", Operator::Equal),
    ("+", Operator::Plus),
    ("-", Operator::Minus),
    ("*", Operator::Times),
    ("div", Operator::Div),
    ("/", Operator::Div),
    ("mod", Operator::Mod),
    ("%", Operator::Mod),
];

impl Operator {
    pub const NOT_LEVEL: u8 = 3;

    /// Returns the operator's precedence. A higher one binds more tightly.
    pub fn level(self) -> u8 {
        match self {
            Self::Or => 1,
            Self::And => 2,
            Self::Plus | Self::Minus => 5,
            Self::Times | Self::Div | Self::Mod => 6,
            _ => 4,
        }
    }

    pub fn compares(self) -> bool {
        self.level() == Self::Equal.level()
    }

    pub fn spelling(self) -> &'static str {
        let first = SPELLINGS.iter().find(|(_, other)| *other == self);
        match first.expect("each has a spelling") {
            (_, Self::Equal) => "=",
            (spelling, _) => spelling,
        }
    }
}

pub fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// True if `word` means something in an expression, and so cannot be a name.
pub fn is_keyword(word: &Cell) -> bool {
    word.is_any(&["not", "true", "false", "else", "otherwise", "none"])
        || SPELLINGS.iter().any(|(other, _)| word.is_any(&[other]))
}

impl Expression {
    /// Parses the whole of `cell` as one expression.
    pub fn parse(cell: &Cell) -> Result<Self, Diagnostic> {
        let mut cursor = Cursor::new(cell, true);
        let expression = cursor.expression()?;
        if !cursor.is_at_end() {
            return Err(cursor.expected("an operator"));
        }
        Ok(expression)
    }

    /// Parses expressions between commas, semicolons or line breaks, or after bullets.
    pub fn parse_list(cell: &Cell) -> Result<Vec<Self>, Diagnostic> {
        let is_bullet = |text: &str| ["- ", "* ", "•"].iter().any(|mark| text.starts_with(mark));
        let (mut cursor, mut list) = (Cursor::new(cell, !is_bullet(cell.as_str())), Vec::new());
        while !cursor.is_at_end() {
            cursor.skip(char::is_whitespace);
            if is_bullet(cursor.rest()) {
                cursor.skip(|c| "-*•".contains(c));
            }
            list.push(cursor.expression()?);
            let is_at_line_end = cursor.rest().trim_start_matches(' ').starts_with('\n');
            if !(cursor.eat(",") || cursor.eat(";") || is_at_line_end || cursor.is_at_end()) {
                return Err(cursor.expected("an operator, such as `and`"));
            }
        }
        Ok(list)
    }

    pub fn names(&self, visit: &mut impl FnMut(&Cell)) {
        match &self.kind {
            ExpressionKind::Name => visit(&self.cell),
            ExpressionKind::Not(operand) | ExpressionKind::Negative(operand) => {
                operand.names(visit)
            }
            ExpressionKind::Binary(_, operands) => {
                operands.iter().for_each(|operand| operand.names(visit))
            }
            ExpressionKind::Number(_) | ExpressionKind::Quoted(_) => {}
        }
    }
}

pub struct Cursor<'a> {
    cell: &'a Cell,
    pub offset: usize,
    /// True if an operator on the next line continues an expression.
    crosses_lines: bool,
    operands: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(cell: &'a Cell, crosses_lines: bool) -> Self {
        Self {
            cell,
            offset: 0,
            crosses_lines,
            operands: 0,
        }
    }

    pub fn rest(&self) -> &'a str {
        &self.cell.as_str()[self.offset..]
    }

    pub fn is_at_end(&self) -> bool {
        self.rest().trim_start().is_empty()
    }

    pub fn skip(&mut self, is_skipped: impl Fn(char) -> bool) {
        self.offset += self.rest().len() - self.rest().trim_start_matches(is_skipped).len();
    }

    /// Takes a symbol, or a whole word in any letter case, if it comes next.
    pub fn eat(&mut self, wanted: &str) -> bool {
        let rest = self.rest().trim_start();
        let is_next = rest
            .split_at_checked(wanted.len())
            .is_some_and(|(head, tail)| {
                head.eq_ignore_ascii_case(wanted)
                    && !(head.ends_with(is_word_character) && tail.starts_with(is_word_character))
            });
        if is_next {
            self.offset += self.rest().len() - rest.len() + wanted.len();
        }
        is_next
    }

    pub fn take(&mut self, belongs: impl Fn(char) -> bool) -> Cell {
        self.skip(char::is_whitespace);
        let start = self.offset;
        self.skip(belongs);
        self.cell.part(start..self.offset)
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        match self.rest().split_whitespace().next() {
            Some(found) => {
                let found = self.cell.subslice(found);
                found.syntax_error(format!("expected {what}, not `{}`", found.as_str()))
            }
            None => self
                .cell
                .syntax_error(format!("expected {what} after this")),
        }
    }

    pub fn expression(&mut self) -> Result<Expression, Diagnostic> {
        self.operands = 0;
        self.binding(1)
    }

    /// Parses an expression whose operators are of `level` or higher.
    fn binding(&mut self, level: u8) -> Result<Expression, Diagnostic> {
        self.skip(char::is_whitespace);
        let start = self.offset;
        let (mut left, mut has_compared) = (self.operand()?, false);
        while let Some(operator) = self.operator(level) {
            let right = self.binding(operator.level() + 1)?;
            left = Expression {
                kind: ExpressionKind::Binary(operator, Box::new([left, right])),
                cell: self.cell.part(start..self.offset),
            };
            if operator.compares() && std::mem::replace(&mut has_compared, true) {
                let error = left.cell.syntax_error("comparisons cannot be chained");
                return Err(error.with_help("join them with `and`"));
            }
        }
        Ok(left)
    }

    fn operator(&mut self, level: u8) -> Option<Operator> {
        if !self.crosses_lines && self.rest().trim_start_matches(' ').starts_with('\n') {
            return None;
        }
        let mut spellings = SPELLINGS.iter().filter(|(_, other)| other.level() >= level);
        let (_, operator) = spellings.find(|(spelling, _)| self.eat(spelling))?;
        Some(*operator)
    }

    fn operand(&mut self) -> Result<Expression, Diagnostic> {
        self.operands += 1;
        if self.operands > limits::CELL_OPERANDS {
            let message = format!("this has more than {} parts", limits::CELL_OPERANDS);
            return Err(self.cell.error(ErrorKind::Limit, message));
        }
        self.skip(char::is_whitespace);
        let start = self.offset;
        let kind = if self.eat("not") || self.eat("!") {
            ExpressionKind::Not(Box::new(self.binding(Operator::NOT_LEVEL)?))
        } else if self.eat("-") || self.eat("~") {
            ExpressionKind::Negative(Box::new(self.operand()?))
        } else if self.eat("(") {
            let inner = self.binding(1)?;
            if !self.eat(")") {
                return Err(self.expected("`)`"));
            }
            return Ok(inner);
        } else if self.eat("\"") {
            self.quoted()?
        } else if self.rest().starts_with(|c: char| c.is_ascii_digit()) {
            self.number()?
        } else if self.rest().starts_with(char::is_alphabetic) {
            self.skip(is_word_character);
            ExpressionKind::Name
        } else {
            return Err(self.expected("a name or a number"));
        };
        let cell = self.cell.part(start..self.offset);
        Ok(Expression { kind, cell })
    }

    fn quoted(&mut self) -> Result<ExpressionKind, Diagnostic> {
        let start = self.offset;
        self.skip(is_text_character);
        let text = self.cell.as_str()[start..self.offset].to_owned();
        if !self.rest().starts_with('"') {
            let help = "a text has only letters, digits, spaces, `_`, `-` and `.`";
            return Err(self.expected("a closing `\"`").with_help(help));
        }
        self.offset += 1;
        Ok(ExpressionKind::Quoted(text))
    }

    /// Spreadsheets may show a whole number as `3.00` or `3.0E+00`.
    fn number(&mut self) -> Result<ExpressionKind, Diagnostic> {
        let start = self.offset;
        let mut number = self.take(|c| is_word_character(c) || c == '.');
        if number.as_str().ends_with(['e', 'E']) && self.rest().starts_with('+') {
            self.offset += 1;
            self.skip(is_word_character);
            number = self.cell.part(start..self.offset);
        }
        let text = number.as_str();
        let may_be_thousands = text.split('.').nth(1).is_some_and(|group| group.len() == 3);
        match text.parse::<f64>() {
            Ok(value) if value > f64::from(LARGEST_NUMBER) => {
                let message = format!("the largest number is {LARGEST_NUMBER}");
                Err(number.error(ErrorKind::Limit, message))
            }
            Ok(value) if value.fract() == 0.0 && !may_be_thousands => {
                Ok(ExpressionKind::Number(value as u32))
            }
            _ => Err(number
                .syntax_error(format!("`{text}` is not a whole number"))
                .with_help("write digits alone, without separators or units")),
        }
    }
}

pub fn is_text_character(character: char) -> bool {
    is_word_character(character) || " -.".contains(character)
}
