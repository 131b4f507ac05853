//! Finds the places and transitions that a user means by `Page'Name 1`, `Page'Name` or `Name`.

use statefleet_diagnostics::Diagnostic;
use statefleet_model::page_and_node;

const MOST_LISTED: usize = 12;

/// The three forms of a node's name. They are all the same for a node that is on no page.
#[derive(Clone, Copy)]
pub(crate) struct NodeName<'a> {
    pub full: &'a str,
    pub without_instance: &'a str,
    pub without_page: &'a str,
    /// This is the number of the place or transition in the flat net.
    pub number: usize,
}

/// Where a name is written, which decides what a space in it means.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NameContext {
    /// A flag or a label rule names a node as it is drawn, so a space stands for an underscore.
    Argument,
    /// A predicate uses identifiers, so a space comes before an instance number, as in `Name 1`.
    /// Everything up to any prime may be left out.
    Predicate,
}

impl<'a> NodeName<'a> {
    /// Splits a full name, taking the page to end at the first prime.
    pub fn parse(full: &'a str, number: usize) -> Self {
        Self::new(full, page_and_node(full), number)
    }

    /// `parts` are the page and the node with which `full` starts, if it has a page.
    pub fn new(full: &'a str, parts: Option<(&str, &'a str)>, number: usize) -> Self {
        Self {
            full,
            without_instance: parts
                .map_or(full, |(page, node)| &full[..page.len() + 1 + node.len()]),
            without_page: parts.map_or(full, |(_, node)| node),
            number,
        }
    }

    /// Numbers the names in their order.
    pub fn parse_all(names: &'a [String]) -> Vec<Self> {
        let numbered = names.iter().zip(0..);
        Vec::from_iter(numbered.map(|(full, number)| Self::parse(full, number)))
    }

    fn ends_with(&self, wanted: &str) -> bool {
        let own = match wanted.contains(' ') {
            true => self.full,
            false => self.without_instance,
        };
        let page = own.strip_suffix(wanted);
        self.without_instance != self.full && page.is_some_and(|page| page.ends_with('\''))
    }
}

/// Returns the nodes whose full name is `wanted`. Failing that it tries the names without their
/// instance, and then without their page. The caller decides whether several nodes are an error.
pub(crate) fn resolve<'a>(
    nodes: &[NodeName<'a>],
    wanted: &str,
    context: NameContext,
) -> Vec<NodeName<'a>> {
    let spelt = match context {
        NameContext::Argument => join_words(wanted),
        NameContext::Predicate => wanted.to_owned(),
    };
    let forms: [&dyn Fn(&NodeName) -> bool; 3] = [
        &|node| node.full == wanted,
        &|node| node.without_instance == spelt,
        &|node| match context {
            NameContext::Argument => node.without_page == spelt,
            NameContext::Predicate => node.ends_with(wanted),
        },
    ];
    let mut matching = forms
        .iter()
        .map(|fits| Vec::from_iter(nodes.iter().copied().filter(fits)));
    matching.find(|found| !found.is_empty()).unwrap_or_default()
}

/// CPN Tools' reports have one underscore for a run of white space, however long.
pub(crate) fn join_words(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join("_")
}

/// Reports that the model has no `what`, such as a place, with the `name` that `flag` gives.
pub(crate) fn unknown<'a>(
    flag: &str,
    name: &str,
    what: &str,
    known: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let problem = format!("the model has no {what} `{name}`");
    Diagnostic::of_flag(flag, name, problem).with_help(suggestion(name, what, known))
}

/// Suggests a similar name for one that the model lacks, or else lists the names that it has.
pub(crate) fn suggestion<'a>(
    name: &str,
    what: &str,
    known: impl Iterator<Item = &'a str>,
) -> String {
    let mut known: Vec<&str> = known.collect();
    known.sort_unstable();
    known.dedup();
    if known.is_empty() {
        return format!("the model has no {what}s");
    }
    let aliases = known.iter().flat_map(|&full| {
        let node = full.split_once('\'').map_or(full, |(_, node)| node);
        [(full, full), (node, full)]
    });
    statefleet_diagnostics::spelling::suggestion_by_alias(name, aliases)
        .unwrap_or_else(|| format!("its {what}s are {}", list(&known)))
}

pub(crate) fn list(names: &[&str]) -> String {
    match names.split_at_checked(MOST_LISTED) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

#[cfg(test)]
mod tests {
    use super::NameContext::{Argument, Predicate};
    use super::*;

    #[test]
    fn the_fullest_form_of_a_name_wins() {
        let names = ["A'P 1", "A'P 2", "B'P 1", "B'P_1 1", "B'Q'R 1", "B'P"].map(String::from);
        for (wanted, context, numbers) in [
            ("A'P 2", Argument, &[1][..]),
            ("A'P", Predicate, &[0, 1]),
            ("B'P", Argument, &[5]),
            ("P", Argument, &[0, 1, 2]),
            ("P 1", Argument, &[3]),
            ("P 1", Predicate, &[0, 2]),
            ("R", Argument, &[]),
            ("R", Predicate, &[4]),
        ] {
            let found = resolve(&NodeName::parse_all(&names), wanted, context);
            let found = Vec::from_iter(found.iter().map(|node| node.number));
            assert_eq!(found, numbers, "{wanted}");
        }
    }
}
