//! The constants and variables that an entity's cells may name, and the types of expressions.

use crate::errors::Warnings;
use crate::tables::cell::Cell;
use crate::tables::expression::{
    Expression, ExpressionKind, Operator, is_keyword, is_word_character,
};
use crate::tables::protocol::{Term, Type, Variable};
use crate::tables::raw::key;
use statefleet_diagnostics::Diagnostic;
use statefleet_diagnostics::spelling::suggestion;
use std::collections::{BTreeMap, HashMap};

/// The name and the type of each constant, by the key of its name.
pub type Constants = BTreeMap<String, (String, ValueType)>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    Bool,
    Int,
    Text,
}

impl ValueType {
    pub fn of(kind: &Type) -> Self {
        match kind {
            Type::Bool | Type::Timer => Self::Bool,
            Type::Int(_) => Self::Int,
            Type::Text(_) => Self::Text,
        }
    }

    fn described(self) -> &'static str {
        match self {
            Self::Bool => "true or false",
            Self::Int => "a number",
            Self::Text => "a text",
        }
    }
}

fn truth(name: &Cell) -> Option<bool> {
    let is_true = name.is_any(&["true", "yes", "on"]);
    (is_true || name.is_any(&["false", "no", "off"])).then_some(is_true)
}

pub struct Scope<'a> {
    constants: &'a Constants,
    pub variables: Vec<Variable>,
    /// Indices of variables by key. A timer may have two keys.
    pub indices: HashMap<String, usize>,
    /// True if the tables declare no variables, so that using one makes it.
    pub infers: bool,
    /// The variables that were made only because a condition reads them.
    never_set: Vec<Cell>,
    /// The "did you mean" in the latest error about an unknown name, if it had one.
    pub last_suggestion: Option<String>,
}

impl<'a> Scope<'a> {
    pub fn new(constants: &'a Constants) -> Self {
        Self {
            constants,
            variables: Vec::new(),
            indices: HashMap::new(),
            infers: false,
            never_set: Vec::new(),
            last_suggestion: None,
        }
    }

    /// Makes a scope for the expressions that are fixed before the protocol starts.
    pub fn without_variables(&self) -> Self {
        Self::new(self.constants)
    }

    pub fn finish(self, warnings: &mut Warnings) -> Vec<Variable> {
        for cell in self.never_set {
            let message = format!("nothing sets {}, so it is always false", cell.as_str());
            warnings.add(|| cell.type_error(message));
        }
        self.variables
    }

    /// Checks that `cell` can be the name of a new constant or variable, and returns the name.
    pub fn fresh_name(&self, cell: &Cell) -> Result<String, Diagnostic> {
        let name = cell.as_str();
        let is_word = name.starts_with(char::is_alphabetic) && name.chars().all(is_word_character);
        if !is_word || is_keyword(cell) {
            let error = cell.syntax_error(format!("`{name}` cannot be a name"));
            return Err(error.with_help("a name is a letter, then letters, digits and _"));
        }
        let (what, other) = match (self.constants.get(&key(name)), self.find(name)) {
            (Some((constant, _)), _) => ("constant", constant),
            (_, Some(index)) => ("variable", &self.variables[index].name),
            (None, None) => return Ok(name.to_owned()),
        };
        let error = cell.type_error(format!("{other} is a {what} already"));
        Err(match other == name {
            true => error,
            false => error.with_help("letter case does not tell names apart"),
        })
    }

    /// Adds a variable that starts as false, 0, or its first value.
    pub fn add(&mut self, cell: &Cell, kind: Type) -> Result<usize, Diagnostic> {
        let name = self.fresh_name(cell)?;
        self.indices.insert(key(&name), self.variables.len());
        let initial = match &kind {
            Type::Bool | Type::Timer => Term::Truth(false),
            Type::Int(None) => Term::Number(0),
            Type::Int(Some([low, _])) => low.clone(),
            Type::Text(values) => Term::Text(values.first().cloned().unwrap_or_default()),
        };
        self.variables.push(Variable {
            name,
            kind,
            initial,
            cell: cell.clone(),
        });
        Ok(self.variables.len() - 1)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.indices.get(&key(name)).copied()
    }

    pub fn is_constant(&self, name: &Cell) -> bool {
        self.constants.contains_key(&key(name.as_str()))
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let constants = self.constants.values().map(|(name, _)| name.as_str());
        let variables = self.variables.iter().map(|variable| &*variable.name);
        constants.chain(variables)
    }

    pub fn variable(&self, cell: &Cell) -> Result<&Variable, Diagnostic> {
        let name = cell.as_str();
        match (self.find(name), self.constants.get(&key(name))) {
            (Some(index), _) => Ok(&self.variables[index]),
            (_, Some((name, _))) => {
                Err(cell.type_error(format!("the constant {name} cannot change")))
            }
            (None, None) => {
                let error = cell.type_error(format!("this entity has no variable `{name}`"));
                let error = error.with_help("declare it, with its type");
                Err(error.suggesting(name, self.names()))
            }
        }
    }

    pub fn timer(&self, cell: &Cell) -> Result<String, Diagnostic> {
        let Variable { name, kind, .. } = self.variable(cell)?;
        match kind {
            Type::Timer => Ok(name.clone()),
            _ => Err(cell.type_error(format!("{name} is not a timer"))),
        }
    }

    pub fn counter(&self, cell: &Cell) -> Result<String, Diagnostic> {
        let Variable { name, kind, .. } = self.variable(cell)?;
        match kind {
            Type::Int(_) => Ok(name.clone()),
            _ => Err(cell.type_error(format!("{name} is not a number"))),
        }
    }

    fn named(&self, cell: &Cell) -> Option<(Term, ValueType)> {
        if let Some(index) = self.find(cell.as_str()) {
            let Variable { name, kind, .. } = &self.variables[index];
            return Some((Term::Variable(name.clone()), ValueType::of(kind)));
        }
        match self.constants.get(&key(cell.as_str())) {
            Some((name, ty)) => Some((Term::Constant(name.clone()), *ty)),
            None => Some((Term::Truth(truth(cell)?), ValueType::Bool)),
        }
    }

    /// Returns the type that `expression` has if it is valid, or `None` for an unknown name.
    pub fn guess(&self, expression: &Expression) -> Option<ValueType> {
        Some(match &expression.kind {
            ExpressionKind::Name => self.named(&expression.cell)?.1,
            ExpressionKind::Quoted(_) => ValueType::Text,
            ExpressionKind::Not(_) => ValueType::Bool,
            ExpressionKind::Binary(operator, _) if operator.level() < Operator::Plus.level() => {
                ValueType::Bool
            }
            ExpressionKind::Number(_)
            | ExpressionKind::Negative(_)
            | ExpressionKind::Binary(..) => ValueType::Int,
        })
    }

    pub fn term(&mut self, expression: &Expression) -> Result<(Term, ValueType), Diagnostic> {
        let (cell, ty) = (&expression.cell, self.guess(expression));
        let term = match &expression.kind {
            ExpressionKind::Name => return self.named(cell).ok_or_else(|| self.unknown(cell)),
            ExpressionKind::Number(number) => Term::Number(*number),
            ExpressionKind::Quoted(text) => Term::Text(text.clone()),
            ExpressionKind::Not(operand) => {
                Term::Not(Box::new(self.expect(operand, ValueType::Bool)?))
            }
            ExpressionKind::Negative(operand) => {
                Term::Negative(Box::new(self.expect(operand, ValueType::Int)?))
            }
            ExpressionKind::Binary(operator, operands) => {
                let kind = self.operand_type(*operator, operands);
                let left = self.value(&operands[0], &kind)?;
                Term::binary(*operator, left, self.value(&operands[1], &kind)?)
            }
        };
        Ok((term, ty.expect("only a name may be unknown")))
    }

    fn operand_type(&self, operator: Operator, operands: &[Expression; 2]) -> Type {
        let variable = |operand: &Expression| match operand.kind {
            ExpressionKind::Name => self.find(operand.cell.as_str()),
            _ => None,
        };
        let ty = match operator {
            Operator::Or | Operator::And => Some(ValueType::Bool),
            Operator::Equal | Operator::Unequal => match operands.iter().find_map(variable) {
                Some(index) => return self.variables[index].kind.clone(),
                None => operands.iter().find_map(|operand| self.guess(operand)),
            },
            _ => None,
        };
        ty.map_or(Type::Int(None), plain_type)
    }

    /// Returns "did you mean" if a constant, a variable or a truth value is spelt like `name`.
    fn suggestion(&self, name: &str) -> Option<String> {
        suggestion(name, self.names()).or_else(|| suggestion(name, ["true", "false"]))
    }

    fn unknown(&mut self, cell: &Cell) -> Diagnostic {
        let name = cell.as_str();
        self.last_suggestion = self.suggestion(name);
        let help = format!("declare it, or for a constant pass --set {name}=VALUE");
        let error = cell.type_error(format!("there is no constant or variable `{name}`"));
        error.with_help(self.last_suggestion.clone().unwrap_or(help))
    }

    pub fn expect(
        &mut self,
        expression: &Expression,
        wanted: ValueType,
    ) -> Result<Term, Diagnostic> {
        let cell = &expression.cell;
        if self.infers
            && wanted == ValueType::Bool
            && self.guess(expression).is_none()
            && self.suggestion(cell.as_str()).is_none()
        {
            self.add(cell, Type::Bool)?;
            self.never_set.push(cell.clone());
        }
        match self.term(expression)? {
            (term, ty) if ty == wanted => Ok(term),
            (_, ty) => Err(cell.type_error(format!(
                "`{}` is {}, but {} is needed here",
                cell.as_str(),
                ty.described(),
                wanted.described()
            ))),
        }
    }

    /// Checks a value that a variable of this type is given or compared with. Quotes are optional.
    pub fn value(&mut self, expression: &Expression, kind: &Type) -> Result<Term, Diagnostic> {
        let Type::Text(values) = kind else {
            return self.expect(expression, ValueType::of(kind));
        };
        let word = expression.cell.as_str();
        let (text, listed) = match &expression.kind {
            ExpressionKind::Quoted(text) => (&**text, values.iter().find(|value| *value == text)),
            ExpressionKind::Name if self.guess(expression) != Some(ValueType::Text) => {
                (word, values.iter().find(|value| key(value) == key(word)))
            }
            _ => return self.expect(expression, ValueType::Text),
        };
        match listed {
            Some(value) => Ok(Term::Text(value.clone())),
            None if values.is_empty() => Ok(Term::Text(text.to_owned())),
            None => {
                let message = format!("`{text}` is not one of {}", values.join(", "));
                Err(expression.cell.type_error(message))
            }
        }
    }
}

pub fn plain_type(ty: ValueType) -> Type {
    match ty {
        ValueType::Bool => Type::Bool,
        ValueType::Int => Type::Int(None),
        ValueType::Text => Type::Text(Vec::new()),
    }
}
