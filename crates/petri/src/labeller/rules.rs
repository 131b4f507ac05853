//! Decides each transition's label: the model's own, or that of the last rule that names it.

use crate::coloured::{diagnostic, register};
use crate::flat::NetKind;
use crate::names::{NameContext, NodeName, join_words, list, resolve, suggestion};
use crate::packed::PackedNet;
use statefleet_cpnml::{Expr, Program, TimeKind, Value};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet, Text};
use statefleet_model::LabelRule;
use std::collections::BTreeSet;
use wildmatch::WildMatchPattern;

#[derive(Clone)]
pub(super) enum Label {
    Constant(String),
    Varying(Expr),
}

pub(super) fn text_of(label: &Value) -> String {
    statefleet_cpnml::text_from_bytes(label.as_text().trim_ascii())
}

/// Returns the label of each transition, and the texts that errors in them point into.
pub(super) fn compile(
    packed: &PackedNet,
    rules: &[LabelRule],
) -> Result<(Vec<Label>, Vec<Text>), Vec<Diagnostic>> {
    let names = &packed.outline.transitions;
    let empty_program;
    let (program, mut sources, net) = match &packed.net.kind {
        NetKind::Coloured(net) => (&net.program, net.sources.clone(), Some(net)),
        NetKind::Plain(_) => {
            empty_program = Program::new(TimeKind::Integer);
            (&empty_program, Vec::new(), None)
        }
    };
    let mut evaluator = program.evaluator();
    let mut compile = |text: &Text| {
        let expression = program.string(register(&mut sources, text));
        let expression = expression.map_err(|error| diagnostic(&sources, &error))?;
        // A label that fails is left to the arcs that have it, since there may be none.
        let may_vary = net.is_some_and(|net| net.time.is_some());
        if may_vary || !expression.variables().is_empty() {
            return Ok(Label::Varying(expression));
        }
        match evaluator.eval(&expression) {
            Ok(value) => Ok(Label::Constant(text_of(&value))),
            Err(_) if net.is_some() => Ok(Label::Varying(expression)),
            Err(error) => Err(diagnostic(&sources, &error)),
        }
    };

    let mut labels = vec![Label::Constant(String::new()); names.len()];
    for (label, transition) in labels
        .iter_mut()
        .zip(net.iter().flat_map(|n| &n.transitions))
    {
        if let Some(text) = &transition.schema.label {
            *label = compile(text)?;
        }
    }
    let mut apply = |rule: &LabelRule| {
        let transitions = transitions_named(names, &rule.transitions)?;
        let Some(text) = rule.label.as_ref().map(Text::of_snippet) else {
            let written = &rule.transitions.text;
            for transition in transitions {
                let is_pattern = written.contains('*');
                let name = if is_pattern {
                    &names[transition]
                } else {
                    written
                };
                labels[transition] = Label::Constant(name.clone());
            }
            return Ok(());
        };
        let label = compile(&text).map_err(|error| match text.as_str().contains('"') {
            true => error,
            false => error.with_help("a label is a CPN ML string: put plain text in double quotes"),
        })?;
        for transition in transitions {
            if let (Label::Varying(expression), Some(net)) = (&label, net) {
                let own = &net.transitions[transition].schema.variables;
                if let Some(stray) = expression.variables().iter().find(|v| !own.contains(v)) {
                    let (name, stray) = (&names[transition], stray.name());
                    let message = format!("transition {name} has no variable {stray}");
                    return Err(text.error(ErrorKind::Type, message));
                }
            }
            labels[transition] = label.clone();
        }
        Ok(())
    };
    let errors: Vec<Diagnostic> = rules.iter().filter_map(|rule| apply(rule).err()).collect();
    match errors.is_empty() {
        true => Ok((labels, sources)),
        false => Err(errors),
    }
}

/// Returns the numbers of the transitions that `wanted` names. A name without a page must belong to
/// one page only, whereas a pattern with `*` means all that fit it in any form of their names.
pub(super) fn transitions_named(
    names: &[String],
    wanted: &Snippet,
) -> Result<Vec<usize>, Diagnostic> {
    let error = |message| Text::of_snippet(wanted).error(ErrorKind::Usage, message);
    let (written, nodes) = (&wanted.text, NodeName::parse_all(names));
    let mut found = resolve(&nodes, written, NameContext::Argument);
    let meanings = BTreeSet::from_iter(found.iter().map(|node| node.without_instance));
    if meanings.len() > 1 {
        let (meanings, spelt) = (list(&Vec::from_iter(meanings)), join_words(written));
        let help = format!("name one of {meanings}, or write *'{spelt} for all");
        return Err(error(format!("several pages have a transition `{written}`")).with_help(help));
    }
    if found.is_empty() {
        let pattern = WildMatchPattern::<'*', '\0'>::new(written);
        found.extend(nodes.iter().filter(|node| {
            let forms = [node.full, node.without_instance, node.without_page];
            forms.iter().any(|form| pattern.matches(form))
        }));
    }
    if found.is_empty() {
        let known = nodes.iter().map(|node| node.without_instance);
        let help = suggestion(written, "transition", known);
        return Err(error(format!("the model has no transition `{written}`")).with_help(help));
    }
    Ok(found.iter().map(|node| node.number).collect())
}
