//! What joins the pages of a `.cpn` file: substitutions, fusion sets and the top pages.

use super::elements::{Title, node_name, subpage};
use super::{IdTarget, Reader, dangling_id};
use crate::errors::Errors;
use crate::names::title;
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;
use statefleet_petri::description::Substitution;
use std::collections::{HashMap, HashSet};

impl<'a> Reader<'a> {
    pub(super) fn substitution(
        &self,
        parent: usize,
        node: Element,
        page_title: &Title,
    ) -> Result<Option<Substitution>, Diagnostic> {
        let Some((subst, id)) = subpage(node) else {
            return Ok(None);
        };
        let page = self.page_with(id)?;
        let (mut sockets, mut assigned) = (Vec::new(), HashMap::new());
        if let Some(pairs) = subst.attribute_node("portsock") {
            let text = pairs.string();
            let is_pair = |pair: &&str| pair.contains(|c: char| !c.is_whitespace() && c != ',');
            for pair in text.split(['(', ')']).filter(is_pair) {
                let ids = pair.split_once(',');
                let (port, socket) =
                    ids.ok_or_else(|| pairs.syntax_error("expected pairs `(port,socket)`"))?;
                let pair = (
                    self.place_on(page, port.trim(), pairs)?,
                    self.place_on(parent, socket.trim(), pairs)?,
                );
                match assigned.insert(pair.0, pair.1) {
                    None => sockets.push(pair),
                    Some(earlier) if earlier == pair.1 => {}
                    Some(_) => {
                        return Err(
                            pairs.syntax_error(format!("the port `{port}` has two sockets"))
                        );
                    }
                }
            }
        }
        let name = node_name(node);
        let title = Some(title("transition", name.as_str()));
        let name = name.within(page_title.clone(), title);
        Ok(Some(Substitution {
            name,
            page,
            sockets,
        }))
    }

    pub(super) fn fusion_sets(
        &mut self,
        cpnet: Element<'a>,
        errors: &mut Errors,
    ) -> Result<(), Diagnostic> {
        let mut sets = HashMap::new();
        for fusion in cpnet.all("fusion") {
            let name = fusion.attribute("name").unwrap_or_default();
            self.net.fusion_sets.push(name.to_string());
            sets.insert(name, self.net.fusion_sets.len() - 1);
            for member in fusion.all("fusion_elm") {
                errors.keep(self.fuse(member, self.net.fusion_sets.len() - 1))?;
            }
        }
        // Some editors only tag the place.
        for (name, members) in std::mem::take(&mut self.fusion_tags) {
            for (page, index) in members {
                let place = &mut self.net.pages[page].places[index];
                place.fusion_set.get_or_insert_with(|| {
                    *sets.entry(name.clone()).or_insert_with(|| {
                        self.net.fusion_sets.push(name.to_string());
                        self.net.fusion_sets.len() - 1
                    })
                });
            }
        }
        Ok(())
    }

    fn fuse(&mut self, member: Element, set: usize) -> Result<(), Diagnostic> {
        let id = member.required_attribute("idref")?;
        let Some(&IdTarget::Place { page, index }) = self.ids.get(&*id.string()) else {
            return Err(dangling_id(id, &id.string(), "a place"));
        };
        let place = &mut self.net.pages[page].places[index];
        if *place.fusion_set.get_or_insert(set) == set {
            return Ok(());
        }
        Err(id.syntax_error("this place is in two fusion sets"))
    }

    pub(super) fn top_pages(
        &mut self,
        cpnet: Element,
        errors: &mut Errors,
    ) -> Result<(), Diagnostic> {
        let instances = cpnet.all("instances").flat_map(Element::children);
        let (mut tops, mut listed) = (Vec::new(), HashSet::new());
        for id in instances.filter_map(|instance| instance.attribute_node("page")) {
            let page = errors.keep(self.page_with(id))?;
            tops.extend(page.filter(|&page| listed.insert(page)));
        }
        if tops.is_empty() {
            let substitutions = self.net.pages.iter().flat_map(|page| &page.substitutions);
            let subpages: HashSet<usize> = substitutions.map(|node| node.page).collect();
            tops.extend((0..self.net.pages.len()).filter(|page| !subpages.contains(page)));
        }
        if tops.is_empty() {
            return Err(cpnet.syntax_error("there is no top page: every page is a subpage"));
        }
        self.net.top_pages = tops;
        Ok(())
    }
}
