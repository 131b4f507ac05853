//! A symmetric net as a coloured net of one page, whose nodes are named by their ids.

use super::bag::Bag;
use super::graph::{self, Graph, Node, PnmlArcKind};
use super::labels::TokenCountReader;
use super::signature::{Signature, SortId, SortKind, only_child};
use super::terms::{TermContext, Translator};
use crate::errors::Errors;
use crate::names::{arc_title, title};
use crate::nets::{add_arc, new_place, one_page_net};
use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::{Diagnostic, Text};
use statefleet_petri::description::{ArcKind, ColouredNet, Page, Transition};
use std::collections::HashSet;

pub fn read<'a>(
    root: Element<'a>,
    graph: &Graph<'a>,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<ColouredNet, Diagnostic> {
    let mut reader = Reader {
        translator: Translator::new(Signature::new(root, remarks)?),
        counts: TokenCountReader::default(),
    };
    let (mut page, mut sorts) = (Page::default(), Vec::new());
    for node in &graph.places {
        let sort = reader.sort(node.element)?;
        let marking = errors
            .keep(reader.marking(node.element, sort, remarks))?
            .flatten();
        let within = |text: Text| text.within(None, Some(title("place", &node.id)));
        let sort_name = &reader.translator.signature.sorts[sort].name;
        let colour_set = Some(within(node.element.standing_for(sort_name)));
        let name = node.element.standing_for(&*node.id);
        page.places
            .push(new_place(name, colour_set, marking.map(within)));
        sorts.push(sort);
    }
    let mut transitions = Vec::new();
    let has_priorities = graph.transitions.iter().any(|node| node.priority != 0);
    for node in &graph.transitions {
        let priority = has_priorities.then(|| node.element.standing_for(node.priority.to_string()));
        let transition = errors.keep(reader.transition(node))?;
        transitions.push(transition.map(|transition| Transition {
            priority,
            ..transition
        }));
    }
    let key = |arc: &graph::Arc| (arc.place, arc.transition, arc.kind);
    let all_arcs: HashSet<_> = graph.arcs.iter().map(key).collect();
    for arc in &graph.arcs {
        let is_beside = |kind| all_arcs.contains(&(arc.place, arc.transition, kind));
        let read = arc_kind(arc, is_beside)
            .and_then(|kind| Ok((kind, reader.inscription(arc, sorts[arc.place])?)));
        match (errors.keep(read)?, &mut transitions[arc.transition]) {
            (Some((kind, inscription)), Some(transition)) => {
                let node = arc_title(transition.name.as_str(), kind, &graph.places[arc.place].id);
                add_arc(
                    transition,
                    arc.place,
                    kind,
                    inscription.within(None, Some(node)),
                );
            }
            (_, faulty) => *faulty = None,
        }
    }
    page.transitions.extend(transitions.into_iter().flatten());
    Ok(one_page_net(reader.translator.signature.declarations, page))
}

/// Refuses the special arcs that would not mean the same in a coloured net. `is_beside` tells
/// whether the two nodes also have an arc of some other kind.
fn arc_kind(
    arc: &graph::Arc,
    is_beside: impl Fn(PnmlArcKind) -> bool,
) -> Result<ArcKind, Diagnostic> {
    let what = match arc.kind {
        PnmlArcKind::Input => return Ok(ArcKind::Input),
        PnmlArcKind::Output => return Ok(ArcKind::Output),
        PnmlArcKind::Test if is_beside(PnmlArcKind::Input) => "a test arc beside an input arc",
        PnmlArcKind::Test => return Ok(ArcKind::Both),
        PnmlArcKind::Reset if is_beside(PnmlArcKind::Output) => "a reset arc beside an output arc",

        PnmlArcKind::Reset => return Ok(ArcKind::Reset),
        PnmlArcKind::Inhibitor => return Ok(ArcKind::Inhibitor),
    };
    let message = format!("{what} is not supported in a symmetric net");
    Err(arc.element.unsupported(message))
}

/// Returns the term or sort of a high-level label, unless the label is absent or blank.
fn structure<'a>(owner: Element<'a>, name: &'a str) -> Result<Option<Element<'a>>, Diagnostic> {
    let Some(label) = owner.child(name) else {
        return Ok(None);
    };
    let structure = label.child("structure");
    match structure.filter(|structure| structure.children().next().is_some()) {
        Some(structure) => only_child(structure).map(Some),
        None if super::labels::value(label).string().is_empty() => Ok(None),
        None => {
            let help =
                "the standard gives that text no meaning; export the net with structured labels";
            let message = format!("this <{name}> has only text, and no <structure>");
            Err(label.unsupported(message).with_help(help))
        }
    }
}

struct Reader<'a> {
    translator: Translator<'a>,
    counts: TokenCountReader,
}

impl<'a> Reader<'a> {
    fn sort(&mut self, place: Element<'a>) -> Result<SortId, Diagnostic> {
        let signature = &mut self.translator.signature;
        match structure(place, "type")? {
            Some(sort) => signature.nested_sort(sort, None, 0),
            None => Ok(signature.dot(place)),
        }
    }

    fn marking(
        &mut self,
        place: Element<'a>,
        sort: SortId,
        remarks: &mut Remarks,
    ) -> Result<Option<Text>, Diagnostic> {
        if self.counts.capacity(place, remarks)? > 0 {
            return Err(place.unsupported("capacities are not supported in a symmetric net"));
        }
        match structure(place, "hlinitialMarking")? {
            Some(term) => self.tokens(term, sort).map(Some),
            None => match self.counts.marking(place)? {
                0 => Ok(None),
                count => self
                    .dots(place, count, sort, "<hlinitialMarking>")
                    .map(Some),
            },
        }
    }

    fn transition(&mut self, node: &Node<'a>) -> Result<Transition, Diagnostic> {
        let title = Some(title("transition", &node.id));
        let name = node.element.standing_for(&*node.id);
        let mut transition = Transition::new(name.within(None, title.clone()));
        if let Some(term) = structure(node.element, "condition")? {
            let guard = self.translator.value(term, TermContext::of(None))?;
            transition.guard = Some(term.standing_for(guard.text).within(None, title));
        }
        Ok(transition)
    }

    fn inscription(&mut self, arc: &graph::Arc<'a>, sort: SortId) -> Result<Text, Diagnostic> {
        if matches!(arc.kind, PnmlArcKind::Inhibitor | PnmlArcKind::Reset) {
            self.require_whole_place(arc.element, sort)?;
            return Ok(arc.element.standing_for(""));
        }
        match structure(arc.element, "hlinscription")? {
            Some(term) => self.tokens(term, sort),
            None => {
                let weight = self.counts.weight(arc.element)?;
                self.dots(arc.element, weight, sort, "<hlinscription>")
            }
        }
    }

    /// Editors inscribe every arc. With one token of each colour, an inhibitor arc still asks for
    /// an empty place, as in a coloured net.
    fn require_whole_place(&mut self, arc: Element<'a>, sort: SortId) -> Result<(), Diagnostic> {
        let term = structure(arc, "hlinscription")?;
        let written = term.map(|term| self.tokens(term, sort)).transpose()?;
        let sort = &self.translator.signature.sorts[sort];
        let is_whole = |text: Text| {
            text.as_str() == Bag::all(&sort.name).to_ml()
                || sort.kind == SortKind::Dot && text.as_str() == Bag::one("()".into()).to_ml()
        };
        if written.is_none_or(is_whole) && self.counts.weight(arc)? == 1 {
            return Ok(());
        }
        let message = "an inhibitor or reset arc with an inscription other than one token of each colour is not supported in a symmetric net";
        Err(arc.unsupported(message))
    }

    fn tokens(&mut self, term: Element<'a>, sort: SortId) -> Result<Text, Diagnostic> {
        let bag = self.translator.bag(term, TermContext::of(Some(sort)))?;
        Ok(term.standing_for(bag.to_ml()))
    }

    /// Translates a plain number of tokens, which is allowed only for a place of black tokens.
    fn dots(
        &self,
        owner: Element,
        count: u64,
        sort: SortId,
        label: &str,
    ) -> Result<Text, Diagnostic> {
        if self.translator.signature.sorts[sort].kind != SortKind::Dot {
            return Err(owner.lacks(label));
        }
        Ok(owner.standing_for(Bag::one("()".to_owned()).times(&count.to_string()).to_ml()))
    }
}
