//! What a specification declares, for a user to look over without exploring it.

use crate::code::Rule;
use crate::model::SystemModel;
use crate::system::System;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Model;

/// Places and transitions have the names and the order of a report.
pub struct Summary {
    /// The name, type and value of each.
    pub constants: Vec<[String; 3]>,
    /// Each with the states of the instance, or the interactions of the queue.
    pub places: Vec<(String, String)>,
    /// Each with its `from`, `to` and `when`.
    pub transitions: Vec<(String, String)>,
    pub warnings: Vec<Diagnostic>,
}

impl Summary {
    pub(crate) fn of(model: &SystemModel) -> Self {
        let (system, outline) = (&*model.system, model.outline());
        let places =
            model
                .slots
                .iter()
                .map(|&slot| match slot.checked_sub(system.instances.len()) {
                    Some(queue) => contents(system, queue),
                    None => match &system.body(slot).states[..] {
                        [] => system.body(slot).name.clone(),
                        states => format!(
                            "{} with states {}",
                            system.body(slot).name,
                            states.join(", ")
                        ),
                    },
                });
        let transitions = (0..system.instances.len()).flat_map(|instance| {
            system
                .body(instance)
                .transitions
                .iter()
                .map(move |rule| clauses(system, instance, rule))
        });
        Self {
            constants: system.constants.clone(),
            places: outline.places.iter().cloned().zip(places).collect(),
            transitions: outline
                .transitions
                .iter()
                .cloned()
                .zip(transitions)
                .collect(),
            warnings: system.warnings.clone(),
        }
    }
}

fn contents(system: &System, queue: usize) -> String {
    let (owner, mut names) = (system.queues[queue].owner, Vec::new());
    for (port, _) in system.wiring[owner]
        .queue_at
        .iter()
        .enumerate()
        .filter(|(_, own)| **own == Some(queue))
    {
        let ports = system.body(owner).ports_of(port);
        for interaction in &system.program.channels[ports.channel].interactions {
            if interaction.is_sent_by[1 - ports.role] && !names.contains(&&*interaction.name) {
                names.push(&interaction.name);
            }
        }
    }
    format!("queue of {}", names.join(", "))
}

fn clauses(system: &System, instance: usize, rule: &Rule) -> String {
    let names = |states: &[usize]| {
        Vec::from_iter(
            states
                .iter()
                .map(|&state| system.state_name(instance, state)),
        )
        .join(", ")
    };
    let clauses = [
        rule.from
            .as_ref()
            .map(|from| format!("from {}", names(from))),
        rule.to.map(|to| format!("to {}", names(&[to]))),
        rule.when
            .as_ref()
            .map(|when| format!("when {}", system.reception_name(instance, when))),
    ];
    Vec::from_iter(clauses.into_iter().flatten()).join(" ")
}
