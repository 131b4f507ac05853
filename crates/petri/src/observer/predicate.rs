//! Compiles a predicate, with a CPN variable for each place and transition that it names.

use super::mentions::{Form, Mention, meant, mentions};
use crate::coloured::{diagnostic, register};
use crate::description::without_instance;
use crate::overrides::{list, suggestion};
use crate::tokens::{Semantics, Tokens};
use statefleet_cpnml::{self as ml, ColourSet, Expr, Program, Source, TimeKind, Variable};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet, Text};

const DEAD: &str = "deadlock";

#[derive(Clone)]
pub(super) enum Input {
    Multiset(usize),
    /// The number of tokens on a place without colours.
    Count(usize),
    Enabled(Vec<u32>),
    Dead,
}

pub(super) struct Predicate {
    pub text: Text,
    pub expr: Expr,
    pub inputs: Vec<(Variable, Input)>,
}

pub(super) struct Compiler<'a> {
    tokens: &'a Tokens,
    places: Vec<(&'a str, usize)>,
    transitions: Vec<(&'a str, usize)>,
    pub program: Program,
    pub sources: Vec<Text>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

impl Predicate {
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().filter_map(|(_, input)| match input {
            Input::Multiset(place) | Input::Count(place) => Some(*place),
            Input::Enabled(_) | Input::Dead => None,
        })
    }
}

fn numbered(names: &[String]) -> Vec<(&str, usize)> {
    names.iter().map(String::as_str).zip(0..).collect()
}

fn error_at(text: &Text, mention: &Mention, message: String) -> Diagnostic {
    Diagnostic::new(ErrorKind::Type, message).at(text.position(mention.range.clone()))
}

/// A multiset is a list, so `=` tells ``1`1 ++ 1`2`` from ``1`2 ++ 1`1``.
fn order_warning(text: &Text, mention: &Mention) -> Option<Diagnostic> {
    let (before, after) = (
        &text.as_str()[..mention.range.start],
        &text.as_str()[mention.range.end..],
    );
    let operator = |side: &mut dyn Iterator<Item = char>| {
        String::from_iter(
            side.skip_while(|c| c.is_whitespace())
                .take_while(|&c| "<>=".contains(c)),
        )
    };
    let is_compared = matches!(&*operator(&mut after.chars()), "=" | "<>") && after.contains("++")
        || matches!(&*operator(&mut before.chars().rev()), "=" | "><") && before.contains("++");
    let message = "`=` and `<>` compare multisets as lists, so the order of tokens counts";
    is_compared.then(|| error_at(text, mention, message.into()).with_help("use `==` or `<><>`"))
}

impl<'a> Compiler<'a> {
    pub fn new(tokens: &'a Tokens, declarations: &[Snippet]) -> Self {
        let outline = tokens.backend.outline();
        let (mut program, mut sources, places) = match &tokens.semantics {
            Semantics::Plain(_) => (
                Program::new(TimeKind::Integer),
                Vec::new(),
                numbered(&outline.places),
            ),
            Semantics::Coloured(net) => {
                let places = net.reported.iter().chain(&net.ports);
                let places = places.map(|(name, place)| (name.as_str(), *place));
                (net.program.child(), net.sources.clone(), places.collect())
            }
        };
        let mut errors = Vec::new();
        for declaration in declarations {
            let text = Text::of_snippet(declaration);
            let mut refuse = |_: &str| Err("a property file cannot use other files".to_owned());
            let hidden = program.declare(register(&mut sources, &text), &mut refuse);
            // Every predicate sees every declaration, so this could change what another requirement means.
            errors.extend(hidden.iter().filter(|name| *name != "it").map(|name| {
                let message = format!(
                    "`{name}` is defined already, by the model, a property file or the library"
                );
                text.error(ErrorKind::Type, message)
                    .with_help("choose another name; --set changes a parameter")
            }));
        }
        errors.extend(
            program
                .errors()
                .iter()
                .map(|error| diagnostic(&sources, error)),
        );
        Self {
            tokens,
            places,
            transitions: numbered(&outline.transitions),
            errors,
            program,
            sources,
            warnings: Vec::new(),
        }
    }

    /// None after an error.
    pub fn compile(&mut self, snippet: &Snippet) -> Option<Predicate> {
        let compiled = self.try_compile(Text::of_snippet(snippet));
        let keep = |error| {
            self.errors
                .extend((!self.errors.contains(&error)).then_some(error))
        };
        compiled.map_err(keep).ok()
    }

    fn try_compile(&mut self, text: Text) -> Result<Predicate, Diagnostic> {
        let id = register(&mut self.sources, &text).id;
        let mentions = mentions(text.as_str());
        let (mut code, mut named) = (text.as_str().to_owned(), Vec::<(String, Input)>::new());
        for mention in &mentions {
            let Some(input) = self.resolve(&text, mention)? else {
                continue;
            };
            let mut name = mention.name.clone();
            if mention.form != Form::Bare {
                // An identifier of the same length, so that positions in errors stay right.
                name = format!(
                    "{:_<1$}",
                    format!("M'{:x}", named.len()),
                    mention.range.len()
                );
                code.replace_range(mention.range.clone(), &name);
            }
            if let Input::Multiset(_) = input {
                self.warnings.extend(order_warning(&text, mention));
            }
            if named.iter().all(|(other, _)| *other != name) {
                named.push((name, input));
            }
        }

        let source = Source { id, text: &code };
        let as_numbers = named.iter().map(|(name, input)| match *input {
            Input::Multiset(place) if self.tokens.set(place).is_unit() => {
                (name.clone(), Input::Count(place))
            }
            _ => (name.clone(), input.clone()),
        });
        // As with arcs in CPN Tools, the types decide whether black tokens are a multiset or a number.
        let typed = self.typed(source, &named).or_else(|as_multisets| {
            let as_numbers = self.typed(source, &Vec::from_iter(as_numbers));
            as_numbers.map_err(
                |as_numbers| match as_numbers.span.start > as_multisets.span.start {
                    true => as_numbers,
                    false => as_multisets,
                },
            )
        });
        let (expr, inputs) = typed.map_err(|error| self.explain(&text, id, &mentions, &error))?;

        let is_input = |variable: &&Variable| inputs.iter().any(|(input, _)| input == *variable);
        if let Some(stray) = expr.variables().iter().find(|variable| !is_input(variable)) {
            let message = format!(
                "`{}` is a variable of transitions, and has no value in a marking",
                stray.name()
            );
            return Err(text.error(ErrorKind::Type, message));
        }
        Ok(Predicate { text, expr, inputs })
    }

    /// The expression, and those of `named` that it uses.
    fn typed(
        &self,
        source: Source,
        named: &[(String, Input)],
    ) -> Result<(Expr, Vec<(Variable, Input)>), ml::Error> {
        let mut program = self.program.child();
        let mut inputs = Vec::from_iter(named.iter().map(|(name, input)| {
            let set = match input {
                Input::Multiset(place) => self.tokens.set(*place).lists(),
                Input::Count(_) => ColourSet::int(),
                Input::Enabled(_) | Input::Dead => ColourSet::bool(),
            };
            (program.variable(name, set), input.clone())
        }));
        let expr = program.boolean(source)?;
        inputs.retain(|(variable, _)| expr.variables().contains(variable));
        Ok((expr, inputs))
    }

    /// None for an identifier that is left to CPN ML.
    fn resolve(&mut self, text: &Text, mention: &Mention) -> Result<Option<Input>, Diagnostic> {
        let name = mention.name.as_str();
        match mention.form {
            Form::Mark => self
                .place(text, mention)
                .map(|place| Some(Input::Multiset(place))),
            Form::Enabled => {
                let (transitions, mut names) = meant(name, &self.transitions);
                names.dedup_by_key(|full| without_instance(full));
                self.require_one(text, mention, "transition", &names, &self.transitions)?;
                Ok(Some(Input::Enabled(
                    transitions.iter().map(|&t| t as u32).collect(),
                )))
            }
            Form::Bare => {
                let (places, _) = meant(name, &self.places);
                if !self.program.defines(name) {
                    return Ok(match Vec::from_iter(places)[..] {
                        [] if name == DEAD => Some(Input::Dead),
                        [place] => Some(Input::Multiset(place)),
                        _ => None,
                    });
                }
                if !places.is_empty() && !text.as_str().contains(&format!("Mark.{name}")) {
                    let message =
                        format!("`{name}` is taken as CPN ML's, though a place has that name too");
                    let help = format!("write Mark.{name} for the place");
                    self.warnings
                        .push(error_at(text, mention, message).with_help(help));
                }
                Ok(None)
            }
        }
    }

    fn place(&self, text: &Text, mention: &Mention) -> Result<usize, Diagnostic> {
        let (places, mut names) = meant(&mention.name, &self.places);
        // A port and its socket, or the members of a fusion set, are one place.
        if places.len() == 1 {
            names.truncate(1);
        }
        self.require_one(text, mention, "place", &names, &self.places)?;
        Ok(places.into_iter().next().unwrap_or_default())
    }

    fn require_one(
        &self,
        text: &Text,
        mention: &Mention,
        what: &str,
        meant: &[&str],
        known: &[(&str, usize)],
    ) -> Result<(), Diagnostic> {
        let (name, prefix) = (
            &mention.name,
            if what == "place" { "Mark" } else { "Enabled" },
        );
        let (message, help) = match meant {
            [_] => return Ok(()),
            [] => (
                format!("the model has no {what} `{name}`"),
                suggestion(
                    name,
                    what,
                    known.iter().map(|(full, _)| without_instance(full)),
                ),
            ),
            [first, ..] => (
                format!("several {what}s are named `{name}`: {}", list(meant)),
                format!("name one, as in {prefix}.{first}"),
            ),
        };
        Err(error_at(text, mention, message).with_help(help))
    }

    /// An unknown name is more likely a place than anything of CPN ML's.
    fn explain(&self, text: &Text, id: u32, mentions: &[Mention], error: &ml::Error) -> Diagnostic {
        let span = error.span.start as usize..error.span.end as usize;
        let unknown = mentions.iter().find(|mention| {
            let is_there = error.span.source == id && mention.range == span;
            is_there
                && error.kind == ml::ErrorKind::Type
                && mention.name != DEAD
                && !self.program.defines(&mention.name)
        });
        let of_place = unknown
            .filter(|mention| mention.form == Form::Bare && error.message.contains(&mention.name));
        match of_place.and_then(|mention| self.place(text, mention).err()) {
            Some(better) if error.help.is_none() || better.message.starts_with("several") => better,
            _ => diagnostic(&self.sources, error),
        }
    }
}
