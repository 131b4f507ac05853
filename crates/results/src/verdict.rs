//! A property with its answer.

use crate::json::TraceJson;
use serde::ser::{Serialize, SerializeMap, Serializer};
use statefleet_logic::{Property, PropertyKind};
use statefleet_model::Trace;

#[derive(Debug)]
pub struct Verdict {
    pub name: String,
    pub kind: PropertyKind,
    /// This is the property as the user wrote it.
    pub text: Option<String>,
    pub is_required: bool,
    pub value: Value,
    /// This engine has found the value.
    pub decided_by: Option<&'static str>,
    /// This is a counterexample or a witness, where one path can show the value.
    pub trace: Option<Trace>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Truth(bool),
    Number(u64),
    /// The text says why there is no answer.
    Undecided(String),
}

impl Value {
    /// Says that there is no answer yet, since the search or else the analysis was stopped.
    pub fn unfinished(is_searched: bool) -> Self {
        let work = if is_searched { "analysis" } else { "search" };
        Self::Undecided(format!("the {work} is not finished"))
    }

    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Truth(truth) => Some(*truth),
            _ => None,
        }
    }

    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Undecided(why) => Some(why),
            _ => None,
        }
    }
}

impl Verdict {
    pub fn new(property: &Property, value: Value) -> Self {
        Self {
            name: property.name.clone(),
            kind: property.kind,
            text: property.text.clone(),
            is_required: property.is_required,
            value,
            decided_by: None,
            trace: None,
        }
    }

    pub fn holds(&self) -> bool {
        self.value == Value::Truth(true)
    }

    pub fn is_violated(&self) -> bool {
        self.is_required && self.value == Value::Truth(false)
    }

    /// Says what is at fault where the trace ends, if the model can tell.
    pub fn cause(&self) -> Option<&String> {
        self.trace.as_ref()?.cause.as_ref()
    }
}

impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut map, trace) = (serializer.serialize_map(None)?, self.trace.as_ref());
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("kind", self.kind.name)?;
        map.serialize_entry("formula", &self.text)?;
        map.serialize_entry("required", &self.is_required)?;
        match &self.value {
            Value::Number(number) => map.serialize_entry("value", number)?,
            other => map.serialize_entry("value", &other.truth())?,
        }
        map.serialize_entry("reason", &self.value.reason())?;
        map.serialize_entry("decided_by", &self.decided_by)?;
        if let Some(cause) = self.cause() {
            map.serialize_entry("cause", cause)?;
        }
        map.serialize_entry("trace", &trace.map(TraceJson))?;
        map.serialize_entry("loop_start", &trace.and_then(|trace| trace.loop_start))?;
        map.end()
    }
}
