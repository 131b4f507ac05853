//! Turns the structured declarations of a `.cpn` file back into CPN ML text.

use crate::errors::Errors;
use crate::xml::Element;
use statefleet_diagnostics::{Diagnostic, Text};

pub fn read(globbox: Element, errors: &mut Errors) -> Result<Vec<Text>, Diagnostic> {
    let mut declarations = Vec::new();
    for element in globbox.flattened(|child| child.name() == "block") {
        let structured = match element.name() {
            // A block's name; and channels matter only to the transitions that use them.
            "id" | "channel" => continue,
            "ml" => Some(element.text()).filter(|text| !text.is_blank()),
            "color" => colour_set(element),
            "var" => variables(element),
            "globref" => reference(element),
            "use" => element
                .child("ml")
                .map(|path| DeclarationBuilder::new(element, "use ").copy(path).finish()),
            other => {
                let message = format!("declarations of the kind <{other}> are not supported");
                errors.add(element.unsupported(message))?;
                continue;
            }
        };
        // `layout` is what the author typed. It is often missing, and sometimes out of date.
        match structured.or_else(|| element.child("layout").map(Element::text)) {
            Some(text) => declarations.push(text),
            None if element
                .children()
                .all(|child| child.name() == "id" && child.string().is_empty()) => {}
            None => errors.add(element.syntax_error("this declaration is incomplete"))?,
        }
    }
    Ok(declarations)
}

/// Puts the CPN ML of a declaration together from words and from pieces of the file.
struct DeclarationBuilder(Text);

impl DeclarationBuilder {
    fn new(element: Element, start: &str) -> Self {
        Self(element.standing_for(start))
    }

    fn word(mut self, word: &str) -> Self {
        self.0.push_str(word);
        self
    }

    fn copy(mut self, element: Element) -> Self {
        element.append_to(&mut self.0);
        self
    }

    /// Appends `items` with separators. Returns `None` if there are none or `add` rejects one.
    fn join<'a>(
        mut self,
        items: impl Iterator<Item = Element<'a>>,
        separator: &str,
        add: impl Fn(Self, Element<'a>) -> Option<Self>,
    ) -> Option<Self> {
        let mut items = items.peekable();
        self = add(self, items.next()?)?;
        items.try_fold(self, |builder, item| add(builder.word(separator), item))
    }

    fn ids(self, parent: Element, separator: &str) -> Option<Self> {
        self.join(parent.all("id"), separator, |builder, id| {
            Some(builder.copy(id))
        })
    }

    /// Appends ` with LOW .. HIGH`, and for strings ` and SHORTEST .. LONGEST`, if `kind` has
    /// bounds.
    fn bounds(mut self, kind: Element) -> Option<Self> {
        let bounds = Vec::from_iter(kind.descendants().filter(|bound| bound.name() == "ml"));
        let (pairs, []) = bounds.as_chunks::<2>() else {
            return None;
        };
        let words = [" with "].into_iter().chain(std::iter::repeat(" and "));
        for (&[low, high], word) in pairs.iter().zip(words) {
            self = self.word(word).copy(low).word(" .. ").copy(high);
        }
        Some(self)
    }

    fn finish(self) -> Text {
        self.word(";").0
    }
}

fn colour_set(element: Element) -> Option<Text> {
    let name = element.child("id")?;
    let builder = DeclarationBuilder::new(element, "colset ")
        .copy(name)
        .word(" = ");
    let kind = element
        .children()
        .find(|child| !matches!(child.name(), "id" | "timed" | "declare" | "layout"))?;
    let with = kind
        .child("with")
        .filter(|with| with.children().next().is_some());
    let mut builder = match (kind.name(), with) {
        ("unit", Some(with)) => builder.word("unit with ").ids(with, ", ")?,
        ("bool", Some(with)) => builder.word("bool with (").ids(with, ", ")?.word(")"),
        ("unit" | "bool" | "int" | "intinf" | "real" | "time" | "string", _) => {
            builder.word(kind.name()).bounds(kind)?
        }
        (name @ ("index" | "list"), _) => builder
            .word(name)
            .word(" ")
            .copy(kind.child("id")?)
            .bounds(kind)?,
        ("alias", _) => builder.copy(kind.child("id")?),
        ("enum", _) => builder.word("with ").ids(kind, " | ")?,
        ("product", _) => builder.word("product ").ids(kind, " * ")?,
        ("record", _) => {
            let add = |builder: DeclarationBuilder, field| builder.ids(field, " : ");
            builder
                .word("record ")
                .join(kind.all("recordfield"), " * ", add)?
        }
        ("union", _) => {
            (builder.word("union ")).join(kind.all("unionfield"), " + ", union_field)?
        }
        ("subset", _) => subset(builder.word("subset ").copy(kind.child("id")?), kind)?,
        _ => return None,
    };
    if element.child("timed").is_some() {
        builder = builder.word(" timed");
    }
    if let Some(declare) = element
        .child("declare")
        .filter(|declare| declare.child("id").is_some())
    {
        builder = builder.word(" declare ").ids(declare, ", ")?;
    }
    Some(builder.finish())
}

fn union_field(builder: DeclarationBuilder, field: Element) -> Option<DeclarationBuilder> {
    let builder = builder.copy(field.child("id")?);
    match field.child("type").and_then(|of| of.child("id")) {
        Some(of) => Some(builder.word(" : ").copy(of)),
        None => Some(builder),
    }
}

fn subset(builder: DeclarationBuilder, kind: Element) -> Option<DeclarationBuilder> {
    if let Some(by) = kind.child("by") {
        return Some(builder.word(" by ").copy(by.child("ml")?));
    }
    let with = kind.child("with")?;
    match with.children().collect::<Vec<_>>()[..] {
        [list] => Some(builder.word(" with ").copy(list)),
        _ => Some(
            builder
                .word(" with [")
                .join(with.children(), ", ", |builder, value| {
                    Some(builder.copy(value))
                })?
                .word("]"),
        ),
    }
}

fn variables(element: Element) -> Option<Text> {
    let colour_set = element.child("type")?.child("id")?;
    let builder = DeclarationBuilder::new(element, "var ").ids(element, ", ")?;
    Some(builder.word(" : ").copy(colour_set).finish())
}

fn reference(element: Element) -> Option<Text> {
    let (name, value) = (element.child("id")?, element.child("ml")?);
    let builder = DeclarationBuilder::new(element, "globref ").copy(name);
    Some(builder.word(" = ").copy(value).finish())
}
