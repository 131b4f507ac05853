//! Reads the pages of a `.cpn` file. Nodes are found by id, never by name.

mod declarations;
mod elements;
mod hierarchy;

use crate::errors::Errors;
use crate::names::{arc_title, shown};
use crate::xml::{Document, Element};
use elements::{Title, arc_kind, drawn, place, subpage, transition};
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use statefleet_petri::description::{Arc, ColouredNet, Page, Port};
use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};

const NEWEST_FORMAT: u32 = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Node {
    Page(usize),
    Place { page: usize, index: usize },
    Transition { page: usize, index: usize },
    Substitution { page: usize },
}

#[derive(Default)]
struct Reader<'a> {
    net: ColouredNet,
    ids: HashMap<Cow<'a, str>, Node>,
    /// For each name in a `fusioninfo`, the page and index of the places that have it.
    fusion_tags: BTreeMap<Cow<'a, str>, Vec<(usize, usize)>>,
}

pub fn read(file: &std::sync::Arc<File>, errors: &mut Errors) -> Result<ColouredNet, Diagnostic> {
    let document = Document::parse(file)?;
    let cpnet = cpnet(document.root())?;
    let mut reader = Reader::default();
    for globbox in cpnet.all("globbox") {
        reader
            .net
            .declarations
            .extend(declarations::read(globbox, errors)?);
    }
    cpnet.required_child("page")?;
    for page in cpnet.all("page") {
        reader.nodes(page, errors)?;
    }
    for (index, page) in cpnet.all("page").enumerate() {
        reader.connections(index, page, errors)?;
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
        let message = format!(
            "a .cpn file starts with <workspaceElements>, not <{}>",
            root.name()
        );
        return Err(root.error(ErrorKind::Syntax, message));
    }
    let format = root
        .child("generator")
        .and_then(|generator| generator.attribute_node("format"));
    if let Some(format) = format.filter(|format| {
        format
            .string()
            .parse()
            .is_ok_and(|number: u32| number > NEWEST_FORMAT)
    }) {
        let message = format!("file formats after {NEWEST_FORMAT} are not supported");
        return Err(format.error(ErrorKind::Unsupported, message));
    }
    root.required_child("cpnet")
}

fn dangling(at: Element, id: &str, what: &str) -> Diagnostic {
    at.error(ErrorKind::Syntax, format!("`{id}` is not the id of {what}"))
}

impl<'a> Reader<'a> {
    fn page_title(&self, page: usize) -> Title {
        self.net.pages[page]
            .name
            .as_ref()
            .map(|name| shown(name.as_str()).into())
    }

    fn nodes(&mut self, element: Element<'a>, errors: &mut Errors) -> Result<(), Diagnostic> {
        let page = self.net.pages.len();
        let name = element
            .child("pageattr")
            .and_then(|attributes| attributes.attribute_node("name"));
        self.net.pages.push(Page {
            name: Some(name.map_or_else(|| element.standing_for(""), Element::text)),
            ..Page::default()
        });
        errors.keep(self.identify(element, Node::Page(page)))?;
        let title = self.page_title(page);
        for child in element.children() {
            let Page {
                places,
                transitions,
                ..
            } = &mut self.net.pages[page];
            let node = match child.name() {
                "place" => {
                    let index = places.len();
                    places.push(place(child, &title));
                    if let Some(tag) = child
                        .child("fusioninfo")
                        .and_then(|info| info.attribute("name"))
                    {
                        self.fusion_tags.entry(tag).or_default().push((page, index));
                    }
                    Node::Place { page, index }
                }
                "trans" if subpage(child).is_some() => Node::Substitution { page },
                "trans" => {
                    transitions.push(transition(child, &title));
                    Node::Transition {
                        page,
                        index: transitions.len() - 1,
                    }
                }
                "constraints" if child.children().next().is_some() => {
                    let message = "Declare constraints between transitions are not supported";
                    errors.add(child.error(ErrorKind::Unsupported, message))?;
                    continue;
                }
                _ => continue,
            };
            errors.keep(self.identify(child, node))?;
        }
        Ok(())
    }

    fn identify(&mut self, element: Element<'a>, node: Node) -> Result<(), Diagnostic> {
        let id = element.required_attribute("id")?;
        if *self.ids.entry(id.string()).or_insert(node) == node {
            return Ok(());
        }
        Err(id.error(
            ErrorKind::Syntax,
            format!("two nodes have the id `{}`", id.string()),
        ))
    }

    fn page_with(&self, id: Element) -> Result<usize, Diagnostic> {
        match self.ids.get(&*id.string()) {
            Some(&Node::Page(page)) => Ok(page),
            _ => Err(dangling(id, &id.string(), "a page")),
        }
    }

    fn place_on(&self, wanted: usize, id: &str, at: Element) -> Result<usize, Diagnostic> {
        match self.ids.get(id) {
            Some(&Node::Place { page, index }) if page == wanted => Ok(index),
            _ => Err(dangling(
                at,
                id,
                &format!(
                    "a place on the page {}",
                    self.page_title(wanted).unwrap_or_default()
                ),
            )),
        }
    }

    fn connections(
        &mut self,
        page: usize,
        element: Element<'a>,
        errors: &mut Errors,
    ) -> Result<(), Diagnostic> {
        let title = self.page_title(page);
        let mut faulty = HashSet::new();
        for arc in element.all("arc") {
            if let Some(Some(transition)) = errors.keep(self.arc_transition(page, arc))?
                && errors
                    .keep(self.arc(page, transition, arc, &title))?
                    .is_none()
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
            if let Some(substitution) = errors
                .keep(self.substitution(page, node, &title))?
                .flatten()
            {
                for &(port, _) in &substitution.sockets {
                    self.net.pages[substitution.page].places[port]
                        .port
                        .get_or_insert(Port::General);
                }
                self.net.pages[page].substitutions.push(substitution);
            }
        }
        Ok(())
    }

    /// `None` for an arc of a substitution transition, which means nothing.
    fn arc_transition(&self, wanted: usize, arc: Element) -> Result<Option<usize>, Diagnostic> {
        let id = arc
            .required_child("transend")?
            .required_attribute("idref")?;
        match self.ids.get(&*id.string()) {
            Some(&Node::Transition { page, index }) if page == wanted => Ok(Some(index)),
            Some(&Node::Substitution { page }) if page == wanted => Ok(None),
            _ => Err(dangling(
                id,
                &id.string(),
                "a transition on the page of this arc",
            )),
        }
    }

    fn arc(
        &mut self,
        page: usize,
        transition: usize,
        arc: Element,
        title: &Title,
    ) -> Result<(), Diagnostic> {
        let id = arc
            .required_child("placeend")?
            .required_attribute("idref")?;
        let (place, kind) = (self.place_on(page, &id.string(), id)?, arc_kind(arc)?);
        let Page {
            places,
            transitions,
            ..
        } = &mut self.net.pages[page];
        let transition = &mut transitions[transition];
        let node = arc_title(transition.name.as_str(), kind, places[place].name.as_str());
        let inscription = arc
            .child("annot")
            .map_or_else(|| arc.standing_for(""), drawn);
        let inscription = inscription.within(title.clone(), Some(node));
        transition.arcs.push(Arc {
            place,
            kind,
            inscription,
        });
        Ok(())
    }
}
