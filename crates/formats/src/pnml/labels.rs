//! The labels of place/transition nets, as the various tools spell them.

use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::{Diagnostic, ErrorKind};

/// Finds the text of a label: in `<text>`, `<value>`, a `value` attribute or the label itself.
pub fn value(label: Element) -> Element {
    let child = label.child("text").or_else(|| label.child("value"));
    child
        .or_else(|| label.attribute_node("value"))
        .unwrap_or(label)
}

/// Returns the label `name` of a node or arc, given as a child or (by TAPAAL) as an attribute.
pub fn label<'a>(owner: Element<'a>, name: &'a str) -> Option<Element<'a>> {
    owner
        .child(name)
        .map(value)
        .or_else(|| owner.attribute_node(name))
}

/// Returns the value that a `<toolspecific>` of `owner` has for `name`, in any of its forms.
pub fn tool_label<'a>(owner: Element<'a>, name: &str) -> Option<Element<'a>> {
    let mut parts = owner.all("toolspecific").flat_map(Element::parts);
    parts.find(|part| part.key() == name).map(value)
}

/// Reads numbers of tokens, which PIPE writes by class of token: `Default,1,Red,0`.
#[derive(Default)]
pub struct TokenCountReader {
    class_in_use: Option<String>,
}

impl TokenCountReader {
    pub fn marking(&mut self, place: Element) -> Result<u64, Diagnostic> {
        self.read(label(place, "initialMarking"), 0)
    }

    /// Reads the capacity of a place. Zero means that it has none.
    pub fn capacity(&mut self, place: Element, remarks: &mut Remarks) -> Result<u64, Diagnostic> {
        let own = self.read(label(place, "capacity"), 0)?;
        let given = tool_label(place, "placeCapacity").or(tool_label(place, "capacity"));
        let given = given.map(|label| label.attribute_node("capacity").unwrap_or(label));
        let is_unbounded = |label: &Element| {
            matches!(
                &*label.string().to_lowercase(),
                "" | "0" | "-1" | "inf" | "infinity" | "unbounded"
            )
        };
        match given.filter(|label| !is_unbounded(label)) {
            Some(label)
                if label.string() != own.to_string()
                    && remarks.corrects(|| label.unsupported("this capacity was ignored")) =>
            {
                if own > 0 {
                    return Err(label.syntax_error("this place has two different capacities"));
                }
                self.read(Some(label), 0)
            }
            _ => Ok(own),
        }
    }

    pub fn weight(&mut self, arc: Element) -> Result<u64, Diagnostic> {
        let inscription = label(arc, "inscription").filter(|text| !is_interval(*text));
        self.read(label(arc, "weight").or(inscription), 1)
    }

    fn read(&mut self, label: Option<Element>, default: u64) -> Result<u64, Diagnostic> {
        let Some(label) = label else {
            return Ok(default);
        };
        let text = label.string();
        if text.is_empty() {
            let mut children = label.children();
            return match children.find(|child| !matches!(child.name(), "graphics" | "toolspecific"))
            {
                Some(child) => Err(child.unsupported("expected a number of tokens")),
                None => Ok(default),
            };
        }
        let parts: Vec<&str> = text.split(',').map(str::trim).collect();
        if parts.len() % 2 == 1 || !parts[0].starts_with(char::is_alphabetic) {
            return number(label, &text);
        }
        let mut total = 0;
        for pair in parts.chunks(2) {
            let count = number(label, pair[1])?;
            if count > 0 {
                if total > 0 || self.class_in_use.get_or_insert_with(|| pair[0].into()) != pair[0] {
                    let message = "PIPE nets with several classes of token are not supported";
                    return Err(label
                        .unsupported(message)
                        .with_help("unfold the net in PIPE"));
                }
                total = count;
            }
        }
        Ok(total)
    }
}

fn number(label: Element, text: &str) -> Result<u64, Diagnostic> {
    text.parse::<u64>().map_err(|error| match error.kind() {
        std::num::IntErrorKind::PosOverflow => too_many_tokens(label),
        _ => label.syntax_error(format!("`{text}` is not a number of tokens")),
    })
}

pub fn too_many_tokens(at: Element) -> Diagnostic {
    at.error(
        ErrorKind::Limit,
        "this number of tokens does not fit in 64 bits",
    )
}

pub fn is_interval(text: Element) -> bool {
    text.string().starts_with(['[', '('])
}
