//! A TOML file as nodes that know their place, so that every error can point at one.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Position};
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use toml_edit::{Table, TableLike, Value};

const MOST_BYTES: u64 = 16 << 20;

pub type Result<T> = std::result::Result<T, Diagnostic>;

pub struct Document {
    file: Arc<File>,
    toml: toml_edit::Document<String>,
}

#[derive(Clone)]
pub struct Node<'a> {
    file: &'a File,
    /// An element of a list has the key of that list.
    pub key: &'a str,
    key_span: Range<usize>,
    span: Range<usize>,
    content: Content<'a>,
}

#[derive(Clone, Copy)]
enum Content<'a> {
    Value(&'a Value),
    Table(&'a dyn TableLike),
    Tables(&'a toml_edit::ArrayOfTables),
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
        let length =
            read.map_err(|error| Diagnostic::usage(format!("cannot read {name}: {error}")))?;
        if length as u64 > MOST_BYTES {
            let message = format!("{name} is larger than {} MiB", MOST_BYTES >> 20);
            return Err(Diagnostic::new(ErrorKind::Limit, message));
        }
        let file = decode(name, &bytes)?;
        match toml_edit::Document::parse(file.content().to_owned()) {
            Ok(toml) => Ok(Self { file, toml }),
            Err(error) => Err(syntax_error(&file, &error)),
        }
    }

    pub fn root(&self) -> Node<'_> {
        Node {
            file: &self.file,
            key: "",
            key_span: 0..0,
            span: 0..0,
            content: Content::Table(self.toml.as_table()),
        }
    }
}

fn decode(name: String, bytes: &[u8]) -> Result<Arc<File>> {
    let (encoding, mark_bytes) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, is_faulty) = encoding.decode_without_bom_handling(&bytes[mark_bytes..]);
    let file = File::new(name, text.replace("\r\n", "\n").replace('\r', "\n"));
    let fault = file.content().find(char::REPLACEMENT_CHARACTER);
    match fault.filter(|_| is_faulty) {
        None => Ok(file),
        Some(at) => {
            let message = format!("this is not valid {}", encoding.name());
            Err(Diagnostic::new(ErrorKind::Syntax, message)
                .at(file.position(at..at + 1))
                .with_help("save the grid file as UTF-8"))
        }
    }
}

fn syntax_error(file: &File, error: &toml_edit::TomlError) -> Diagnostic {
    let position = file.position(error.span().unwrap_or_default());
    let line = &position.excerpt;
    let help = if line.contains(['“', '”', '‘', '’']) {
        "write straight quotes in place of the curly ones"
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "this line has a no-break space or the like: write a plain space"
    } else if line.contains('\\') {
        r"a \ in double quotes starts an escape: write /, or use single quotes"
    } else if line.contains("..") {
        r#"a range is written "1..5", with the quotes"#
    } else {
        "a grid file is TOML: expressions, durations and names \
         like \"Page'Place\" go in double quotes"
    };
    Diagnostic::new(ErrorKind::Syntax, error.message().trim())
        .at(position)
        .with_help(help)
}

impl<'a> Node<'a> {
    pub fn key_position(&self) -> Position {
        self.file.position(self.key_span.clone())
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::usage(message).at(self.file.position(self.span.clone()))
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        self.error(format!("`{}` must be {what}", self.key))
    }

    /// Makes the error for a key that is none of `known`.
    pub fn unknown(&self, what: &str, known: &[&str]) -> Diagnostic {
        let error = Diagnostic::usage(format!("unknown {what} `{}`", self.key))
            .at(self.key_position())
            .with_help(format!("expected one of: {}", known.join(", ")));
        error.suggesting(self.key, known)
    }

    pub fn value(&self) -> Option<&'a Value> {
        match self.content {
            Content::Value(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.content, Content::Table(_))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.content, Content::Tables(_)) || self.value().is_some_and(Value::is_array)
    }

    /// Returns the elements of a list. Anything else is its own only element.
    pub fn elements(&self) -> Vec<Self> {
        let of_value = |value: &'a Value| self.child(value.span(), Content::of(value));
        let of_table = |table: &'a Table| self.child(table.span(), Content::Table(table));
        match self.content {
            Content::Value(Value::Array(values)) => Vec::from_iter(values.iter().map(of_value)),
            Content::Tables(tables) => Vec::from_iter(tables.iter().map(of_table)),
            _ => vec![self.clone()],
        }
    }

    pub fn entries(&self) -> Result<Vec<Self>> {
        let Content::Table(table) = self.content else {
            return Err(self.expected("a table"));
        };
        let entries = table.iter().filter_map(|(key, item)| {
            let content = (item.as_value().map(Content::of))
                .or_else(|| item.as_table_like().map(Content::Table))
                .or_else(|| item.as_array_of_tables().map(Content::Tables))?;
            let key_span = table.key(key)?.span().unwrap_or_default();
            Some(Self {
                key,
                key_span: key_span.clone(),
                ..self.child(item.span().or(Some(key_span)), content)
            })
        });
        Ok(entries.collect())
    }

    /// Returns the entries of a table that may have only these keys, in their order.
    pub fn fields<const N: usize>(&self, keys: [&str; N]) -> Result<[Option<Self>; N]> {
        let entries = self.entries_among(&keys)?;
        Ok(keys.map(|key| entries.iter().find(|entry| entry.key == key).cloned()))
    }

    pub fn entries_among(&self, keys: &[&str]) -> Result<Vec<Self>> {
        let entries = self.entries()?;
        match entries.iter().find(|entry| !keys.contains(&entry.key)) {
            Some(unknown) => Err(unknown.unknown("key", keys)),
            None => Ok(entries),
        }
    }

    pub fn string(&self) -> Result<&'a str> {
        let string = self.value().and_then(Value::as_str);
        string.ok_or_else(|| self.expected("a string"))
    }

    pub fn boolean(&self) -> Result<bool> {
        let boolean = self.value().and_then(Value::as_bool);
        boolean.ok_or_else(|| self.expected("true or false"))
    }

    pub fn integer(&self) -> Result<i64> {
        let integer = self.value().and_then(Value::as_integer);
        integer.ok_or_else(|| self.expected("a whole number"))
    }

    fn child(&self, span: Option<Range<usize>>, content: Content<'a>) -> Self {
        Self {
            span: span.unwrap_or(self.span.clone()),
            content,
            ..self.clone()
        }
    }
}

impl<'a> Content<'a> {
    fn of(value: &'a Value) -> Self {
        match value {
            Value::InlineTable(table) => Self::Table(table),
            other => Self::Value(other),
        }
    }
}
