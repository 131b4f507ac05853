//! The syntax of `.cnet`. Names are not looked up yet, and CPN ML is only delimited.

use super::cursor::{Parser, is_name};
use crate::errors::Errors;
use crate::names::{arc_title, display_name};
use crate::nets::new_place;
use crate::requirements::REQUIREMENT_KINDS;
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::wording::alternatives;
use statefleet_diagnostics::{Diagnostic, File, Text};
use statefleet_logic::Requirement;
use statefleet_petri::description::scan::{Kind, ML, Scanner, Token};
use statefleet_petri::description::{ArcKind, Place, Port, Transition};
use std::sync::Arc;

pub const ARC_KEYWORDS: [(&str, ArcKind); 5] = [
    ("in", ArcKind::Input),
    ("out", ArcKind::Output),
    ("read", ArcKind::Both),
    ("inhibit", ArcKind::Inhibitor),
    ("reset", ArcKind::Reset),
];
pub const PORT_KEYWORDS: [(&str, Port); 3] =
    [("in", Port::In), ("out", Port::Out), ("inout", Port::InOut)];
const DECLARATION_KEYWORDS: &[&str] = &[
    "colset",
    "var",
    "globref",
    "use",
    "val",
    "fun",
    "type",
    "datatype",
    "abstype",
    "exception",
    "local",
    "open",
    "infix",
    "infixr",
    "nonfix",
    "structure",
    "signature",
    "functor",
];
const FILE_KEYWORDS: &[&str] = &[
    "place",
    "transition",
    "instance",
    "module",
    "top",
    "time",
    "require",
    "ml",
];
const MODULE_KEYWORDS: &[&str] = &["place", "port", "transition", "instance"];
const TRANSITION_KEYWORDS: &[&str] = &[
    "in", "out", "read", "inhibit", "reset", "guard", "label", "priority", "time", "code",
];

pub struct SyntaxTree {
    /// An empty text at the start of the file, at which errors about the whole file point.
    pub start: Text,
    pub declarations: Vec<Text>,
    pub modules: Vec<Module>,
    pub top_level: Module,
    pub tops: Vec<Text>,
    pub real_time: bool,
    pub requirements: Vec<Requirement>,
}

#[derive(Default)]
pub struct Module {
    pub name: Option<Text>,
    /// Each place comes with the name of its fusion set, if it is in one.
    pub places: Vec<(Place, Option<Text>)>,
    pub transitions: Vec<(Transition, Vec<NamedArc>)>,
    pub instances: Vec<Instance>,
}

impl Module {
    pub fn place_names(&self) -> impl Iterator<Item = &Text> {
        self.places.iter().map(|(place, _)| &place.name)
    }

    /// Returns the names of the transitions and then of the instances, which share a name space.
    pub fn transition_names(&self) -> impl Iterator<Item = &Text> {
        let transitions = self.transitions.iter().map(|(node, _)| &node.name);
        transitions.chain(self.instances.iter().map(|instance| &instance.name))
    }
}

pub struct NamedArc {
    pub place: Text,
    pub kind: ArcKind,
    pub inscription: Text,
}

pub struct Instance {
    pub name: Text,
    pub module: Text,
    /// Each pair names a port of the module and the socket that it is assigned to.
    pub sockets: Vec<(Text, Text)>,
}

/// Fails with the last syntax error, after adding the earlier ones to `errors`.
pub fn parse(
    file: &Arc<File>,
    predicates: &'static Lexicon,
    errors: &mut Errors,
) -> Result<SyntaxTree, Diagnostic> {
    let mut parser = Parser {
        file,
        scanner: Scanner::new(file.content(), &ML),
        predicates,
        page: None,
        node: None,
    };
    let mut syntax = SyntaxTree {
        start: Text::slice(file, 0..0),
        declarations: Vec::new(),
        modules: Vec::new(),
        top_level: Module::default(),
        tops: Vec::new(),
        real_time: false,
        requirements: Vec::new(),
    };
    let mut last_error = None;
    loop {
        (parser.page, parser.node) = (None, None);
        parser.skip_foreign_comments();
        let keyword = parser.peek();
        let result = match keyword {
            Ok(token) if token.kind == Kind::End => return last_error.map_or(Ok(syntax), Err),
            Ok(keyword) => parser.file_statement(keyword, &mut syntax),
            Err(ref error) => Err(error.clone()),
        };
        if let Err(error) = result {
            if let Some(earlier) = last_error.replace(error) {
                errors.add(earlier)?;
            }
            parser.resume_after(
                keyword.map_or(usize::MAX, |keyword| keyword.start),
                &[FILE_KEYWORDS, DECLARATION_KEYWORDS].concat(),
            );
        }
    }
}

impl<'a> Parser<'a> {
    fn file_statement(
        &mut self,
        keyword: Token<'a>,
        syntax: &mut SyntaxTree,
    ) -> Result<(), Diagnostic> {
        if DECLARATION_KEYWORDS.contains(&keyword.text) {
            self.skip_ml(keyword, FILE_KEYWORDS)?;
            let range = keyword.start..self.scanner.offset;
            syntax.declarations.push(Text::slice(self.file, range));
            return Ok(());
        }
        self.next()?;
        match keyword.text {
            "ml" => syntax.declarations.push(self.block()?),
            "module" => syntax.modules.push(self.module()?),
            "require" => syntax.requirements.push(self.requirement(keyword)?),
            "top" => {
                syntax.tops.push(self.name("a module")?);
                self.expect(";")?;
            }
            "time" => {
                self.expect("real")?;
                self.expect(";")?;
                syntax.real_time = true;
            }
            "place" | "transition" | "instance" | ";" => {
                self.node(keyword, &mut syntax.top_level)?
            }
            "port" => return Err(self.error(keyword.fault("only a module has ports"))),
            _ => {
                let known = [FILE_KEYWORDS, &DECLARATION_KEYWORDS[..6]].concat();
                return Err(self.unknown(keyword, &known));
            }
        }
        Ok(())
    }

    fn requirement(&mut self, keyword: Token<'a>) -> Result<Requirement, Diagnostic> {
        let before = self.scanner.clone();
        let is_named = is_name(self.next()?) && self.peek().is_ok_and(|next| next.text == ":");
        self.scanner = before;
        let name = is_named.then(|| self.name("the requirement")).transpose()?;
        if is_named {
            self.expect(":")?;
        }
        let word = self.next()?;
        let keywords = Vec::from_iter(REQUIREMENT_KINDS.iter().map(|kind| kind.keyword()));
        let Some(index) = keywords.iter().position(|known| known == word.text) else {
            return Err(self.unexpected(word, &alternatives(&keywords)));
        };
        let kind = REQUIREMENT_KINDS[index];
        let statements = std::mem::replace(&mut self.scanner.lexicon, self.predicates);
        let body = match kind.optional_body_after {
            Some(word) => self.optional_expression(word, keyword, FILE_KEYWORDS),
            None => self.expression(keyword, FILE_KEYWORDS).map(Some),
        };
        self.scanner.lexicon = statements;
        Ok(Requirement {
            name,
            kind,
            body: body?,
        })
    }

    fn module(&mut self) -> Result<Module, Diagnostic> {
        let name = self.name("the module")?;
        self.page = Some(display_name(name.as_str()).into());
        let mut module = Module {
            name: Some(name),
            ..Module::default()
        };
        self.braced(|parser, keyword| {
            if DECLARATION_KEYWORDS.contains(&keyword.text) {
                let error = parser.error(keyword.fault("a declaration cannot be inside a module"));
                return Err(error.with_help("declarations are global: move it before the module"));
            }
            parser.node(keyword, &mut module)?;
            parser.node = None;
            Ok(())
        })?;
        Ok(module)
    }

    fn node(&mut self, keyword: Token<'a>, module: &mut Module) -> Result<(), Diagnostic> {
        match keyword.text {
            "place" => module.places.push(self.place(keyword, None)?),
            "port" => {
                let direction = self.direction()?;
                module.places.push(self.place(keyword, Some(direction))?);
            }
            "transition" => module.transitions.push(self.transition()?),
            "instance" => module.instances.push(self.instance()?),
            ";" => {}
            _ => return Err(self.unknown(keyword, MODULE_KEYWORDS)),
        }
        Ok(())
    }

    fn direction(&mut self) -> Result<Port, Diagnostic> {
        let before = self.scanner.clone();
        let word = self.next()?;
        match PORT_KEYWORDS.iter().find(|port| port.0 == word.text) {
            Some(&(_, direction)) if is_name(self.peek()?) => Ok(direction),
            _ => {
                self.scanner = before;
                Ok(Port::General)
            }
        }
    }

    fn place(
        &mut self,
        keyword: Token<'a>,
        port: Option<Port>,
    ) -> Result<(Place, Option<Text>), Diagnostic> {
        let name = self.node_name("place")?;
        let colour_set = self.name_after(":", "a colour set")?;
        let fusion_set = self.name_after("fusion", "a fusion set")?;
        let marking = self.optional_expression("=", keyword, MODULE_KEYWORDS)?;
        let place = new_place(name, colour_set, marking);
        Ok((Place { port, ..place }, fusion_set))
    }

    fn transition(&mut self) -> Result<(Transition, Vec<NamedArc>), Diagnostic> {
        let (mut transition, mut arcs) =
            (Transition::new(self.node_name("transition")?), Vec::new());
        let own_title = self.node.clone();
        self.braced(|parser, keyword| {
            if let Some(&(_, kind)) = ARC_KEYWORDS.iter().find(|(word, _)| *word == keyword.text) {
                arcs.push(parser.arc(keyword, kind, transition.name.as_str())?);
                parser.node = own_title.clone();
                return Ok(());
            }
            let slot = match keyword.text {
                "guard" => &mut transition.guard,
                "label" => &mut transition.label,
                "priority" => &mut transition.priority,
                "time" => &mut transition.time,
                "code" => &mut transition.code,
                _ => return Err(parser.unknown(keyword, TRANSITION_KEYWORDS)),
            };
            if slot.is_some() {
                let message = format!("this transition has a `{}` already", keyword.text);
                return Err(parser.error(keyword.fault(message)));
            }
            *slot = Some(match keyword.text {
                "code" => parser.block()?,
                _ => parser.expression(keyword, TRANSITION_KEYWORDS)?,
            });
            Ok(())
        })?;
        transition.code.take_if(|code| code.is_blank());
        Ok((transition, arcs))
    }

    fn arc(
        &mut self,
        keyword: Token<'a>,
        kind: ArcKind,
        transition: &str,
    ) -> Result<NamedArc, Diagnostic> {
        let start = self.peek()?.start;
        let place = self.name("a place")?;
        self.node = Some(arc_title(transition, kind, place.as_str()));
        let inscription = self.optional_expression(":", keyword, TRANSITION_KEYWORDS)?;
        Ok(NamedArc {
            place,
            kind,
            inscription: inscription.unwrap_or_else(|| self.text(start..start)),
        })
    }

    fn instance(&mut self) -> Result<Instance, Diagnostic> {
        let name = self.node_name("instance")?;
        self.expect(":")?;
        let (module, mut sockets) = (self.name("a module")?, Vec::new());
        if self.accept("(")? {
            while !self.accept(")")? {
                let port = self.name("a port")?;
                let socket = self.name_after("=", "a place")?;
                sockets.push((port.clone(), socket.unwrap_or(port)));
                if self.peek()?.text != ")" {
                    self.expect(",")?;
                }
            }
        }
        self.expect(";")?;
        Ok(Instance {
            name,
            module,
            sockets,
        })
    }
}
