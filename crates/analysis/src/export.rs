//! Writes a graph in memory for other tools: as Graphviz DOT, and in Aldebaran's format.

use crate::stored_states::Result;
use crate::{Export, ExportFormat, StateGraph, StoredStates};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Stage};
use statefleet_graph::{Arc, Components, Error, PathSearch};
use statefleet_sys::files;
use std::collections::{BTreeMap, BTreeSet};

/// A picture may have this many arcs for each node that it may have.
const ARCS_PER_NODE: u64 = 20;
const LONGEST_LINE_CHARACTERS: usize = 120;
const MOST_LINES: usize = 40;
/// Each names the nodes of a picture, and the exports that could take more of them.
const MARKINGS: (&str, &str) = ("markings", "--dot-components or --aut");
const COMPONENTS: (&str, &str) = ("components", "--aut");
const DOT_HEAD: &str = "digraph statespace {\n  \
    node [shape=box, style=rounded, fontname=Helvetica, fontsize=10];\n  \
    edge [fontname=Helvetica, fontsize=9];";

/// Refuses a picture that no one could read, and that Graphviz would take hours over.
fn check_size(
    (what, others): (&str, &str),
    nodes: u64,
    arcs: u64,
    most_nodes: u64,
) -> Result<(), Diagnostic> {
    if nodes <= most_nodes && arcs <= most_nodes.saturating_mul(ARCS_PER_NODE) {
        return Ok(());
    }
    let message =
        format!("a picture of {nodes} {what} and {arcs} arcs is beyond --dot-limit {most_nodes}");
    let enough = nodes.max(arcs.div_ceil(ARCS_PER_NODE));

    let help = format!("pass --dot-limit {enough}, or use {others}");
    Err(Diagnostic::new(ErrorKind::Limit, message).with_help(help))
}

/// Refuses what can be seen to be too large before the graph is built.
pub fn check_fits(export: &Export, stored: &StoredStates) -> Result<(), Diagnostic> {
    if let ExportFormat::Dot { most_nodes } = export.format {
        let checkpoint = &stored.checkpoint;
        check_size(MARKINGS, checkpoint.states, checkpoint.arcs(), most_nodes)?;
    }
    if StateGraph::fits(stored, PathSearch::NODE_BYTES, 0) {
        return Ok(());
    }
    let shortfall = StateGraph::shortfall(stored, PathSearch::NODE_BYTES, 0);
    let message = format!("writing {} {shortfall}", export.path.display());
    Err(Diagnostic::new(ErrorKind::Limit, message))
}

/// Writes an export. If that fails, no part of the file is left behind.
pub fn write(
    export: &Export,
    graph: &StateGraph,
    components: Option<&Components>,
    stored: &StoredStates,
) -> Result<()> {
    let unwritable =
        |error: std::io::Error| Error::from(Diagnostic::unwritable(&export.path, error));
    let condensed = match (export.format, components) {
        (ExportFormat::DotOfComponents { most_nodes }, Some(components)) => {
            Some(Condensed::of(graph, components, most_nodes)?)
        }
        _ => None,
    };
    let mut failure = None;
    let written = files::write_output(&export.path, |file| {
        let mut line = |text: std::fmt::Arguments| writeln!(file, "{text}").map_err(unwritable);
        let written = match (export.format, condensed) {
            (_, Some(condensed)) => condensed.write(graph, stored, &mut line),
            (ExportFormat::Aldebaran, _) => aldebaran(graph, stored, &mut line),
            _ => dot(graph, stored, &mut line),
        };
        failure = written.err();
        failure
            .as_ref()
            .map_or(Ok(()), |_| Err(std::io::ErrorKind::Other.into()))
    });
    failure.map_or(written.map_err(unwritable), Err)
}

type Line<'a> = dyn FnMut(std::fmt::Arguments) -> Result<()> + 'a;

fn aldebaran(graph: &StateGraph, stored: &StoredStates, line: &mut Line) -> Result<()> {
    // The format has no escapes.
    let quotable = |name: &String| name.replace('"', "'").replace(char::is_control, " ");
    let names = Vec::from_iter(stored.model.outline().transitions.iter().map(quotable));
    let (arcs, nodes, initial) = (graph.arc_count(), graph.nodes(), graph.initial_nodes());
    if initial.len() == 1 {
        line(format_args!("des (0,{arcs},{nodes})"))?;
    } else {
        // The format has one initial state, so a further one leads to each of the model's.
        let (all_arcs, all_nodes) = (arcs + initial.len(), nodes + 1);
        line(format_args!("des ({nodes},{all_arcs},{all_nodes})"))?;
        for node in initial {
            line(format_args!("({nodes},\"initialize\",{node})"))?;
        }
    }
    for node in 0..graph.nodes() {
        if node % 4096 == 0 {
            stored.report(Stage::Export, node.into(), graph.nodes() as u64)?;
        }
        for Arc { label, target } in graph.arcs(node) {
            let name = &names[label as usize];
            line(format_args!("({node},\"{name}\",{target})"))?;
        }
    }
    Ok(())
}

/// Joins lines into the inside of a quoted DOT label, aligned to the left.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let mut text = String::new();
    for (index, line) in lines.into_iter().enumerate().take(MOST_LINES + 1) {
        let line = match line.char_indices().nth(LONGEST_LINE_CHARACTERS) {
            _ if index == MOST_LINES => "…".to_owned(),
            Some((end, _)) => format!("{}…", &line[..end]),
            None => line,
        };
        let quoted = line.replace('\\', "\\\\").replace('"', "\\\"");
        let escaped = quoted.replace('&', "&amp;");
        text += &(escaped.replace(char::is_control, " ") + "\\l");
    }
    text
}

fn style(is_initial: bool, is_terminal: bool) -> String {
    let pen = if is_initial { ", penwidth=3" } else { "" };
    let fill = ", style=\"rounded,filled\", fillcolor=mistyrose";
    format!("{pen}{}", if is_terminal { fill } else { "" })
}

fn edge(from: u32, to: u32, lines: impl Iterator<Item = String>, line: &mut Line) -> Result<()> {
    let (from, to, text) = (from + 1, to + 1, label(lines));
    line(format_args!("  {from} -> {to} [label=\"{text}\"];"))
}

fn dot(graph: &StateGraph, stored: &StoredStates, line: &mut Line) -> Result<()> {
    let mut replayer = stored.model.replayer();
    line(format_args!("{DOT_HEAD}"))?;
    for node in 0..graph.nodes() {
        stored.report(Stage::Export, node.into(), graph.nodes() as u64)?;
        let places = stored.marking(graph.row(node)).into_iter();
        let places = places.map(|(name, tokens)| format!("{name}: {tokens}"));
        let text = label([(node + 1).to_string()].into_iter().chain(places));
        let style = style(graph.initial_nodes().contains(&node), graph.is_sink(node));
        line(format_args!("  {} [label=\"{text}\"{style}];", node + 1))?;
        // The replay gives all the bindings that have one effect.
        let effects =
            BTreeSet::from_iter(graph.arcs(node).map(|arc| (arc.label as usize, arc.target)));
        for (transition, target) in effects {
            let (from, to) = (graph.row(node), graph.row(target));
            let name = &stored.model.outline().transitions[transition];
            for occurrence in replayer.replay(&stored.numbering, from, transition, to)? {
                let binding = occurrence.binding.iter();
                let binding = binding.map(|(name, value)| format!("{name}={value}"));
                let lines = [name.clone()].into_iter().chain(binding);
                edge(node, target, lines, line)?;
            }
        }
    }
    line(format_args!("}}"))
}

/// This is the graph of components. Each is named by its first node.
#[derive(Default)]
struct Condensed {
    /// Each component has its number of nodes, and whether it is terminal.
    components: BTreeMap<u32, (u64, bool)>,
    /// Each pair of components has the number of arcs of each transition between them.
    arcs: BTreeMap<(u32, u32), BTreeMap<u32, u64>>,
}

impl Condensed {
    fn of(graph: &StateGraph, components: &Components, most_nodes: u64) -> Result<Self> {
        check_size(COMPONENTS, components.count as u64, 0, most_nodes)?;
        let mut firsts = vec![0; components.count];
        for node in (0..graph.nodes()).rev() {
            firsts[components.of[node as usize] as usize] = node;
        }
        let name = |node: u32| firsts[components.of[node as usize] as usize];
        let mut condensed = Self::default();
        for node in 0..graph.nodes() {
            let is_terminal = !components.left[components.of[node as usize] as usize];
            let component = condensed.components.entry(name(node));
            component.or_insert((0, is_terminal)).0 += 1;
            for Arc { label, target } in graph.arcs(node) {
                if name(target) != name(node) {
                    let ends = (name(node), name(target));
                    let transitions = condensed.arcs.entry(ends).or_default();
                    *transitions.entry(label).or_default() += 1;
                }
            }
        }
        let arcs = condensed.arcs.len() as u64;
        check_size(COMPONENTS, components.count as u64, arcs, most_nodes)?;
        Ok(condensed)
    }

    fn write(&self, graph: &StateGraph, stored: &StoredStates, line: &mut Line) -> Result<()> {
        line(format_args!("{DOT_HEAD}"))?;
        for (first, &(size, is_terminal)) in &self.components {
            let mut text = format!("marking {}", first + 1);
            if size > 1 {
                text += &format!(" and {} more", size - 1);
            }
            let style = style(graph.initial_nodes().contains(first), is_terminal);
            line(format_args!("  {} [label=\"{text}\"{style}];", first + 1))?;
        }
        for ((source, target), transitions) in &self.arcs {
            let lines = transitions.iter().map(|(&transition, &arcs)| {
                let name = &stored.model.outline().transitions[transition as usize];
                match arcs {
                    1 => name.clone(),
                    _ => format!("{name} ({arcs} arcs)"),
                }
            });
            edge(*source, *target, lines, line)?;
        }
        line(format_args!("}}"))
    }
}
