//! A property with its verdict, as JSON and as text.

use crate::Trace;
use crate::trace::printable;
use serde::Serialize;
use serde_json::Value as Json;
use statefleet_analysis::{Value, Verdict};
use statefleet_logic::PropertyKind;
use std::fmt::{
    Display, Formatter, {self},
};

#[derive(Debug, Serialize)]
pub(crate) struct Property {
    pub name: String,
    #[serde(serialize_with = "kind_name")]
    pub kind: PropertyKind,
    formula: Option<String>,
    pub required: bool,
    pub value: Json,
    /// Why the value is null.
    pub reason: Option<String>,
    /// What is at fault where the trace ends, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<String>,
    pub trace: Option<Trace>,
    loop_start: Option<usize>,
}

impl From<Verdict> for Property {
    fn from(
        Verdict {
            property,
            value,
            trace,
        }: Verdict,
    ) -> Self {
        let (value, reason) = match value {
            Value::Truth(truth) => (truth.into(), None),
            Value::Number(number) => (number.into(), None),
            Value::Undecided(why) => (Json::Null, Some(why)),
        };
        let cause = trace.as_ref().and_then(|trace| trace.cause.clone());
        let trace = trace.map(Trace::from);
        Self {
            name: property.name,
            kind: property.kind,
            formula: property.text,
            required: property.is_required,
            value,
            reason,
            cause,
            loop_start: trace.as_ref().and_then(|trace| trace.loop_start),
            trace,
        }
    }
}

impl Property {
    pub fn is_violated(&self) -> bool {
        self.required && self.value == false
    }

    pub fn truth(&self) -> Option<bool> {
        self.value.as_bool()
    }

    pub fn holds(&self) -> bool {
        self.value == true
    }
}

impl Property {
    /// What follows the name.
    fn verdict(&self) -> String {
        let extent = self.trace.as_ref().map(Trace::extent);
        match (&self.reason, extent) {
            (Some(why), _) => format!("undecided: {why}"),
            _ if !self.required => self.value.to_string(),
            (_, Some(extent)) if self.holds() => format!("holds, as seen {extent}"),
            (_, None) if self.holds() => "holds".into(),
            (_, Some(extent)) => format!("VIOLATED {extent}"),
            (_, None) => "VIOLATED".into(),
        }
    }

    /// As the user wrote it, on one line.
    pub fn wording(&self) -> Option<String> {
        let lines = Vec::from_iter(self.formula.as_ref()?.lines().map(str::trim));
        let except = self.kind.text_prefix;
        Some(format!("{except}{}", lines.join(" ")))
    }
}

impl Display for Property {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (name, verdict) = (printable(&self.name), self.verdict());
        if !self.required {
            return writeln!(f, "  {name}: {verdict}");
        }
        writeln!(f, "\n  {name}: {verdict}")?;
        let wording = self.wording();
        for line in wording
            .iter()
            .chain(&self.cause)
            .flat_map(|text| text.lines())
        {
            writeln!(f, "     {}", printable(line))?;
        }
        self.trace.iter().try_for_each(|trace| trace.fmt(f))
    }
}

fn kind_name<S: serde::Serializer>(kind: &PropertyKind, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(kind.name)
}
