//! Compiles a predicate, with a CPN variable for each place and transition that it names.

use super::references::{Reference, ReferenceKind, references};
use crate::coloured::{diagnostic, register};
use crate::flat::NetKind;
use crate::names::{NameContext, NodeName, list, resolve, suggestion};
use crate::packed::PackedNet;
use rustc_hash::FxHashSet;
use statefleet_cpnml::{self as ml, ColourSet, Expr, Program, Source, TimeKind, Variable};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet, Text};

const DEAD: &str = "deadlock";
/// Further errors or warnings would tell a reader nothing new.
const MOST_MESSAGES: usize = 100;

#[derive(Clone)]
pub(super) enum PredicateInput {
    Multiset(usize),
    /// The input is the number of tokens on a place without colours.
    Count(usize),
    Enabled(Vec<u32>),
    Dead,
}

pub(super) struct Predicate {
    pub text: Text,
    pub expr: Expr,
    /// These are the operands of its outermost `andalso`, if the compiler splits predicates.
    pub conjuncts: Vec<Expr>,
    pub inputs: Vec<(Variable, PredicateInput)>,
}

pub(super) struct PredicateCompiler<'a> {
    packed: &'a PackedNet,
    places: Vec<NodeName<'a>>,
    transitions: Vec<NodeName<'a>>,
    /// These declared names would read a place, which only a predicate itself can.
    users_of_mark: FxHashSet<String>,
    pub splits: bool,
    pub program: Program,
    pub sources: Vec<Text>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

impl Predicate {
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().filter_map(|(_, input)| match input {
            PredicateInput::Multiset(place) | PredicateInput::Count(place) => Some(*place),
            PredicateInput::Enabled(_) | PredicateInput::Dead => None,
        })
    }
}

/// Returns the number of the one node that was `found`, or reports that there are none or several.
fn only_node(
    text: &Text,
    reference: &Reference,
    found: &[NodeName],
    known: &[NodeName],
) -> Result<usize, Diagnostic> {
    let (what, prefix) = match reference.kind {
        ReferenceKind::Enabled => ("transition", "Enabled"),
        ReferenceKind::Mark | ReferenceKind::Bare => ("place", "Mark"),
    };
    let (name, known) = (&reference.name, known.iter().map(|n| n.without_instance));
    let (message, help) = match found {
        [node] => return Ok(node.number),
        [] => (
            format!("the model has no {what} `{name}`"),
            suggestion(name, what, known),
        ),
        [first, ..] => {
            let names = list(&Vec::from_iter(found.iter().map(|node| node.full)));
            let help = format!("name one, as in {prefix}.{}", first.full);
            (format!("several {what}s are named `{name}`: {names}"), help)
        }
    };
    Err(error_at(text, reference, message).with_help(help))
}

fn error_at(text: &Text, reference: &Reference, message: String) -> Diagnostic {
    Diagnostic::new(ErrorKind::Type, message).at(text.position(reference.range.clone()))
}

/// A multiset is a list, so `=` tells ``1`1 ++ 1`2`` from ``1`2 ++ 1`1``.
/// `sums` are the offsets of the first and the last `++`.
fn order_warning(text: &Text, reference: &Reference, sums: (usize, usize)) -> Option<Diagnostic> {
    let before = &text.as_str()[..reference.range.start];
    let after = &text.as_str()[reference.range.end..];
    let operator = |side: &mut dyn Iterator<Item = char>| {
        let symbols = side.skip_while(|c| c.is_whitespace());
        String::from_iter(symbols.take_while(|&c| "<>=".contains(c)))
    };
    let is_compared = matches!(&*operator(&mut after.chars()), "=" | "<>")
        && sums.1 >= reference.range.end
        || matches!(&*operator(&mut before.chars().rev()), "=" | "><")
            && sums.0 < reference.range.start;
    let message = "`=` and `<>` compare multisets as lists, so the order of tokens counts";
    is_compared.then(|| error_at(text, reference, message.into()).with_help("use `==` or `<><>`"))
}

impl<'a> PredicateCompiler<'a> {
    pub fn new(packed: &'a PackedNet, declarations: &[Snippet]) -> Self {
        let outline = &packed.outline;
        let (mut program, mut sources, places) = match &packed.net.kind {
            NetKind::Plain(_) => (
                Program::new(TimeKind::Integer),
                Vec::new(),
                NodeName::parse_all(&outline.places),
            ),
            NetKind::Coloured(net) => {
                let places = net.reported.iter().chain(&net.ports);
                let places = places.map(|(name, place)| NodeName::parse(name, *place));
                (net.program.child(), net.sources.clone(), places.collect())
            }
        };
        let mut errors = Vec::new();
        for declaration in declarations {
            let text = Text::of_snippet(declaration);
            let mut refuse = |_: &str| Err("a property file cannot use other files".to_owned());
            let hidden = program.declare(register(&mut sources, &text), &mut refuse);
            // Every predicate sees every declaration, so this could change what another requirement
            // means.
            errors.extend(hidden.iter().filter(|name| *name != "it").map(|name| {
                let message = format!(
                    "`{name}` is defined already, by the model, a property file or the library"
                );
                text.error(ErrorKind::Type, message)
                    .with_help("choose another name; --set changes a parameter")
            }));
        }
        errors.extend(program.errors().iter().map(|e| diagnostic(&sources, e)));
        let mut users_of_mark = FxHashSet::default();
        let of_model = packed.net.coloured().map(|net| &net.program);
        for declarations in of_model.into_iter().chain([&program]) {
            declarations.add_users_of_mark(&mut users_of_mark);
        }
        Self {
            packed,
            splits: false,
            users_of_mark,
            places,
            transitions: NodeName::parse_all(&outline.transitions),
            errors,
            program,
            sources,
            warnings: Vec::new(),
        }
    }

    /// Returns `None` after an error.
    pub fn compile(&mut self, snippet: &Snippet) -> Option<Predicate> {
        let compiled = self.try_compile(Text::of_snippet(snippet));
        let keep = |error| {
            let is_new = self.errors.len() < MOST_MESSAGES && !self.errors.contains(&error);
            self.errors.extend(is_new.then_some(error));
        };
        compiled.map_err(keep).ok()
    }

    fn try_compile(&mut self, text: Text) -> Result<Predicate, Diagnostic> {
        let id = register(&mut self.sources, &text).id;
        let references = references(text.as_str());
        let (mut code, mut named) = (
            text.as_str().to_owned(),
            Vec::<(String, PredicateInput)>::new(),
        );
        let sums = text.as_str().find("++").zip(text.as_str().rfind("++"));
        let mut names = FxHashSet::default();
        for reference in &references {
            let Some(input) = self.resolve(&text, reference)? else {
                continue;
            };
            let mut name = reference.name.clone();
            if reference.kind != ReferenceKind::Bare {
                // An identifier of the same length, so that positions in errors stay right.
                let (stem, length) = (format!("M'{:x}", named.len()), reference.range.len());
                name = format!("{stem:_<length$}");
                code.replace_range(reference.range.clone(), &name);
            }
            if let (PredicateInput::Multiset(_), Some(sums)) = (&input, sums)
                && self.warnings.len() < MOST_MESSAGES
            {
                self.warnings.extend(order_warning(&text, reference, sums));
            }
            if names.insert(name.clone()) {
                named.push((name, input));
            }
        }

        let source = Source { id, text: &code };
        let as_numbers = named.iter().map(|(name, input)| match *input {
            PredicateInput::Multiset(place) if self.packed.net.colour_set(place).is_unit() => {
                (name.clone(), PredicateInput::Count(place))
            }
            _ => (name.clone(), input.clone()),
        });
        // As with arcs in CPN Tools, the types decide whether black tokens are a multiset or a
        // number.
        let typed = self.typed(&text, source, &named).or_else(|as_multisets| {
            let as_numbers = self.typed(&text, source, &Vec::from_iter(as_numbers));
            // The error that comes later in the text is from the reading that fits better.
            as_numbers.map_err(|error| std::cmp::max_by_key(error, as_multisets, |e| e.span.start))
        });
        let predicate = typed.map_err(|error| self.explain(&text, id, &references, &error))?;
        let Predicate { expr, inputs, .. } = &predicate;

        let given = FxHashSet::from_iter(inputs.iter().map(|(input, _)| input.name()));
        let is_input = |variable: &&Variable| given.contains(variable.name());
        if let Some(stray) = expr.variables().iter().find(|variable| !is_input(variable)) {
            let message = format!(
                "`{}` is a variable of transitions, and has no value in a marking",
                stray.name()
            );
            return Err(text.error(ErrorKind::Type, message));
        }
        Ok(predicate)
    }

    /// Returns the predicate, with those of `named` that it uses as its inputs.
    fn typed(
        &self,
        text: &Text,
        source: Source,
        named: &[(String, PredicateInput)],
    ) -> Result<Predicate, ml::Error> {
        let mut program = self.program.child();
        let mut inputs = Vec::from_iter(named.iter().map(|(name, input)| {
            let set = match input {
                PredicateInput::Multiset(place) => self.packed.net.colour_set(*place).lists(),
                PredicateInput::Count(_) => ColourSet::int(),
                PredicateInput::Enabled(_) | PredicateInput::Dead => ColourSet::bool(),
            };
            (program.variable(name, set), input.clone())
        }));
        let expr = program.boolean(source)?;
        let used = FxHashSet::from_iter(expr.variables().iter().map(Variable::name));
        inputs.retain(|(variable, _)| used.contains(variable.name()));
        let conjuncts = self.splits.then(|| program.guard(source)).transpose()?;
        Ok(Predicate {
            text: text.clone(),
            conjuncts: Vec::from_iter(conjuncts.into_iter().flatten().map(|own| own.test)),
            expr,
            inputs,
        })
    }

    /// Returns `None` for an identifier that is left to CPN ML.
    fn resolve(
        &mut self,
        text: &Text,
        reference: &Reference,
    ) -> Result<Option<PredicateInput>, Diagnostic> {
        let name = reference.name.as_str();
        match reference.kind {
            ReferenceKind::Mark => {
                let place = only_node(text, reference, &self.places_named(name), &self.places)?;
                Ok(Some(PredicateInput::Multiset(place)))
            }
            ReferenceKind::Enabled => {
                let found = resolve(&self.transitions, name, NameContext::Predicate);
                let mut distinct = found.clone();
                distinct.dedup_by_key(|node| node.without_instance);
                only_node(text, reference, &distinct, &self.transitions)?;
                let transitions = found.iter().map(|node| node.number as u32);
                Ok(Some(PredicateInput::Enabled(transitions.collect())))
            }
            ReferenceKind::Bare => {
                let places = self.places_named(name);
                if !self.program.defines(name) {
                    return Ok(match places[..] {
                        [] if name == DEAD => Some(PredicateInput::Dead),
                        [place] => Some(PredicateInput::Multiset(place.number)),
                        _ => None,
                    });
                }
                if self.users_of_mark.contains(name) {
                    let message =
                        format!("`{name}` uses `Mark`, but a declaration cannot see places");
                    let error = Diagnostic {
                        kind: ErrorKind::Unsupported,
                        ..error_at(text, reference, message)
                    };
                    return Err(error.with_help(
                        "give the function the place as an argument, in the requirement itself",
                    ));
                }
                if !places.is_empty()
                    && self.warnings.len() < MOST_MESSAGES
                    && !text.as_str().contains(&format!("Mark.{name}"))
                {
                    let message =
                        format!("`{name}` is taken as CPN ML's, though a place has that name too");
                    let help = format!("write Mark.{name} for the place");
                    self.warnings
                        .push(error_at(text, reference, message).with_help(help));
                }
                Ok(None)
            }
        }
    }

    /// A port and its socket, or the members of a fusion set, count as one place.
    fn places_named(&self, name: &str) -> Vec<NodeName<'a>> {
        let mut found = resolve(&self.places, name, NameContext::Predicate);
        if found.iter().all(|node| node.number == found[0].number) {
            found.truncate(1);
        }
        found
    }

    /// Reports an undeclared name as an unknown or ambiguous place, unless CPN ML has a better
    /// guess.
    fn explain(
        &self,
        text: &Text,
        id: u32,
        references: &[Reference],
        error: &ml::Error,
    ) -> Diagnostic {
        let span = error.span.start as usize..error.span.end as usize;
        let is_at_error =
            |reference: &&Reference| error.span.source == id && reference.range == span;
        if let Some(reference) = references.iter().find(is_at_error)
            && error.is_undeclared_name
            && reference.kind == ReferenceKind::Bare
            && reference.name != DEAD
            && !self.program.defines(&reference.name)
            && let places = self.places_named(&reference.name)
            && (error.help.is_none() || places.len() > 1)
            && let Err(about_place) = only_node(text, reference, &places, &self.places)
        {
            return about_place;
        }
        diagnostic(&self.sources, error)
    }
}
