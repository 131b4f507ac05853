//! The sorts, variables and constants of a symmetric net, declared in CPN ML when first needed.
//!
//! Names from the file never contain a prime, and the names that the translation invents always do.

use crate::limits;
use crate::names::{ML_KEYWORDS, UniqueNames, ascii_identifier};
use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use std::collections::{HashMap, HashSet};

/// Names that are no keywords, but that CPN ML or the translated terms use.
const RESERVED: &str = "channel unit bool int intinf real time string index list product record \
    union subset by ms input output action it nil ref true false NONE SOME \
    LESS EQUAL GREATER Bind Chr Div Domain Empty Fail Match Option Overflow \
    Size Span Subscript List empty not rm cf";

/// Names are cut to this length, because every term repeats the names that it uses.
const LONGEST_NAME_BYTES: usize = 100;

/// An index into [`Signature::sorts`]. Two names for one structure have one id.
pub type SortId = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum SortKind {
    Dot,
    Bool,
    Integer,
    Range(i64, i64),
    /// An enumeration or a partition. The offset of its element tells it from others of its size.
    Enumeration {
        offset: usize,
        size: usize,
    },
    Product(Vec<SortId>),
}

pub struct Sort {
    pub name: String,
    pub kind: SortKind,
    is_finite: bool,
}

/// A value, as CPN ML that needs no parentheses.
#[derive(Clone)]
pub struct Value {
    pub text: String,
    /// The sort is known if an operator can depend on it, so not for tuples, numbers or Booleans.
    pub sort: Option<SortId>,
}

#[derive(Clone, Copy)]
pub struct Declaration<'a> {
    pub element: Element<'a>,
    /// The named sort or partition that a constant is in. Any other declaration owns itself.
    pub owner: Element<'a>,
}

/// Ids need to be unique only within each of these groups of declarations.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Namespace {
    Sort,
    Variable,
    Operator,
}

pub struct Signature<'a> {
    pub declarations: Vec<Text>,
    pub sorts: Vec<Sort>,
    names: UniqueNames,
    /// The key includes the namespace, since tools give a sort and its one constant the same id.
    declared: HashMap<(Namespace, String), Declaration<'a>>,
    sorts_by_kind: HashMap<SortKind, SortId>,
    /// Named sorts and partitions, by the offset of their element.
    named_sorts: HashMap<usize, Result<SortId, Diagnostic>>,
    /// Variables and constants, by the offset of their element.
    values: HashMap<usize, Value>,
    /// The offsets of the constants that are named by their ids.
    named_by_id: HashSet<usize>,
}

impl<'a> Signature<'a> {
    pub fn new(root: Element<'a>, remarks: &mut Remarks) -> Result<Self, Diagnostic> {
        let mut declared = HashMap::new();
        let mut owner = root;
        for element in root.descendants() {
            let namespace = match element.name() {
                "namedsort" | "partition" | "arbitrarysort" => Namespace::Sort,
                "variabledecl" => Namespace::Variable,
                "feconstant" | "partitionelement" | "namedoperator" | "arbitraryoperator" => {
                    Namespace::Operator
                }
                _ => continue,
            };
            if !matches!(element.name(), "feconstant" | "partitionelement") {
                owner = element;
            }
            let id = element.required_attribute("id")?;
            let key = (namespace, id.string().into_owned());
            if declared
                .insert(key, Declaration { element, owner })
                .is_some()
            {
                let message = format!("two declarations have the id `{}`", id.string());
                return Err(id.syntax_error(message));
            }
        }
        Ok(Self {
            declarations: Vec::new(),
            sorts: Vec::new(),
            names: UniqueNames::reserving(RESERVED.split_whitespace().chain(ML_KEYWORDS)),
            declared,
            sorts_by_kind: HashMap::new(),
            named_sorts: HashMap::new(),
            values: HashMap::new(),
            named_by_id: constants_named_by_id(root, remarks),
        })
    }

    /// Finds the declaration whose id is the value of `attribute`.
    pub fn lookup(
        &self,
        attribute: Element<'a>,
        namespace: Namespace,
    ) -> Result<Declaration<'a>, Diagnostic> {
        let key = (namespace, attribute.string().into_owned());
        self.declared.get(&key).copied().ok_or_else(|| {
            let noun = match namespace {
                Namespace::Sort => "sort",
                Namespace::Variable => "variable",
                Namespace::Operator => "constant or operator",
            };
            let error = attribute.type_error(format!("no {noun} has the id `{}`", key.1));
            let known = self.declared.keys().filter(|known| known.0 == namespace);
            error.suggesting(&key.1, known.map(|known| &known.1))
        })
    }

    /// Makes a fresh ML name from a declaration's name if that starts with a letter, or else its
    /// id.
    pub fn name_for(&mut self, declaration: Element, prefix: &str) -> String {
        let name = declaration.attribute("name");
        let name = name.filter(|name| {
            name.starts_with(char::is_alphabetic)
                && !self.named_by_id.contains(&declaration.offset())
        });
        let name = name.or(declaration.attribute("id")).unwrap_or_default();
        let name = &name[..name.floor_char_boundary(LONGEST_NAME_BYTES)];
        self.names.claim(&ascii_identifier(name, prefix))
    }

    /// Returns the sort that is the only child of `holder`.
    pub fn sort_in(&mut self, holder: Element<'a>) -> Result<SortId, Diagnostic> {
        self.nested_sort(only_child(holder)?, None, 0)
    }

    /// Appends a CPN ML declaration, whose errors point at `origin`.
    pub fn emit(&mut self, origin: Element, text: impl Into<String>) {
        self.declarations.push(origin.standing_for(text));
    }

    pub fn dot(&mut self, at: Element) -> SortId {
        self.intern(SortKind::Dot, at, None)
    }

    pub fn named_sort(
        &mut self,
        declaration: Element<'a>,
        depth: usize,
    ) -> Result<SortId, Diagnostic> {
        if let Some(known) = self.named_sorts.get(&declaration.offset()) {
            return known.clone();
        }
        let sort = match declaration.name() {
            "namedsort" => only_child(declaration)
                .and_then(|body| self.nested_sort(body, Some(declaration), depth + 1)),
            "partition" => self.enumeration(declaration, "partitionelement", Some(declaration)),
            _ => Err(unsupported(declaration)),
        };
        self.named_sorts.insert(declaration.offset(), sort.clone());
        sort
    }

    pub fn nested_sort(
        &mut self,
        element: Element<'a>,
        named: Option<Element<'a>>,
        depth: usize,
    ) -> Result<SortId, Diagnostic> {
        check_depth(element, depth)?;
        let kind = match element.name() {
            "usersort" => {
                let id = element.required_attribute("declaration")?;
                match self.lookup(id, Namespace::Sort) {
                    // TAPAAL need not declare this one.
                    Err(_) if id.string() == "dot" => SortKind::Dot,
                    declared => return self.named_sort(declared?.element, depth),
                }
            }
            "finiteenumeration" | "cyclicenumeration" => {
                return self.enumeration(element, "feconstant", named);
            }
            "dot" => SortKind::Dot,
            "bool" => SortKind::Bool,
            "integer" => SortKind::Integer,
            "finiteintrange" => {
                let (start, end) = (integer(element, "start")?, integer(element, "end")?);
                if start > end {
                    return Err(element.type_error("this range is empty"));
                }
                SortKind::Range(start, end)
            }
            "productsort" => {
                let parts = element
                    .children()
                    .map(|part| self.nested_sort(part, None, depth + 1));
                match &parts.collect::<Result<Vec<_>, _>>()?[..] {
                    [] => SortKind::Dot,
                    [only] => return Ok(*only),
                    parts => SortKind::Product(parts.to_vec()),
                }
            }
            _ => return Err(unsupported(element)),
        };
        Ok(self.intern(kind, element, named))
    }

    fn intern(&mut self, kind: SortKind, at: Element, named: Option<Element>) -> SortId {
        if let Some(&known) = self.sorts_by_kind.get(&kind) {
            return known;
        }
        let body = match &kind {
            SortKind::Dot => "unit".to_owned(),
            SortKind::Bool => "bool".to_owned(),
            SortKind::Integer => "int".to_owned(),
            SortKind::Range(start, end) => {
                format!("int with {} .. {}", ml_integer(*start), ml_integer(*end))
            }
            SortKind::Product(parts) => {
                let names: Vec<&str> = parts.iter().map(|&part| &*self.sorts[part].name).collect();
                format!("product {}", names.join(" * "))
            }
            SortKind::Enumeration { .. } => unreachable!("`enumeration` declares these"),
        };
        let name = self.sort_name(named);
        self.declare(name, kind, &body, at)
    }

    fn enumeration(
        &mut self,
        element: Element<'a>,
        tag: &'a str,
        named: Option<Element>,
    ) -> Result<SortId, Diagnostic> {
        element.required_child(tag)?;
        let (name, sort) = (self.sort_name(named), Some(self.sorts.len()));
        let mut constants = Vec::new();
        for constant in element.all(tag) {
            let text = self.name_for(constant, "c");
            constants.push(text.clone());
            self.values.insert(constant.offset(), Value { text, sort });
        }
        let kind = SortKind::Enumeration {
            offset: element.offset(),
            size: constants.len(),
        };
        let body = format!("with {}", constants.join(" | "));
        Ok(self.declare(name, kind, &body, element))
    }

    fn sort_name(&mut self, named: Option<Element>) -> String {
        match named {
            Some(declaration) => self.name_for(declaration, "S"),
            None => self.names.claim("Sort"),
        }
    }

    fn declare(&mut self, name: String, kind: SortKind, body: &str, at: Element) -> SortId {
        let is_finite = match &kind {
            SortKind::Integer => false,
            SortKind::Product(parts) => parts.iter().all(|&part| self.sorts[part].is_finite),
            _ => true,
        };
        // With `declare all`, a variable that no arc binds ranges over a colour set of any size.
        let clause = if is_finite { " declare all" } else { "" };
        self.emit(at, format!("colset {name} = {body}{clause};"));
        self.sorts_by_kind.insert(kind.clone(), self.sorts.len());
        self.sorts.push(Sort {
            name,
            kind,
            is_finite,
        });
        self.sorts.len() - 1
    }

    pub fn constant(&mut self, constant: Declaration<'a>) -> Result<Value, Diagnostic> {
        self.named_sort(constant.owner, 0)?;
        let Declaration { element, .. } = constant;
        let value = self.values.get(&element.offset()).cloned();
        value.ok_or_else(|| element.type_error("this constant is in no named sort"))
    }

    /// Declares a variable of the net, unless it is known already, as that or as a parameter.
    pub fn variable(&mut self, declaration: Element<'a>) -> Result<Value, Diagnostic> {
        if let Some(known) = self.values.get(&declaration.offset()) {
            return Ok(known.clone());
        }
        let typed = self.parameter(declaration)?;
        self.emit(declaration, format!("var {typed};"));
        self.variable(declaration)
    }

    /// Names a variable, and returns `name : SORT`.
    pub fn parameter(&mut self, declaration: Element<'a>) -> Result<String, Diagnostic> {
        let sort = self.sort_in(declaration)?;
        let text = self.name_for(declaration, "v");
        let typed = format!("{text} : {}", self.sorts[sort].name);
        let (offset, sort) = (declaration.offset(), Some(sort));
        self.values.insert(offset, Value { text, sort });
        Ok(typed)
    }
}

/// TAPAAL gives every constant the name of its sort, and keeps the colour in the id. So ids name
/// the constants of a sort in which a name repeats.
fn constants_named_by_id<'a>(root: Element<'a>, remarks: &mut Remarks) -> HashSet<usize> {
    let mut offsets = HashSet::new();
    for sort in root.descendants().filter(|sort| sort.name() == "namedsort") {
        let constants = Vec::from_iter(sort.children().flat_map(|body| body.all("feconstant")));
        let mut names =
            HashSet::<_>::from_iter(sort.attribute("name").filter(|_| constants.len() == 1));
        let repeats = |constant: &&Element<'a>| {
            let name = constant
                .attribute("name")
                .filter(|name| name.starts_with(char::is_alphabetic));
            name.is_some_and(|name| {
                !names.insert(name.clone()) && Some(name) != constant.attribute("id")
            })
        };
        if let Some(constant) = constants.iter().find(repeats)
            && remarks.corrects(|| {
                constant.unsupported("these constants were numbered, and not named by their ids")
            })
        {
            offsets.extend(constants.iter().map(|constant| constant.offset()));
        }
    }
    offsets
}

pub fn only_child(holder: Element) -> Result<Element, Diagnostic> {
    let mut children = holder.children();
    match (children.next(), children.next()) {
        (Some(child), None) => Ok(child),
        _ => Err(holder.syntax_error(format!("a <{}> holds exactly one element", holder.name()))),
    }
}

pub fn integer(element: Element, name: &str) -> Result<i64, Diagnostic> {
    let attribute = element.required_attribute(name)?;
    let text = attribute.string();
    text.parse()
        .map_err(|_| attribute.syntax_error(format!("`{text}` is not a 64-bit integer")))
}

pub fn ml_integer(value: i64) -> String {
    value.to_string().replace('-', "~")
}

pub fn check_depth(element: Element, depth: usize) -> Result<(), Diagnostic> {
    if depth <= limits::TERM_DEPTH {
        return Ok(());
    }
    let limit = limits::TERM_DEPTH;
    let message = format!("this is nested more than {limit} deep, or defined in terms of itself");
    Err(element.error(ErrorKind::Limit, message))
}

pub fn unsupported(element: Element) -> Diagnostic {
    let name = element.name();
    let message = format!("<{name}> is not supported: it is no part of symmetric nets");
    element.unsupported(message)
}
