//! A checked specification, in which every name has become a number.

use crate::syntax::{Discipline, Operator};
use crate::text::{Span, Text};
use crate::types::{Fields, HostType, Ordinal, Type};
use std::sync::Arc;

/// The specification's own body, and also its instance.
pub const ROOT: usize = 0;
/// The cell of an instance that holds its control state. Its variables follow.
pub const STATE_CELL: usize = 0;

#[derive(Clone, Default)]
pub struct Program {
    pub text: Arc<Text>,
    pub channels: Vec<Channel>,
    pub headers: Vec<Header>,
    pub bodies: Vec<Body>,
    pub routines: Vec<Routine>,
    /// The cells that stand for `var` parameters in the data-flow analysis.
    pub shadow_cells: usize,
}

#[derive(Clone)]
pub struct Channel {
    pub name: String,
    pub roles: [String; 2],
    pub interactions: Vec<Interaction>,
}

#[derive(Clone)]
pub struct Interaction {
    pub name: String,
    /// For each of the channel's two roles, true if that role sends the interaction.
    pub is_sent_by: [bool; 2],
    pub parameters: Fields,
}

#[derive(Clone, Default)]
pub struct Header {
    pub name: String,
    /// The module's parameters, and then its exported variables.
    pub variables: Fields,
    pub parameter_count: usize,
    pub ports: Vec<Ports>,
}

/// A name for one thing or an array of them, which are numbered from `first`.
#[derive(Clone)]
pub struct IndexedFamily {
    pub name: String,
    pub span: Span,
    pub first: usize,
    pub indices: Vec<Ordinal>,
}

/// An interaction point, or an array of them.
#[derive(Clone)]
pub struct Ports {
    pub family: IndexedFamily,
    pub channel: usize,
    pub role: usize,
    pub discipline: Discipline,
}

#[derive(Clone, Default)]
pub struct Body {
    pub name: String,
    pub span: Span,
    pub header: usize,
    /// The header's variables come first, and so do the header's ports.
    pub variables: Fields,
    pub ports: Vec<Ports>,
    /// Module variables, with their headers.
    pub children: Vec<(IndexedFamily, usize)>,
    /// The list is empty if the body has no `state` part, which is like having one state.
    pub states: Vec<String>,
    pub state_sets: Vec<(String, Vec<usize>)>,
    pub initializers: Vec<TransitionRule>,
    pub transitions: Vec<TransitionRule>,
}

#[derive(Clone, Default)]
pub struct Routine {
    pub name: String,
    pub span: Span,
    pub body: usize,
    /// The nesting level of the routine's frame. A transition's frame has level 0.
    pub level: usize,
    pub parameters: Vec<Parameter>,
    /// A function's result has its offset in the frame, and its type.
    pub result: Option<(usize, Type)>,
    pub frame_cells: usize,
    /// The block is missing while the routine is `forward`, or is being checked.
    pub block: Option<Arc<Statement>>,
    pub uses: Uses,
}

#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    pub ty: Type,
    /// For a `var` parameter, its first shadow cell.
    pub shadow: Option<usize>,
}

/// What a piece of code refers to, without what the routines that it calls refer to.
#[derive(Clone, Default)]
pub struct Uses {
    pub routines: Vec<usize>,
    /// True if the code refers to its module's variables, interaction points or children.
    pub own_module: bool,
    pub own_exports: bool,
    pub children: bool,
}

#[derive(Clone, Default)]
pub struct TransitionRule {
    pub name: String,
    pub span: Span,
    /// The states in which the rule can fire. `None` means every state.
    pub from: Option<Vec<usize>>,
    pub to: Option<usize>,
    /// A smaller number is a higher priority.
    pub priority: i64,
    pub any: Vec<Binder>,
    pub when: Option<WhenClause>,
    pub provided: Option<Expr>,
    pub block: Arc<Statement>,
    pub frame_cells: usize,
    /// The names that `any` and `when` bind, with their places in the frame.
    pub bound: Vec<(String, usize, Type)>,
    pub guard_uses: Uses,
    pub block_uses: Uses,
}

#[derive(Clone)]
pub struct WhenClause {
    pub port: Selector,
    pub interaction: usize,
    /// The offset of the interaction's parameters in the frame.
    pub offset: usize,
}

/// Computes the number of a cell, a port or a module variable from an offset and indices.
#[derive(Clone, Default)]
pub struct Selector {
    pub offset: usize,
    pub indices: Vec<Index>,
}

#[derive(Clone)]
pub struct Index {
    pub value: Expr,
    pub range: Ordinal,
    pub stride: usize,
    pub span: Span,
}

#[derive(Clone)]
pub enum Storage {
    Module,
    Frame {
        level: usize,
    },
    /// A `var` parameter, whose cell holds an address.
    Reference {
        level: usize,
        cell: usize,
        shadow: usize,
    },
    /// The variables of the instance with this number.
    Instance(Expr),
}

#[derive(Clone)]
pub struct Lvalue {
    pub storage: Storage,
    pub selector: Selector,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone)]
pub struct Binder {
    pub level: usize,
    pub cell: usize,
    pub domain: Domain,
    pub span: Span,
}

#[derive(Clone)]
pub enum Domain {
    Range(Expr, Expr),
    /// The name ranges over the children that have this header.
    Children(usize),
}

/// A value on its way to something of type `ty`, which it must fit.
#[derive(Clone)]
pub struct Coercion {
    pub value: Expr,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone)]
pub enum Argument {
    Value(Coercion),
    Reference(Lvalue),
}

#[derive(Clone)]
pub struct Call {
    pub routine: usize,
    pub arguments: Vec<Argument>,
    /// Where in the result the wanted part lies, and its type.
    pub part: Option<(Selector, Type)>,
    pub span: Span,
}

#[derive(Clone)]
pub enum Expr {
    Constant(i64),
    Characters(Vec<i64>),
    Load(Box<Lvalue>),
    Call(Box<Call>),
    /// The instance that a module variable stands for.
    Child(Selector, Span),
    Unary(Function, Box<Expr>, Span),
    Binary(Operator, Box<[Expr; 2]>, Span),
    /// Checks that a value lies within a range.
    Within(Box<Expr>, Ordinal, Span),
    Exist(Vec<Binder>, Box<Expr>),
    /// Each member is a value, or the ends of a range.
    Set(Vec<(Expr, Option<Expr>)>, Span),
    /// An operation on sets, a comparison of them, or `in`.
    OnSets(Operator, Box<[Expr; 2]>),
    /// A comparison of arrays or records.
    OnCells(Operator, Box<[Coercion; 2]>),
    /// Reads one of a predicate's observations of queues and arcs, by its index.
    Observation(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    Not,
    Abs,
    Sqr,
    Odd,
}

/// An interaction point of the running instance, or of a child.
#[derive(Clone)]
pub struct LinkEnd {
    pub child: Option<Expr>,
    pub port: Selector,
    pub span: Span,
}

#[derive(Clone)]
pub enum Statement {
    Sequence(Vec<Statement>),
    Assign(Lvalue, Coercion),
    Call(Call),
    If(Expr, Box<[Statement; 2]>),
    Case(Box<Case>),
    While(Expr, Box<Statement>, Span),
    Repeat(Box<Statement>, Expr, Span),
    For(ForLoop),
    Output(OutputStatement),
    Init {
        child: Selector,
        body: usize,
        arguments: Vec<Coercion>,
        span: Span,
    },
    Connect(Box<[LinkEnd; 2]>),
    Attach(Box<[LinkEnd; 2]>),
    All(Vec<Binder>, Box<Statement>),
    ForOne(Vec<Binder>, Expr, Box<[Statement; 2]>),
}

#[derive(Clone)]
pub struct ForLoop {
    pub counter: Lvalue,
    pub first: Expr,
    pub last: Expr,
    pub step: i64,
    pub body: Box<Statement>,
}

#[derive(Clone)]
pub struct OutputStatement {
    pub port: Selector,
    pub interaction: usize,
    pub arguments: Vec<Coercion>,
    pub span: Span,
}

#[derive(Clone)]
pub struct Case {
    pub selector: Expr,
    pub kind: HostType,
    pub span: Span,
    /// Each arm comes with the ranges of its labels.
    pub arms: Vec<(Vec<(i64, i64)>, Statement)>,
    pub otherwise: Option<Statement>,
}

impl Default for Statement {
    fn default() -> Self {
        Self::Sequence(Vec::new())
    }
}

impl Program {
    /// Returns the routines that some code can reach.
    pub fn reached(&self, uses: &Uses) -> Vec<usize> {
        let (mut reached, mut open) = (Vec::new(), uses.routines.clone());
        let mut is_seen = vec![false; self.routines.len()];
        while let Some(routine) = open.pop() {
            if !std::mem::replace(&mut is_seen[routine], true) {
                reached.push(routine);
                open.extend(&self.routines[routine].uses.routines);
            }
        }
        reached
    }

    /// True if `test` holds of some code, or of a routine that it can reach.
    pub fn any_reachable(&self, uses: &Uses, test: fn(&Uses) -> bool) -> bool {
        let passes = |routine: usize| test(&self.routines[routine].uses);
        test(uses) || self.reached(uses).into_iter().any(passes)
    }
}

impl Selector {
    pub fn fixed(offset: usize) -> Self {
        let indices = Vec::new();
        Self { offset, indices }
    }
}

impl Header {
    pub fn exports(&self) -> &[crate::types::Field] {
        &self.variables.list[self.parameter_count..]
    }
}

impl IndexedFamily {
    pub fn count(&self) -> usize {
        self.indices
            .iter()
            .fold(1, |count, index| count.saturating_mul(index.count()))
    }

    pub fn end(&self) -> usize {
        self.first.saturating_add(self.count())
    }

    /// Names one member of the family, such as `link[2,up]`.
    pub fn name_of(&self, number: usize) -> String {
        let (mut rest, mut shown) = (number - self.first, Vec::new());
        for index in self.indices.iter().rev() {
            let value = index.low + (rest % index.count()) as i64;
            shown.insert(0, index.kind.show(value));
            rest /= index.count();
        }
        match shown.is_empty() {
            true => self.name.clone(),
            false => format!("{}[{}]", self.name, shown.join(",")),
        }
    }
}

impl Body {
    pub fn state_count(&self) -> usize {
        self.states.len().max(1)
    }

    pub fn port_count(&self) -> usize {
        self.ports.last().map_or(0, |ports| ports.family.end())
    }

    pub fn child_count(&self) -> usize {
        self.children.last().map_or(0, |(family, _)| family.end())
    }

    pub fn ports_of(&self, port: usize) -> &Ports {
        let is_earlier = |ports: &Ports| ports.family.end() <= port;
        &self.ports[self.ports.partition_point(is_earlier)]
    }

    pub fn port_name(&self, port: usize) -> String {
        self.ports_of(port).family.name_of(port)
    }

    pub fn children_of(&self, child: usize) -> &IndexedFamily {
        let is_earlier = |(family, _): &(IndexedFamily, usize)| family.end() <= child;
        &self.children[self.children.partition_point(is_earlier)].0
    }

    /// Returns the states that a state or a stateset of this name, in lower case, stands for.
    pub fn states_named(&self, key: &str) -> Option<Vec<usize>> {
        let is_named = |name: &String| name.to_lowercase() == key;
        if let Some(state) = self.states.iter().position(is_named) {
            return Some(vec![state]);
        }
        let (_, states) = self.state_sets.iter().find(|(name, _)| is_named(name))?;
        Some(states.clone())
    }
}

impl TransitionRule {
    pub fn starts_from(&self, state: usize) -> bool {
        self.from.as_ref().is_none_or(|from| from.contains(&state))
    }
}
