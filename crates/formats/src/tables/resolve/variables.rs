//! An entity's variables, counters and timers: those that are declared, and those that rows imply.

use super::scope::{Scope, ValueType, plain_type};
use super::sides::ParsedSide;
use crate::errors::{Errors, Warnings};
use crate::tables::cell::Cell;
use crate::tables::expression::{Expression, is_text_character};
use crate::tables::protocol::{Action, Term, TimerOperation, Type};
use crate::tables::raw::{self, RawTables, key};
use statefleet_diagnostics::Diagnostic;
use std::collections::HashSet;

const TYPE_NAMES: [&str; 5] = ["bool", "int", "counter", "timer", "string"];

/// True if a variable's cell for its entity stands for every entity.
pub fn is_shared(entity: &Cell) -> bool {
    entity.means_none() || entity.is_any(&["both", "all", "each", "*"])
}

/// Adds the entity's variables to `scope`. Returns false if a declaration is faulty.
pub fn declare(
    scope: &mut Scope,
    raw: &RawTables,
    side: &ParsedSide,
    sides: &[ParsedSide],
    errors: &mut Errors,
    warnings: &mut Warnings,
) -> Result<bool, Diagnostic> {
    let used = used_names(side);
    let used_anywhere: HashSet<String> = sides.iter().flat_map(used_names).collect();
    let mut is_valid = true;
    for variable in &raw.variables {
        let name = key(variable.name.as_str());
        let is_own = match variable.entity.as_ref().filter(|entity| !is_shared(entity)) {
            Some(entity) => key(entity.as_str()) == key(&side.name),
            None => used.contains(&name) || !used_anywhere.contains(&name),
        };
        if is_own {
            is_valid &= errors.keep(add_declared(scope, variable))?.is_some();
        }
    }
    if !is_valid {
        return Ok(false);
    }
    let is_timer = |v: &raw::Variable| v.kind.as_ref().is_some_and(|k| k.is_any(&["timer"]));
    scope.infers = !raw.is_literal && raw.variables.iter().all(is_timer);
    add_timers(scope, side, errors, warnings)?;
    if scope.infers {
        add_implied(scope, side, errors, warnings)?;
    }
    Ok(true)
}

/// Returns the keys of the names that an entity uses, with both names that a timer may have.
fn used_names(side: &ParsedSide) -> HashSet<String> {
    let mut names: HashSet<String> = side.changed().map(|name| key(name.as_str())).collect();
    side.read(&mut |name| names.extend([key(name.as_str())]));
    names.extend(side.awaited().map(prefixed));
    names
}

/// Returns the key of a timer's other name, such as `toRTx` for `RTx`.
fn prefixed(timer: &Cell) -> String {
    format!("to{}", key(timer.as_str()))
}

fn add_declared(scope: &mut Scope, declared: &raw::Variable) -> Result<(), Diagnostic> {
    let mut fixed = scope.without_variables();
    let initial = declared.initial.as_ref().filter(|cell| !cell.means_none());
    let written = declared.kind.as_ref().filter(|cell| !cell.means_none());
    let kind = match (written, initial) {
        (Some(kind), _) => parse_type(kind, &mut fixed)?,
        (None, Some(initial)) => plain_type(fixed.term(&Expression::parse(initial)?)?.1),
        (None, None) => {
            let message = "this variable has neither a type nor an initial value";
            return Err(declared.name.type_error(message));
        }
    };
    let value = match initial {
        Some(cell) if matches!(kind, Type::Timer) && cell.is_any(&["stopped"]) => None,
        Some(cell) if matches!(kind, Type::Timer) && cell.is_any(&["running"]) => {
            Some(cell.with_text("true"))
        }
        other => other.cloned(),
    };
    let value = value.map(|cell| fixed.value(&Expression::parse(&cell)?, &kind));
    let (value, index) = (value.transpose()?, scope.add(&declared.name, kind)?);
    let variable = &mut scope.variables[index];
    variable.initial = value.unwrap_or(variable.initial.clone());
    Ok(())
}

fn parse_type(cell: &Cell, fixed: &mut Scope) -> Result<Type, Diagnostic> {
    let text = cell.as_str();
    if let Some((low, high)) = text.split_once("..") {
        let mut bound =
            |text| fixed.expect(&Expression::parse(&cell.subslice(text))?, ValueType::Int);
        if low.trim().is_empty() || high.trim().is_empty() {
            return Err(cell.syntax_error("a range has two ends, as in 0..3"));
        }
        return Ok(Type::Int(Some([bound(low)?, bound(high)?])));
    }
    if text.starts_with('{') || text.contains([',', '|']) {
        return enumeration(cell);
    }
    Ok(match () {
        () if cell.is_any(&["bool", "boolean", "flag"]) => Type::Bool,
        () if cell.is_any(&["int", "integer", "counter", "number"]) => Type::Int(None),
        () if cell.is_any(&["timer"]) => Type::Timer,
        () if cell.is_any(&["string", "text"]) => Type::Text(Vec::new()),
        () => {
            let names = TYPE_NAMES.join(", ");
            let help = format!("use {names}, a range 0..3 or a list {{a, b}}");
            let error = cell.type_error(format!("`{text}` is not a type"));
            return Err(error.with_help(help).suggesting(text, TYPE_NAMES));
        }
    })
}

fn enumeration(cell: &Cell) -> Result<Type, Diagnostic> {
    let (values, mut keys) = (cell.split(|c| "{},|\n".contains(c)), HashSet::new());
    for value in &values {
        let text = value.as_str();
        if !text.starts_with(char::is_alphabetic) || !text.chars().all(is_text_character) {
            let error = value.syntax_error(format!("`{text}` cannot be a value in a list"));
            return Err(error.with_help("use words, or for numbers a range such as 0..3"));
        }
        if !keys.insert(key(text)) {
            return Err(value.type_error(format!("`{text}` is in the list already")));
        }
    }
    if values.is_empty() {
        return Err(cell.syntax_error("this list has no values"));
    }
    Ok(Type::Text(Vec::from_iter(
        values.iter().map(|v| v.as_str().to_owned()),
    )))
}

/// The paper calls the timer of the event `to_RTx` both `RTx` and `toRTx`, and declares it `bool`.
fn add_timers(
    scope: &mut Scope,
    side: &ParsedSide,
    errors: &mut Errors,
    warnings: &mut Warnings,
) -> Result<(), Diagnostic> {
    let keys: HashSet<String> = side.awaited().map(|timer| key(timer.as_str())).collect();
    for timer in side.awaited() {
        if !keys.contains(&prefixed(timer))
            && let (None, Some(index)) = (scope.find(timer.as_str()), scope.find(&prefixed(timer)))
            && let Some(name) = errors.keep(scope.fresh_name(timer))?
        {
            scope.indices.insert(key(&name), index);
            scope.variables[index].name = name;
        }
    }
    let mut awaited_timers = Vec::new();
    for timer in side.awaited() {
        let index = errors.keep(add_timer(scope, timer))?;
        awaited_timers.extend(index.map(|index| (index, timer)));
    }
    for &(index, timer) in &awaited_timers {
        scope.indices.entry(prefixed(timer)).or_insert(index);
    }
    let mut started = HashSet::new();
    let mut mentioned: HashSet<usize> = awaited_timers.iter().map(|(index, _)| *index).collect();
    side.read(&mut |name| mentioned.extend(scope.find(name.as_str())));
    for action in side.rows().flat_map(|row| &row.actions) {
        match action {
            Action::Timer(timer, operation) => {
                let index = errors.keep(add_timer(scope, timer))?;
                started.extend(index.filter(|_| *operation != TimerOperation::Stop));
                if index.is_some_and(|index| mentioned.insert(index)) {
                    let message = format!("no row waits for the timer {}", timer.as_str());
                    let known = awaited_timers.iter().map(|(_, timer)| timer.as_str());
                    warnings.add(|| timer.type_error(message).suggesting(timer.as_str(), known));
                }
            }
            Action::Set(name, _) => started.extend(scope.find(name.as_str())),
            _ => {}
        }
    }
    for (index, timer) in awaited_timers {
        if scope.variables[index].initial == Term::Truth(false) && started.insert(index) {
            let message = format!("no row starts the timer {}", timer.as_str());
            warnings.add(|| timer.type_error(message));
        }
    }
    Ok(())
}

fn add_timer(scope: &mut Scope, timer: &Cell) -> Result<usize, Diagnostic> {
    let Some(index) = scope.find(timer.as_str()) else {
        return scope.add(timer, Type::Timer);
    };
    if let kind @ Type::Bool = &mut scope.variables[index].kind {
        *kind = Type::Timer;
    }
    scope.timer(timer).map(|_| index)
}

/// Makes a variable of each name that an action changes, with the type that the action implies.
fn add_implied(
    scope: &mut Scope,
    side: &ParsedSide,
    errors: &mut Errors,
    warnings: &mut Warnings,
) -> Result<(), Diagnostic> {
    // `a := b` has to wait for the type of `b`. A longer chain than this needs declarations.
    const PASSES: usize = 4;
    let mut read = HashSet::new();
    side.read(&mut |name| read.extend([key(name.as_str())]));
    for pass in 1..=PASSES {
        for action in side.rows().flat_map(|row| &row.actions) {
            let (name, ty) = match action {
                Action::Increment(name) | Action::Decrement(name) => (name, Some(ValueType::Int)),
                // Checking the value then says what is wrong with it.
                Action::Set(name, value) if pass == PASSES => {
                    (name, scope.guess(value).or(Some(ValueType::Int)))
                }
                Action::Set(name, value) => (name, scope.guess(value)),
                _ => continue,
            };
            if let (None, Some(ty), false) =
                (scope.find(name.as_str()), ty, scope.is_constant(name))
                && errors.keep(scope.add(name, plain_type(ty)))?.is_some()
                && !read.contains(&key(name.as_str()))
            {
                warnings.add(|| {
                    let message = format!("no row of {} reads {}", side.name, name.as_str());
                    (name.type_error(message)).with_help("if that is meant, declare the variables")
                });
            }
        }
    }
    Ok(())
}
