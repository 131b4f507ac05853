//! Writes a protocol as state tables, with everything declared.

use super::notation::Notation;
use super::protocol::{Action, CAPACITY, DROPS, Protocol, Row, Term};
use crate::xml::Writer;

pub fn write(protocol: &Protocol, notation: Notation) -> String {
    match notation {
        Notation::Xml => xml(protocol),
        Notation::Separated(separator) => separated(protocol, separator),
        Notation::Markdown => markdown(protocol),
    }
}

struct DeclarationTable {
    title: &'static str,
    element: &'static str,
    /// Each column has its heading, and the name of its attribute in XML.
    columns: &'static [(&'static str, &'static str)],
    rows: Vec<Vec<String>>,
}

const ROW_COLUMNS: [&str; 4] = ["Event", "Condition", "Action", "Next State"];

fn declarations(protocol: &Protocol) -> impl Iterator<Item = DeclarationTable> {
    let constants = protocol.constants.iter();
    let variables = protocol.entities.iter().flat_map(|entity| {
        entity.variables.iter().map(|variable| {
            let (kind, initial) = (variable.kind.to_string(), variable.initial.to_string());
            vec![variable.name.clone(), entity.name.clone(), kind, initial]
        })
    });
    let channels = protocol.channels.iter().enumerate().map(|(side, channel)| {
        let ends = [side, 1 - side].map(|side| protocol.entities[side].name.clone());
        let settings = channel.settings.iter().enumerate().map(setting);
        ends.into_iter().chain(settings).collect()
    });
    let arrivals = protocol.messages.iter().filter_map(|message| {
        let arrivals = protocol.arrivals.iter();
        let names =
            arrivals.filter(|(name, sources)| *name != message && sources.contains(message));
        let names = Vec::from_iter(names.map(|(name, _)| name.as_str()));
        (!names.is_empty()).then(|| vec![message.clone(), names.join(", ")])
    });
    let all = [
        DeclarationTable {
            title: "Constants",
            element: "Constant",
            columns: &[("Constant", "name"), ("Value", "value")],
            rows: constants
                .map(|c| vec![c.name.clone(), c.value.to_string()])
                .collect(),
        },
        DeclarationTable {
            title: "Variables",
            element: "Variable",
            columns: &[
                ("Variable", "name"),
                ("Entity", "entity"),
                ("Type", "type"),
                ("Initial", "initial"),
            ],
            rows: variables.collect(),
        },
        DeclarationTable {
            title: "Channels",
            element: "Channel",
            columns: &[
                ("From", "from"),
                ("To", "to"),
                ("Ordered", "ordered"),
                ("Lossy", "lossy"),
                ("Capacity", "capacity"),
                ("When full", "whenFull"),
            ],
            rows: channels.collect(),
        },
        DeclarationTable {
            title: "Messages",
            element: "Message",
            columns: &[("Message", "name"), ("Arrives as", "arrivesAs")],
            rows: arrivals.collect(),
        },
    ];
    all.into_iter().filter(|table| !table.rows.is_empty())
}

/// Writes a channel's setting in words that no constant can hide.
fn setting((index, value): (usize, &Option<Term>)) -> String {
    match (index, value) {
        (CAPACITY | DROPS, None) | (DROPS, Some(Term::Truth(false))) => "-".to_owned(),
        (_, None) => "false".to_owned(),
        (_, Some(term)) => term.to_string(),
    }
}

/// Returns the cells under [`ROW_COLUMNS`], with `separator` between actions.
fn cells(row: &Row, separator: &str) -> [String; 4] {
    let actions = Vec::from_iter(row.actions.iter().map(Action::to_string));
    [
        row.event.to_string(),
        row.condition()
            .map_or("-".to_owned(), |all| all.to_string()),
        Some(actions.join(separator))
            .filter(|all| !all.is_empty())
            .unwrap_or("-".to_owned()),
        row.next.clone(),
    ]
}

fn separated(protocol: &Protocol, separator: char) -> String {
    let line = |cells: &[String]| {
        let quoted = cells
            .iter()
            .map(|cell| match cell.contains([separator, '"']) {
                true => format!("\"{}\"", cell.replace('"', "\"\"")),
                false => cell.clone(),
            });
        Vec::from_iter(quoted).join(&separator.to_string()) + "\n"
    };
    let mut text = String::new();
    for table in declarations(protocol) {
        text += &line(&Vec::from_iter(
            table.columns.iter().map(|(name, _)| (*name).to_owned()),
        ));
        text.extend(table.rows.iter().map(|row| line(row)));
        text.push('\n');
    }
    let header = ["Entity", "State"].into_iter().chain(ROW_COLUMNS);
    text += &line(&Vec::from_iter(header.map(str::to_owned)));
    for entity in &protocol.entities {
        for state in &entity.states {
            let own = [entity.name.clone(), state.name.clone()];
            let rows = state.rows.iter().map(|row| cells(row, "; "));
            let rows = rows.chain(state.rows.is_empty().then(Default::default));
            text.extend(rows.map(|row| line(&[&own[..], &row].concat())));
        }
    }
    // Without the mark, Excel takes the file for one in the system's code page.
    if !text.is_ascii() {
        text.insert(0, '\u{feff}');
    }
    text
}

fn markdown(protocol: &Protocol) -> String {
    let mut blocks = Vec::new();
    for table in declarations(protocol) {
        let header = Vec::from_iter(table.columns.iter().map(|(name, _)| *name));
        blocks.extend([format!("## {}\n", table.title), grid(&header, &table.rows)]);
    }
    for entity in &protocol.entities {
        blocks.push(format!("## Entity: {}\n", entity.name));
        for state in &entity.states {
            blocks.push(format!("### State: {}\n", state.name));
            let rows = Vec::from_iter(state.rows.iter().map(|row| cells(row, "<br>").to_vec()));
            blocks.extend((!rows.is_empty()).then(|| grid(&ROW_COLUMNS, &rows)));
        }
    }
    blocks.join("\n")
}

fn grid(header: &[&str], rows: &[Vec<String>]) -> String {
    let header = Vec::from_iter(header.iter().map(|&name| name.to_owned()));
    let width = |column: usize| {
        let cells = rows.iter().chain([&header]).map(|row| &row[column]);
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths = Vec::from_iter((0..header.len()).map(width));
    let rule = Vec::from_iter(widths.iter().map(|&width| "-".repeat(width)));
    let line = |row: &Vec<String>| {
        let padded = |(cell, width): (&String, &usize)| {
            format!("| {cell}{} ", " ".repeat(width - cell.chars().count()))
        };
        String::from_iter(row.iter().zip(&widths).map(padded)) + "|\n"
    };
    [&header, &rule].into_iter().chain(rows).map(line).collect()
}

fn xml(protocol: &Protocol) -> String {
    let mut xml = Writer::new("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml.open("StateTables", &[("version", "1")]);
    xml.open("Declarations", &[]);
    for table in declarations(protocol) {
        for row in &table.rows {
            let names = table.columns.iter().map(|(_, attribute)| *attribute);
            let attributes = Vec::from_iter(names.zip(row.iter().map(String::as_str)));
            xml.empty(table.element, &attributes);
        }
    }
    xml.close();
    for entity in &protocol.entities {
        match &*entity.name {
            "Sender" => xml.open("Sender", &[]),
            "Receiver" => xml.open("Receiver", &[]),
            name => xml.open("Entity", &[("name", name)]),
        }
        for state in &entity.states {
            xml.open("State", &[("name", &state.name)]);
            state.rows.iter().for_each(|row| event(&mut xml, row));
            xml.close();
        }
        xml.close();
    }
    xml.finish()
}

fn event(xml: &mut Writer, row: &Row) {
    xml.open("Event", &[("name", &row.event.to_string())]);
    let conditions = Vec::from_iter(row.conditions.iter().map(Term::to_string));
    let actions = Vec::from_iter(row.actions.iter().map(Action::to_string));
    for (group, element, texts) in [
        ("Conditions", "Condition", conditions),
        ("Actions", "Action", actions),
    ] {
        if !texts.is_empty() {
            xml.open(group, &[]);
            texts.iter().for_each(|text| xml.leaf(element, &[], text));
            xml.close();
        }
    }
    xml.empty("NextState", &[("name", &row.next)]);
    xml.close();
}
