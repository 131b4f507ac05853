//! The instances of pages, numbered as CPN Tools numbers them.

use crate::description::{ColouredNet, Page, Substitution, ml_name};
use statefleet_diagnostics::{Diagnostic, ErrorKind};

const MOST_INSTANCES: usize = 100_000;
/// This limits the places, transitions and arcs of all instances together.
const MOST_ELEMENTS: usize = 5_000_000;

pub(super) struct Instance<'a> {
    pub page: usize,
    /// Instances are counted from 1.
    pub number: usize,
    /// This is an earlier instance, and its substitution transition that this one stands for.
    pub parent: Option<(usize, &'a Substitution)>,
}

pub(super) fn instances(net: &ColouredNet) -> Result<Vec<Instance<'_>>, Diagnostic> {
    let order = parents_first(net)?;
    let mut tops = vec![0_usize; net.pages.len()];
    net.top_pages.iter().for_each(|&page| tops[page] += 1);
    check_size(net, &order, tops.clone())?;

    // Substitutions take their subpage's numbers in the order of their names.
    let mut users = vec![Vec::new(); net.pages.len()];
    for (parent, page) in net.pages.iter().enumerate() {
        for substitution in &page.substitutions {
            users[substitution.page].push((parent, substitution));
        }
    }
    let mut instances = Vec::new();
    let mut ranges = vec![0..0; net.pages.len()];
    for page in order {
        users[page].sort_by_cached_key(|(_, substitution)| ml_name(substitution.name.as_str()));
        let below = users[page].iter().flat_map(|&(parent, substitution)| {
            (ranges[parent].clone()).map(move |instance| Some((instance, substitution)))
        });
        let parents = std::iter::repeat_n(None, tops[page]).chain(below);
        let start = instances.len();
        instances.extend(parents.zip(1..).map(|(parent, number)| Instance {
            page,
            number,
            parent,
        }));
        ranges[page] = start..instances.len();
    }
    Ok(instances)
}

fn parents_first(net: &ColouredNet) -> Result<Vec<usize>, Diagnostic> {
    let mut waiting = vec![0_usize; net.pages.len()];
    for substitution in net.pages.iter().flat_map(|page| &page.substitutions) {
        waiting[substitution.page] += 1;
    }
    let mut order: Vec<usize> = (0..waiting.len()).filter(|&p| waiting[p] == 0).collect();
    let mut next = 0;
    while let Some(&page) = order.get(next) {
        for substitution in &net.pages[page].substitutions {
            waiting[substitution.page] -= 1;
            if waiting[substitution.page] == 0 {
                order.push(substitution.page);
            }
        }
        next += 1;
    }

    // Each page that is left has a user that is left, so going from user to user ends in a cycle.
    let mut users = vec![None; net.pages.len()];
    for (parent, page) in (net.pages.iter().enumerate()).filter(|(p, _)| waiting[*p] > 0) {
        (page.substitutions.iter()).for_each(|s| users[s.page] = Some((parent, s)));
    }
    let first = users.iter().copied().flatten().next();
    let mut climb = std::iter::successors(first, |(parent, _)| users[*parent]);
    match climb.nth(net.pages.len()) {
        None => Ok(order),
        Some((_, substitution)) => {
            let page = net.pages[substitution.page].name.as_ref();
            let name = page.map_or("", |name| name.as_str());
            let message = format!("page {name} contains itself, so it has no end of instances");
            Err(substitution.name.error(ErrorKind::Type, message))
        }
    }
}

fn check_size(
    net: &ColouredNet,
    order: &[usize],
    mut counts: Vec<usize>,
) -> Result<(), Diagnostic> {
    let size = |page: &Page| {
        let arcs: usize = page.transitions.iter().map(|t| t.arcs.len()).sum();
        page.places.len() + page.transitions.len() + arcs
    };
    let (mut instances, mut elements) = (0_usize, 0_usize);
    for &index in order {
        let page = &net.pages[index];
        instances = instances.saturating_add(counts[index]);
        elements = elements.saturating_add(counts[index].saturating_mul(size(page)));
        if instances > MOST_INSTANCES || elements > MOST_ELEMENTS {
            let message = format!(
                "the net has more than {MOST_INSTANCES} page instances, \
                 or more than {MOST_ELEMENTS} places, transitions and arcs in them"
            );
            return Err(match &page.name {
                Some(name) => name.error(ErrorKind::Limit, message),
                None => Diagnostic::new(ErrorKind::Limit, message),
            });
        }
        for substitution in &page.substitutions {
            counts[substitution.page] = counts[substitution.page].saturating_add(counts[index]);
        }
    }
    Ok(())
}
