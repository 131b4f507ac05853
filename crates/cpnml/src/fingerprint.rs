//! Tells whether a text means the same in two programs.
//!
//! A text gets a number, made from its tokens and the numbers of the declarations that it names. So
//! equal numbers are equal meanings, whatever has been added, moved or changed elsewhere.
//!
//! An enumeration or union may also gain and lose constructors. Only a text that can see all of
//! them, through the colour set's structure, depends on the *whole* of it.

use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use crate::declare::{NormalisedText, Union};
use crate::{Name, Program};

/// A name has two fingerprints. Only `whole` changes when a union gains or loses constructors.
#[derive(Clone, Copy, Default)]
struct NameFingerprint {
    plain: u32,
    whole: u32,
}

/// The fingerprints of the names that one program declares.
#[derive(Default)]
pub struct ScopeFingerprints {
    names: FxHashMap<Name, NameFingerprint>,
    global: u32,
}

/// Numbers texts by their meaning. The numbers of two fingerprinters cannot be compared.
#[derive(Default)]
pub struct Fingerprinter {
    numbers: FxHashMap<(String, Vec<u32>), u32>,
    /// This keeps the constructors of each union as it was first met, with their arguments'
    /// numbers.
    unions: FxHashMap<u32, Vec<(Name, u32)>>,
}

impl ScopeFingerprints {
    fn fingerprint(&self, name: &Name) -> NameFingerprint {
        self.names.get(name).copied().unwrap_or_default()
    }
}

impl Fingerprinter {
    pub fn of_program(&mut self, program: &Program) -> ScopeFingerprints {
        let mut scope = ScopeFingerprints {
            global: program.tables.time as u32,
            ..ScopeFingerprints::default()
        };
        // Any declaration may have assigned to a reference that another one reads.
        let has_references = program.tables.has_cells.load(Ordering::Relaxed);
        for declared in program.history() {
            let whole = self.of_text(&scope, &declared.normalised, true);
            let plain = match &declared.union {
                Some(union) => self.of_union(&scope, union).unwrap_or(whole),
                None => self.of_text(&scope, &declared.normalised, false),
            };
            for name in &declared.binds {
                // The name may keep an earlier meaning as a type, a structure or a variable.
                let before = scope.fingerprint(name);
                let fingerprint = NameFingerprint {
                    plain: self.number(name, vec![before.plain, plain]),
                    whole: self.number(name, vec![before.whole, whole]),
                };
                scope.names.insert(name.clone(), fingerprint);
            }
            if declared.is_global || has_references {
                scope.global = self.number(&declared.binds.join(" "), vec![whole]);
            }
        }
        scope
    }

    /// Returns the number of an inscription, or of a colour set's name.
    pub fn of(&mut self, scope: &ScopeFingerprints, text: &str) -> u32 {
        self.of_text(scope, &NormalisedText::of(text), false)
    }

    /// Works like [`Self::of`], for a variable that takes every value of its colour set.
    pub fn of_whole(&mut self, scope: &ScopeFingerprints, text: &str) -> u32 {
        self.of_text(scope, &NormalisedText::of(text), true)
    }

    fn of_text(
        &mut self,
        scope: &ScopeFingerprints,
        normalised: &NormalisedText,
        is_whole: bool,
    ) -> u32 {
        let parts = normalised.mentions.iter().map(|(name, needs_whole)| {
            let fingerprint = scope.fingerprint(name);
            match is_whole || *needs_whole {
                true => fingerprint.whole,
                false => fingerprint.plain,
            }
        });
        self.number(&normalised.text, parts.chain([scope.global]).collect())
    }

    /// Returns `None` if the constructors that a union shares with its namesake differ in order or
    /// argument.
    fn of_union(&mut self, scope: &ScopeFingerprints, union: &Union) -> Option<u32> {
        let before = scope.fingerprint(&union.name).plain;
        let parts = vec![scope.global, before, union.is_timed.into()];
        let number = self.number(&format!("union\n{}", union.name), parts);
        let cases = union.cases.iter();
        let cases = Vec::from_iter(
            cases.map(|(name, set)| (name.clone(), self.of_text(scope, set, false))),
        );
        let first = self.unions.entry(number).or_insert_with(|| cases.clone());
        let positions = FxHashMap::from_iter(first.iter().enumerate().map(|(at, c)| (&c.0, at)));
        let shared = (cases.iter()).filter_map(|case| Some((*positions.get(&case.0)?, case)));
        let shared = Vec::from_iter(shared);
        let agrees = shared.is_sorted_by_key(|(at, _)| *at)
            && shared.iter().all(|&(at, case)| first[at] == *case);
        agrees.then_some(number)
    }

    /// Numbers start at 2. The smaller ones stand for what is undeclared, and for the kinds of
    /// time.
    fn number(&mut self, text: &str, parts: Vec<u32>) -> u32 {
        let next = self.numbers.len() as u32 + 2;
        *self.numbers.entry((text.to_owned(), parts)).or_insert(next)
    }
}
