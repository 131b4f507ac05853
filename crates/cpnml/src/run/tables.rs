//! What a program shares with its children, its evaluators and its values: append-only tables of
//! functions and type names. Referring to them by number needs no reference counts and no cycles.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use rustc_hash::FxHashMap;

use crate::Name;
use crate::env::Env;
use crate::run::code::Function;
use crate::time::TimeKind;
use crate::types::{self, Type, TypeNames};
use crate::value::{ColourSet, FunctionId, Variable};

pub struct Tables {
    pub time: TimeKind,
    functions: boxcar::Vec<OnceLock<Function>>,
    pub types: TypeNames,
    pub primitives: FxHashMap<&'static str, FunctionId>,
    pub library: Library,
    variable_count: AtomicUsize,
    pub suggestion_count: AtomicUsize,
    /// This is true once a declaration has made a reference or an array.
    pub has_cells: AtomicBool,
    /// The next declaration may take so many steps.
    pub declaration_steps: AtomicU64,
}

/// The structures of the library, each of which is compiled when it is first used.
pub struct Library {
    /// The structures are compiled in this scope.
    pub scope: OnceLock<(Env, crate::syntax::Fixities)>,
    pub structures: Vec<OnceLock<Env>>,
    pub compile: fn(&Tables, usize) -> Env,
}

impl Tables {
    pub fn new(time: TimeKind, library: Library) -> Tables {
        Tables {
            time,
            functions: boxcar::Vec::new(),
            types: TypeNames::default(),
            primitives: FxHashMap::default(),
            library,
            variable_count: AtomicUsize::new(0),
            suggestion_count: AtomicUsize::new(0),
            has_cells: AtomicBool::new(false),
            declaration_steps: AtomicU64::new(crate::limits::STEPS),
        }
    }

    pub fn library_structure(&self, index: usize) -> &Env {
        self.library.structures[index].get_or_init(|| (self.library.compile)(self, index))
    }

    pub fn time_type(&self) -> Type {
        Type::named(match self.time {
            TimeKind::Integer => types::LARGE,
            TimeKind::Real => types::REAL,
        })
    }

    pub fn add_variable(&self, name: Name, set: ColourSet) -> Variable {
        let index = self.variable_count.fetch_add(1, Ordering::Relaxed);
        Variable { index, name, set }
    }

    /// Returns a number for a function that is yet to be compiled.
    pub fn reserve_function(&self) -> FunctionId {
        self.functions.push(OnceLock::new())
    }

    pub fn define_function(&self, id: FunctionId, function: Function) {
        self.functions[id].get_or_init(|| function);
    }

    pub fn add_function(&self, function: Function) -> FunctionId {
        self.functions.push(function.into())
    }

    #[inline]
    pub fn function(&self, id: FunctionId) -> &Function {
        self.functions[id]
            .get()
            .expect("a function is compiled before anything can call it")
    }
}
