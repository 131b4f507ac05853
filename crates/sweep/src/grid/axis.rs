//! A name with its values: one, a list, or a range that is counted before it is ever listed.

use super::document::{Node, Result};
use crate::cell::{MARK, Parameters, expression, value_of};
use serde_json::Value;
use statefleet_diagnostics::Position;
use std::collections::HashSet;
use toml_edit::Value as Toml;

#[derive(Clone)]
pub struct Axis {
    pub name: String,
    /// An axis that comes from a flag has no position.
    pub position: Option<Position>,
    values: Values,
}

#[derive(Clone)]
enum Values {
    /// This is a single value that is written without brackets.
    Fixed(Value),
    List(Vec<Value>),
    Range {
        from: i128,
        step: i128,
        count: u128,
    },
}

impl Axis {
    pub fn fixed(name: String, expression: &str) -> Self {
        Self {
            name,
            position: None,
            values: Values::Fixed(value_of(expression)),
        }
    }

    pub fn of_parameter(node: &Node) -> Result<Self> {
        Self::read(node.key.to_owned(), node)
    }

    pub fn of_markings(table: &Node) -> Result<Vec<Self>> {
        let read = |node: &Node| Self::read(format!("{MARK}{}", node.key), node);
        table.entries()?.iter().map(read).collect()
    }

    fn read(name: String, node: &Node) -> Result<Self> {
        let values = if node.is_list() {
            list(node)?
        } else if let Some(range) = range(node)? {
            range
        } else {
            Values::Fixed(scalar(node)?)
        };
        Ok(Self {
            name,
            position: Some(node.key_position()),
            values,
        })
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self.values, Values::Fixed(_))
    }

    /// Returns the number of values, which is never 0.
    pub fn count(&self) -> u128 {
        match &self.values {
            Values::Fixed(_) => 1,
            Values::List(values) => values.len() as u128,
            Values::Range { count, .. } => *count,
        }
    }

    pub fn contains(&self, value: &Value) -> bool {
        // Values are compared as in a cell's id, where `0.5` and `"0.5"` are the same.
        let wanted = expression(value);
        match &self.values {
            Values::Fixed(own) => expression(own) == wanted,
            Values::List(values) => values.iter().any(|own| expression(own) == wanted),
            Values::Range { from, step, count } => value.as_i64().is_some_and(|number| {
                let offset = i128::from(number) - from;
                offset % step == 0 && (0..*count as i128).contains(&(offset / step))
            }),
        }
    }

    fn value(&self, index: u128) -> Value {
        match &self.values {
            Values::Fixed(value) => value.clone(),
            Values::List(values) => values[index as usize].clone(),
            Values::Range { from, step, .. } => ((from + step * index as i128) as i64).into(),
        }
    }
}

pub fn combination_count(axes: &[Axis]) -> u128 {
    axes.iter().map(Axis::count).fold(1, u128::saturating_mul)
}

/// The last axis varies fastest.
pub fn combinations(axes: &[Axis]) -> impl Iterator<Item = Parameters> {
    let total = combination_count(axes);
    (0..total).map(move |number| {
        let mut stride = total;
        let values = axes.iter().map(|axis| {
            stride /= axis.count();
            let value = axis.value(number / stride % axis.count());
            (axis.name.clone(), value)
        });
        Parameters(values.collect())
    })
}

fn list(node: &Node) -> Result<Values> {
    let (mut values, mut seen) = (Vec::new(), HashSet::new());
    for element in node.elements() {
        if !element.is_table() && range(&element)?.is_some() {
            let error = element.error(format!("the list of `{}` holds a range", node.key));
            return Err(error.with_help("write the range without the brackets"));
        }
        let value = scalar(&element)?;
        if seen.insert(expression(&value)) {
            values.push(value);
        }
    }
    if values.is_empty() {
        let error = node.error(format!("the axis `{}` is empty", node.key));
        return Err(error.with_help("give it a value, or leave it out to keep the model's own"));
    }
    Ok(Values::List(values))
}

fn scalar(node: &Node) -> Result<Value> {
    match node.value() {
        Some(Toml::String(text)) => Ok(value_of(text.value())),
        Some(Toml::Integer(number)) => Ok((*number.value()).into()),
        Some(Toml::Boolean(truth)) => Ok((*truth.value()).into()),
        Some(Toml::Float(real)) if real.value().is_finite() => Ok((*real.value()).into()),
        _ => {
            let expected = "a number, true, false, or an expression in quotes";
            let message = format!("a value of `{}` must be {expected}", node.key);
            let help = r#"a list or record of the model goes in quotes, as in ["[1, 2]", "[]"]"#;
            Err(node.error(message).with_help(help))
        }
    }
}

/// Reads `{ from = 1, to = 9, step = 2 }` or `"1..9"`. A range includes both ends.
fn range(node: &Node) -> Result<Option<Values>> {
    let (from, to, step) = if node.is_table() {
        let [Some(from), Some(to), step] = node.fields(["from", "to", "step"])? else {
            return Err(node.error(format!("the range `{}` needs `from` and `to`", node.key)));
        };
        let step = step.as_ref().map(Node::integer).transpose()?;
        (from.integer()?, to.integer()?, step.unwrap_or(1))
    } else {
        let ends = || {
            let (from, to) = node.value()?.as_str()?.split_once("..")?;
            let to = to.trim_start_matches('=');
            Some((value_of(from).as_i64()?, value_of(to).as_i64()?, 1))
        };
        match ends() {
            Some(ends) => ends,
            None => return Ok(None),
        }
    };
    let [from, to, step] = [from, to, step].map(i128::from);
    if step == 0 || (to - from).signum() * step < 0 {
        let why = format!("steps of {step} do not lead from {from} to {to}");
        return Err(node.error(format!("the axis `{}` is empty: {why}", node.key)));
    }
    let count = ((to - from) / step + 1) as u128;
    Ok(Some(Values::Range { from, step, count }))
}
