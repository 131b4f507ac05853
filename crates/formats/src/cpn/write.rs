//! Writes a coloured net in CPN Tools' file format 6.

mod declarations;
mod layout;
mod names;
mod page;

use crate::limits;
use crate::names::UniqueNames;
use crate::nets::text_of;
use crate::xml::{Attributes, Writer};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_petri::description::{ColouredNet, Page, ml_name, scan};

const PROLOG: &str = "<?xml version=\"1.0\" encoding=\"iso-8859-1\"?>\n\
    <!DOCTYPE workspaceElements PUBLIC \"-//CPN//DTD CPNXML 1.0//EN\" \"http://cpntools.org/DTD/6/cpn.dtd\">\n\n";
const TOOL: Attributes = &[("tool", "CPN Tools"), ("version", "4.0.1")];

/// Follows the name that is given to the page without one.
const TOP_LEVEL_PRAGMATIC: &str = "<<statefleet top level>>";
/// Follows the name of a transition, with its label and `>>`. CPN Tools ignores such pragmatics.
pub const LABEL_PRAGMATIC: &str = "<<statefleet label:";

/// Makes the page that [`write`] had to name a page without a name again.
pub fn restore_top_level(net: &mut ColouredNet) {
    let is_marked = |top: &usize| text_of(&net.pages[*top].name).ends_with(TOP_LEVEL_PRAGMATIC);
    let mut substitutions = net.pages.iter().flat_map(|page| &page.substitutions);
    if let Some(top) = net.top_pages.iter().copied().find(is_marked)
        && substitutions.all(|substitution| substitution.page != top)
    {
        net.pages[top].name = None;
    }
}

pub fn write(net: &ColouredNet) -> Result<String, Diagnostic> {
    let mut net = net.clone();
    statefleet_petri::spell_out_black_tokens(&mut net);
    names::make_distinct(&mut net);
    let (net, mut ids) = (&net, IdGenerator(0));
    let page_names = net.pages.iter().filter_map(|page| page.name.as_ref());
    let page_names = Vec::from_iter(page_names.map(|name| ml_name(name.as_str())));
    let top_level = UniqueNames::reserving(page_names.iter().map(String::as_str)).claim("Top");
    let mut file = CpnWriter {
        net,
        top_level_name: format!("{top_level} {TOP_LEVEL_PRAGMATIC}"),
        pages: net.pages.iter().map(|page| ids.of_page(page)).collect(),
        ids,
        xml: Writer::new(PROLOG),
    };
    file.xml.open("workspaceElements", &[]);
    file.xml
        .empty("generator", &[TOOL, &[("format", "6")]].concat());
    file.xml.open("cpnet", &[]);
    file.declarations();
    (0..net.pages.len()).for_each(|page| file.page(page));
    file.fusion_sets();
    let first_instance = file.instances()?;
    file.workspace(&first_instance);
    Ok(file.xml.finish())
}

struct IdGenerator(usize);

struct PageIds {
    page: String,
    /// The ids of the places, then of the transitions, then of the substitution transitions.
    nodes: Vec<String>,
}

impl IdGenerator {
    fn fresh(&mut self) -> String {
        self.0 += 1;
        format!("ID{}", 1000 + self.0)
    }

    fn of_page(&mut self, page: &Page) -> PageIds {
        let nodes = page.places.len() + page.transitions.len() + page.substitutions.len();
        PageIds {
            page: self.fresh(),
            nodes: (0..nodes).map(|_| self.fresh()).collect(),
        }
    }
}

struct CpnWriter<'a> {
    net: &'a ColouredNet,
    top_level_name: String,
    pages: Vec<PageIds>,
    ids: IdGenerator,
    xml: Writer,
}

impl CpnWriter<'_> {
    fn declarations(&mut self) {
        self.xml.open("globbox", &[]);
        let mut places = self.net.pages.iter().flat_map(|page| &page.places);
        let declares_unit = self.net.declarations.iter().any(|text| {
            let trees = scan::trees(text.as_str()).unwrap_or_default();
            trees
                .windows(2)
                .any(|pair| (pair[0].text, pair[1].text) == ("colset", "UNIT"))
        });
        let unit = (!declares_unit && places.any(|place| place.colour_set.is_none()))
            .then_some("colset UNIT = unit;");
        let declared = self.net.declarations.iter().map(Text::as_str);
        for text in unit.into_iter().chain(declared) {
            declarations::write(&mut self.xml, text, || self.ids.fresh());
        }
        self.xml.close();
    }

    fn fusion_sets(&mut self) {
        let mut members = vec![Vec::new(); self.net.fusion_sets.len()];
        for (page, ids) in self.net.pages.iter().zip(&self.pages) {
            for (place, id) in page.places.iter().zip(&ids.nodes) {
                if let Some(set) = place.fusion_set {
                    members[set].push(id);
                }
            }
        }
        for (name, members) in self.net.fusion_sets.iter().zip(members) {
            self.xml
                .open("fusion", &[("id", &self.ids.fresh()), ("name", name)]);
            members
                .iter()
                .for_each(|id| self.xml.empty("fusion_elm", &[("idref", id)]));
            self.xml.close();
        }
    }

    /// Writes the tree of page instances, and returns the id of its first root.
    fn instances(&mut self) -> Result<String, Diagnostic> {
        let roots = Vec::from_iter(self.net.top_pages.iter().map(|_| self.ids.fresh()));
        let mut count = 0;
        self.xml.open("instances", &[]);
        for (&top, id) in self.net.top_pages.iter().zip(&roots) {
            self.xml
                .open("instance", &[("id", id), ("page", &self.pages[top].page)]);
            let mut path = vec![(top, 0)];
            while let Some((parent, index)) = path.pop() {
                let page = &self.net.pages[parent];
                let Some(substitution) = page.substitutions.get(index) else {
                    self.xml.close();
                    continue;
                };
                count += 1;
                if count > limits::WRITTEN_INSTANCES || path.len() >= self.net.pages.len() {
                    let limit = limits::WRITTEN_INSTANCES;
                    let message = format!(
                        "a module contains itself, or there are more than {limit} instances"
                    );
                    return Err(substitution.name.error(ErrorKind::Limit, message));
                }
                let node =
                    &self.pages[parent].nodes[page.places.len() + page.transitions.len() + index];
                self.xml
                    .open("instance", &[("id", &self.ids.fresh()), ("trans", node)]);
                path.extend([(parent, index + 1), (substitution.page, 0)]);
            }
        }
        self.xml.close();
        Ok(roots.into_iter().next().unwrap_or_default())
    }

    /// Writes the options, and a window that shows `instance`.
    fn workspace(&mut self, instance: &str) {
        let xml = &mut self.xml;
        xml.open("options", &[]);
        xml.open("option", &[("name", "realtimestamp")]);
        xml.open("value", &[]);
        xml.leaf("boolean", &[], &self.net.real_time.to_string());
        (0..3).for_each(|_| xml.close());
        xml.open("binders", &[]);
        xml.open(
            "cpnbinder",
            &[
                ("id", &self.ids.fresh()),
                ("x", "250"),
                ("y", "30"),
                ("width", "1000"),
                ("height", "700"),
            ],
        );
        xml.open("sheets", &[]);
        xml.open(
            "cpnsheet",
            &[
                ("id", &self.ids.fresh()),
                ("panx", "-400.000000"),
                ("pany", "0.000000"),
                ("zoom", "1.000000"),
                ("instance", instance),
            ],
        );
        // One for the sheet and one for the binder; each is last in its parent and grandparent.
        for _ in 0..2 {
            xml.open("zorder", &[]);
            xml.empty("position", &[("value", "0")]);
            (0..3).for_each(|_| xml.close());
        }
        xml.empty("monitorblock", &[("name", "Monitors")]);
    }
}
