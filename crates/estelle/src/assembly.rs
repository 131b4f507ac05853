//! Makes a system from checked code: initialises it, and gives linked interaction points queues.

use crate::check::CheckedSpecification;
use crate::code::Body;
use crate::instances::peer;
use crate::machine::InitialState;
use crate::options::Options;
use crate::syntax::Discipline;
use crate::system::{InstanceLayout, Queue, System};
use crate::terminal::terminal_states;
use crate::{liveness, machine, values};
use statefleet_diagnostics::{Diagnostic, ErrorKind};

pub fn assemble(
    checked: CheckedSpecification,
    options: &Options,
) -> Result<System, Vec<Diagnostic>> {
    let CheckedSpecification {
        program,
        constants,
        queue_capacity,
        warnings,
    } = checked;
    if queue_capacity.and(options.queue_capacity).is_some() {
        let message =
            "the capacity is given twice, by --queue-capacity and as the parameter queue_capacity";
        return Err(Diagnostic::usage(message).into());
    }
    let (instances, initial_states) = machine::initialize(&program).map_err(|error| {
        let mut error = program.text.diagnostic(error);
        if error.kind == ErrorKind::Evaluation {
            error.message += ", during initialisation";
        }
        vec![error]
    })?;
    let is_kept = |key: &str| options.keeps_dead_variables || options.kept_variables.contains(key);
    let by_priority = |body: &Body| {
        let mut rules = Vec::from_iter(0..body.transitions.len());
        rules.sort_by_key(|&rule| body.transitions[rule].priority);
        rules
    };
    let mut system = System {
        live: liveness::live_cells(&program, is_kept),
        by_priority: program.bodies.iter().map(by_priority).collect(),
        terminal: terminal_states(&program, &instances, &options.terminal_states)?,
        capacity: queue_capacity
            .or(options.queue_capacity)
            .unwrap_or(Options::DEFAULT_QUEUE_CAPACITY) as usize,
        program,
        constants,
        instances,
        layouts: Vec::new(),
        queues: Vec::new(),
        initial: Vec::new(),
        warnings,
    };
    (0..system.instances.len()).for_each(|instance| system.add_layout(instance));
    system.warn_of_unconnected();
    system.initial = initial_states
        .iter()
        .map(|state| system.encode_initial(state))
        .collect();
    system.initial.sort_unstable();
    system.initial.dedup();
    Ok(system)
}

impl System {
    fn add_layout(&mut self, instance: usize) {
        let (own, program) = (&self.instances[instance], &self.program);
        let (body, first_queue) = (&program.bodies[own.body], self.queues.len());
        let mut queue_at = vec![None; body.port_count()];
        for (port, queue) in queue_at.iter_mut().enumerate() {
            let ports = body.ports_of(port);
            let mut interactions = program.channels[ports.channel].interactions.iter();
            if peer(&self.instances, (instance, port)).is_some()
                && interactions.any(|interaction| interaction.is_sent_by[1 - ports.role])
            {
                let individual = (ports.discipline == Discipline::Individual).then_some(port);
                let known = (first_queue..self.queues.len())
                    .find(|&queue| self.queues[queue].port == individual);
                *queue = Some(known.unwrap_or(self.queues.len()));
                if known.is_none() {
                    let name = individual.map_or("common".into(), |port| body.port_name(port));
                    self.queues.push(Queue {
                        name: format!("{}.{name}", own.name),
                        owner: instance,
                        port: individual,
                    });
                }
            }
        }
        let descendants = (instance + 1..self.instances.len())
            .take_while(|&other| self.instances[other].parent >= Some(instance));
        let mut uses = body
            .transitions
            .iter()
            .flat_map(|rule| [&rule.guard_uses, &rule.block_uses]);
        let shares = uses.any(|uses| program.any_reachable(uses, |uses| uses.children));
        let is_shared = |&other: &usize| {
            let exports = program.headers[self.body(other).header].exports();
            shares && self.instances[other].parent == Some(instance) && !exports.is_empty()
        };
        let first_transition = self
            .layouts
            .last()
            .map_or(0, |before| before.transitions.end);
        self.layouts.push(InstanceLayout {
            transitions: first_transition..first_transition + body.transitions.len(),
            queues: first_queue..self.queues.len(),
            queue_at,
            accessed: [instance]
                .into_iter()
                .chain(descendants.clone().filter(is_shared))
                .collect(),
            last: descendants.last().unwrap_or(instance),
        });
    }

    fn warn_of_unconnected(&mut self) {
        let mut seen = rustc_hash::FxHashSet::default();
        for (number, instance) in self.instances.iter().enumerate() {
            let body = &self.program.bodies[instance.body];
            for (port, link) in instance.links.iter().enumerate() {
                let span = body.ports_of(port).family.span;
                if link.inner.is_none()
                    && peer(&self.instances, (number, port)).is_none()
                    && seen.insert(span.start)
                {
                    let message = format!(
                        "{}.{} is not connected, so what it sends is lost",
                        instance.name,
                        body.port_name(port)
                    );
                    self.warnings
                        .push(self.program.text.diagnostic(span.type_error(message)));
                }
            }
        }
    }

    fn encode_initial(&self, InitialState { cells, outputs }: &InitialState) -> Vec<Vec<u8>> {
        let instances = (0..self.instances.len()).map(|instance| self.encode(instance, cells));
        let delivered = Vec::from_iter(outputs.iter().filter_map(|output| self.deliver(output)));
        let queues = (0..self.queues.len()).map(|queue| {
            let messages = delivered.iter().filter(|(to, _)| *to == queue);
            values::queue(messages.map(|(_, message)| &message[..]))
        });
        instances.chain(queues).collect()
    }
}
