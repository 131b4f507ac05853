//! Automata in Graphviz's language, drawn in the usual way: an arrow from nowhere marks the start,
//! and a double circle a halt.

mod lexer;
mod read;

pub use read::read;

use crate::automaton::{Automaton, SILENT};
use std::fmt;
use std::fmt::Display;

pub fn write(automaton: &Automaton) -> impl Display {
    fmt::from_fn(move |f| {
        let quoted = |name: &String| {
            let name = name.replace('\\', "\\\\").replace('"', "\\\"");
            // Graphviz reads the entities of HTML in any label.
            let name = name.replace('\n', "\\n").replace('&', "&amp;");
            // The reader takes a name such as `ε` for silence, unless a space follows.
            if read::means_silence(&name) {
                name + " "
            } else {
                name
            }
        };
        let names: Vec<String> = automaton.actions.iter().map(quoted).collect();
        writeln!(f, "digraph language {{")?;
        writeln!(f, "  rankdir=LR;\n  node [shape=circle];")?;
        if automaton.node_count() > 0 {
            writeln!(f, "  start [shape=point];\n  start -> 0;")?;
        }
        for node in automaton.halt_nodes() {
            writeln!(f, "  {node} [shape=doublecircle];")?;
        }
        for (source, arc) in automaton.graph.iter() {
            write!(f, "  {source} -> {}", arc.target)?;
            match arc.label {
                SILENT => writeln!(f, " [style=dashed];")?,
                action => writeln!(f, " [label=\"{}\"];", names[action as usize])?,
            }
        }
        writeln!(f, "}}")
    })
}
