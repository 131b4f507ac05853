//! One configuration of a model, and what tells it from the others.

use ring::digest::{Context, SHA256};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use statefleet_verify::{Format, Overrides};
use std::fmt;
use std::time::Duration;

/// This prefix tells the initial marking of a place from a `val` of the same name.
pub(crate) const MARK: &str = "mark:";
const ID_DIGITS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub parameters: Parameters,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// The time limit applies to each start of the sweep.
    pub time: Option<Duration>,
    pub max_states: Option<u64>,
}

/// Each parameter is a Boolean, a number, or a string that holds an expression.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Parameters(pub(crate) Map<String, Value>);

impl Limits {
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            time: self.time.or(other.time),
            max_states: self.max_states.or(other.max_states),
        }
    }
}

impl Parameters {
    /// The id names a folder, so it depends on neither the values' order nor the release.
    pub fn id(&self) -> String {
        let mut pairs = Vec::from_iter(self.0.iter().map(|(name, v)| (&**name, expression(v))));
        pairs.sort_unstable();
        let parts = pairs.iter().flat_map(|(name, value)| [*name, value]);
        digest(parts.map(str::as_bytes))[..ID_DIGITS].to_owned()
    }

    /// Writes the values in the language of a model of this format.
    pub(crate) fn overrides(&self, format: Format) -> Overrides {
        let mut overrides = Overrides::default();
        for (name, value) in &self.0 {
            let value = match value {
                Value::Number(number) if !format.uses_ml() => number.to_string(),
                _ => expression(value),
            };
            match name.strip_prefix(MARK) {
                Some(place) => overrides.mark.push((place.to_owned(), value)),
                None => overrides.set.push((name.to_owned(), value)),
            }
        }
        overrides
    }

    /// Returns a value for people to read. It is empty where the cell keeps the model's own value.
    pub(crate) fn shown(&self, name: &str) -> String {
        match self.0.get(name).map(expression) {
            Some(text) if text.is_empty() => "empty".into(),
            text => text.unwrap_or_default(),
        }
    }

    /// Lists some of the parameters as [`fmt::Display`] lists them all.
    pub(crate) fn label(&self, is_shown: impl Fn(&str) -> bool) -> String {
        let names = self.0.keys().filter(|name| is_shown(name));
        let pairs = names.map(|name| format!("{name}={}", self.shown(name)));
        statefleet_render::page::text::one_line(&pairs.collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("the model's own values");
        }
        f.write_str(&self.label(|_| true))
    }
}

/// Writes a value in CPN ML.
pub(crate) fn expression(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string().replace('-', "~").replace('+', ""),
    }
}

/// Returns the value of an expression, so that `"1"` and `1` are one cell.
pub(crate) fn value_of(expression: &str) -> Value {
    let text = expression.trim();
    let number = text.replace('~', "-").parse::<i64>().map(Value::from);
    number.unwrap_or_else(|_| text.parse::<bool>().map_or(text.into(), Value::from))
}

/// Hashes the length and then the bytes of each part with SHA-256, and returns hexadecimal digits.
pub fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> String {
    let mut context = Context::new(&SHA256);
    for part in parts {
        context.update(&(part.len() as u64).to_le_bytes());
        context.update(part);
    }
    let hash = context.finish();
    let digits = hash.as_ref().iter().map(|byte| format!("{byte:02x}"));
    digits.collect()
}

/// Parses a duration in a grid file or a flag. A bare number is in seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 3600);
    let parsed = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    let valid = parsed.filter(|duration| (Duration::from_millis(1)..=LONGEST).contains(duration));
    valid.ok_or("expected a duration such as 200ms, 90s, 10m or 8h".into())
}
