//! Says in words how one source differs from another.

use super::Source;
use std::collections::{BTreeMap, BTreeSet};

impl Source {
    /// Says in words how `other` differs from this source. The name of the file does not count.
    pub fn differences(&self, other: &Source) -> Vec<String> {
        let (old, new) = (self.contents(), other.contents());
        let mut differences = Vec::new();
        if (old.format, &old.text) != (new.format, &new.text) {
            let pairs = old.text.lines().zip(new.text.lines());
            let line = pairs.take_while(|(old, new)| old == new).count() + 1;
            let file = &old.file_name;
            differences.push(format!("the model differs from {file} at line {line}"));
        }
        let [old_files, new_files] = [old, new].map(|contents| {
            let files = contents.used_files.0.iter();
            files.map(|(path, file)| (path, &file.content)).collect()
        });
        differences.extend(
            changes(old_files, new_files).map(|(path, ..)| format!("the used file {path} differs")),
        );
        for (flag, old, new) in [
            ("--set", &old.overrides.set, &new.overrides.set),
            ("--mark", &old.overrides.mark, &new.overrides.mark),
        ] {
            let [old, new] =
                [old, new].map(|pairs| pairs.iter().map(|(name, value)| (name, value)).collect());
            differences.extend(changes(old, new).map(|(name, old, new)| {
                let [old, new] = [old, new].map(|value| {
                    value.map_or("not given".to_owned(), |value| format!("`{value}`"))
                });
                format!("{flag} {name} was {old} and is now {new}")
            }));
        }
        if let (Some(old), Some(new)) = (&self.estelle_options, &other.estelle_options) {
            differences.extend(old.differences(new));
        }
        differences
    }
}

type Values<'a> = BTreeMap<&'a String, &'a String>;

/// Returns each key with its old and new value, where those differ.
fn changes<'a>(
    old: Values<'a>,
    new: Values<'a>,
) -> impl Iterator<Item = (&'a String, Option<&'a String>, Option<&'a String>)> {
    let keys: BTreeSet<&String> = old.keys().chain(new.keys()).copied().collect();
    let all = keys
        .into_iter()
        .map(move |key| (key, old.get(key).copied(), new.get(key).copied()));
    all.filter(|(_, old, new)| old != new)
}
