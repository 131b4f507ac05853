//! Reads the XML of Choosang and Gordon's Figure 7, with a section for declarations.
//!
//! Names of elements and attributes may be in any letter case.

use crate::errors::Errors;
use crate::reading::Remarks;
use crate::tables::cell::Cell;
use crate::tables::raw::{self, RawTables, Route};
use crate::xml::{Document, Element, UnknownParts};
use statefleet_diagnostics::{Diagnostic, File};
use std::sync::Arc;

const VERSION: &str = "1";
const REMARKS: [&str; 6] = ["description", "comment", "note", "remark", "title", "id"];
#[rustfmt::skip]
const GROUPS: [&str; 12] = [
    "Declaration", "Declarations", "Constants", "Variables", "Counters", "Timers", "Channels",
    "Messages", "States", "Events", "Conditions", "Actions",
];
const DECLARATIONS: [&str; 6] = [
    "Constant", "Variable", "Counter", "Timer", "Channel", "Message",
];

fn is_any(element: Element, names: &[&str]) -> bool {
    let name = element.name();
    names.iter().any(|other| name.eq_ignore_ascii_case(other))
}

fn unknown(element: Element, known: &[&str]) -> Diagnostic {
    let message = format!("`{}` does not belong here", element.name());
    let error = element.syntax_error(message);
    let error = error.with_help(format!("expected one of: {}", known.join(", ")));
    error.suggesting(element.name(), known)
}

fn is_group(element: Element) -> bool {
    is_any(element, &GROUPS) && element.string().is_empty()
}

/// Returns the children without remarks, and with groups such as `<Actions>` opened.
fn members(parent: Element) -> Vec<Element> {
    let mut members = parent.flattened(is_group);
    members.retain(|member| !is_any(*member, &REMARKS));
    members
}

pub fn read(
    file: &Arc<File>,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<RawTables, Diagnostic> {
    // The paper itself ends <Conditions> with </Condition>.
    let document = Document::parse_handwritten(file, ("Conditions", "Condition"))?;
    let root = document.root();
    if !is_any(root, &["StateTables"]) {
        let message = format!(
            "state tables start with <StateTables>, not <{}>",
            root.name()
        );
        let error = root.syntax_error(message);
        return Err(match root.name() {
            "pnml" => error.with_help("give a PNML file the extension .pnml"),
            "workspaceElements" => error.with_help("give a CPN Tools file the extension .cpn"),
            _ => error,
        });
    }
    if let Some(version) = root.attribute_node("version")
        && version.string().trim_end_matches(".0") != VERSION
    {
        let message = format!("this release reads state tables of version {VERSION}");
        return Err(version.unsupported(message));
    }
    for group in root.descendants().filter(|element| is_group(*element)) {
        for attribute in group
            .attributes()
            .filter(|own| !is_any(*own, &REMARKS) && !own.name().contains(':'))
        {
            let message = format!("<{}> takes no `{}`", group.name(), attribute.name());
            let error = attribute.syntax_error(message);
            errors.add(error.with_help("it only groups the elements within it"))?;
        }
    }
    check_skipped(root, errors, remarks)?;
    let mut reader = Reader {
        file,
        raw: RawTables::default(),
        errors,
    };
    for member in members(root) {
        let outcome = match is_any(member, &DECLARATIONS) {
            true => reader.declaration(member, None),
            false => reader.entity(member),
        };
        reader.errors.keep(outcome)?;
    }
    Ok(reader.raw)
}

/// Reports what the reader below passes over. It refuses all else that it does not know.
fn check_skipped(
    root: Element,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<(), Diagnostic> {
    let mut unknown = UnknownParts::default();
    unknown.check_no_text(root, errors, remarks)?;
    let is_unknown = |part: &Element| !is_any(*part, &REMARKS);
    for attribute in root.attributes().filter(is_unknown) {
        if !is_any(attribute, &["version", "name"]) {
            unknown.add(attribute, root, root.name(), errors, remarks)?;
        }
    }
    for element in root.descendants() {
        for attribute in element.attributes().filter(|own| own.name().contains(':')) {
            unknown.add(attribute, element, root.name(), errors, remarks)?;
        }
        if is_any(element, &REMARKS) {
            let is_content = |inner: &Element| {
                is_any(*inner, &["State", "Event"]) || is_any(*inner, &DECLARATIONS)
            };
            if let Some(inner) = element.children().find(is_content) {
                let message = format!("this <{}> is within a remark, and is ignored", inner.name());
                remarks.warnings.add(|| inner.syntax_error(message));
            }
        }
        if !is_any(element, &DECLARATIONS)
            && !is_any(element, &["Condition", "Action", "NextState"])
        {
            continue;
        }
        for field in element.children().filter(is_unknown) {
            for part in field.parts().filter(is_unknown) {
                unknown.add(part, field, root.name(), errors, remarks)?;
            }
        }
        let given = |name| {
            element
                .parts()
                .find(|part| is_any(*part, &[name]) && !part.string().is_empty())
        };
        for (first, second) in [("initial", "value"), ("entity", "side")] {
            if let (Some(read), Some(skipped)) = (given(first), given(second))
                && read.string() != skipped.string()
            {
                let message = format!("`{first}` and `{second}` mean the same, but differ");
                remarks.refuse(skipped.syntax_error(message), errors)?;
            }
        }
    }
    Ok(())
}

struct Reader<'a> {
    file: &'a Arc<File>,
    raw: RawTables,
    errors: &'a mut Errors,
}

impl Reader<'_> {
    fn text(&self, element: Element) -> Cell {
        Cell::new(self.file, element.text_range(), &element.string())
    }

    fn tag(&self, element: Element) -> Cell {
        let range = element.offset()..element.offset() + element.name().len();
        Cell::new(self.file, range, element.name())
    }

    /// Returns the values of the attributes with these names, or with `as_children` of such
    /// elements too.
    fn fields<const N: usize>(
        &self,
        element: Element,
        names: [&str; N],
        as_children: bool,
    ) -> Result<[Option<Cell>; N], Diagnostic> {
        let mut values = [const { None }; N];
        let children = element.children().filter(|_| as_children);
        let attributes = element.attributes().filter(|own| !own.name().contains(':'));
        for field in attributes.chain(children) {
            match names.iter().position(|name| is_any(field, &[name])) {
                Some(index) if values[index].is_some() => {
                    let message = format!("`{}` is given twice", field.name());
                    return Err(field.syntax_error(message));
                }
                Some(index) => values[index] = Some(self.text(field)).filter(|c| !c.is_blank()),
                None if is_any(field, &REMARKS) => {}
                None => return Err(unknown(field, &names)),
            }
        }
        Ok(values)
    }

    /// Returns the `name` attribute or the text of an element that has nothing else.
    fn content(&self, element: Element) -> Result<Cell, Diagnostic> {
        match (self.fields(element, ["name"], true)?, self.text(element)) {
            ([Some(_)], text) if !text.is_blank() => Err(stray_text(&text)),
            ([name], text) => Ok(name.unwrap_or(text)),
        }
    }

    fn check_no_text(&self, element: Element) -> Result<(), Diagnostic> {
        match self.text(element) {
            text if text.is_blank() => Ok(()),
            text => Err(stray_text(&text)),
        }
    }

    fn declaration(&mut self, element: Element, owner: Option<&Cell>) -> Result<(), Diagnostic> {
        let text = Some(self.text(element)).filter(|text| !text.is_blank());
        // `<Constant>MR = 3</Constant>`, or `<Constant name="MR">3</Constant>`.
        let named = |name: Option<Cell>, value: Option<Cell>| match (name, value, &text) {
            (Some(_), Some(_), Some(text)) => Err(stray_text(text)),
            (Some(name), value, _) => Ok((name, value.or(text.clone()))),
            (None, value, Some(text)) => Ok(match text.as_str().split_once('=') {
                Some((name, given)) if value.is_none() => {
                    (text.subslice(name), Some(text.subslice(given)))
                }
                _ => (text.clone(), value),
            }),
            (None, _, None) => Err(element.lacks("a name")),
        };
        if is_any(element, &["Constant"]) {
            let [name, value, _] = self.fields(element, ["name", "value", "type"], true)?;
            let (name, value) = named(name, value)?;
            self.raw.constants.push(raw::Constant { name, value });
        } else if is_any(element, &["Message"]) {
            let [name, names] = self.fields(element, ["name", "arrivesAs"], true)?;
            if let (messages, Some(names)) = named(name, names)? {
                self.raw.arrivals.push(raw::Arrival { messages, names });
            }
        } else if is_any(element, &["Channel"]) {
            self.check_no_text(element)?;
            let names = [
                "name", "from", "to", "ordered", "lossy", "capacity", "whenFull",
            ];
            let [name, from, to, settings @ ..] = self.fields(element, names, true)?;
            let route = match (from, to) {
                (Some(from), Some(to)) => Route::Between(from, to),
                (None, None) => Route::Named(name.unwrap_or(self.tag(element).with_text("both"))),
                _ => return Err(element.lacks("one of `from` and `to`")),
            };
            self.raw.channels.push(raw::Channel { route, settings });
        } else {
            let names = ["name", "entity", "side", "type", "initial", "value"];
            let [name, entity, side, kind, initial, value] = self.fields(element, names, true)?;
            let (name, initial) = named(name, initial.or(value))?;
            let implied = (!is_any(element, &["Variable"])).then(|| self.tag(element));
            self.raw.variables.push(raw::Variable {
                name,
                entity: entity.or(side).or(owner.cloned()),
                kind: kind.or(implied),
                initial,
            });
        }
        Ok(())
    }

    fn entity(&mut self, element: Element) -> Result<(), Diagnostic> {
        let members = members(element);
        if !members.iter().any(|member| is_any(*member, &["State"])) {
            let message = format!("<{}> is no declaration, and has no <State>", element.name());
            let error = element.syntax_error(message);
            let known = DECLARATIONS.iter().chain(&GROUPS).copied();
            return Err(error.suggesting(element.name(), known));
        }
        self.check_no_text(element)?;
        let [name, initial] = self.fields(element, ["name", "initial"], false)?;
        let entity = match name {
            None if is_any(element, &["Entity"]) => return Err(element.lacks("a name")),
            name => name.unwrap_or_else(|| self.tag(element)),
        };
        for member in members {
            let outcome = match () {
                () if is_any(member, &["State"]) => self.state(member, &entity),
                () if is_any(member, &DECLARATIONS) => self.declaration(member, Some(&entity)),
                () => Err(unknown(member, &["State", "Declarations"])),
            };
            self.errors.keep(outcome)?;
        }
        let Some(initial) = initial else {
            return Ok(());
        };
        let is_meant = |table: &&mut raw::Table| {
            table.entity.as_str() == entity.as_str()
                && raw::key(table.states.as_str()) == raw::key(initial.as_str())
        };
        let table = self.raw.tables.iter_mut().find(is_meant);
        let table = table.ok_or_else(|| initial.type_error("there is no such <State>"))?;
        table.is_initial = true;
        Ok(())
    }

    fn state(&mut self, element: Element, entity: &Cell) -> Result<(), Diagnostic> {
        self.check_no_text(element)?;
        let [name, initial] = self.fields(element, ["name", "initial"], false)?;
        let states = name.ok_or_else(|| element.lacks("a name"))?;
        let is_initial = match initial {
            Some(yes) if yes.is_any(&["true", "yes", "1"]) => true,
            Some(other) if !other.is_any(&["false", "no", "0"]) => {
                return Err(other.syntax_error("expected true or false"));
            }
            _ => false,
        };
        let mut rows = Vec::new();
        for (event, number) in members(element).into_iter().zip(1..) {
            let title = format!("{} {}, row {number}", entity.as_str(), states.as_str());
            let row = self.row(event, &title);
            rows.extend(self.errors.keep(row)?);
        }
        self.raw.tables.push(raw::Table {
            entity: entity.clone(),
            states,
            is_initial,
            rows,
        });
        Ok(())
    }

    fn row(&self, element: Element, title: &str) -> Result<raw::Row, Diagnostic> {
        if !is_any(element, &["Event"]) {
            return Err(unknown(element, &["Event"]));
        }
        self.check_no_text(element)?;
        let [name] = self.fields(element, ["name"], false)?;
        let in_column = |cell: Cell, column| cell.titled(title).in_column(column);
        let mut row = raw::Row {
            events: in_column(name.ok_or_else(|| element.lacks("a name"))?, "Event"),
            conditions: Vec::new(),
            actions: Vec::new(),
            next: None,
        };
        for member in members(element) {
            let content = |column| Ok::<_, Diagnostic>(in_column(self.content(member)?, column));
            if is_any(member, &["Condition", "Conditions"]) {
                row.conditions.push(content("Condition")?);
            } else if is_any(member, &["Action", "Actions"]) {
                row.actions.push(content("Action")?);
            } else if !is_any(member, &["NextState"]) {
                return Err(unknown(member, &["Condition", "Action", "NextState"]));
            } else if row.next.replace(content("Next State")?).is_some() {
                return Err(member.syntax_error("an event has one <NextState>"));
            }
        }
        Ok(row)
    }
}

fn stray_text(text: &Cell) -> Diagnostic {
    text.syntax_error("this text belongs to nothing")
}
