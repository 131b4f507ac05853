//! A property with its verdict, as text.

use crate::trace::printable;
use crate::view::View;
use statefleet_results::{Value, Verdict};
use std::fmt;
use std::fmt::{Display, Formatter};

impl View<'_, Verdict> {
    /// Says where the trace leads, if there is one.
    pub fn extent(&self) -> Option<String> {
        Some(View(self.trace.as_ref()?).extent())
    }

    /// Returns the words that follow the name.
    pub fn verdict(&self) -> String {
        match (&self.value, self.extent()) {
            (Value::Undecided(why), _) => format!("undecided: {why}"),
            (Value::Number(number), _) => number.to_string(),
            (Value::Truth(truth), _) if !self.is_required => truth.to_string(),
            (Value::Truth(true), Some(extent)) => format!("holds, as seen {extent}"),
            (Value::Truth(true), None) => "holds".into(),
            (Value::Truth(false), Some(extent)) => format!("VIOLATED {extent}"),
            (Value::Truth(false), None) => "VIOLATED".into(),
        }
    }

    /// Returns the property as the user wrote it, on one line.
    pub fn wording(&self) -> Option<String> {
        let lines = Vec::from_iter(self.text.as_ref()?.lines().map(str::trim));
        Some(format!("{}{}", self.kind.text_prefix, lines.join(" ")))
    }
}

impl Display for View<'_, Verdict> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (name, verdict) = (printable(&self.name), self.verdict());
        if !self.is_required {
            return writeln!(f, "  {name}: {verdict}");
        }
        writeln!(f, "\n  {name}: {verdict}")?;
        let wording = self.wording();
        let texts = wording.iter().chain(self.cause());
        for line in texts.flat_map(|text| text.lines()) {
            writeln!(f, "     {}", printable(line))?;
        }
        self.trace.iter().try_for_each(|trace| View(trace).fmt(f))
    }
}
