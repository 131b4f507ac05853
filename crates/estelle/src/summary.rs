//! What a specification declares, for a user to look over without exploring it.

use crate::code::{Body, TransitionRule};
use crate::model::SystemModel;
use crate::system::System;
use statefleet_model::{Model, PlaceSummary, Summary, TransitionSummary};

pub fn of(model: &SystemModel) -> Summary {
    let (system, outline) = (&*model.system, model.outline());
    let place = |(name, &slot): (&String, &usize)| PlaceSummary {
        storage: None,
        name: name.clone(),
        colour_set: match slot.checked_sub(system.instances.len()) {
            Some(queue) => contents(system, queue),
            None => match system.body(slot) {
                Body { name, states, .. } if states.is_empty() => name.clone(),
                Body { name, states, .. } => format!("{name} with states {}", states.join(", ")),
            },
        },
    };
    let transition = |(number, name): (usize, &String)| {
        let (instance, rule) = system.transition(number);
        TransitionSummary {
            name: name.clone(),
            label: Some(clauses(system, instance, rule)).filter(|clauses| !clauses.is_empty()),
        }
    };
    let transitions = outline.transitions.iter().enumerate().map(transition);
    Summary {
        parameters: system.constants.clone(),
        places: outline.places.iter().zip(&model.slots).map(place).collect(),
        transitions: transitions.collect(),
        warnings: system.warnings.clone(),
    }
}

fn contents(system: &System, queue: usize) -> String {
    let (owner, mut names) = (system.queues[queue].owner, Vec::new());
    let queue_at = &system.layouts[owner].queue_at;
    for port in (0..queue_at.len()).filter(|&port| queue_at[port] == Some(queue)) {
        let ports = system.body(owner).ports_of(port);
        for interaction in &system.program.channels[ports.channel].interactions {
            if interaction.is_sent_by[1 - ports.role] && !names.contains(&&*interaction.name) {
                names.push(&interaction.name);
            }
        }
    }
    format!("queue of {}", names.join(", "))
}

fn clauses(system: &System, instance: usize, rule: &TransitionRule) -> String {
    let name = |&state: &usize| system.state_name(instance, state);
    let names = |states: &Vec<usize>| Vec::from_iter(states.iter().map(name)).join(", ");
    let mut clauses = Vec::from_iter(rule.from.iter().map(|from| format!("from {}", names(from))));
    clauses.extend(rule.to.map(|to| format!("to {}", name(&to))));
    if let Some(when) = &rule.when {
        clauses.push(format!("when {}", system.reception_name(instance, when)));
    }
    clauses.join(" ")
}
