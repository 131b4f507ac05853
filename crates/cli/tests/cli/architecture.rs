//! Holds ARCHITECTURE.md's table of layers against what Cargo says.

use serde_json::Value;
use std::collections::BTreeSet;
use std::process::Command;

/// Returns each crate with its layer, in the order of the table.
fn table() -> Vec<(&'static str, &'static str)> {
    let lines = include_str!("../../../../ARCHITECTURE.md").lines();
    let rows = lines
        .skip_while(|line| !line.starts_with("| Layer |"))
        .skip(2);
    let mut layer = "";
    let crates = rows.take_while(|line| line.starts_with('|')).map(|row| {
        let cells = Vec::from_iter(row.split('|').map(str::trim));
        layer = if cells[1].is_empty() { layer } else { cells[1] };
        (cells[2].trim_matches('`'), layer)
    });
    crates.collect()
}

/// Returns None for a package that is not of this project.
fn short_name(package: &Value) -> Option<&str> {
    match package["name"].as_str()? {
        "statefleet" => Some("cli"),
        name => name.strip_prefix("statefleet-"),
    }
}

#[test]
fn a_crate_uses_only_those_above_it_and_no_face_uses_an_engine() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--no-deps", "--offline", "--format-version=1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let (packages, table) = (metadata["packages"].as_array().unwrap(), table());
    assert_eq!(
        BTreeSet::from_iter(packages.iter().filter_map(short_name)),
        BTreeSet::from_iter(table.iter().map(|(name, _)| *name))
    );
    let row = |name| table.iter().position(|(own, _)| *own == name).unwrap();
    for package in packages {
        let user = short_name(package).unwrap();
        let all = package["dependencies"].as_array().unwrap().iter();
        // Tests may use any crate, such as a reader to make their models.
        for used in all
            .filter(|used| used["kind"] != "dev")
            .filter_map(short_name)
        {
            assert!(row(used) < row(user), "{user} uses {used}, below it");
            let is_forbidden = match (table[row(user)].1, table[row(used)].1) {
                ("Faces", "Storage" | "Wrappers" | "Engines") => true,
                ("Faces", _) => used == "analysis",
                ("Wrappers" | "Engines" | "Answers", "Languages") => {
                    user != "backward" || used == "formats"
                }
                (_, "Engines") => user == "results",
                _ => false,
            };
            assert!(!is_forbidden, "{user} must not know {used}");
        }
    }
}
