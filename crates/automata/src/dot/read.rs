//! Reads a `digraph` as an automaton.

use super::lexer::{Kind, Token, error_at, token};
use crate::automaton::Automaton;
use crate::builder::UnorderedBuilder;
use html_escape::decode_html_entities;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::{Diagnostic, File};
use std::ops::Range;
use std::rc::Rc;

/// Subgraphs are read by recursion, so their depth needs a limit.
const MOST_NESTED_SUBGRAPHS: usize = 100;
/// One statement can stand for very many edges. Each counts with its label and [`EDGE_BYTES`].
const MOST_EDGE_BYTES: usize = 256 << 20;
const EDGE_BYTES: usize = 8;

pub(super) fn means_silence(label: &str) -> bool {
    matches!(label, "ε" | "&epsilon;" | "<eps>")
}

/// A style has those attributes of a node or an edge that matter to an automaton.
#[derive(Clone, Default)]
struct Style {
    label: Rc<str>,
    shape: Rc<str>,
    is_doubled: bool,
    is_invisible: bool,
}

impl Style {
    fn set(&mut self, attributes: &[(String, String)]) {
        let has_label = attributes.iter().any(|(name, _)| name == "label");
        for (name, value) in attributes {
            match &**name {
                "label" if means_silence(value) => self.label = Rc::default(),
                "label" => self.label = decode_html_entities(value.trim_ascii()).into(),
                "xlabel" | "taillabel" | "headlabel" if !has_label && !means_silence(value) => {
                    self.label = decode_html_entities(value.trim_ascii()).into()
                }
                "shape" => self.shape = value.to_lowercase().into(),
                "peripheries" => self.is_doubled = value.parse().is_ok_and(|n: u32| n > 1),
                "style" => self.is_invisible = value.contains("invis"),
                _ => {}
            }
        }
    }

    fn is_halt(&self) -> bool {
        self.is_doubled || self.shape.starts_with("double")
    }

    /// Returns true if a node is drawn only as the tail of an arrow.
    fn is_start_marker(&self) -> bool {
        self.is_invisible || matches!(&*self.shape, "point" | "none" | "plain" | "plaintext")
    }
}

#[derive(Clone, Default)]
struct Defaults {
    node: Style,
    edge: Style,
}

struct Reader<'a> {
    file: &'a File,
    next: Token,
    numbers: FxHashMap<String, u32>,
    nodes: Vec<Style>,
    edges: Vec<(u32, Rc<str>, u32)>,
    edge_bytes: usize,
}

/// An edge without a label, or labelled `ε` or `<eps>`, is silent. If no arrow marks the start, it
/// is the tail of the first edge.
pub fn read(file: &File) -> Result<Automaton, Diagnostic> {
    let mut reader = Reader {
        file,
        next: token(file, 0)?,
        numbers: FxHashMap::default(),
        nodes: Vec::new(),
        edges: Vec::new(),
        edge_bytes: 0,
    };
    let is_strict = reader.skip("strict")?;
    let heading = reader.expect("digraph")?;
    if !reader.next.is("{") {
        reader.name()?;
    }
    reader.block(Defaults::default(), 0)?;
    if reader.next.kind != Kind::End {
        return Err(reader.unexpected("the end of the file"));
    }
    let mut labels = FxHashMap::default();
    let mut edges = reader.edges.iter().filter(|_| is_strict);
    if edges.any(|(tail, label, head)| {
        labels
            .insert((tail, head), label)
            .is_some_and(|other| other != label)
    }) {
        let error = error_at(
            file,
            heading,
            "a strict graph has one edge between two nodes, but this one gives them different labels",
        );
        return Err(error.with_help("remove `strict` to keep them all"));
    }
    reader.automaton(heading)
}

impl Reader<'_> {
    fn advance(&mut self) -> Result<Token, Diagnostic> {
        let following = token(self.file, self.next.bytes.end)?;
        Ok(std::mem::replace(&mut self.next, following))
    }

    fn skip(&mut self, text: &str) -> Result<bool, Diagnostic> {
        let is_there = self.next.is(text);
        if is_there {
            self.advance()?;
        }
        Ok(is_there)
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let message = match self.next.kind {
            Kind::End => format!("expected {wanted}, but the file ends"),
            _ => format!("expected {wanted}, found `{}`", self.next.text),
        };
        error_at(self.file, self.next.bytes.clone(), message)
    }

    fn expect(&mut self, text: &str) -> Result<Range<usize>, Diagnostic> {
        if !self.next.is(text) {
            return Err(self.unexpected(&format!("`{text}`")));
        }
        Ok(self.advance()?.bytes)
    }

    fn name(&mut self) -> Result<String, Diagnostic> {
        if !matches!(self.next.kind, Kind::Bare | Kind::Quoted) {
            return Err(self.unexpected("a name"));
        }
        let mut name = self.advance()?.text;
        while self.skip("+")? {
            if self.next.kind != Kind::Quoted {
                return Err(self.unexpected("a string"));
            }
            name += &self.advance()?.text;
        }
        Ok(name)
    }

    fn attributes(&mut self) -> Result<Vec<(String, String)>, Diagnostic> {
        let mut attributes = Vec::new();
        while self.skip("[")? {
            while !self.skip("]")? {
                let name = self.name()?;
                self.expect("=")?;
                attributes.push((name, self.name()?));
                while self.skip(",")? || self.skip(";")? {}
            }
        }
        Ok(attributes)
    }

    /// Reads statements in braces, and returns the nodes that they name.
    fn block(&mut self, mut defaults: Defaults, depth: usize) -> Result<Vec<u32>, Diagnostic> {
        let brace = self.expect("{")?;
        if depth > MOST_NESTED_SUBGRAPHS {
            let message = "subgraphs are nested too deeply";
            return Err(error_at(self.file, brace, message));
        }
        let mut named = Vec::new();
        while !self.skip("}")? {
            if self.skip("node")? {
                defaults.node.set(&self.attributes()?);
            } else if self.skip("edge")? {
                defaults.edge.set(&self.attributes()?);
            } else if self.skip("graph")? {
                self.attributes()?;
            } else if token(self.file, self.next.bytes.end)?.is("=") {
                self.name()?;
                self.expect("=")?;
                self.name()?;
            } else if !self.skip(";")? {
                named.extend(self.statement(&defaults, depth)?);
            }
        }
        named.sort_unstable();
        named.dedup();
        Ok(named)
    }

    /// Reads a list of nodes or a chain of edges, and returns the nodes that it names.
    fn statement(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<u32>, Diagnostic> {
        let mut chain = vec![self.ends(defaults, depth)?];
        while self.skip("->")? {
            chain.push(self.ends(defaults, depth)?);
        }
        let attributes = self.attributes()?;
        if let [nodes] = &chain[..] {
            (nodes.iter()).for_each(|&node| self.nodes[node as usize].set(&attributes));
        }
        let mut style = defaults.edge.clone();
        style.set(&attributes);
        // An invisible edge between two states only steers the layout.
        let is_real =
            |&&tail: &&u32| !style.is_invisible || self.nodes[tail as usize].is_start_marker();
        for link in chain.windows(2) {
            let bytes =
                (link[0].len() * link[1].len()).saturating_mul(EDGE_BYTES + style.label.len());
            self.edge_bytes = self.edge_bytes.saturating_add(bytes);
            if self.edge_bytes > MOST_EDGE_BYTES {
                let message = format!(
                    "written one by one, the edges would pass the limit of {} MiB",
                    MOST_EDGE_BYTES >> 20
                );
                let error = error_at(self.file, self.next.bytes.clone(), message);
                return Err(Diagnostic {
                    kind: statefleet_diagnostics::ErrorKind::Limit,
                    ..error
                });
            }
            for &tail in link[0].iter().filter(is_real) {
                let edge = |&head| (tail, style.label.clone(), head);
                self.edges.extend(link[1].iter().map(edge));
            }
        }
        Ok(chain.concat())
    }

    /// Reads a subgraph, or nodes with commas between them.
    fn ends(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<u32>, Diagnostic> {
        if self.skip("subgraph")? && !self.next.is("{") {
            self.name()?;
        }
        if self.next.is("{") {
            return self.block(defaults.clone(), depth + 1);
        }
        let mut nodes = Vec::new();
        loop {
            let name = self.name()?;
            nodes.push(*self.numbers.entry(name).or_insert_with(|| {
                self.nodes.push(defaults.node.clone());
                self.nodes.len() as u32 - 1
            }));
            while self.skip(":")? {
                self.name()?;
            }
            if !self.skip(",")? {
                return Ok(nodes);
            }
        }
    }

    fn automaton(self, heading: Range<usize>) -> Result<Automaton, Diagnostic> {
        if self.nodes.is_empty() {
            return Err(error_at(self.file, heading, "the automaton has no states"));
        }
        let mut is_start: Vec<bool> = self.nodes.iter().map(Style::is_start_marker).collect();
        (self.edges.iter()).for_each(|&(_, _, head)| is_start[head as usize] = false);
        // In a drawing without circles, states look like start markers. So the arrow that marks the
        // start must also have no action.
        let is_start_arrow = |(tail, label, _): &&(u32, Rc<str>, u32)| {
            is_start[*tail as usize] && (label.is_empty() || label.eq_ignore_ascii_case("start"))
        };
        let (arrows, arcs): (Vec<_>, Vec<_>) = self.edges.iter().partition(is_start_arrow);
        let mut builder = UnorderedBuilder::default();
        for (tail, label, head) in &arcs {
            builder.arc(*tail, label, *head);
        }
        let halts = (self.nodes.iter().zip(0..)).filter(|(style, _)| style.is_halt());
        halts.for_each(|(_, node)| builder.halt(node));
        let root = self.nodes.len() as u32;
        (arrows.iter()).for_each(|&&(_, _, head)| builder.arc(root, "", head));
        Ok(match arrows[..] {
            [] => builder.finish(root, arcs.first().map_or(0, |(tail, ..)| *tail)),
            _ => builder.finish(root + 1, root),
        })
    }
}
