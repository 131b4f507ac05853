//! Types in ML notation. Long ones are cut short.

use super::{BUILT_IN, Head, Type, UNDETERMINED, Unifier};
use crate::deep::ensure_stack;

const TYPE_LENGTH: usize = 400;

/// How tightly the surrounding type binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Free,
    Domain,
    Factor,
}

struct TypeWriter<'a, 'b> {
    unifier: &'a mut Unifier<'b>,
    text: String,
    /// The variables met so far, which are lettered in that order.
    variables: Vec<u32>,
    has_shown_undetermined: bool,
}

impl Unifier<'_> {
    /// Several types, with the same letters for the same variables.
    pub fn show<const N: usize>(&mut self, types: [&Type; N]) -> [String; N] {
        self.describe(types).0
    }

    /// Like [`Self::show`], and also says whether an undetermined type appears in the texts.
    pub fn describe<const N: usize>(&mut self, types: [&Type; N]) -> ([String; N], bool) {
        let mut writer = TypeWriter {
            unifier: self,
            text: String::new(),
            variables: Vec::new(),
            has_shown_undetermined: false,
        };
        let texts = types.map(|ty| {
            writer.write(ty, Precedence::Free);
            std::mem::take(&mut writer.text)
        });
        (texts, writer.has_shown_undetermined)
    }
}

impl TypeWriter<'_, '_> {
    fn write(&mut self, ty: &Type, precedence: Precedence) {
        // Marks the depth too, so that a type which nests to the left is cut short as well.
        let start = self.text.len();
        self.text.push(' ');
        if start > TYPE_LENGTH {
            self.text.push('…');
        } else {
            ensure_stack(|| self.write_resolved(ty, precedence));
        }
        self.text.remove(start);
    }

    fn write_resolved(&mut self, ty: &Type, precedence: Precedence) {
        let node = match self.unifier.resolve(ty) {
            Type::Variable(variable) => return self.variable(variable),
            Type::Parameter(index) => return self.letter(index as usize, false),
            Type::Node(node) => node,
        };
        if let Some(alias) = &node.alias {
            return self.text.push_str(alias);
        }
        let parts = &node.arguments;
        let brackets = |needed| if needed { ["(", ")"] } else { ["", ""] };
        match &node.head {
            Head::Tuple if parts.is_empty() => self.text.push_str("unit"),
            Head::Tuple => self.join(
                brackets(precedence == Precedence::Factor),
                " * ",
                parts,
                |writer, part| writer.write(part, Precedence::Factor),
            ),
            Head::Arrow => {
                let sides = parts.iter().zip([Precedence::Domain, Precedence::Free]);
                self.join(
                    brackets(precedence > Precedence::Free),
                    " -> ",
                    sides,
                    |writer, (part, precedence)| writer.write(part, precedence),
                );
            }
            Head::Record(labels) => self.join(
                ["{", "}"],
                ", ",
                labels.iter().zip(parts),
                |writer, (label, part)| writer.field(label, part),
            ),
            Head::Named(id) => {
                match parts.len() {
                    0 => {}
                    1 => self.join(["", " "], "", parts, |writer, part| {
                        writer.write(part, Precedence::Factor)
                    }),
                    _ => self.join(["(", ") "], ", ", parts, |writer, part| {
                        writer.write(part, Precedence::Free)
                    }),
                }
                let name = &self.unifier.names.get(*id).name;
                self.has_shown_undetermined |= **name == *UNDETERMINED;
                self.text.push_str(name);
            }
        }
    }

    fn join<T>(
        &mut self,
        [open, close]: [&str; 2],
        separator: &str,
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T),
    ) {
        self.text.push_str(open);
        for (index, item) in items.into_iter().enumerate() {
            self.text.push_str(if index > 0 { separator } else { "" });
            if self.text.len() > TYPE_LENGTH {
                self.text.push('…');
                break;
            }
            write(self, item);
        }
        self.text.push_str(close);
    }

    fn field(&mut self, label: &str, ty: &Type) {
        self.text.extend([label, ": "]);
        self.write(ty, Precedence::Free);
    }

    fn variable(&mut self, variable: u32) {
        let free = self.unifier.free(variable).clone();
        if let Some(name) = &free.rigid {
            self.text.push_str(name);
        } else if let Some(fields) = &free.fields {
            self.join(["{", ", ...}"], ", ", fields, |writer, (label, part)| {
                writer.field(label, part)
            });
        } else if free.class.overloads != 0 {
            self.text
                .push_str(BUILT_IN[free.class.overloads.trailing_zeros() as usize]);
        } else {
            if !self.variables.contains(&variable) {
                self.variables.push(variable);
            }
            let earlier = self.variables.iter().take_while(|v| **v != variable);
            self.letter(earlier.count(), free.class.equality);
        }
    }

    fn letter(&mut self, index: usize, equality: bool) {
        self.text.push_str(if equality { "''" } else { "'" });
        self.text.extend(std::iter::repeat_n(
            char::from(b'a' + (index % 26) as u8),
            1 + index / 26,
        ));
    }
}
