//! Looks up the names of places, modules and fusion sets in a parsed `.cnet` file.

use super::parse::{Instance, Module, SyntaxTree};
use crate::errors::Errors;
use crate::nets::add_arc;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_petri::description::{ColouredNet, Page, Substitution};
use std::collections::{HashMap, HashSet};

/// The indices of things of one kind, by name.
struct NameTable<'a> {
    kind: &'static str,
    indices: HashMap<&'a str, usize>,
}

impl<'a> NameTable<'a> {
    fn new(
        kind: &'static str,
        names: impl Iterator<Item = &'a Text>,
        errors: &mut Errors,
    ) -> Result<Self, Diagnostic> {
        let mut indices = HashMap::new();
        for (index, name) in names.enumerate() {
            if *indices.entry(name.as_str()).or_insert(index) != index {
                let message = format!("there is another {kind} `{}`", name.as_str());
                errors.add(name.error(ErrorKind::Syntax, message))?;
            }
        }
        Ok(Self { kind, indices })
    }

    fn find(&self, name: &Text) -> Result<usize, Diagnostic> {
        self.indices.get(name.as_str()).copied().ok_or_else(|| {
            let message = format!("there is no {} `{}`", self.kind, name.as_str());
            let error = name.error(ErrorKind::Syntax, message);
            error.suggesting(name.as_str(), self.indices.keys())
        })
    }
}

struct Linker<'a> {
    modules: &'a [Module],
    module_names: NameTable<'a>,
    /// The places of each module, in the order of `modules`.
    place_names: Vec<NameTable<'a>>,
    fusion_sets: HashMap<&'a str, usize>,
}

pub fn link(syntax: SyntaxTree, errors: &mut Errors) -> Result<ColouredNet, Diagnostic> {
    let (mut modules, top_level) = (syntax.modules, syntax.top_level);
    let mut net = ColouredNet {
        declarations: syntax.declarations,
        real_time: syntax.real_time,
        requirements: syntax.requirements,
        ..ColouredNet::default()
    };
    if top_level.places.len() + top_level.transitions.len() + top_level.instances.len() > 0 {
        net.top_pages.push(modules.len());
        modules.push(top_level);
    } else if syntax.tops.is_empty() {
        let help = "declare places and transitions outside any module, or start from a module with `top NAME;`";
        let error = syntax.start.error(ErrorKind::Syntax, "the file has no net");
        return Err(error.with_help(help));
    }
    let names = modules.iter().filter_map(|module| module.name.as_ref());
    let module_names = NameTable::new("module", names, errors)?;
    let place_names = modules
        .iter()
        .map(|module| NameTable::new("place", module.place_names(), errors));
    let mut linker = Linker {
        modules: &modules,
        module_names,
        place_names: place_names.collect::<Result<_, _>>()?,
        fusion_sets: HashMap::new(),
    };
    NameTable::new("top module", syntax.tops.iter(), errors)?;
    for top in &syntax.tops {
        net.top_pages
            .extend(errors.keep(linker.module_names.find(top))?);
    }
    for index in 0..modules.len() {
        net.pages
            .push(linker.page(index, &mut net.fusion_sets, errors)?);
    }
    Ok(net)
}

impl Linker<'_> {
    /// Builds the page of a module, without the transitions and instances that have errors.
    fn page(
        &mut self,
        index: usize,
        fusion_sets: &mut Vec<String>,
        errors: &mut Errors,
    ) -> Result<Page, Diagnostic> {
        let module = &self.modules[index];
        let mut page = Page {
            name: module.name.clone(),
            ..Page::default()
        };
        for (place, fusion_set) in &module.places {
            let mut place = place.clone();
            place.fusion_set = fusion_set.as_ref().map(|name| {
                *self.fusion_sets.entry(name.as_str()).or_insert_with(|| {
                    fusion_sets.push(name.as_str().to_owned());
                    fusion_sets.len() - 1
                })
            });
            page.places.push(place);
        }
        NameTable::new("transition or instance", module.transition_names(), errors)?;
        for (transition, arcs) in &module.transitions {
            let mut transition = transition.clone();
            for arc in arcs {
                if let Some(place) = errors.keep(self.place_names[index].find(&arc.place))? {
                    add_arc(&mut transition, place, arc.kind, arc.inscription.clone());
                }
            }
            if transition.arcs.len() == arcs.len() {
                page.transitions.push(transition);
            }
        }
        for instance in &module.instances {
            page.substitutions
                .extend(errors.keep(self.substitution(index, instance))?);
        }
        Ok(page)
    }

    fn substitution(&self, parent: usize, instance: &Instance) -> Result<Substitution, Diagnostic> {
        let page = self.module_names.find(&instance.module)?;
        let (mut sockets, mut assigned) = (Vec::new(), HashSet::new());
        for (name, socket) in &instance.sockets {
            let error = |what| name.error(ErrorKind::Syntax, format!("`{}` {what}", name.as_str()));
            let not_a_port = || error(format!("is not a port of `{}`", instance.module.as_str()));
            let port = self.place_names[page]
                .find(name)
                .map_err(|error| Diagnostic {
                    help: error.help,
                    ..not_a_port()
                })?;
            if self.modules[page].places[port].0.port.is_none() {
                return Err(not_a_port().with_help("declare it with `port` instead of `place`"));
            }
            if !assigned.insert(port) {
                return Err(error("is assigned twice".to_owned()));
            }
            sockets.push((port, self.place_names[parent].find(socket)?));
        }
        let name = instance.name.clone();
        Ok(Substitution {
            name,
            page,
            sockets,
        })
    }
}
