//! The library: built-in types, primitives written in Rust, and the ML in `sml/` that gives them
//! their names and types. Only `top.sml` is compiled at start; a structure waits for its first use.

mod collections;
mod colour_sets;
mod numbers;
mod refused;
mod text;

use crate::Name;
use crate::declare::Scope;
use crate::elaborate::datatype_bindings;
use crate::env::{
    Binding, Constructor, Entry, Env, Namespace, Storage, ValueKind, type_binding, value_binding,
};
use crate::error::{Source, Span};
use crate::run::code::Function;
use crate::run::{BuiltinException, Library, Tables};
use crate::time::TimeKind;
use crate::types::{self, Scheme, Type};
use crate::value::{Repr, Value};
use std::sync::OnceLock;

macro_rules! sml {
    ($name:literal) => {
        include_str!(concat!("sml/", $name, ".sml"))
    };
}

/// The names of each structure, and the texts that make up its body. None may mention itself.
const STRUCTURES: &[(&[&str], &[&str])] = &[
    (&["Array"], &[sml!("array"), sml!("sequence")]),
    (&["Bool"], &[sml!("bool")]),
    (
        &["Char"],
        &[sml!("char"), "type ordered = char", sml!("ordered")],
    ),
    (&["General"], &[sml!("general")]),
    (&["IEEEReal"], &[sml!("ieee-real")]),
    (
        &["Int", "Int31"],
        &[sml!("int"), sml!("integer"), sml!("ordered")],
    ),
    (
        &["IntInf", "LargeInt"],
        &[sml!("int-inf"), sml!("integer"), sml!("ordered")],
    ),
    (&["List"], &[sml!("list")]),
    (&["ListMergeSort"], &[sml!("list-merge-sort")]),
    (&["ListPair"], &[sml!("list-pair")]),
    (&["Math"], &[sml!("math")]),
    (&["ModelTime", "CPN'Time"], &[sml!("model-time")]),
    (&["Option"], &[sml!("option")]),
    (
        &["Real", "Real64", "LargeReal"],
        &["type ordered = real", sml!("ordered"), sml!("real")],
    ),
    (
        &["String"],
        &[sml!("string"), "type ordered = string", sml!("ordered")],
    ),
    (&["StringCvt"], &[sml!("string-cvt")]),
    (&["Substring"], &[sml!("substring")]),
    (&["Vector"], &[sml!("vector"), sml!("sequence")]),
    (
        &["Word", "Word31"],
        &[
            "type word = word val wordSize = 31",
            sml!("word"),
            sml!("ordered"),
        ],
    ),
    (
        &["Word8"],
        &[
            "type word = Prim.word8 val wordSize = 8",
            sml!("word"),
            sml!("ordered"),
        ],
    ),
    (
        &["Word32", "LargeWord"],
        &[
            "type word = Prim.word32 val wordSize = 32",
            sml!("word"),
            sml!("ordered"),
        ],
    ),
    (&["Array2"], &[sml!("array2")]),
    (&["Byte"], &[sml!("byte")]),
    (&["CharVector"], &[sml!("char-vector"), sml!("sequence")]),
    (&["Date"], &[sml!("date")]),
    (&["Time", "SMLTime"], &[sml!("time")]),
    (&["Word8Vector"], &[sml!("word8-vector"), sml!("sequence")]),
];

/// The first release had this many structures. Users' files may have the names of later ones.
const FIRST_STRUCTURES: usize = 21;

pub fn is_later_addition(entry: &Entry) -> bool {
    matches!(entry, Entry::Library(index) if *index >= FIRST_STRUCTURES)
}

/// The structure of primitives, which only the library sees.
const PRIM: &str = "Prim";

pub fn load(time: TimeKind) -> (Tables, Scope) {
    let library = Library {
        scope: OnceLock::new(),
        structures: STRUCTURES.iter().map(|_| OnceLock::new()).collect(),
        compile: compile_structure,
    };
    let mut tables = Tables::new(time, library);
    let mut scope = Scope::default();
    scope.env.extend(built_in_types(&tables));
    scope.env.extend(BuiltinException::ALL.map(exception));
    let primitives = (
        Namespace::Structure,
        PRIM.into(),
        primitive_structure(&mut tables),
    );
    scope.env.insert(primitives);
    scope.env.extend(refused::structures());
    declare(&tables, &mut scope, sml!("top"));
    for (index, (names, _)) in STRUCTURES.iter().enumerate() {
        let binding = |name: &&str| {
            (
                Namespace::Structure,
                Name::from(*name),
                Entry::Library(index),
            )
        };
        scope.env.extend(names.iter().map(binding));
    }
    // The structures are Standard ML, so CPN ML's meanings of `size` and `@` come after their
    // scope.
    let standard = (scope.env.clone(), scope.fixities.clone());
    tables.library.scope.get_or_init(|| standard);
    declare(&tables, &mut scope, sml!("cpn"));
    declare(&tables, &mut scope, sml!("cpn-utilities"));
    scope.env.remove(Namespace::Structure, &PRIM.into());
    (tables, Scope::new(scope.env, scope.fixities))
}

fn compile_structure(tables: &Tables, index: usize) -> Env {
    let (env, fixities) = tables.library.scope.get().cloned().unwrap_or_default();
    let (mut scope, mut members) = (Scope::new(env, fixities), Env::default());
    for text in STRUCTURES[index].1 {
        members.extend(declare(tables, &mut scope, text));
    }
    members
}

fn declare(tables: &Tables, scope: &mut Scope, text: &str) -> Vec<Binding> {
    let id = Span::LIBRARY.source;
    let bindings = scope.declare(tables, Source { id, text }, &mut |_| Err(String::new()));
    if let Some(error) = scope.errors.first() {
        panic!(
            "the library is broken at `{}`: {error}",
            &text[error.span.start as usize..error.span.end as usize]
        );
    }
    bindings
}

fn built_in_types(tables: &Tables) -> Vec<Binding> {
    let element = Type::Parameter(0);
    let mut bindings = vec![type_binding("unit", 0, Type::unit())];
    for name in types::BUILT_IN {
        // In CPN ML, unlike Standard ML, reals can be compared with `=`.
        let id = tables.types.add(name.into(), name != "exn");
        let arity = usize::from(id >= types::LIST);
        let pair = |second| Some(Type::tuple(vec![element.clone(), second]));
        let constructors = match id {
            types::BOOL => vec![("false", None), ("true", None)],
            types::ORDER => vec![("LESS", None), ("EQUAL", None), ("GREATER", None)],
            types::LIST => vec![("nil", None), ("::", pair(element.within(id)))],
            types::OPTION => vec![("NONE", None), ("SOME", Some(element.clone()))],
            types::TIMED => vec![("@", pair(tables.time_type()))],
            types::REF => vec![("ref", Some(element.clone()))],
            _ => {
                bindings.push(type_binding(name, arity, Type::generic(id, arity)));
                continue;
            }
        };
        let constructors = constructors.into_iter().map(|(name, ty)| (name.into(), ty));
        bindings.extend(datatype_bindings(tables, id, arity, constructors.collect()));
    }
    bindings
}

fn exception(builtin: BuiltinException) -> Binding {
    let has_argument = matches!(builtin, BuiltinException::Error);
    let exn = Type::named(types::EXN);
    let ty = if has_argument {
        Type::arrow(Type::named(types::STRING), exn)
    } else {
        exn
    };
    let constructor = Constructor::Exception {
        identity: Storage::Constant(builtin.identity()),
        has_argument,
    };
    value_binding(builtin.name(), ty, ValueKind::Constructor(constructor))
}

/// Each primitive has every type; the ML that names it says which it really has.
fn primitive_structure(tables: &mut Tables) -> Entry {
    let any = std::sync::Arc::new(Scheme::over(1, Type::Parameter(0)));
    let mut members = Vec::new();
    for table in [
        numbers::PRIMITIVES,
        text::PRIMITIVES,
        collections::PRIMITIVES,
        refused::PRIMITIVES,
        colour_sets::PRIMITIVES,
        crate::run::partial::PRIMITIVES,
    ] {
        for primitive in table {
            let function = tables.add_function(Function::of_primitive(primitive));
            tables.primitives.insert(primitive.name, function);
            let meaning = ValueKind::constant(Value(Repr::Function(function)));
            let entry = Entry::Value(any.clone(), meaning);
            members.push((Namespace::Value, primitive.name.into(), entry));
        }
    }
    let types = [
        ("int", types::INT),
        ("large", types::LARGE),
        ("word", types::WORD),
        ("word8", types::WORD8),
        ("word32", types::WORD32),
    ];
    members.extend(types.map(|(name, id)| type_binding(name, 0, Type::named(id))));
    members.push(type_binding("time", 0, tables.time_type()));
    Entry::structure(members)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_structure_compiles_for_both_kinds_of_time() {
        for time in [TimeKind::Integer, TimeKind::Real] {
            let (tables, _) = load(time);
            for index in 0..STRUCTURES.len() {
                assert!(tables.library_structure(index).bindings().count() > 0);
            }
        }
    }
}
