//! Terminal states, in which an instance may rest without that being an error.

use crate::code::Program;
use crate::instances::Instance;
use statefleet_diagnostics::Diagnostic;

const TERMINAL_SET: &str = "terminal";

/// Marks, by instance and control state, the states in a stateset `terminal` or in `listed`.
pub fn terminal_states(
    program: &Program,
    instances: &[Instance],
    listed: &std::collections::BTreeSet<String>,
) -> Result<Vec<Vec<bool>>, Diagnostic> {
    let body = |instance: &Instance| &program.bodies[instance.body];
    let declared = |instance| {
        let mut sets = body(instance).state_sets.iter();
        let set = sets.find(|(name, _)| name.to_lowercase() == TERMINAL_SET);
        let states = 0..body(instance).state_count();
        Vec::from_iter(states.map(|state| set.is_some_and(|(_, set)| set.contains(&state))))
    };
    let mut terminal = Vec::from_iter(instances.iter().map(declared));
    for entry in listed {
        let (key, mut is_known) = (entry.to_lowercase().replace(' ', ""), false);
        for (instance, terminal) in instances.iter().zip(&mut terminal) {
            let (body, own) = (body(instance), instance.name.to_lowercase());
            let array = own
                .rsplit_once('[')
                .filter(|_| own.ends_with(']'))
                .map_or(&*own, |(array, _)| array);
            let is_meant = |name: &str| [&*own, array, &body.name.to_lowercase()].contains(&name);
            let states = match key.rsplit_once('.') {
                _ if is_meant(&key) => Some((0..body.state_count()).collect()),
                Some((owner, state)) => body.states_named(state).filter(|_| is_meant(owner)),
                None => body.states_named(&key),
            };
            is_known |= states.is_some();
            states
                .into_iter()
                .flatten()
                .for_each(|state| terminal[state] = true);
        }
        if !is_known {
            let known = instances.iter().flat_map(|instance| {
                let states = body(instance).states.iter();
                states.flat_map(|state| [state.clone(), format!("{}.{state}", instance.name)])
            });
            let help = "write STATE, INSTANCE.STATE or INSTANCE; `statefleet lint` lists the instances and their states";
            let message =
                format!("--terminal {entry}: the specification has no such state or instance");
            let error = Diagnostic::usage(message).with_help(help);
            return Err(error.suggesting(entry, known));
        }
    }
    Ok(terminal)
}
