//! Reads the pages of a `.cpn` file. Nodes are found by id, never by name.

mod conflicts;
mod declarations;
mod elements;
mod hierarchy;
mod vocabulary;

use crate::errors::Errors;
use crate::names::{arc_title, display_name};
use crate::nets::add_arc;
use crate::reading::Remarks;
use crate::xml::{Document, Element};
use elements::{Title, arc_kind, drawn_text, first_inscription, place, subpage, transition};
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use statefleet_petri::description::{ColouredNet, Page, Port};
use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};

const NEWEST_FORMAT: u32 = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
enum IdTarget {
    Page(usize),
    Place { page: usize, index: usize },
    Transition { page: usize, index: usize },
    Substitution { page: usize },
}

#[derive(Default)]
struct Reader<'a> {
    net: ColouredNet,
    ids: HashMap<Cow<'a, str>, IdTarget>,
    /// For each name in a `fusioninfo`, the page and index of the places that have it.
    fusion_tags: BTreeMap<Cow<'a, str>, Vec<(usize, usize)>>,
}

pub fn read(
    file: &std::sync::Arc<File>,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<ColouredNet, Diagnostic> {
    let document = Document::parse(file)?;
    let cpnet = cpnet(document.root())?;
    vocabulary::CPN.check(document.root(), errors, remarks)?;
    conflicts::check(document.root(), errors, remarks)?;
    let mut reader = Reader::default();
    for globbox in cpnet.all("globbox") {
        let declarations = declarations::read(globbox, errors)?;
        reader.net.declarations.extend(declarations);
    }
    cpnet.required_child("page")?;
    for page in cpnet.all("page") {
        reader.nodes(page, errors)?;
    }
    for (index, page) in cpnet.all("page").enumerate() {
        reader.connections(index, page, errors, remarks)?;
    }
    reader.fusion_sets(cpnet, errors)?;
    reader.top_pages(cpnet, errors)?;
    let mut options = cpnet.all("options").flat_map(Element::children);
    reader.net.real_time = options.any(|option| {
        option.attribute("name").as_deref() == Some("realtimestamp")
            && option.descendants().any(|value| value.string() == "true")
    });
    Ok(reader.net)
}

fn cpnet(root: Element) -> Result<Element, Diagnostic> {
    if root.name() != "workspaceElements" {
        let name = root.name();
        let message = format!("a .cpn file starts with <workspaceElements>, not <{name}>");
        return Err(root.syntax_error(message));
    }
    if let Some(format) = root.child_attribute("generator", "format")
        && let Ok(number) = format.string().parse::<u32>()
        && number > NEWEST_FORMAT
    {
        let message = format!("file formats after {NEWEST_FORMAT} are not supported");
        return Err(format.unsupported(message));
    }
    root.required_child("cpnet")
}

fn end_id<'a>(arc: Element<'a>, end: &'a str) -> Result<Element<'a>, Diagnostic> {
    arc.required_child(end)?.required_attribute("idref")
}

fn dangling_id(at: Element, id: &str, what: &str) -> Diagnostic {
    at.syntax_error(format!("`{id}` is not the id of {what}"))
}

impl<'a> Reader<'a> {
    fn page_title(&self, page: usize) -> Title {
        let name = self.net.pages[page].name.as_ref()?;
        Some(display_name(name.as_str()).into())
    }

    fn nodes(&mut self, element: Element<'a>, errors: &mut Errors) -> Result<(), Diagnostic> {
        let page = self.net.pages.len();
        let name = element.child_attribute("pageattr", "name");
        self.net.pages.push(Page {
            name: Some(name.map_or_else(|| element.standing_for(""), Element::text)),
            ..Page::default()
        });
        errors.keep(self.identify(element, IdTarget::Page(page)))?;
        let title = self.page_title(page);
        for child in element.children() {
            let own = &mut self.net.pages[page];
            let node = match child.name() {
                "place" => {
                    let index = own.places.len();
                    own.places.push(place(child, &title));
                    if let Some(tag) = child.child_attribute("fusioninfo", "name") {
                        let members = self.fusion_tags.entry(tag.string()).or_default();
                        members.push((page, index));
                    }
                    IdTarget::Place { page, index }
                }
                "trans" if subpage(child).is_some() => IdTarget::Substitution { page },
                "trans" => {
                    let index = own.transitions.len();
                    own.transitions.push(transition(child, &title));
                    IdTarget::Transition { page, index }
                }
                "constraints" if child.children().next().is_some() => {
                    let message = "Declare constraints between transitions are not supported";
                    errors.add(child.unsupported(message))?;
                    continue;
                }
                _ => continue,
            };
            errors.keep(self.identify(child, node))?;
        }
        Ok(())
    }

    fn identify(&mut self, element: Element<'a>, node: IdTarget) -> Result<(), Diagnostic> {
        let id = element.required_attribute("id")?;
        if *self.ids.entry(id.string()).or_insert(node) == node {
            return Ok(());
        }
        Err(id.syntax_error(format!("two nodes have the id `{}`", id.string())))
    }

    fn page_with(&self, id: Element) -> Result<usize, Diagnostic> {
        match self.ids.get(&*id.string()) {
            Some(&IdTarget::Page(page)) => Ok(page),
            _ => Err(dangling_id(id, &id.string(), "a page")),
        }
    }

    fn place_on(&self, wanted: usize, id: &str, at: Element) -> Result<usize, Diagnostic> {
        match self.ids.get(id) {
            Some(&IdTarget::Place { page, index }) if page == wanted => Ok(index),
            _ => {
                let title = self.page_title(wanted).unwrap_or_default();
                Err(dangling_id(at, id, &format!("a place on the page {title}")))
            }
        }
    }

    fn connections(
        &mut self,
        page: usize,
        element: Element<'a>,
        errors: &mut Errors,
        remarks: &mut Remarks,
    ) -> Result<(), Diagnostic> {
        let title = self.page_title(page);
        let mut faulty = HashSet::new();
        for arc in element.all("arc") {
            if let Some(Some(transition)) = errors.keep(self.arc_transition(page, arc))?
                && errors.keep(self.arc(page, transition, arc))?.is_none()
            {
                faulty.insert(transition);
            }
        }
        // Without one of its arcs, a transition would only give more errors.
        let mut indices = 0..;
        self.net.pages[page]
            .transitions
            .retain(|_| indices.next().is_some_and(|index| !faulty.contains(&index)));
        for node in element.all("trans") {
            if subpage(node).is_some()
                && let Some(text) = first_inscription(node, &title)
            {
                let message =
                    "a substitution transition never occurs, so this inscription has no effect";
                remarks
                    .warnings
                    .add(|| text.error(ErrorKind::Syntax, message));
            }
            if let Some(Some(substitution)) = errors.keep(self.substitution(page, node, &title))? {
                for &(port, _) in &substitution.sockets {
                    let place = &mut self.net.pages[substitution.page].places[port];
                    place.port.get_or_insert(Port::General);
                }
                self.net.pages[page].substitutions.push(substitution);
            }
        }
        Ok(())
    }

    /// Finds the transition of an arc. A substitution transition gives `None`: its arcs mean
    /// nothing.
    fn arc_transition(&self, wanted: usize, arc: Element) -> Result<Option<usize>, Diagnostic> {
        let id = end_id(arc, "transend")?;
        match self.ids.get(&*id.string()) {
            Some(&IdTarget::Transition { page, index }) if page == wanted => Ok(Some(index)),
            Some(&IdTarget::Substitution { page }) if page == wanted => Ok(None),
            _ => Err(dangling_id(
                id,
                &id.string(),
                "a transition on the page of this arc",
            )),
        }
    }

    fn arc(&mut self, page: usize, transition: usize, arc: Element) -> Result<(), Diagnostic> {
        let id = end_id(arc, "placeend")?;
        let (place, kind) = (self.place_on(page, &id.string(), id)?, arc_kind(arc)?);
        let (title, page) = (self.page_title(page), &mut self.net.pages[page]);
        let (transition, place_name) =
            (&mut page.transitions[transition], &page.places[place].name);
        let node = arc_title(transition.name.as_str(), kind, place_name.as_str());
        let inscription = arc
            .child("annot")
            .map_or_else(|| arc.standing_for(""), drawn_text);
        add_arc(
            transition,
            place,
            kind,
            inscription.within(title, Some(node)),
        );
        Ok(())
    }
}
