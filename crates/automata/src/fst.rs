//! OpenFst's text format, which is that of the AT&T FSM library.
//!
//! A line is an arc, `SOURCE TARGET ACTION`, or a halt, `NODE`. The first line's node is the start.
//! Fields end at white space, so that is written as in a URL, like `%20`.

use crate::automaton::{Automaton, SILENT};
use crate::builder::UnorderedBuilder;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use std::fmt;
use std::fmt::{Display, Write};

/// The symbols of an automaton lie beside it, in a file with this extension.
pub const SYMBOL_EXTENSION: &str = "syms";

const EPSILON: &str = "<eps>";

/// Writes an acceptor, for `fstcompile --acceptor` with [`symbols`].
pub fn write(automaton: &Automaton) -> impl Display {
    fmt::from_fn(move |f| {
        let names = spellings(automaton);
        for node in 0..automaton.graph.nodes() {
            for arc in automaton.graph.arcs(node) {
                writeln!(f, "{node}\t{}\t{}", arc.target, names[arc.label as usize])?;
            }
            if automaton.is_halt(node) {
                writeln!(f, "{node}")?;
            } else if automaton.graph.is_sink(node) {
                writeln!(f, "{node}\tInfinity")?;
            }
        }
        Ok(())
    })
}

/// Writes the symbol table of the automaton, and of every other that came from the same graph.
pub fn symbols(automaton: &Automaton) -> impl Display {
    fmt::from_fn(move |f| {
        let mut names = spellings(automaton).into_iter().enumerate();
        names.try_for_each(|(number, name)| writeln!(f, "{name}\t{number}"))
    })
}

fn spellings(automaton: &Automaton) -> Vec<String> {
    let spell = |name: &String| {
        let mut spelt = String::new();
        for (at, character) in name.char_indices() {
            let is_special = matches!(character, ' ' | '%') || character.is_ascii_control();
            if is_special || at == 0 && is_epsilon(name) {
                write!(spelt, "%{:02X}", character as u32).expect("a string takes any text");
            } else {
                spelt.push(character);
            }
        }
        spelt
    };
    let mut names: Vec<String> = automaton.actions.iter().map(spell).collect();
    names[SILENT as usize] = EPSILON.into();
    names
}

fn is_epsilon(field: &str) -> bool {
    matches!(field, EPSILON | "<epsilon>" | "@0@")
}

fn unescaped(field: &str) -> String {
    let mut parts = field.split('%');
    let mut name = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let digits = part.get(..2).filter(|digits| !digits.starts_with('+'));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) if byte.is_ascii() => name.extend([byte as char]),
            _ => {
                name.extend(["%", part]);
                continue;
            }
        }
        name.push_str(&part[2..]);
    }
    name
}

/// Returns the fields of each line that is neither blank nor a `#` comment.
fn lines(file: &File) -> impl Iterator<Item = Vec<&str>> {
    let fields = (file.content().lines()).map(|line| line.split_ascii_whitespace().collect());
    fields.filter(|fields: &Vec<&str>| fields.first().is_some_and(|f| !f.starts_with('#')))
}

/// Makes an error at `field`, which is a slice of the file.
fn error_at(file: &File, field: &str, message: impl Into<String>) -> Diagnostic {
    let start = field.as_ptr() as usize - file.content().as_ptr() as usize;
    Diagnostic::new(ErrorKind::Syntax, message).at(file.position(start..start + field.len()))
}

fn number(file: &File, field: &str, what: &str) -> Result<u64, Diagnostic> {
    let error = || error_at(file, field, format!("expected {what}, found `{field}`"));
    let help = "a line of OpenFst text is an arc, like `0 1 Send`, or a halt state, like `1`";
    field.parse().map_err(|_| error().with_help(help))
}

/// Returns false for the weight that stands for no arc, or no halt.
fn is_present(file: &File, weight: Option<&&str>) -> Result<bool, Diagnostic> {
    let Some(weight) = weight else {
        return Ok(true);
    };
    let error = || error_at(file, weight, format!("expected a weight, found `{weight}`"));
    let help = "an arc is `SOURCE TARGET ACTION`, with %20 for a space in the action";
    let weight = weight.parse::<f64>().map_err(|_| error().with_help(help))?;
    Ok(weight != f64::INFINITY)
}

/// Reads a symbol table, and returns the name of each number.
fn symbol_table(table: &File) -> Result<FxHashMap<u64, &str>, Diagnostic> {
    let mut names = FxHashMap::default();
    for fields in lines(table) {
        let &[name, key] = &fields[..] else {
            let message = "expected a symbol and its number";
            return Err(error_at(table, fields[0], message));
        };
        let key = key.parse();
        let key = key.map_err(|_| error_at(table, fields[1], "expected the symbol's number"))?;
        names.insert(key, name);
    }
    Ok(names)
}

/// Returns true if the arcs of `file` have the numbers of `names`, and not the names themselves.
fn has_numbers(file: &File, names: &FxHashMap<u64, &str>) -> bool {
    let mut actions = lines(file).filter_map(|fields| fields.get(2).copied());
    let known: rustc_hash::FxHashSet<&str> = names.values().copied().collect();
    let mut has_unknown = false;
    let are_numbers = actions.all(|action| {
        has_unknown |= !known.contains(action);
        action.parse::<u64>().is_ok()
    });
    are_numbers && has_unknown
}

/// What the fourth field of an arc is. OpenFst is told that by a flag, which no file records.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FourthField {
    Output,
    Weight,
    Unknown,
}

impl FourthField {
    fn of(file: &File) -> Self {
        let mut found = Self::Unknown;
        for fields in lines(file) {
            match fields[..] {
                [_, _, _, _, _] => return Self::Output,
                [_, _, input, output] if input == output && !is_weight(output) => {
                    return Self::Output;
                }
                [_, _, _] => found = Self::Weight,
                [_, _, _, last] if is_only_weight(last) => found = Self::Weight,
                _ => {}
            }
        }
        found
    }

    fn can_be_weight(self, action: &str, fourth: &str) -> bool {
        match self {
            Self::Output => is_only_weight(fourth),
            Self::Weight => true,
            Self::Unknown => !(is_symbol_number(action) && is_symbol_number(fourth)),
        }
    }
}

fn is_weight(field: &str) -> bool {
    field.parse::<f64>().is_ok()
}

fn is_symbol_number(field: &str) -> bool {
    field.parse::<u64>().is_ok()
}

fn is_only_weight(field: &str) -> bool {
    is_weight(field) && !is_symbol_number(field)
}

/// Reads an acceptor, or a transducer whose arcs have equal input and output. Weights are ignored.
pub fn read(file: &File, symbols: Option<&File>) -> Result<Automaton, Diagnostic> {
    let names = symbols.map(symbol_table).transpose()?;
    // Symbol 0 is silent, whatever it is called.
    let silent = names.as_ref().and_then(|names| names.get(&0).copied());
    let names = names.filter(|names| has_numbers(file, names));
    let mut nodes: FxHashMap<u64, u32> = FxHashMap::default();
    let mut node = |field: &str| {
        let next = nodes.len() as u32;
        number(file, field, "the number of a state").map(|n| *nodes.entry(n).or_insert(next))
    };
    let fourth_field = FourthField::of(file);
    let mut builder = UnorderedBuilder::default();
    for fields in lines(file) {
        let source = node(fields[0])?;
        let (target, action, weight) = match fields[1..] {
            [] | [_] => {
                // A whole number here is more likely the target of an arc that lacks its action.
                if let Some(second) = fields.get(1)
                    && second.parse::<u64>().is_ok_and(|number| number > 0)
                {
                    let help = format!("write <eps> for a silent arc, or {second}.0 for a weight");
                    return Err(error_at(file, second, "this arc has no action").with_help(help));
                }
                if is_present(file, fields.get(1))? {
                    builder.halt(source);
                }
                continue;
            }
            [target, input, output] | [target, input, output, _] if input == output => {
                (target, input, fields.get(4))
            }
            [target, action] => (target, action, None),
            [target, action, fourth] if fourth_field.can_be_weight(action, fourth) => {
                (target, action, fields.get(3))
            }
            [_, input, output] | [_, input, output, _] if is_symbol_number(output) => {
                let message = format!(
                    "an arc must have one action, but this one of a transducer has the input {input} and the output {output}"
                );
                let help = format!(
                    "run fstproject on a transducer, or write {output}.0 if it is an acceptor's weight"
                );
                return Err(error_at(file, output, message).with_help(help));
            }
            _ => {
                let help = "write %20 for a space in an action, or run fstproject on a transducer";
                let message = "an arc must have one action";
                return Err(error_at(file, fields[3], message).with_help(help));
            }
        };
        let name = match &names {
            None => action,
            Some(names) => (names.get(&number(file, action, "a number")?))
                .ok_or_else(|| error_at(file, action, "the symbol table lacks this number"))?,
        };
        let is_silent = is_epsilon(name) || Some(name) == silent;
        let name = if is_silent { "" } else { name };
        let target = node(target)?;
        if is_present(file, weight)? {
            builder.arc(source, &unescaped(name), target);
        }
    }
    if nodes.is_empty() {
        let error = Diagnostic::new(ErrorKind::Syntax, "the automaton has no states");
        return Err(error.at(file.position(0..0)));
    }
    Ok(builder.finish(nodes.len() as u32, 0))
}
