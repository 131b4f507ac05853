//! What to do with XML that a reader does not know. It is refused if its name says that it changes
//! the model's behaviour, and otherwise each name gets one warning.

use super::Element;
use crate::errors::Errors;
use crate::reading::Remarks;
use statefleet_diagnostics::Diagnostic;
use std::collections::HashSet;

/// Data that bears on which markings are reachable.
struct Feature {
    /// A name stands for the feature if one of its words begins with one of these.
    stems: &'static [&'static str],
    plural: &'static str,
    /// The feature belongs to these elements only. If there are none, it belongs to any.
    owners: &'static [&'static str],
    /// These values change nothing.
    neutral: &'static [&'static str],
}

const OFF: &[&str] = &["0", "false", "no", "none"];
const UNBOUNDED: &[&str] = &[
    "0",
    "-1",
    "false",
    "none",
    "inf",
    "infinity",
    "infinite",
    "unbounded",
];

#[rustfmt::skip]
const FEATURES: [Feature; 11] = [
    Feature { stems: &["guard", "precondition", "postcondition"], plural: "guards", owners: &[], neutral: &["true", "(true)", "[true]", "[]", "1"] },
    Feature { stems: &["cond"], plural: "guards", owners: &["transition", "trans"], neutral: &["true", "[]", "1"] },
    Feature { stems: &["priorit"], plural: "priorities", owners: &[], neutral: &["0", "false", "normal", "p_normal"] },
    Feature { stems: &["capacit"], plural: "capacities", owners: &[], neutral: UNBOUNDED },
    Feature { stems: &["bound", "limit"], plural: "capacities", owners: &["place"], neutral: UNBOUNDED },
    Feature { stems: &["inhibit", "reset"], plural: "kinds of arc", owners: &[], neutral: OFF },
    Feature { stems: &["multiplicit", "weight", "cardinalit", "inscription"], plural: "weights", owners: &["arc"], neutral: &["1", "1.0"] },
    Feature { stems: &["marking", "tokens", "initialmark", "initmark"], plural: "markings", owners: &["place", "referencePlace", "net", "page"], neutral: OFF },
    Feature { stems: &["interval", "invariant", "eft", "lft"], plural: "time constraints", owners: &["place", "transition", "arc"], neutral: &["<inf", "[0,inf)", "0", "inf"] },
    Feature { stems: &["lossy", "ordered", "when"], plural: "settings of channels", owners: &["StateTables"], neutral: &[] },
    Feature { stems: &["mult"], plural: "several instances of a top page", owners: &["page"], neutral: &["1"] },
];

/// In a `.cpn` file, these have their CPN ML in a child.
const INSCRIPTIONS: [&str; 6] = ["initmark", "cond", "time", "code", "priority", "annot"];

/// A name with one of these words is about the drawing, whatever else it says.
#[rustfmt::skip]
const DRAWING: [&str; 14] = [
    "graphics", "offset", "position", "color", "colour", "font", "show", "display", "visible",
    "hidden", "layout", "style", "x", "y",
];

#[derive(Default)]
pub struct UnknownParts {
    reported: HashSet<String>,
}

/// Cuts `placeCapacity` or `place_capacity` into words in lower case.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for character in name.chars() {
        spaced.extend((previous.is_lowercase() && character.is_uppercase()).then_some(' '));
        spaced.extend(character.to_lowercase());
        previous = character;
    }
    let words = spaced.split(|character: char| !character.is_alphabetic());
    words.map(str::to_owned).collect()
}

fn is_about_the_drawing(part: Element) -> bool {
    let words = words(&part.key());
    // A coloured net's `colorinvariant` has no word boundary, and so is none of these.
    words.iter().any(|word| DRAWING.contains(&&**word))
}

/// Returns `part` and all in it, without what is about the drawing.
fn contents(part: Element) -> Vec<Element> {
    let (mut found, mut pending) = (Vec::new(), vec![part]);
    while let Some(next) = pending.pop() {
        if !is_about_the_drawing(next) {
            found.push(next);
            pending.extend(next.parts());
        }
    }
    found
}

impl Feature {
    fn is_named_by(&self, part: Element, owner: &str) -> bool {
        let words = words(&part.key());
        let has = |stem: &&str| {
            let mut words = words.iter();
            words.any(|word| word.trim_start_matches("color").starts_with(stem))
        };
        (self.owners.is_empty()
            || self
                .owners
                .iter()
                .any(|own| own.eq_ignore_ascii_case(owner)))
            && !words.iter().any(|word| word.starts_with("final"))
            && self.stems.iter().any(has)
    }

    fn is_in_effect(&self, part: Element) -> bool {
        let is_value = |own: &Element| {
            !own.is_attribute()
                || own.offset() == part.offset()
                || !matches!(own.name(), "id" | "key" | "name" | "tool" | "version")
        };
        // TAPAAL says here which colour an invariant or an interval is for.
        let colours = part.all("colortype").flat_map(contents);
        let colours = HashSet::<usize>::from_iter(colours.map(Element::offset));
        let mut values = contents(part).into_iter().filter(is_value);
        values.any(|value| {
            let text = String::from_iter(value.string().to_lowercase().split_whitespace());
            !text.is_empty()
                && !self.neutral.contains(&&*text)
                && !colours.contains(&value.offset())
        })
    }
}

/// Finds the first thing in `part` that would change the behaviour, and says what it is.
fn behaviour<'a>(
    part: Element<'a>,
    parent: Element,
    owner: &str,
) -> Option<(Element<'a>, &'static str)> {
    // What is in a part without effect has none either, so each is looked through only once.
    let mut pending = vec![part];
    while let Some(next) = pending.pop() {
        if is_about_the_drawing(next) {
            continue;
        }
        let is_node = matches!(next.name(), "place" | "transition" | "trans" | "arc");
        if is_node && parent.name() != "toolspecific" && next.attribute_node("id").is_some() {
            return Some((next, "nodes"));
        }
        match FEATURES
            .iter()
            .find(|feature| feature.is_named_by(next, owner))
        {
            Some(feature) if feature.is_in_effect(next) => return Some((next, feature.plural)),
            Some(_) => {}
            None => pending.extend(next.parts()),
        }
        // In files that are made from Ecore models, a schema's type names the kind of an arc.
        let can_be_kind = next.name() == "xsi:type"
            || owner == "arc"
                && words(&next.key())
                    .iter()
                    .any(|word| word == "kind" || word == "type");
        if can_be_kind
            && words(
                &next
                    .attribute("value")
                    .unwrap_or(next.child("text").unwrap_or(next).string()),
            )
            .iter()
            .any(|word| ["inhibitor", "reset", "read"].contains(&&**word))
        {
            return Some((next, "kinds of arc"));
        }
    }
    None
}

/// True for a guard that always holds, and the like.
fn is_neutral(part: Element, owner: &str) -> bool {
    FEATURES
        .iter()
        .any(|feature| feature.is_named_by(part, owner))
        && !is_about_the_drawing(part)
}

impl UnknownParts {
    /// Reports an attribute or child of `parent`, which belongs to an element named `owner`.
    pub fn add(
        &mut self,
        part: Element,
        parent: Element,
        owner: &str,
        errors: &mut Errors,
        remarks: &mut Remarks,
    ) -> Result<(), Diagnostic> {
        let name = part.name();
        if name.starts_with("xml") || name.starts_with("xsi:") && name.ends_with("Location") {
            return Ok(());
        }
        if INSCRIPTIONS.contains(&parent.name()) && name == "ml" && !part.string().is_empty() {
            return refuse_bare_inscription(parent, errors, remarks);
        }
        if let Some((found, plural)) = behaviour(part, parent, owner) {
            if self.reported.insert(format!("!{}", found.key())) {
                let message = format!("{plural} given by {} here are not supported", found.title());
                let help = "the model without them would reach other markings: remove them, or write the model as .cnet";
                remarks.refuse(found.unsupported(message).with_help(help), errors)?;
            }
        } else if !is_neutral(part, owner) && self.reported.insert(part.key().into_owned()) {
            let (title, parent) = (part.title(), parent.name());
            warn(
                part,
                format!("{title} in <{parent}> is unknown, and is ignored"),
                remarks,
            );
        }
        Ok(())
    }

    /// Reports text that stands in an element which should have none.
    pub fn check_no_text(
        &mut self,
        element: Element,
        errors: &mut Errors,
        remarks: &mut Remarks,
    ) -> Result<(), Diagnostic> {
        let name = element.name();
        if INSCRIPTIONS.contains(&name) && !element.string().is_empty() {
            return refuse_bare_inscription(element, errors, remarks);
        }
        if !element.string().is_empty() && self.reported.insert(format!("#{name}")) {
            warn(
                element,
                format!("the text in this <{name}> is ignored"),
                remarks,
            );
        }
        Ok(())
    }
}

fn refuse_bare_inscription(
    holder: Element,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<(), Diagnostic> {
    let message = format!("the inscription in <{}> must be in a <text>", holder.name());
    remarks.refuse(holder.syntax_error(message), errors)
}

fn warn(at: Element, message: String, remarks: &mut Remarks) {
    let help = "if it bears on the model's behaviour, the results do not show that";
    remarks
        .warnings
        .add(|| at.unsupported(message).with_help(help));
}
