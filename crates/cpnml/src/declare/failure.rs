//! What a failed declaration leaves behind: its error, poisoned names, and doubt about every
//! reference that it might have assigned to. Whatever later depends on those gets the error.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;

use super::Declarer;
use crate::Name;
use crate::deep::Deep;
use crate::env::{Binding, Entry, Meaning, Place, Poison, Space};
use crate::error::Error;
use crate::run::code::{Build, Op};
use crate::syntax::ast::{ColourKind, Datatypes, Dec, DecKind, Declares, Pat, PatKind, Path};
use crate::syntax::lexer::Token;
use crate::value::{Repr, Value};

pub struct Failure {
    pub error: Error,
    /// The bindings with their types, if all that is wrong is an unsupported construct. Code may
    /// then mention the names, and fails only if it evaluates one.
    pub typed: Option<Vec<Binding>>,
}

impl From<Error> for Box<Failure> {
    fn from(error: Error) -> Box<Failure> {
        Box::new(Failure { error, typed: None })
    }
}

impl Declarer<'_, '_> {
    /// Records the failure, and returns what the declaration binds instead.
    pub(super) fn fail(
        &mut self,
        declaration: &Dec,
        Failure { error, typed }: Failure,
    ) -> Vec<Binding> {
        if self.scope.reported.insert(error.clone()) {
            self.scope.errors.push(error.clone());
        }
        let poison = Arc::new(Poison {
            error: Arc::new(error),
            mentions: Deep::new(self.mentions(declaration)),
        });
        let only_defines = matches!(&*declaration.kind, DecKind::Values { plain, .. } if plain.is_empty())
            || declaration.lexemes[declaration.range.start].token.is("fun");
        if !only_defines && self.tables.has_cells.load(Ordering::Relaxed) {
            self.cast_doubt(&poison);
        }
        let poisoned = |is_constructor| Entry::Poisoned {
            poison: poison.clone(),
            is_constructor,
        };
        if let Some(mut bindings) = typed {
            for (_, _, entry) in &mut bindings {
                match (entry.local_place().is_some(), &mut *entry) {
                    (true, Entry::Value(_, meaning @ Meaning::Stored(_))) => {
                        *meaning = Meaning::Refused(poison.clone())
                    }
                    (true, _) => *entry = poisoned(true),
                    (false, _) => {}
                }
            }
            return bindings;
        }
        let mut bindings = Vec::new();
        for (declares, name) in self.declared_names(declaration) {
            let spaces: &[Space] = match declares {
                Declares::Value | Declares::Constructor => &[Space::Value],
                Declares::Type => &[Space::Type],
                Declares::Structure => &[Space::Structure],
                Declares::Signature => &[Space::Signature],
                Declares::Functor => &[Space::Functor],
                Declares::ColourSet => &[Space::ColourSet, Space::Type, Space::Structure],
                Declares::Variable => &[Space::Variable],
            };
            let is_constructor = matches!(declares, Declares::Constructor);
            if is_constructor || !matches!(declares, Declares::Value) || !self.is_constructor(&name)
            {
                bindings.extend(
                    spaces
                        .iter()
                        .map(|space| (*space, name.clone(), poisoned(is_constructor))),
                );
            }
        }
        bindings
    }

    fn is_constructor(&self, name: &Name) -> bool {
        self.scope
            .env
            .get(Space::Value, name)
            .is_some_and(Entry::is_constructor)
    }

    pub(super) fn pattern_names(&self, mut pending: Vec<&Pat>) -> Vec<Name> {
        let mut names = Vec::new();
        while let Some(pattern) = pending.pop() {
            match &*pattern.kind {
                PatKind::Name(path)
                    if path.qualifiers.is_empty() && !self.is_constructor(&path.name) =>
                {
                    names.push(path.name.clone())
                }
                PatKind::Wildcard | PatKind::Literal(_) | PatKind::Name(_) => {}
                PatKind::Tuple(parts) | PatKind::List(parts) | PatKind::Either(parts) => {
                    pending.extend(parts)
                }
                PatKind::Record { fields, .. } => {
                    pending.extend(fields.iter().map(|field| &field.1))
                }
                PatKind::Apply(_, inner) | PatKind::Typed(inner, _) => pending.push(inner),
                PatKind::Both(first, second) => pending.extend([first, second]),
            }
        }
        names
    }

    fn declared_names(&self, declaration: &Dec) -> Vec<(Declares, Name)> {
        let mut names = Vec::new();
        let mut pending = vec![declaration];
        while let Some(declaration) = pending.pop() {
            let mut add = |declares, name: &Name| names.push((declares, name.clone()));
            match &*declaration.kind {
                DecKind::Values {
                    plain, recursive, ..
                } => {
                    let bound =
                        self.pattern_names(plain.iter().map(|binding| &binding.0).collect());
                    bound
                        .iter()
                        .chain(recursive.iter().map(|function| &function.name))
                        .for_each(|name| add(Declares::Value, name));
                }
                DecKind::Types(abbreviations) => abbreviations
                    .iter()
                    .for_each(|ty| add(Declares::Type, &ty.head.name)),
                DecKind::Datatypes(datatypes) => datatype_names(datatypes, add),
                DecKind::Abstype(datatypes, body) => {
                    datatype_names(datatypes, add);
                    pending.extend(body);
                }
                DecKind::Replication(name, _) => add(Declares::Type, name),
                DecKind::Exceptions(exceptions) => exceptions
                    .iter()
                    .for_each(|exception| add(Declares::Constructor, &exception.0)),
                DecKind::Local(_, shown) => pending.extend(shown),
                DecKind::Structures(structures) => structures
                    .iter()
                    .for_each(|structure| add(Declares::Structure, &structure.0)),
                DecKind::ColourSet(set) => {
                    add(Declares::ColourSet, &set.name);
                    match &set.kind {
                        ColourKind::Unit(Some(name)) => add(Declares::Value, name),
                        ColourKind::Bool(Some((no, yes))) => [no, yes]
                            .into_iter()
                            .for_each(|name| add(Declares::Value, name)),
                        ColourKind::Index(name, _) => add(Declares::Constructor, name),
                        ColourKind::Union(cases) => cases
                            .iter()
                            .for_each(|case| add(Declares::Constructor, &case.0)),
                        _ => {}
                    }
                }
                DecKind::Variables(variables, _) => variables
                    .iter()
                    .for_each(|name| add(Declares::Variable, name)),
                DecKind::Broken(_, guessed) => guessed
                    .iter()
                    .for_each(|(declares, name)| add(*declares, name)),
                DecKind::Open(_)
                | DecKind::Fixity
                | DecKind::Use(_)
                | DecKind::Signatures(_)
                | DecKind::Functors(_) => {}
            }
        }
        names
    }

    /// The values and structures that any word of the declaration could mean.
    fn mentions(&self, declaration: &Dec) -> Vec<Entry> {
        let elaborator = self.elaborator();
        let mut mentions = Vec::new();
        for lexeme in &declaration.lexemes[declaration.range.clone()] {
            match &lexeme.token {
                Token::Name(name) => mentions.extend(
                    [Space::Value, Space::Structure]
                        .iter()
                        .filter_map(|space| self.scope.env.get(*space, name))
                        .cloned(),
                ),
                Token::Qualified(qualifiers, name) => {
                    let path = Path {
                        qualifiers: qualifiers.clone(),
                        name: name.clone(),
                        span: lexeme.span,
                    };
                    mentions.extend(elaborator.find(Space::Value, &path).ok());
                }
                _ => {}
            }
        }
        mentions
    }

    /// If the declaration can reach an assignment, marks every cell that it can reach.
    fn cast_doubt(&self, poison: &Arc<Poison>) {
        let mut values = self.mentioned_values(poison);
        let (mut blocks, mut functions) = (FxHashSet::default(), FxHashSet::default());
        let mut cells = Vec::new();
        let mut assigns = false;
        while let Some(value) = values.pop() {
            if value.block().is_some_and(|block| !blocks.insert(block.0)) {
                continue;
            }
            values.extend_from_slice(value.fields());
            match value.0 {
                Repr::Cell(cell) => {
                    values.extend_from_slice(&cell.lock().items);
                    cells.push(cell);
                }
                _ if let Some((function, _)) = value.as_function()
                    && functions.insert(function) =>
                {
                    for op in &self.tables.function(function).ops {
                        match op {
                            Op::Constant(constant) => values.push(constant.clone()),
                            Op::Call { function, .. } | Op::Build(Build::Closure(function), _) => {
                                values.push(Value(Repr::Function(*function)))
                            }
                            Op::Primitive(primitive, _) => {
                                assigns |= ["assign", "update"].contains(&primitive.name)
                            }
                            _ => {}
                        }
                    }
                }
                _ => {}
            }
        }
        for cell in cells.iter().filter(|_| assigns) {
            cell.lock()
                .doubt
                .get_or_insert_with(|| poison.error.clone());
        }
    }

    fn mentioned_values(&self, poison: &Poison) -> Vec<Value> {
        let elaborator = self.elaborator();
        let mut entries = poison.mentions.to_vec();
        let mut seen = FxHashSet::default();
        let mut values = Vec::new();
        while let Some(entry) = entries.pop() {
            match &entry {
                Entry::Value(_, Meaning::Stored(Place::Constant(value))) => {
                    values.push(value.clone())
                }
                Entry::Value(_, Meaning::Refused(poison)) | Entry::Poisoned { poison, .. }
                    if seen.insert(Arc::as_ptr(poison).addr()) =>
                {
                    entries.extend_from_slice(&poison.mentions);
                }
                Entry::Structure(members) if !seen.insert(Arc::as_ptr(members).addr()) => {}
                _ => entries.extend(
                    elaborator
                        .members(&entry)
                        .iter()
                        .flat_map(|members| members.bindings())
                        .map(|member| member.2),
                ),
            }
        }
        values
    }
}

fn datatype_names(group: &Datatypes, mut add: impl FnMut(Declares, &Name)) {
    group
        .with_types
        .iter()
        .for_each(|ty| add(Declares::Type, &ty.head.name));
    for datatype in &group.datatypes {
        add(Declares::Type, &datatype.head.name);
        datatype
            .constructors
            .iter()
            .for_each(|constructor| add(Declares::Constructor, &constructor.0));
    }
}
