//! The nodes and arcs of a PNML net, with pages flattened and reference nodes resolved.

use crate::errors::Errors;
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

#[derive(Default)]
pub struct Graph<'a> {
    pub places: Vec<Node<'a>>,
    pub transitions: Vec<Node<'a>>,
    pub arcs: Vec<Arc<'a>>,
}

#[derive(Clone)]
pub struct Node<'a> {
    pub id: Cow<'a, str>,
    pub element: Element<'a>,
    /// Of the enabled transitions, only those with the smallest number occur.
    pub priority: i64,
}

#[derive(Clone, Copy)]
pub struct Arc<'a> {
    pub place: usize,
    pub transition: usize,
    pub kind: PnmlArcKind,
    pub element: Element<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum PnmlArcKind {
    Input,
    Output,
    /// Needs tokens and leaves them, even if another arc takes the same ones.
    Test,
    Inhibitor,
    Reset,
}

#[derive(Clone, Copy)]
enum IdTarget<'a> {
    Place(usize),
    Transition(usize),
    /// The `ref` attribute of a reference node that is not resolved yet.
    Reference(Element<'a>),
    /// A node without arcs: a faulty one, or a WoPeD subprocess, for which its page stands.
    Omitted,
}

struct IdTable<'a>(HashMap<Cow<'a, str>, IdTarget<'a>>);

impl<'a> Graph<'a> {
    pub fn read(net: Element<'a>, errors: &mut Errors) -> Result<Self, Diagnostic> {
        let mut graph = Self::default();
        let subprocesses: HashSet<_> = net
            .descendants()
            .filter(|page| page.name() == "page" && page.child("net").is_some())
            .filter_map(|page| page.attribute("id"))
            .collect();
        let elements = net.flattened(|group| matches!(group.name(), "page" | "net"));
        let mut ids = IdTable(HashMap::new());
        for &element in &elements {
            errors.keep(graph.add_node(element, &subprocesses, &mut ids))?;
        }
        for &element in &elements {
            if matches!(element.name(), "referencePlace" | "referenceTransition") {
                errors.keep(ids.check_reference(element))?;
            } else if element.name() == "arc" || element.attribute_node("source").is_some() {
                errors.keep(graph.add_arc(element, &mut ids))?;
            }
        }
        Ok(graph)
    }

    pub fn is_high_level(&self) -> bool {
        let has = |node: &Node, label| node.element.child(label).is_some();
        let has_sort = |place: &Node| {
            let label = place.element.child("type");
            label.is_some_and(|label| label.child("structure").is_some())
        };
        let is_coloured = |arc: &Arc| arc.element.child("hlinscription").is_some();
        (self.places.iter()).any(|place| has_sort(place) || has(place, "hlinitialMarking"))
            || self.transitions.iter().any(|node| has(node, "condition"))
            || self.arcs.iter().any(is_coloured)
    }

    fn add_node(
        &mut self,
        element: Element<'a>,
        subprocesses: &HashSet<Cow<str>>,
        ids: &mut IdTable<'a>,
    ) -> Result<(), Diagnostic> {
        let kind = element.name();
        if !matches!(
            kind,
            "place" | "transition" | "referencePlace" | "referenceTransition"
        ) {
            return Ok(());
        }
        let attribute = element.required_attribute("id")?;
        let id = attribute.string();
        match ids.0.get(&id) {
            // A WoPeD subprocess repeats the places that it shares with its parent.
            Some(IdTarget::Place(_)) if kind == "place" && !subprocesses.is_empty() => {
                return Ok(());
            }
            Some(_) => {
                let message = format!("two nodes have the id `{id}`");
                return Err(attribute.syntax_error(message));
            }
            None => {}
        }
        let add = |nodes: &mut Vec<Node<'a>>| {
            let id = id.clone();
            nodes.push(Node {
                id,
                element,
                priority: 0,
            });
            nodes.len() - 1
        };
        let target = match kind {
            "place" => IdTarget::Place(add(&mut self.places)),
            "transition" if subprocesses.contains(&id) => IdTarget::Omitted,
            "transition" => IdTarget::Transition(add(&mut self.transitions)),
            _ => IdTarget::Reference(element.required_attribute("ref")?),
        };
        ids.0.insert(id, target);
        Ok(())
    }

    fn add_arc(&mut self, element: Element<'a>, ids: &mut IdTable<'a>) -> Result<(), Diagnostic> {
        let special = special_kind(element)?;
        let source = ids.resolve(element.required_attribute("source")?)?;
        let target = ids.resolve(element.required_attribute("target")?)?;
        let (place, transition, direction) = match (source, target) {
            (IdTarget::Place(place), IdTarget::Transition(to)) => (place, to, PnmlArcKind::Input),
            (IdTarget::Transition(from), IdTarget::Place(place)) => {
                (place, from, PnmlArcKind::Output)
            }
            (IdTarget::Omitted, _) | (_, IdTarget::Omitted) => return Ok(()),
            _ => {
                let message = "an arc must join a place and a transition";
                return Err(element.syntax_error(message));
            }
        };
        self.arcs.push(Arc {
            place,
            transition,
            kind: special.unwrap_or(direction),
            element,
        });
        Ok(())
    }
}

impl<'a> IdTable<'a> {
    /// Follows reference nodes, and shortens the chain so that no link is followed twice.
    fn resolve(&mut self, mut attribute: Element<'a>) -> Result<IdTarget<'a>, Diagnostic> {
        let mut chain = HashSet::new();
        let found = loop {
            let id = attribute.string();
            match self.0.get(&id) {
                Some(&IdTarget::Reference(next)) if chain.insert(id.clone()) => attribute = next,
                Some(IdTarget::Reference(_)) => {
                    let message = format!("the reference node `{id}` leads back to itself");
                    break Err(attribute.syntax_error(message));
                }
                Some(&target) => break Ok(target),
                None => {
                    let error = attribute.syntax_error(format!("no node has the id `{id}`"));
                    break Err(error.suggesting(&id, self.0.keys().map(|id| &**id)));
                }
            }
        };
        let target = *found.as_ref().unwrap_or(&IdTarget::Omitted);
        self.0.extend(chain.into_iter().map(|id| (id, target)));
        found
    }

    fn check_reference(&mut self, element: Element<'a>) -> Result<(), Diagnostic> {
        let Some(id) = element.attribute_node("id") else {
            return Ok(());
        };
        match (element.name(), self.resolve(id)?) {
            ("referencePlace", IdTarget::Transition(_))
            | ("referenceTransition", IdTarget::Place(_)) => {
                let message = format!("this <{}> leads to the other kind of node", element.name());
                Err(element.syntax_error(message))
            }
            _ => Ok(()),
        }
    }
}

/// Looks up a word for a kind of arc. An ordinary arc gives `Some(None)`.
pub fn kind_named(word: &str) -> Option<Option<PnmlArcKind>> {
    Some(match &*word.to_lowercase() {
        "" | "arc" | "normal" | "regular" | "timed" | "inputarc" | "outputarc" => None,
        "inhibitor" | "inhibition" | "inhibitorarc" | "tapninhibitor" => {
            Some(PnmlArcKind::Inhibitor)
        }
        "reset" => Some(PnmlArcKind::Reset),
        "test" | "read" | "biflow" => Some(PnmlArcKind::Test),
        _ => return None,
    })
}

/// Finds the kind of an arc. Every dialect keeps it somewhere else, so this looks everywhere.
fn special_kind(arc: Element) -> Result<Option<PnmlArcKind>, Diagnostic> {
    let mut words = vec![(arc, Cow::from(arc.name()))];
    words.extend(arc.attribute_node("type").map(|word| (word, word.string())));
    for label in arc.flattened(|child| child.name() == "toolspecific") {
        let value = super::labels::value(label);
        if label.name() == "type" || label.name().eq_ignore_ascii_case("arctype") {
            words.push((value, value.string()));
        } else if kind_named(label.name()).flatten().is_some() && value.string() != "false" {
            words.push((label, label.name().into()));
        }
    }
    let mut special = None;
    for (element, word) in words {
        let kind = kind_named(&word).ok_or_else(|| {
            element
                .unsupported(format!("arcs of the kind `{word}` are not supported"))
                .with_help("the known kinds are normal, inhibitor, reset, and read or test")
        })?;
        if kind.is_some() && special.is_some() && kind != special {
            return Err(element.syntax_error("this arc is of two kinds"));
        }
        special = special.or(kind);
    }
    Ok(special)
}
