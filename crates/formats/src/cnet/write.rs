//! Writes a coloured net as `.cnet`.

use super::parse::{ARC_KEYWORDS, PORT_KEYWORDS, parse};
use crate::errors::Errors;
use crate::names::UniqueNames;
use crate::nets::text_of;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use statefleet_logic::Requirement;
use statefleet_petri::description::scan::Token;
use statefleet_petri::description::{
    ColouredNet, Page, Place, Substitution, Transition, ml_name, scan,
};

const INDENT: &str = "  ";
const LINE_BYTES: usize = 100;

pub fn write(net: &ColouredNet) -> Result<String, Diagnostic> {
    let place_names = |page: &Page| node_names(page, page.places.iter().map(|place| &place.name));
    let mut writer = Writer {
        net,
        module_names: written_names(net.pages.iter().map(|page| text_of(&page.name)), true),
        place_names: net.pages.iter().map(place_names).collect(),
        fusion_names: written_names(net.fusion_sets.iter().map(String::as_str), true),
        text: String::new(),
        depth: 0,
    };
    if net.real_time {
        writer.line("time real;");
    }
    for declaration in &net.declarations {
        writer.declaration(declaration)?;
    }
    let (modules, top_level): (Vec<usize>, Vec<usize>) =
        (0..net.pages.len()).partition(|&page| net.pages[page].name.is_some());
    for page in modules {
        writer.blank_line();
        writer.open(&format!("module {}", writer.module_names[page]));
        writer.page(page)?;
        writer.close();
    }
    for page in top_level {
        writer.blank_line();
        writer.page(page)?;
    }
    writer.blank_line();
    for &page in &net.top_pages {
        if net.pages[page].name.is_some() {
            writer.line(&format!("top {};", writer.module_names[page]));
        }
    }
    writer.blank_line();
    net.requirements
        .iter()
        .for_each(|requirement| writer.requirement(requirement));
    Ok(format!("{}\n", writer.text.trim_end()))
}

struct Writer<'a> {
    net: &'a ColouredNet,
    module_names: Vec<String>,
    place_names: Vec<Vec<String>>,
    fusion_names: Vec<String>,
    text: String,
    depth: usize,
}

impl Writer<'_> {
    fn declaration(&mut self, declaration: &Text) -> Result<(), Diagnostic> {
        let mut text = declaration.as_str().trim().to_owned();
        match trees(declaration)?.last() {
            Some(last) if last.text != ";" => {
                text = declaration.as_str().to_owned();
                text.insert(last.end(), ';');
            }
            _ => {}
        }
        if text.contains('\n') {
            self.blank_line();
        }
        if is_bare_declaration(&text) {
            self.text.extend([text.trim(), "\n"]);
        } else {
            self.open("ml");
            self.line(text.trim());
            self.close();
        }
        if text.contains('\n') {
            self.blank_line();
        }
        Ok(())
    }

    fn requirement(&mut self, Requirement { name, kind, body }: &Requirement) {
        let name = (name.as_ref())
            .map(|name| quoted_if(name.as_str(), !scan::is_identifier(name.as_str())) + " :");
        let keyword = kind.keyword();
        let words = [
            Some("require"),
            name.as_deref(),
            Some(&keyword),
            kind.optional_body_after.filter(|_| body.is_some()),
            body.as_ref().map(Text::as_str),
        ];
        self.line(&(Vec::from_iter(words.into_iter().flatten()).join(" ") + ";"));
    }

    fn page(&mut self, index: usize) -> Result<(), Diagnostic> {
        let page = &self.net.pages[index];
        for (number, place) in page.places.iter().enumerate() {
            self.line(&self.place(place, &self.place_names[index][number], page.name.is_some())?);
        }
        let substitutions = page.substitutions.iter().map(|node| &node.name);
        let transitions = page.transitions.iter().map(|node| &node.name);
        let names = node_names(page, substitutions.chain(transitions));
        let (instance_names, transition_names) = names.split_at(page.substitutions.len());
        if !page.substitutions.is_empty() {
            self.blank_line();
        }
        for (substitution, name) in page.substitutions.iter().zip(instance_names) {
            self.instance(index, substitution, name);
        }
        for (transition, name) in page.transitions.iter().zip(transition_names) {
            self.blank_line();
            self.transition(index, transition, name)?;
        }
        Ok(())
    }

    fn place(&self, place: &Place, name: &str, in_module: bool) -> Result<String, Diagnostic> {
        let mut text = match place.port.filter(|_| in_module) {
            None => format!("place {name}"),
            Some(port) => match PORT_KEYWORDS.iter().find(|known| known.1 == port) {
                Some((keyword, _)) => format!("port {keyword} {name}"),
                None => {
                    let is_keyword = PORT_KEYWORDS.iter().any(|(keyword, _)| *keyword == name);
                    format!("port {}", quoted_if(name, is_keyword))
                }
            },
        };
        if let Some(colour_set) = &place.colour_set {
            match &trees(colour_set)?[..] {
                [] => {}
                [only] if only.is_identifier() => text.extend([" : ", only.text]),
                _ => {
                    let message = "expected the name of a colour set";
                    return Err(colour_set.error(ErrorKind::Syntax, message));
                }
            }
        }
        if let Some(fusion_set) = place.fusion_set {
            text.extend([" fusion ", &self.fusion_names[fusion_set]]);
        }
        statement(&text, " = ", place.initial_marking.as_ref())
    }

    fn instance(&mut self, parent: usize, substitution: &Substitution, name: &str) {
        let head = format!("instance {name} : {}", self.module_names[substitution.page]);
        let sockets = substitution.sockets.iter().map(|&(port, socket)| {
            let port = &self.place_names[substitution.page][port];
            match &self.place_names[parent][socket] {
                socket if port == socket => port.clone(),
                socket => format!("{port} = {socket}"),
            }
        });
        let sockets: Vec<String> = sockets.collect();
        let one_line = format!("{head} ({});", sockets.join(", "));
        if one_line.len() <= LINE_BYTES {
            return self.line(&one_line);
        }
        self.line(&format!("{head} ("));
        sockets
            .iter()
            .for_each(|socket| self.line(&format!("{INDENT}{socket},")));
        self.line(");");
    }

    fn transition(
        &mut self,
        page: usize,
        transition: &Transition,
        name: &str,
    ) -> Result<(), Diagnostic> {
        self.open(&format!("transition {name}"));
        for (keyword, inscription) in [
            ("label", &transition.label),
            ("guard", &transition.guard),
            ("priority", &transition.priority),
            ("time", &transition.time),
        ] {
            if inscription.is_some() {
                self.line(&statement(keyword, " ", inscription.as_ref())?);
            }
        }
        for (keyword, kind) in ARC_KEYWORDS {
            for arc in transition.arcs.iter().filter(|arc| arc.kind == kind) {
                let head = format!("{keyword} {}", self.place_names[page][arc.place]);
                self.line(&statement(&head, " : ", Some(&arc.inscription))?);
            }
        }
        if let Some(code) = &transition.code {
            trees(code)?;
            self.open("code");
            self.line(code.as_str().trim());
            self.close();
        }
        self.close();
        Ok(())
    }

    fn open(&mut self, head: &str) {
        self.line(&format!("{head} {{"));
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
        self.line("}");
    }

    fn blank_line(&mut self) {
        if !(self.text.is_empty() || self.text.ends_with("\n\n") || self.text.ends_with("{\n")) {
            self.text.push('\n');
        }
    }

    fn line(&mut self, lines: &str) {
        for line in lines.lines() {
            let indented = INDENT.repeat(self.depth) + line;
            self.text.extend([indented.trim_end(), "\n"]);
        }
    }
}

fn trees(text: &Text) -> Result<Vec<Token<'_>>, Diagnostic> {
    scan::trees(text.as_str()).map_err(|fault| {
        Diagnostic::new(ErrorKind::Syntax, fault.message).at(text.position(fault.range))
    })
}

/// True if `text` reads back as declarations and nothing else.
fn is_bare_declaration(text: &str) -> bool {
    let syntax = parse(&File::new("", text), &scan::ML, &mut Errors::default());
    let statements = scan::trees(text).unwrap_or_default();
    let semicolons = statements.iter().filter(|tree| tree.text == ";").count();
    syntax.is_ok_and(|syntax| syntax.declarations.len() == semicolons)
}

fn statement(
    head: &str,
    introducer: &str,
    inscription: Option<&Text>,
) -> Result<String, Diagnostic> {
    let Some(inscription) = inscription.filter(|text| !text.is_blank()) else {
        return Ok(format!("{head};"));
    };
    let mut text = inscription.as_str().to_owned();
    let trees = trees(inscription)?;
    for semicolon in trees.iter().rev().take_while(|tree| tree.text == ";") {
        text.remove(semicolon.start);
    }
    let continued = text.trim().replace('\n', &format!("\n{INDENT}{INDENT}"));
    Ok(format!("{head}{introducer}{continued};"))
}

fn node_names<'a>(page: &Page, names: impl Iterator<Item = &'a Text>) -> Vec<String> {
    written_names(names.map(Text::as_str), page.name.is_some())
}

/// Returns unique names that are reported as the originals are. Where names are cut as in CPN
/// Tools, a suffix that starts with `#` changes nothing.
fn written_names<'a>(names: impl Iterator<Item = &'a str>, are_cut: bool) -> Vec<String> {
    let mut unique_names = UniqueNames::default();
    let written = names.map(|name| {
        let joined = name.trim().replace(char::is_whitespace, "_");
        let wanted = match name {
            _ if joined.is_empty() => "#",
            _ if are_cut && joined == ml_name(name) => &joined,
            _ => name,
        };
        let name = unique_names.claim_with(wanted, " #");
        quoted_if(&name, !scan::is_identifier(&name))
    });
    written.collect()
}

fn quoted_if(name: &str, is_needed: bool) -> String {
    if !is_needed {
        return name.to_owned();
    }
    let escaped = name.replace('\\', r"\\").replace('"', r#"\""#);
    let escaped = escaped.replace(['\n', '\r'], r"\n").replace('\t', r"\t");
    format!("\"{escaped}\"")
}
