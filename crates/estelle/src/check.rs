//! Resolves names and checks types, which turns syntax into code.

mod declarations;
mod designators;
mod expressions;
mod modules;
mod predicate_context;
mod predicates;
mod rules;
mod statements;
mod symbols;

pub use predicate_context::Observation;
pub use predicates::{Predicate, predicate};
pub use symbols::BodyScopes;

use crate::code::{Body, Expr, Header, Lvalue, Program, ROOT, STATE_CELL, Selector, Storage, Uses};
use crate::limits::{MAX_CELLS, MAX_ERRORS, with_stack};
use crate::syntax::{self, Discipline, Name};
use crate::text::{Result, Span, SpannedError, Text};
use crate::types::{Fields, Type};
use predicate_context::PredicateContext;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Parameter;
use std::sync::Arc;
use symbols::{Namespace, Scope, Symbol};

/// A parameter of every specification, so that a sweep can vary it.
const CAPACITY: &str = "queue_capacity";

pub struct CheckedSpecification {
    pub program: Program,
    /// The constants that `--set` can replace.
    pub constants: Vec<Parameter>,
    /// The value of `--set queue_capacity`, unless that is one of the constants.
    pub queue_capacity: Option<u32>,
    pub warnings: Vec<Diagnostic>,
}

/// The transition or routine that is being checked.
#[derive(Default)]
struct Frame {
    routine: Option<usize>,
    cells: usize,
    uses: Uses,
}

#[derive(Default)]
struct Checker<'a> {
    program: Program,
    scopes: Vec<Scope>,
    /// The scope of each body that has been checked.
    finished: Vec<Scope>,
    body: usize,
    /// Each body's names of transitions in lower case, with the last number tried after each.
    rule_names: rustc_hash::FxHashMap<(usize, String), usize>,
    /// The open frames, by level. There are none among a body's own declarations.
    frames: Vec<Frame>,
    is_initializing: bool,
    default_queue: Option<Discipline>,
    replacements: &'a [(String, String)],
    constants: Vec<Parameter>,
    queue_capacity: Option<u32>,
    /// This is present only while a predicate is checked.
    context: Option<PredicateContext<'a>>,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

/// Parses and checks a specification. `replacements` pair the names of constants with expressions.
/// Of two with one name, the later wins.
pub fn specification(
    text: Text,
    replacements: &[(String, String)],
) -> std::result::Result<(CheckedSpecification, BodyScopes), Vec<Diagnostic>> {
    let syntax = syntax::specification(&text)
        .map_err(|errors| Vec::from_iter(errors.into_iter().map(|error| text.diagnostic(error))))?;
    let variables = Fields::from_offset(STATE_CELL + 1);
    let header = Header {
        name: syntax.name.text.clone(),
        variables,
        ..Header::default()
    };
    let mut checker = Checker {
        rule_names: Default::default(),
        program: Program {
            text: Arc::new(text),
            headers: vec![header],
            ..Program::default()
        },
        scopes: vec![Scope::standard()],
        default_queue: syntax.default_queue,
        replacements,
        ..Checker::default()
    };
    match checker.module_body(&syntax.name, ROOT, &syntax.contents) {
        Ok(_) => checker.check_replacements(),
        Err(error) => checker.report(error),
    }
    if !checker.errors.is_empty() {
        return Err(checker.errors);
    }
    let checked = CheckedSpecification {
        program: checker.program,
        constants: checker.constants,
        queue_capacity: checker.queue_capacity,
        warnings: checker.warnings,
    };
    Ok((checked, BodyScopes(checker.finished)))
}

fn repeated(name: &Name) -> SpannedError {
    name.type_error(format!("`{name}` is declared twice"))
}

impl Checker<'_> {
    fn own(&self) -> &Body {
        &self.program.bodies[self.body]
    }

    fn own_mut(&mut self) -> &mut Body {
        &mut self.program.bodies[self.body]
    }

    /// Keeps an error after which checking can go on. Nested clauses repeat theirs.
    fn report(&mut self, error: SpannedError) {
        add_distinct(&mut self.errors, &self.program.text, error);
    }

    fn warn(&mut self, error: SpannedError) {
        add_distinct(&mut self.warnings, &self.program.text, error);
    }

    fn open_scope(&mut self) {
        self.scopes.push(Scope {
            body: self.body,
            ..Scope::default()
        });
    }

    /// Runs `work` in a new scope, and then closes that and any scopes that `work` has opened.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scopes.len();
        self.open_scope();
        let result = with_stack(|| work(self));
        self.scopes.truncate(outer);
        result
    }

    fn declare(&mut self, space: Namespace, name: &Name, symbol: Symbol) -> Result<()> {
        let scope = self.scopes.last_mut().expect("the standard scope stays");
        if scope.insert(space, &name.text, symbol) {
            Ok(())
        } else {
            Err(repeated(name))
        }
    }

    /// Looks up a name, and returns its symbol and the body that declares it.
    fn find(&self, space: Namespace, name: &Name) -> Option<(&Symbol, usize)> {
        let key = (space, name.key.clone());
        self.scopes
            .iter()
            .rev()
            .find_map(|scope| Some((&scope.symbols.get(&key)?.1, scope.body)))
    }

    fn look_up(&self, space: Namespace, name: &Name) -> Result<Symbol> {
        match self.find(space, name) {
            Some((Symbol::Variable(_) | Symbol::Children(_), body)) if body != self.body => {
                let (owner, own) = (&self.program.bodies[body].name, &self.own().name);
                let message = format!("`{name}` is a variable of {owner}, which {own} cannot see");
                Err(name
                    .type_error(message)
                    .help("pass it as a parameter of the module"))
            }
            Some((symbol, _)) => {
                self.mention(space, name, symbol);
                Ok(symbol.clone())
            }
            None => Err(self.unknown(space, name)),
        }
    }

    fn unknown(&self, space: Namespace, name: &Name) -> SpannedError {
        match (space, &*name.key) {
            (Namespace::Type, "real" | "text")
            | (
                Namespace::Value,
                "new" | "dispose" | "read" | "readln" | "write" | "writeln" | "round" | "trunc"
                | "sqrt",
            ) => {
                return name.span.unsupported(&format!("`{}`", name.key));
            }
            _ => {}
        }
        let symbols = self.scopes.iter().flat_map(|scope| &scope.symbols);
        let known = symbols
            .filter(|(key, _)| key.0 == space)
            .map(|(_, (name, _))| &**name);
        let error = name
            .span
            .undeclared(format!("the {} `{name}` is not declared", space.noun()));
        match self
            .context
            .as_ref()
            .and_then(|context| context.qualified(name))
        {
            Some(qualified) => error.help(format!("name its instance: {qualified}")),
            None => error.suggesting(&name.text, known),
        }
    }

    fn numbered(&self, space: Namespace, name: &Name) -> Result<usize> {
        match self.look_up(space, name)? {
            Symbol::Numbered(number) => Ok(number),
            _ => Err(name.span.internal_error("a declaration has no number")),
        }
    }

    fn uses(&mut self, record: impl FnOnce(&mut Uses)) {
        if let Some(frame) = self.frames.last_mut() {
            record(&mut frame.uses);
        }
    }

    /// Allocates cells in the innermost frame, and returns the frame's level and the first cell.
    fn allocate(&mut self, cells: usize, span: Span) -> Result<(usize, usize)> {
        let levels = self.frames.len();
        let Some(frame) = self.frames.last_mut() else {
            return Err(span.type_error("expected a constant"));
        };
        frame.cells += cells;
        if frame.cells > MAX_CELLS {
            return Err(too_large(span, "the local variables"));
        }
        Ok((levels - 1, frame.cells - cells))
    }

    fn local(&mut self, ty: Type, span: Span) -> Result<Lvalue> {
        let (level, cell) = self.allocate(ty.cells(), span)?;
        Ok(Lvalue::at(Storage::Frame { level }, cell, ty, span))
    }

    fn check_replacements(&mut self) {
        for (name, value) in self.replacements {
            let key = name.to_lowercase();
            let known = self.constants.iter().map(|constant| &*constant.name);
            if known.clone().any(|known| known.to_lowercase() == key) {
                continue;
            }
            let error = |problem| Diagnostic::of_flag("--set", name, problem);
            match (&*key, value.trim().parse()) {
                (CAPACITY, Ok(capacity @ 1..)) => self.queue_capacity = Some(capacity),
                (CAPACITY, _) => self.errors.push(
                    error(format!("`{value}` is no capacity"))
                        .with_help("write a whole number above 0"),
                ),
                _ => self.errors.push(
                    error(format!("the specification has no constant `{name}`"))
                        .with_help("`statefleet lint` lists its constants")
                        .suggesting(name, known.chain([CAPACITY])),
                ),
            }
        }
    }
}

fn add_distinct(list: &mut Vec<Diagnostic>, text: &Text, error: SpannedError) {
    if list.len() < MAX_ERRORS {
        let diagnostic = text.diagnostic(error);
        list.extend((!list.contains(&diagnostic)).then_some(diagnostic));
    }
}

fn too_large(span: Span, what: &str) -> SpannedError {
    span.limit_error(format!("{what} would hold more than {MAX_CELLS} values"))
}

impl Lvalue {
    fn at(storage: Storage, offset: usize, ty: Type, span: Span) -> Self {
        Self {
            storage,
            selector: Selector::fixed(offset),
            ty,
            span,
        }
    }

    /// Returns the expression that reads this variable, and its type.
    fn load(self) -> (Expr, Type) {
        let ty = self.ty.clone();
        (Expr::Load(Box::new(self)), ty)
    }
}
