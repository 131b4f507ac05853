//! Values of known type, and how they are written.

use crate::Name;
use std::sync::Arc;

use crate::deep::ensure_stack;
use crate::notation;
use crate::run::Tables;
use crate::types::{
    ARRAY, CHAR, EXN, Head, INT, LARGE, LIST, REAL, REF, STRING, Scheme, Type, Unifier, VECTOR,
    WORD, WORD8, WORD32,
};
use crate::value::{Repr, Value};

const VALUE_LENGTH: usize = 10_000;

/// A value with its type. It belongs to the program that made it, and to that program's family.
#[derive(Clone)]
pub struct Constant {
    pub(crate) tables: Arc<Tables>,
    pub(crate) scheme: Arc<Scheme>,
    pub(crate) value: Value,
}

impl Constant {
    /// Writes the type in ML notation.
    pub fn type_text(&self) -> String {
        let mut unifier = Unifier::new(&self.tables.types);
        let ty = unifier.instantiate(&self.scheme);
        let [text] = unifier.show([&ty]);
        text
    }

    /// Writes the value in ML notation, cut short if it is very long.
    pub fn value_text(&self) -> String {
        let mut writer = ValueWriter {
            unifier: Unifier::new(&self.tables.types),
            text: String::new(),
        };
        writer.write(&self.value, &self.scheme.body, false);
        writer.text
    }
}

struct ValueWriter<'a> {
    unifier: Unifier<'a>,
    text: String,
}

impl ValueWriter<'_> {
    fn write(&mut self, value: &Value, ty: &Type, is_argument: bool) {
        let parts = ty.arguments();
        let scalar = match ty.head() {
            _ if self.text.len() > VALUE_LENGTH => "…".to_owned(),
            Some(Head::Named(INT | LARGE)) => notation::number(value.to_large()),
            Some(Head::Named(WORD | WORD8 | WORD32)) => format!("0wx{:X}", value.as_int()),
            Some(Head::Named(REAL)) => notation::real(value.as_real()),
            Some(Head::Named(STRING)) => format!("\"{}\"", notation::escape(value.as_text())),
            Some(Head::Named(CHAR)) => {
                format!("#\"{}\"", notation::escape(&[value.as_int() as u8]))
            }
            Some(Head::Named(EXN)) => {
                notation::from_bytes(crate::run::exception_name(value).as_text())
            }
            Some(Head::Arrow) => "fn".to_owned(),
            Some(Head::Tuple) => {
                return self.join(["(", ")"], &[], value.fields().iter().zip(parts));
            }
            Some(Head::Record(labels)) => {
                return self.join(["{", "}"], labels, value.fields().iter().zip(parts));
            }
            Some(Head::Named(LIST)) => return self.sequence("[", value.elements(), &parts[0]),
            Some(Head::Named(VECTOR)) => {
                return self.sequence("fromList [", value.fields().iter(), &parts[0]);
            }
            Some(&Head::Named(id @ (ARRAY | REF))) => {
                let Repr::Cell(cell) = &value.0 else { return };
                let items = Vec::from_iter(cell.lock().items.iter().take(VALUE_LENGTH).cloned());
                return match &items[..] {
                    [item] if id == REF => self.applied("ref", item, &parts[0], is_argument),
                    _ => self.sequence("fromList [", items.iter(), &parts[0]),
                };
            }
            Some(&Head::Named(id)) => {
                let constructors = self.unifier.names.get(id).constructors.get();
                match constructors.and_then(|all| all.get(value.tag())) {
                    Some((name, Some(argument))) => {
                        let argument = self.unifier.substitute(argument, parts);
                        return self.applied(name, value.field(0), &argument, is_argument);
                    }
                    Some((name, None)) => name.to_string(),
                    None => "-".to_owned(),
                }
            }
            None => "-".to_owned(),
        };
        self.text.push_str(&scalar);
    }

    fn applied(&mut self, constructor: &str, argument: &Value, ty: &Type, in_brackets: bool) {
        self.text
            .extend([if in_brackets { "(" } else { "" }, constructor, " "]);
        ensure_stack(|| self.write(argument, ty, true));
        self.text.push_str(if in_brackets { ")" } else { "" });
    }

    fn sequence<'v>(&mut self, open: &str, items: impl Iterator<Item = &'v Value>, ty: &'v Type) {
        self.join([open, "]"], &[], items.map(|item| (item, ty)));
    }

    fn join<'v>(
        &mut self,
        [open, close]: [&str; 2],
        labels: &[Name],
        items: impl Iterator<Item = (&'v Value, &'v Type)>,
    ) {
        self.text.push_str(open);
        for (index, (value, ty)) in items.enumerate() {
            self.text.push_str(if index > 0 { ", " } else { "" });
            if let Some(label) = labels.get(index) {
                self.text.extend([label, " = "]);
            }
            let is_full = self.text.len() > VALUE_LENGTH;
            ensure_stack(|| self.write(value, ty, false));
            if is_full {
                break;
            }
        }
        self.text.push_str(close);
    }
}
