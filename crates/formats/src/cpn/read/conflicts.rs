//! Parts of a `.cpn` file that another part would hide.

use crate::errors::Errors;
use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;
use std::collections::HashSet;

#[rustfmt::skip]
const KINDS: [&str; 15] = [
    "unit", "bool", "int", "intinf", "real", "time", "string", "enum", "index", "list", "alias",
    "product", "record", "union", "subset",
];

pub fn check(root: Element, errors: &mut Errors, remarks: &mut Remarks) -> Result<(), Diagnostic> {
    let mut faults = Vec::from_iter(
        root.all("cpnet")
            .nth(1)
            .map(|second| (second, "the file holds more than one net")),
    );
    let mut tops = HashSet::new();
    let is_kind = |child: &Element| KINDS.contains(&child.name());
    for element in root.descendants() {
        match element.name() {
            "color" => faults.extend(
                element
                    .children()
                    .filter(is_kind)
                    .nth(1)
                    .map(|kind| (kind, "this colour set is of two kinds")),
            ),
            "instance"
                if element
                    .attribute("page")
                    .is_some_and(|page| !tops.insert(page)) =>
            {
                faults.push((
                    element,
                    "this page is a top page twice, which is not supported",
                ))
            }
            "int" | "intinf" | "real" | "string" | "index" | "list" => {
                let bounds = element.children().filter(|child| child.name() == "with");
                let odd = bounds.filter(|with| matches!(with.all("ml").count(), 3 | 5..));
                faults.extend(odd.map(|with| (with, "a range has two bounds")));
            }
            _ => {}
        }
    }
    faults
        .into_iter()
        .try_for_each(|(at, message)| remarks.refuse(at.syntax_error(message), errors))
}
