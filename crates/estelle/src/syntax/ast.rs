//! A specification as it is written.

use crate::limits::with_stack;
use crate::text::{Span, SpannedError};
use std::fmt;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    /// The name in lower case.
    pub key: String,
    pub span: Span,
}

pub struct Specification {
    pub name: Name,
    pub default_queue: Option<Discipline>,
    pub contents: Vec<Declaration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Discipline {
    Individual,
    Common,
}

pub enum Declaration {
    Constant(Name, Expr),
    Type(Name, TypeExpr),
    Variables(TypedNames),
    Routine(Routine),
    Channel(Channel),
    Header(Header),
    Body {
        name: Name,
        header: Name,
        contents: Vec<Declaration>,
    },
    Ports(Ports),
    Children {
        names: Vec<Name>,
        indices: Vec<TypeExpr>,
        header: Name,
    },
    States(Vec<Name>),
    StateSet(Name, Vec<Name>),
    Initialize(RuleDeclaration),
    Transition(RuleDeclaration),
}

/// Names that are declared with one type, as in `a, b : integer`.
pub struct TypedNames {
    pub names: Vec<Name>,
    pub ty: TypeExpr,
    pub is_reference: bool,
}

pub struct TypeExpr {
    pub span: Span,
    pub kind: TypeKind,
}

pub enum TypeKind {
    Named(Name),
    Enumeration(Vec<Name>),
    Subrange(Expr, Expr),
    Array(Vec<TypeExpr>, Box<TypeExpr>),
    Record(Vec<TypedNames>),
    Set(Box<TypeExpr>),
}

pub struct Routine {
    pub name: Name,
    pub is_function: bool,
    pub parameters: Vec<TypedNames>,
    pub result: Option<TypeExpr>,
    /// A `forward` declaration has no block.
    pub block: Option<Block>,
}

pub struct Block {
    pub declarations: Vec<Declaration>,
    pub statement: Statement,
}

pub struct Channel {
    pub name: Name,
    pub roles: [Name; 2],
    /// Each interaction has the roles that send it, its name and its parameters.
    pub interactions: Vec<(Vec<Name>, Name, Vec<TypedNames>)>,
}

pub struct Header {
    pub name: Name,
    pub parameters: Vec<TypedNames>,
    pub ports: Vec<Ports>,
    pub exports: Vec<TypedNames>,
}

pub struct Ports {
    pub names: Vec<Name>,
    pub indices: Vec<TypeExpr>,
    pub channel: Name,
    pub role: Name,
    pub discipline: Option<Discipline>,
}

/// A transition, or one way to initialise.
pub struct RuleDeclaration {
    pub span: Span,
    pub line: usize,
    /// The clauses include those that the rule inherits from the rules before it.
    pub clauses: Vec<Rc<(Span, Clause)>>,
    pub name: Option<Name>,
    pub block: Block,
}

pub enum Clause {
    From(Vec<Name>),
    /// `to same` has no name.
    To(Option<Name>),
    When {
        port: Expr,
        interaction: Name,
        parameters: Option<Vec<Name>>,
    },
    Provided(Rc<Expr>),
    /// `provided otherwise` comes with the conditions of its siblings.
    Otherwise(Vec<Rc<Expr>>),
    Priority(Expr),
    Any(Vec<TypedNames>),
}

pub struct Statement {
    pub span: Span,
    pub kind: StatementKind,
}

pub enum StatementKind {
    Sequence(Vec<Statement>),
    Assign(Expr, Expr),
    Call(Name, Vec<Expr>),
    If(Expr, Box<Statement>, Box<Statement>),
    Case(
        Expr,
        Vec<(Vec<SetMember>, Statement)>,
        Option<Box<Statement>>,
    ),
    While(Expr, Box<Statement>),
    Repeat(Box<Statement>, Expr),
    For {
        counter: Expr,
        first: Expr,
        last: Expr,
        is_down: bool,
        body: Box<Statement>,
    },
    With(Vec<Expr>, Box<Statement>),
    Output {
        port: Expr,
        interaction: Name,
        arguments: Vec<Expr>,
    },
    Init {
        child: Expr,
        body: Name,
        arguments: Vec<Expr>,
    },
    Link(LinkKind, Expr, Expr),
    All(Vec<TypedNames>, Box<Statement>),
    ForOne(Vec<TypedNames>, Expr, Box<Statement>, Box<Statement>),
}

/// One value, or the ends of a range.
pub type SetMember = (Expr, Option<Expr>);

#[derive(Clone, Copy)]
pub enum LinkKind {
    Connect,
    Attach,
}

pub struct Expr {
    pub span: Span,
    pub kind: Box<ExprKind>,
}

pub enum ExprKind {
    Number(i64),
    Characters(Vec<i64>),
    Name(Name),
    Index(Expr, Expr),
    Field(Expr, Name),
    Call(Name, Vec<Expr>),
    Set(Vec<SetMember>),
    Not(Expr),
    Binary(Operator, Expr, Expr),
    Exist(Vec<TypedNames>, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Times,
    Div,
    Mod,
    And,
    Plus,
    Minus,
    Or,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
}

impl Name {
    pub fn new(text: &str, span: Span) -> Self {
        Self {
            text: text.to_owned(),
            key: text.to_lowercase(),
            span,
        }
    }

    /// True if `other` is this name, in any letter case.
    pub fn is(&self, other: &str) -> bool {
        other.to_lowercase() == self.key
    }

    pub fn type_error(&self, message: impl Into<String>) -> SpannedError {
        self.span.type_error(message)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl TypeExpr {
    /// True if this is a range that has the name `key`, in lower case, in one of its ends.
    pub fn depends_on(&self, key: &str) -> bool {
        matches!(&self.kind, TypeKind::Subrange(low, high) if low.mentions(key) || high.mentions(key))
    }
}

impl Expr {
    pub fn type_error(&self, message: impl Into<String>) -> SpannedError {
        self.span.type_error(message)
    }

    fn mentions(&self, key: &str) -> bool {
        with_stack(|| match &*self.kind {
            ExprKind::Number(_) | ExprKind::Characters(_) => false,
            ExprKind::Name(name) => name.key == key,
            ExprKind::Field(inner, _) | ExprKind::Not(inner) => inner.mentions(key),
            ExprKind::Index(a, b) | ExprKind::Binary(_, a, b) => a.mentions(key) || b.mentions(key),
            ExprKind::Call(_, arguments) => arguments.iter().any(|each| each.mentions(key)),
            ExprKind::Set(members) => members.iter().any(|(first, last)| {
                first.mentions(key) || last.iter().any(|last| last.mentions(key))
            }),
            ExprKind::Exist(domain, condition) => {
                condition.mentions(key) || domain.iter().any(|group| group.ty.depends_on(key))
            }
        })
    }

    pub(super) fn new(span: Span, kind: ExprKind) -> Self {
        Self {
            span,
            kind: Box::new(kind),
        }
    }

    /// Splits `a[i][j]` into `a` and `[i, j]`.
    pub fn without_indices(&self) -> (&Expr, Vec<&Expr>) {
        let (mut base, mut indices) = (self, Vec::new());
        while let ExprKind::Index(array, index) = &*base.kind {
            indices.insert(0, index);
            base = array;
        }
        (base, indices)
    }
}
