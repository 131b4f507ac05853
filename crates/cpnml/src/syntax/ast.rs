//! The syntax tree. Infix applications, `andalso` and the like are already in their basic forms.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::lexer::Lexeme;
pub use super::lexer::Literal;
use crate::Name;
use crate::deep::DeepBox;
use crate::error::{Error, Span};

pub struct Node<T> {
    pub kind: DeepBox<T>,
    pub span: Span,
}

impl<T> Node<T> {
    pub fn new(kind: T, span: Span) -> Self {
        Node {
            kind: DeepBox::new(kind),
            span,
        }
    }
}

pub type Expr = Node<ExprKind>;
pub type Pat = Node<PatKind>;
pub type Ty = Node<TyKind>;
pub type Structure = Node<StructureKind>;
pub type Signature = Node<SignatureKind>;

/// A name with the structures that lead to it.
#[derive(Clone)]
pub struct Path {
    pub qualifiers: Vec<Name>,
    pub name: Name,
    pub span: Span,
}

impl Path {
    /// Reports that the name means something other than `what`, such as "a functor".
    pub fn is_not(&self, what: &str) -> Error {
        Error::typing(self.span, format!("`{self}` is not {what}"))
    }

    pub fn simple(name: Name, span: Span) -> Path {
        Path {
            qualifiers: Vec::new(),
            name,
            span,
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for qualifier in &self.qualifiers {
            write!(formatter, "{qualifier}.")?;
        }
        formatter.write_str(&self.name)
    }
}

pub enum ExprKind {
    Literal(Literal),
    Truth(bool),
    Name(Path),
    Tuple(Vec<Expr>),
    Record(Vec<(Name, Expr)>),
    Selector(Name),
    List(Vec<Expr>),
    Apply(Expr, Expr),
    Typed(Expr, Ty),
    If(Expr, Expr, Expr),
    While(Expr, Expr),
    Case(Expr, Vec<Clause>),
    Fn(Vec<Clause>),
    Let(Vec<Dec>, Expr),
    Sequence(Vec<Expr>),
    Raise(Expr),
    Handle(Expr, Vec<Clause>),
}

/// A rule of a match, or a clause of a function, which has a pattern for each curried argument.
pub struct Clause {
    pub patterns: Vec<Pat>,
    pub body: Expr,
}

pub enum PatKind {
    Wildcard,
    Literal(Literal),
    Name(Path),
    Tuple(Vec<Pat>),
    Record {
        fields: Vec<(Name, Pat)>,
        flexible: bool,
    },
    List(Vec<Pat>),
    Apply(Path, Pat),
    Typed(Pat, Ty),
    /// `x as p`
    Both(Pat, Pat),
    /// `(p | q)`, an extension of Standard ML of New Jersey.
    Either(Vec<Pat>),
}

impl Pat {
    /// Returns the name, if the pattern is only that, with or without a type.
    pub fn sole_name(&self) -> Option<&Name> {
        let mut pattern = self;
        loop {
            match &*pattern.kind {
                PatKind::Typed(inner, _) => pattern = inner,
                PatKind::Name(path) if path.qualifiers.is_empty() => return Some(&path.name),
                _ => return None,
            }
        }
    }
}

pub enum TyKind {
    Variable(Name),
    Named(Path, Vec<Ty>),
    Tuple(Vec<Ty>),
    Record(Vec<(Name, Ty)>),
    Arrow(Ty, Ty),
}

pub struct Dec {
    pub kind: DeepBox<DecKind>,
    pub span: Span,
    /// The declaration's tokens are `lexemes[range]`; they tell what it mentions if it fails.
    pub lexemes: Arc<[Lexeme]>,
    pub range: Range<usize>,
}

pub enum DecKind {
    /// `val` and `fun`. `type_variables` are those written in it, outside inner declarations.
    Values {
        type_variables: Vec<Name>,
        plain: Vec<(Pat, Expr)>,
        recursive: Vec<Function>,
    },
    Types(Vec<Abbreviation>),
    Datatypes(Datatypes),
    /// `datatype t = datatype u`
    Replication(Name, Path),
    Abstype(Datatypes, Vec<Dec>),
    Exceptions(Vec<(Name, Exception)>),
    Local(Vec<Dec>, Vec<Dec>),
    Open(Vec<Path>),
    /// The parser has already acted on it.
    Fixity,
    Structures(Vec<(Name, Structure)>),
    Signatures(Vec<(Name, Arc<Signature>)>),
    Functors(Vec<(Name, Arc<Functor>)>),
    ColourSet(ColourSet),
    Variables(Vec<Name>, Path),
    Use(Expr),
    /// Text that does not parse, and the names that it seems meant to declare.
    Broken(Error, Vec<(DeclaredKind, Name)>),
}

#[derive(Clone, Copy)]
pub enum DeclaredKind {
    Value,
    Constructor,
    Type,
    Structure,
    Signature,
    Functor,
    ColourSet,
    Variable,
}

pub struct Function {
    pub name: Name,
    pub span: Span,
    /// The types written in a `val rec`.
    pub annotations: Vec<Ty>,
    pub clauses: Vec<Clause>,
}

/// `('a, 'b) name`
pub struct TypeHead {
    pub parameters: Vec<Name>,
    pub name: Name,
    pub span: Span,
}

pub struct Abbreviation {
    pub head: TypeHead,
    pub body: Ty,
}

pub struct Datatype {
    pub head: TypeHead,
    pub constructors: Vec<(Name, Option<Ty>)>,
}

pub struct Datatypes {
    pub datatypes: Vec<Datatype>,
    pub with_types: Vec<Abbreviation>,
}

pub enum Exception {
    New(Option<Ty>),
    Alias(Path),
}

pub enum StructureKind {
    Body(Vec<Dec>),
    Name(Path),
    Ascribed {
        structure: Structure,
        signature: Signature,
        opaque: bool,
    },
    Apply(Path, Structure),
    Let(Vec<Dec>, Structure),
}

pub struct Functor {
    /// Without a name, the argument is opened in the body.
    pub parameter: Option<Name>,
    pub signature: Signature,
    pub body: Structure,
}

pub enum SignatureKind {
    Body(Vec<Spec>),
    Name(Path),
    /// `where type`: the type, its parameters and its definition.
    Where(Signature, Path, Vec<Name>, Ty),
}

pub enum Spec {
    Value(Path, Vec<Name>, Ty),
    Type {
        head: TypeHead,
        equality: bool,
        definition: Option<Ty>,
    },
    Datatypes(Datatypes),
    Replication(Name, Path),
    Exception(Path, Option<Ty>),
    Structure(Path, Signature),
    Include(Signature),
    Sharing {
        types: bool,
        paths: Vec<Path>,
    },
}

pub struct ColourSet {
    pub name: Name,
    pub kind: ColourKind,
    pub timed: bool,
    pub declares_all: bool,
}

pub type Bounds = Option<(Expr, Expr)>;

pub enum ColourKind {
    Unit(Option<Name>),
    Bool(Option<(Name, Name)>),
    Int(Bounds),
    Large(Bounds),
    Real(Bounds),
    Time,
    /// A string has bounds on its characters and on its length.
    Text(Bounds, Bounds),
    Index(Name, Bounds),
    Product(Vec<Path>),
    Record(Vec<(Name, Path)>),
    List(Path, Bounds),
    /// Also an enumeration.
    Union(Vec<(Name, Option<Path>)>),
    SubsetBy(Path, Expr),
    SubsetWith(Path, Expr),
    Alias(Path),
}

/// `input (..); output (..); action ..`
pub struct CodeSegment {
    pub inputs: Vec<Path>,
    pub outputs: Vec<Path>,
    pub action: Option<Expr>,
}
