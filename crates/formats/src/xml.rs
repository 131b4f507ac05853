//! An XML document as a flat tree whose every part knows its place in the file.
//!
//! Nothing here recurses, and no DTD is read: only XML's own five entities and character
//! references are expanded. The namespaces of elements are ignored, and an attribute with a prefix
//! has that in its name.

mod builder;
mod unknown;
mod vocabulary;
mod writer;

pub use unknown::UnknownParts;
pub use vocabulary::{Entry, Vocabulary};
pub use writer::{Attributes, Writer};

use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

pub struct Document<'a> {
    file: &'a Arc<File>,
    /// The nodes are in document order, so a node's descendants follow it.
    nodes: Vec<Node>,
}

/// Offsets fit in 32 bits because files are limited.
#[derive(Clone, Copy)]
struct Node {
    kind: NodeKind,
    /// The bytes of the name, or of the text.
    start: u32,
    end: u32,
    /// The index after the last descendant. An attribute's one descendant is its value.
    after: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NodeKind {
    Element,
    Attribute,
    Escaped,
    Verbatim,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    document: &'a Document<'a>,
    index: usize,
}

impl<'a> Document<'a> {
    pub fn root(&'a self) -> Element<'a> {
        self.element(0)
    }

    fn element(&'a self, index: usize) -> Element<'a> {
        Element {
            document: self,
            index,
        }
    }

    fn range(&self, index: usize) -> Range<usize> {
        self.nodes[index].start as usize..self.nodes[index].end as usize
    }

    fn raw(&self, index: usize) -> &'a str {
        &self.file.content()[self.range(index)]
    }

    fn error(&self, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(ErrorKind::Syntax, message).at(self.file.position(range))
    }
}

/// Returns the character that the reference at the start of `text` stands for, and its length.
fn reference(text: &str) -> Option<(char, usize)> {
    let end = text.bytes().take(16).position(|byte| byte == b';')?;
    let character = match &text[1..end] {
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        name => char::from_u32(match name.strip_prefix("#x") {
            Some(digits) => u32::from_str_radix(digits, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        })?,
    };
    Some((character, end + 1))
}

impl<'a> Element<'a> {
    /// Returns the element's name without its namespace prefix.
    pub fn name(self) -> &'a str {
        self.document.raw(self.index)
    }

    /// Returns the element's offset in the file, which also tells it from every other element.
    pub fn offset(self) -> usize {
        self.document.range(self.index).start
    }

    fn nodes(self) -> impl Iterator<Item = (usize, NodeKind)> + 'a {
        let nodes = &self.document.nodes;
        let end = nodes[self.index].after as usize;
        let within = move |index: usize| (index < end).then_some(index);
        std::iter::successors(within(self.index + 1), move |&index| {
            within(nodes[index].after as usize)
        })
        .map(|index| (index, nodes[index].kind))
    }

    pub fn children(self) -> impl Iterator<Item = Element<'a>> + 'a {
        let elements = self.nodes().filter(|&(_, kind)| kind == NodeKind::Element);
        elements.map(move |(index, _)| self.document.element(index))
    }

    pub fn all(self, name: &'a str) -> impl Iterator<Item = Element<'a>> + 'a {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn child(self, name: &'a str) -> Option<Element<'a>> {
        self.all(name).next()
    }

    pub fn required_child(self, name: &'a str) -> Result<Element<'a>, Diagnostic> {
        self.child(name)
            .ok_or_else(|| self.lacks(&format!("<{name}>")))
    }

    /// Returns every element below this one, in document order.
    pub fn descendants(self) -> impl Iterator<Item = Element<'a>> + 'a {
        let nodes = &self.document.nodes;
        (self.index + 1..nodes[self.index].after as usize)
            .filter(|&index| nodes[index].kind == NodeKind::Element)
            .map(move |index| self.document.element(index))
    }

    /// Returns the children in document order, with those that `is_group` picks replaced by theirs.
    pub fn flattened(self, is_group: impl Fn(Element<'a>) -> bool) -> Vec<Element<'a>> {
        let (mut found, mut stack) = (Vec::new(), vec![self.children()]);
        while let Some(children) = stack.last_mut() {
            match children.next() {
                Some(child) if is_group(child) => stack.push(child.children()),
                Some(child) => found.push(child),
                None => drop(stack.pop()),
            }
        }
        found
    }

    /// Returns each attribute as if it were an element whose text is the value.
    pub fn attributes(self) -> impl Iterator<Item = Element<'a>> + 'a {
        self.nodes()
            .take_while(|&(_, kind)| kind == NodeKind::Attribute)
            .map(move |(index, _)| self.document.element(index))
    }

    pub fn is_attribute(self) -> bool {
        self.document.nodes[self.index].kind == NodeKind::Attribute
    }

    /// Returns the attributes, and then the children.
    pub fn parts(self) -> impl Iterator<Item = Element<'a>> + 'a {
        self.attributes().chain(self.children())
    }

    /// Returns the name, or the key of a generic element such as `<property key="priority">`.
    pub fn key(self) -> Cow<'a, str> {
        let is_generic = matches!(
            self.name(),
            "property" | "attribute" | "param" | "parameter"
        );
        let key = is_generic.then(|| self.attribute("key").or_else(|| self.attribute("name")));
        key.flatten().unwrap_or(self.name().into())
    }

    /// Names this element or attribute in a message.
    pub fn title(self) -> String {
        match self.key() {
            key if self.is_attribute() => format!("the attribute `{key}`"),
            key if key == self.name() => format!("<{key}>"),
            key => format!("the {} `{key}`", self.name()),
        }
    }

    pub fn attribute_node(self, name: &str) -> Option<Element<'a>> {
        self.attributes().find(|attribute| attribute.name() == name)
    }

    pub fn attribute(self, name: &str) -> Option<Cow<'a, str>> {
        self.attribute_node(name).map(Element::string)
    }

    pub fn child_attribute(self, child: &'a str, name: &str) -> Option<Element<'a>> {
        self.child(child)?.attribute_node(name)
    }

    pub fn required_attribute(self, name: &str) -> Result<Element<'a>, Diagnostic> {
        let attribute = self.attribute_node(name);
        attribute.ok_or_else(|| self.lacks(&format!("the attribute `{name}`")))
    }

    /// Returns the pieces of the element's own text, without white space at either end.
    fn pieces(self) -> Vec<(Range<usize>, NodeKind)> {
        let content = self.document.file.content();
        let texts = self
            .nodes()
            .filter(|(_, kind)| matches!(kind, NodeKind::Escaped | NodeKind::Verbatim));
        let mut pieces: Vec<_> = texts
            .map(|(at, kind)| (self.document.range(at), kind))
            .collect();
        while let Some((last, _)) = pieces.last_mut() {
            last.end = last.start + content[last.clone()].trim_end().len();
            if last.end > last.start {
                break;
            }
            pieces.pop();
        }
        if let Some((first, _)) = pieces.first_mut() {
            first.start = first.end - content[first.clone()].trim_start().len();
        }
        pieces
    }

    /// Returns the bytes from the start of the element's own text to its end, or else its name.
    pub fn text_range(self) -> Range<usize> {
        match &self.pieces()[..] {
            [] => self.document.range(self.index),
            pieces => pieces[0].0.start..pieces[pieces.len() - 1].0.end,
        }
    }

    /// Returns the element's own text, trimmed.
    pub fn string(self) -> Cow<'a, str> {
        let content = self.document.file.content();
        match &self.pieces()[..] {
            [(only, _)] if !content[only.clone()].contains('&') => content[only.clone()].into(),
            _ => self.text().as_str().to_owned().into(),
        }
    }

    /// Returns the element's own text, trimmed, with its origin.
    pub fn text(self) -> Text {
        let mut text = self.standing_for("");
        self.append_to(&mut text);
        text
    }

    pub fn append_to(self, text: &mut Text) {
        let content = self.document.file.content();
        for (mut rest, kind) in self.pieces() {
            while kind == NodeKind::Escaped
                && let Some((at, (character, length))) = content[rest.clone()]
                    .match_indices('&')
                    .map(|(at, _)| rest.start + at)
                    .find_map(|at| Some((at, reference(&content[at..rest.end])?)))
            {
                text.push_copy(rest.start..at);
                text.push_for(at, character.encode_utf8(&mut [0; 4]));
                rest.start = at + length;
            }
            text.push_copy(rest);
        }
    }

    /// Makes text whose errors point at this element.
    pub fn standing_for(self, text: impl Into<String>) -> Text {
        Text::standing_for(self.document.file, self.offset(), text)
    }

    pub fn error(self, kind: ErrorKind, message: impl Into<String>) -> Diagnostic {
        let range = self
            .document
            .range(self.index + usize::from(self.is_attribute()));
        Diagnostic::new(kind, message).at(self.document.file.position(range))
    }

    pub fn syntax_error(self, message: impl Into<String>) -> Diagnostic {
        self.error(ErrorKind::Syntax, message)
    }

    pub fn type_error(self, message: impl Into<String>) -> Diagnostic {
        self.error(ErrorKind::Type, message)
    }

    pub fn unsupported(self, message: impl Into<String>) -> Diagnostic {
        self.error(ErrorKind::Unsupported, message)
    }

    pub fn lacks(self, what: &str) -> Diagnostic {
        self.syntax_error(format!("this <{}> lacks {what}", self.name()))
    }
}
