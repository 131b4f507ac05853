//! Holds a document against the list of all that its reader reads, or knows to be harmless.

use super::{Element, UnknownParts};
use crate::errors::Errors;
use crate::reading::Remarks;
use statefleet_diagnostics::Diagnostic;
use std::cell::OnceCell;
use std::collections::HashMap;

/// Stands for an element's own text in a list of parts.
const TEXT: &str = "#text";

/// All lists are names with spaces between them. A name after `~` matches in any letter case.
pub struct Vocabulary {
    /// An element that is read and has no entry holds only text.
    pub entries: &'static [Entry],
    /// These parts mean nothing, wherever they are.
    pub harmless: &'static str,
}

/// The attributes and children that some elements may have.
pub struct Entry {
    /// `parent>name` is more specific than `name`.
    pub elements: &'static str,
    /// The reader takes only the first of each of these.
    pub single: &'static str,
    pub repeated: &'static str,
    /// These are harmless, or their reader refuses all in them that it does not know.
    pub unchecked: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Single,
    Repeated,
    Unchecked,
}

#[derive(Clone, Default)]
struct Roles {
    exact: HashMap<&'static str, Role>,
    in_any_case: Vec<(&'static str, Role)>,
}

impl Entry {
    pub const EMPTY: Self = Self {
        elements: "",
        single: "",
        repeated: "",
        unchecked: "",
    };
}

impl Roles {
    fn with(mut self, names: &'static str, role: Role) -> Self {
        for name in names.split_whitespace() {
            match name.strip_prefix('~') {
                Some(name) => self.in_any_case.push((name, role)),
                None => drop(self.exact.insert(name, role)),
            }
        }
        self
    }

    fn of(&self, name: &str) -> Option<Role> {
        let mut others = self.in_any_case.iter();
        let loosely = || Some(others.find(|known| known.0.eq_ignore_ascii_case(name))?.1);
        self.exact.get(name).copied().or_else(loosely)
    }
}

impl Vocabulary {
    /// Refuses a part that hides behind another of its name, and reports all unknown parts.
    pub fn check(
        &self,
        root: Element,
        errors: &mut Errors,
        remarks: &mut Remarks,
    ) -> Result<(), Diagnostic> {
        let anywhere = Roles::default().with(self.harmless, Role::Unchecked);
        let leaf = anywhere.clone().with(TEXT, Role::Single);
        let mut entries = HashMap::new();
        for entry in self.entries {
            let roles = (anywhere.clone().with(entry.unchecked, Role::Unchecked))
                .with(entry.repeated, Role::Repeated)
                .with(entry.single, Role::Single);
            for path in entry.elements.split_whitespace() {
                entries.insert(path.split_once('>').unwrap_or(("", path)), roles.clone());
            }
        }
        let mut unknown = UnknownParts::default();
        // Each element comes with its parent, and the nearest of its ancestors that is no wrapper.
        let (mut pending, mut singles) = (
            vec![(root, "", root)],
            Vec::<(Element, OnceCell<Vec<String>>)>::new(),
        );
        while let Some((element, parent, mut owner)) = pending.pop() {
            let name = element.name();
            let roles = entries.get(&(parent, name)).or(entries.get(&("", name)));
            if roles.is_some() && name != "toolspecific" {
                owner = element;
            }
            let roles = roles.unwrap_or(&leaf);
            if roles.of(TEXT).is_none() {
                unknown.check_no_text(element, errors, remarks)?;
            }
            let first_child = pending.len();
            singles.clear();
            for part in element.parts() {
                let key = part.key();
                match roles.of(&key) {
                    None => unknown.add(part, element, owner.name(), errors, remarks)?,
                    Some(Role::Unchecked) => {}
                    Some(_) if part.is_attribute() => {}
                    Some(role) => {
                        match singles.iter().find(|earlier| earlier.0.key() == key) {
                            Some((earlier, said))
                                if adds_nothing(part, said.get_or_init(|| texts(*earlier))) => {}
                            Some(_) => {
                                let message = format!("this <{name}> has {} twice", part.title());
                                remarks.refuse(part.syntax_error(message), errors)?;
                            }
                            None => singles
                                .extend((role == Role::Single).then(|| (part, OnceCell::new()))),
                        }
                        if key == part.name() {
                            pending.push((part, name, owner));
                        }
                    }
                }
            }
            pending[first_child..].reverse();
        }
        Ok(())
    }
}

/// True if a label is blank, or has the texts of an earlier one.
fn adds_nothing(label: Element, earlier: &[String]) -> bool {
    let own = texts(label);
    own.is_empty() || own == earlier
}

fn texts(label: Element) -> Vec<String> {
    let is_term = label.child("structure").is_some();
    let has_meaning = |attribute: &Element| {
        is_term
            || matches!(
                attribute.name(),
                "value" | "idref" | "subpage" | "portsock" | "capacity"
            )
    };
    let elements = [label].into_iter().chain(label.descendants());
    let values = elements.flat_map(|element| {
        [element]
            .into_iter()
            .chain(element.attributes().filter(has_meaning))
    });
    let texts = values.map(|value| value.string().into_owned());
    texts.filter(|text| !text.is_empty()).collect()
}
