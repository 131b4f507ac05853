//! What a failed declaration leaves behind. Its names, and every reference that it might have
//! assigned to, are marked with its error. Whatever later depends on those gets that error.

use std::iter::once;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;

use super::{Declarer, Failure};
use crate::Name;
use crate::deep::DeepBox;
use crate::env::{Binding, Entry, FailedDeclaration, Namespace, Storage, ValueKind};
use crate::run::code::{Build, Op};
use crate::syntax::ast::{
    ColourKind, Datatype, Dec, DecKind, DeclaredKind, Expr, Pat, PatKind, Path,
};
use crate::syntax::lexer::Token;
use crate::value::{Repr, Value};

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
        let failed = Arc::new(FailedDeclaration {
            error: Arc::new(error),
            mentions: DeepBox::new(self.mentions(declaration)),
        });
        let only_defines = matches!(&*declaration.kind, DecKind::Values { plain, .. } if plain.is_empty())
            || declaration.lexemes[declaration.range.start].token.is("fun");
        if !only_defines && self.tables.has_cells.load(Ordering::Relaxed) {
            self.invalidate_cells(&failed);
        }
        let failed_entry = |is_constructor| Entry::Failed {
            failed: failed.clone(),
            is_constructor,
        };
        if let Some(mut bindings) = typed {
            for (_, _, entry) in &mut bindings {
                match (entry.local_storage().is_some(), &mut *entry) {
                    (true, Entry::Value(_, kind @ ValueKind::Stored(_))) => {
                        *kind = ValueKind::Refused(failed.clone())
                    }
                    (true, _) => *entry = failed_entry(true),
                    (false, _) => {}
                }
            }
            return bindings;
        }
        let mut bindings = Vec::new();
        for (declares, name) in self.declared_names(declaration) {
            let spaces: &[Namespace] = match declares {
                DeclaredKind::Value | DeclaredKind::Constructor => &[Namespace::Value],
                DeclaredKind::Type => &[Namespace::Type],
                DeclaredKind::Structure => &[Namespace::Structure],
                DeclaredKind::Signature => &[Namespace::Signature],
                DeclaredKind::Functor => &[Namespace::Functor],
                DeclaredKind::ColourSet => {
                    &[Namespace::ColourSet, Namespace::Type, Namespace::Structure]
                }
                DeclaredKind::Variable => &[Namespace::Variable],
            };
            let entry = failed_entry(matches!(declares, DeclaredKind::Constructor));
            if !matches!(declares, DeclaredKind::Value) || !self.is_constructor(&name) {
                bindings.extend(spaces.iter().map(|s| (*s, name.clone(), entry.clone())));
            }
        }
        bindings
    }

    fn is_constructor(&self, name: &Name) -> bool {
        let entry = self.scope.env.get(Namespace::Value, name);
        entry.is_some_and(Entry::is_constructor)
    }

    pub(super) fn pattern_names(&self, bindings: &[(Pat, Expr)]) -> Vec<Name> {
        let mut pending = Vec::from_iter(bindings.iter().map(|binding| &binding.0));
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

    fn declared_names(&self, declaration: &Dec) -> Vec<(DeclaredKind, Name)> {
        use DeclaredKind::{ColourSet, Constructor, Structure, Type, Value, Variable};
        let mut names = Vec::new();
        let mut pending = vec![declaration];
        while let Some(declaration) = pending.pop() {
            let mut add = |declares, new: &mut dyn Iterator<Item = &Name>| {
                names.extend(new.map(|name| (declares, name.clone())));
            };
            match &*declaration.kind {
                DecKind::Values {
                    plain, recursive, ..
                } => {
                    add(Value, &mut self.pattern_names(plain).iter());
                    add(Value, &mut recursive.iter().map(|function| &function.name));
                }
                DecKind::Types(types) => add(Type, &mut types.iter().map(|ty| &ty.head.name)),
                DecKind::Datatypes(group) | DecKind::Abstype(group, _) => {
                    add(Type, &mut group.with_types.iter().map(|ty| &ty.head.name));
                    for Datatype { head, constructors } in &group.datatypes {
                        add(Type, &mut once(&head.name));
                        add(Constructor, &mut constructors.iter().map(|c| &c.0));
                    }
                    if let DecKind::Abstype(_, body) = &*declaration.kind {
                        pending.extend(body);
                    }
                }
                DecKind::Replication(name, _) => add(Type, &mut once(name)),
                DecKind::Exceptions(all) => add(Constructor, &mut all.iter().map(|e| &e.0)),
                DecKind::Local(_, shown) => pending.extend(shown),
                DecKind::Structures(all) => add(Structure, &mut all.iter().map(|s| &s.0)),
                DecKind::ColourSet(set) => {
                    add(ColourSet, &mut once(&set.name));
                    match &set.kind {
                        ColourKind::Unit(name) => add(Value, &mut name.iter()),
                        ColourKind::Bool(Some((no, yes))) => add(Value, &mut [no, yes].into_iter()),
                        ColourKind::Index(name, _) => add(Constructor, &mut once(name)),
                        ColourKind::Union(all) => add(Constructor, &mut all.iter().map(|c| &c.0)),
                        _ => {}
                    }
                }
                DecKind::Variables(variables, _) => add(Variable, &mut variables.iter()),
                DecKind::Broken(_, guessed) => names.extend_from_slice(guessed),
                DecKind::Open(_)
                | DecKind::Fixity
                | DecKind::Use(_)
                | DecKind::Signatures(_)
                | DecKind::Functors(_) => {}
            }
        }
        names
    }

    /// Returns the values and structures that any word of the declaration could mean.
    fn mentions(&self, declaration: &Dec) -> Vec<Entry> {
        let elaborator = self.elaborator();
        let mut mentions = Vec::new();
        for lexeme in &declaration.lexemes[declaration.range.clone()] {
            match &lexeme.token {
                Token::Name(name) => {
                    let spaces = [Namespace::Value, Namespace::Structure].into_iter();
                    mentions.extend(spaces.filter_map(|s| self.scope.env.get(s, name)).cloned());
                }
                Token::Qualified(qualifiers, name) => {
                    let path = Path {
                        qualifiers: qualifiers.clone(),
                        name: name.clone(),
                        span: lexeme.span,
                    };
                    mentions.extend(elaborator.find(Namespace::Value, &path).ok());
                }
                _ => {}
            }
        }
        mentions
    }

    /// If the declaration can reach an assignment, marks every cell that it can reach.
    fn invalidate_cells(&self, failed: &Arc<FailedDeclaration>) {
        let mut values = self.mentioned_values(failed);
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
                .invalidated_by
                .get_or_insert(failed.error.clone());
        }
    }

    fn mentioned_values(&self, failed: &FailedDeclaration) -> Vec<Value> {
        let elaborator = self.elaborator();
        let mut entries = failed.mentions.to_vec();
        let mut seen = FxHashSet::default();
        let mut values = Vec::new();
        while let Some(entry) = entries.pop() {
            match &entry {
                Entry::Value(_, ValueKind::Stored(Storage::Constant(value))) => {
                    values.push(value.clone())
                }
                Entry::Value(_, ValueKind::Refused(failed)) | Entry::Failed { failed, .. }
                    if seen.insert(Arc::as_ptr(failed).addr()) =>
                {
                    entries.extend_from_slice(&failed.mentions);
                }
                Entry::Structure(members) if !seen.insert(Arc::as_ptr(members).addr()) => {}
                _ => {
                    let members = elaborator.members(&entry).unwrap_or_default();
                    entries.extend(members.bindings().map(|member| member.2));
                }
            }
        }
        values
    }
}
