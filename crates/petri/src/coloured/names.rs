//! The unique names under which nodes are reported, and the places that `--mark` means.

use crate::description::{ColouredNet, ml_name};
use crate::names::{NameContext, NodeName, list, resolve, unknown};
use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use std::collections::{BTreeMap, BTreeSet};

const UNNAMED: &str = "unnamed";

pub(super) struct PageNames {
    /// This is `None` for the page whose nodes keep their names as they stand.
    page: Option<String>,
    pub places: Vec<String>,
    pub transitions: Vec<String>,
    pub is_place_named: Vec<bool>,
}

/// The name of a node in one instance of its page. Names sort as in CPN Tools' report.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ReportName<'a> {
    /// A node on no named page has its position in the file, and its name.
    Bare(usize, &'a str),
    /// The parts are the page, the node and the instance.
    OnPage(&'a str, &'a str, String),
}

impl PageNames {
    pub fn of(net: &ColouredNet, warnings: &mut Vec<Diagnostic>) -> Vec<Self> {
        let texts = net.pages.iter().filter_map(|page| page.name.as_ref());
        let mut page_names = distinct("page", texts, ml_name, warnings).into_iter();
        let names = net.pages.iter().map(|page| {
            let spell = if page.name.is_some() {
                ml_name
            } else {
                str::to_owned
            };
            let places = page.places.iter().map(|place| &place.name);
            let transitions = page.transitions.iter().map(|transition| &transition.name);
            Self {
                page: page.name.as_ref().and_then(|_| page_names.next()),
                is_place_named: places
                    .clone()
                    .map(|t| !spell(t.as_str()).is_empty())
                    .collect(),
                places: distinct("place", places, spell, warnings),
                transitions: distinct("transition", transitions, spell, warnings),
            }
        });
        names.collect()
    }

    pub fn name<'a>(&'a self, nodes: &'a [String], node: usize, instance: usize) -> ReportName<'a> {
        match &self.page {
            Some(page) => ReportName::OnPage(page, &nodes[node], instance.to_string()),
            None => ReportName::Bare(node, &nodes[node]),
        }
    }
}

impl ReportName<'_> {
    pub fn full(&self) -> String {
        match self {
            Self::Bare(_, node) => (*node).to_owned(),
            Self::OnPage(page, node, instance) => format!("{page}'{node} {instance}"),
        }
    }

    fn page_and_node(&self) -> Option<(&str, &str)> {
        match self {
            Self::Bare(..) => None,
            Self::OnPage(page, node, _) => Some((page, node)),
        }
    }
}

/// Appends `_2`, `_3` and so on to each name that an earlier one has.
pub(super) fn made_unique(names: &[String]) -> Vec<String> {
    let taken: FxHashSet<&str> = names.iter().map(String::as_str).collect();
    let mut last_suffixes: FxHashMap<&str, usize> = FxHashMap::default();
    let unique = names.iter().map(|name| {
        let suffix = last_suffixes.entry(name).or_default();
        loop {
            *suffix += 1;
            if *suffix == 1 {
                return name.clone();
            }
            let suffixed = format!("{name}_{suffix}");
            if !taken.contains(&*suffixed) {
                return suffixed;
            }
        }
    });
    unique.collect()
}

/// Works like [`made_unique`], in place.
pub(super) fn make_unique<'a>(names: impl Iterator<Item = &'a mut String>) {
    let mut names = Vec::from_iter(names);
    let taken = Vec::from_iter(names.iter_mut().map(|name| std::mem::take(*name)));
    for (name, unique) in names.into_iter().zip(made_unique(&taken)) {
        *name = unique;
    }
}

fn distinct<'a>(
    what: &str,
    texts: impl Iterator<Item = &'a Text> + Clone,
    spell: fn(&str) -> String,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<String> {
    let mut wanted = Vec::from_iter(texts.clone().map(|text| spell(text.as_str())));
    for name in wanted.iter_mut().filter(|name| name.is_empty()) {
        *name = UNNAMED.into();
    }
    let given = made_unique(&wanted);
    for ((text, wanted), given) in texts.zip(&wanted).zip(&given) {
        if wanted != given && wanted != UNNAMED {
            let message = format!("another {what} is named {wanted}, so this one is {given}");
            warnings.push(text.error(ErrorKind::Type, message));
        }
    }
    given
}

/// Returns the places that `flag wanted` means, given each drawn place's name and the net's place.
pub(super) fn marked_places(
    flag: &str,
    wanted: &str,
    nodes: &[(ReportName, usize)],
) -> Result<BTreeSet<usize>, Diagnostic> {
    let full_names = Vec::from_iter(nodes.iter().map(|(name, _)| name.full()));
    let nodes = (nodes.iter().zip(&full_names))
        .map(|((name, place), full)| NodeName::new(full, name.page_and_node(), *place));
    let nodes = Vec::from_iter(nodes);
    let mut meanings: BTreeMap<&str, BTreeSet<usize>> = BTreeMap::new();
    for node in resolve(&nodes, wanted, NameContext::Argument) {
        let places = meanings.entry(node.without_instance).or_default();
        places.insert(node.number);
    }
    let Some(first) = meanings.values().next() else {
        let known = nodes.iter().map(|node| node.without_instance);
        return Err(unknown(flag, wanted, "place", known));
    };
    // A port and its socket often share a name, and mean the same place.
    if meanings.values().all(|places| places == first) {
        return Ok(first.clone());
    }
    let help = format!(
        "name one of {}",
        list(&Vec::from_iter(meanings.into_keys()))
    );
    Err(Diagnostic::of_flag(flag, wanted, "several places have this name").with_help(help))
}
