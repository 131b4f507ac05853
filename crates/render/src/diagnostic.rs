//! An error or a warning as text, with the source underlined.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use statefleet_diagnostics::Diagnostic;

pub fn diagnostic(diagnostic: &Diagnostic, is_warning: bool, in_colour: bool) -> String {
    let level = match is_warning {
        true => Level::WARNING,
        false => Level::ERROR,
    };
    let mut group = Group::with_title(level.primary_title(&diagnostic.message));
    if let Some(at) = &diagnostic.position {
        let page = at.page.iter().map(|page| format!("page {page}"));
        let file = format!("{}:{}:{}", at.file, at.line, at.column);
        let place = Vec::from_iter([file].into_iter().chain(page).chain(at.node.clone()));
        // The excerpt of an XML file is its text without markup, so its own columns are not the
        // file's.
        group = group.element(annotate_snippets::Origin::path(place.join(", ")));
        if !at.excerpt.is_empty() && at.excerpt.get(at.underline.clone()).is_some() {
            let source = Snippet::source(&at.excerpt).line_start(at.excerpt_line);
            group = group
                .element(source.annotation(AnnotationKind::Primary.span(at.underline.clone())));
        }
    }
    if let Some(help) = &diagnostic.help {
        group = group.element(Level::HELP.message(help));
    }
    let renderer = match in_colour {
        true => Renderer::styled(),
        false => Renderer::plain(),
    };
    let text = renderer.render(&[group]);
    // A snippet without a path of its own gets a line that holds only the marker for one.
    let mut lines: Vec<&str> = text.lines().collect();
    let is_marker = |line: &&str| line.trim_end_matches("\x1b[0m").ends_with("::: ");
    if let Some(marker) = lines.iter().position(is_marker) {
        lines.remove(marker);
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use statefleet_diagnostics::{ErrorKind, Position};

    #[test]
    fn an_error_shows_its_place_and_source() {
        let error = Diagnostic::new(ErrorKind::Type, "no such name").at(Position {
            file: "a.cpn".into(),
            page: Some("Top".into()),
            node: Some("place P".into()),
            line: 7,
            column: 40,
            excerpt: "1`x".into(),
            excerpt_line: 7,
            underline: 2..3,
        });
        let expected =
            "error: no such name\n --> a.cpn:7:40, page Top, place P\n  |\n7 | 1`x\n  |   ^";
        assert_eq!(diagnostic(&error, false, false), expected);
        assert_eq!(diagnostic(&error, false, true).lines().count(), 5);
    }
}
