//! Initialisation: `init`, `connect` and `attach`.

use super::{Machine, Memory, Output};
use crate::code::{LinkEnd, Program, ROOT, STATE_CELL};
use crate::instances::{Instance, Link, OuterLink, Port};
use crate::limits::{MAX_INSTANCES, MAX_OUTCOMES, MAX_STEPS, MAX_TOTAL_CELLS, with_stack};
use crate::text::{Result, Span};
use crate::types::UNSET;

/// The cells and the outputs that one way of initialising the system leaves.
pub struct InitialState {
    pub cells: Vec<i64>,
    pub outputs: Vec<Output>,
}

/// Runs the `initialize` parts with every free choice.
pub fn initialize(program: &Program) -> Result<(Vec<Instance>, Vec<InitialState>)> {
    let (mut memory, span) = (Memory::default(), program.bodies[ROOT].span);
    let mut machine = Machine::new(program, &[], &mut memory);
    let (mut structure, mut initial_states) = (None, Vec::new());
    loop {
        machine.create(None, ROOT, &[], span)?;
        let instances = std::mem::take(&mut machine.instances).into_owned();
        if *structure.get_or_insert_with(|| instances.clone()) != instances {
            return Err(span.unsupported("a free choice among different module instances or links"));
        }
        let Memory { cells, outputs, .. } = machine.memory;
        initial_states.push(InitialState {
            cells: std::mem::take(cells),
            outputs: std::mem::take(outputs),
        });
        if !machine.memory.choose_again() {
            return Ok((instances, initial_states));
        }
        if initial_states.len() == MAX_OUTCOMES {
            return Err(span.limit_error(format!(
                "there are more than {MAX_OUTCOMES} ways to initialise"
            )));
        }
    }
}

impl Machine<'_> {
    /// Makes an instance and initialises it. Without a module variable, it is the specification's.
    pub(super) fn create(
        &mut self,
        variable: Option<usize>,
        body: usize,
        arguments: &[i64],
        span: Span,
    ) -> Result<()> {
        let code = &self.program.bodies[body];
        let number = self.instances.len();
        let base = self.memory.cells.len();
        if number == MAX_INSTANCES || base + code.variables.cells > MAX_TOTAL_CELLS {
            let message = format!(
                "a system has at most {MAX_INSTANCES} instances, with {MAX_TOTAL_CELLS} values in all"
            );
            return Err(span.limit_error(message));
        }
        self.count_steps(
            code.variables.cells + code.port_count() + code.child_count(),
            span,
        )?;
        let parent = variable.map(|_| self.instance);
        let mut name = code.name.clone();
        if let Some(variable) = variable {
            let owner = &mut self.instances.to_mut()[self.instance];
            name = self.program.bodies[owner.body]
                .children_of(variable)
                .name_of(variable);
            if owner.parent.is_some() {
                name = format!("{}.{name}", owner.name);
            }
            // The variable passes to the new instance, and the one before it runs on.
            if owner.children[variable].replace(number).is_some() {
                name += &format!("#{number}");
            }
        }
        self.instances.to_mut().push(Instance {
            name,
            body,
            parent,
            base,
            children: vec![None; code.child_count()],
            links: vec![Link::default(); code.port_count()],
        });
        self.memory.cells.resize(base + code.variables.cells, UNSET);
        self.memory.cells[base + STATE_CELL] = 0;
        self.memory.cells[base + STATE_CELL + 1..][..arguments.len()].copy_from_slice(arguments);

        let outer = (self.instance, self.memory.display[0]);
        let start = self.memory.stack.len();
        self.instance = number;
        with_stack(|| self.initialize(start))?;
        self.memory.stack.truncate(start);
        (self.instance, self.memory.display[0]) = outer;
        Ok(())
    }

    fn initialize(&mut self, start: usize) -> Result<()> {
        let rules = &self.program.bodies[self.instances[self.instance].body].initializers;
        let mut ways = Vec::new();
        for rule in rules {
            self.open_frame(rule, start);
            self.search(&rule.any, &mut |machine| {
                if machine.is_provided(rule)? {
                    machine.count_steps(MAX_STEPS / MAX_OUTCOMES + rule.frame_cells, rule.span)?;
                    ways.push((rule, machine.memory.frame().to_vec()));
                }
                Ok(false)
            })?;
        }
        if ways.is_empty() {
            let message = format!(
                "no `initialize` of {} is enabled",
                self.instances[self.instance].name
            );
            return rules
                .first()
                .map_or(Ok(()), |first| Err(first.span.runtime_error(message)));
        }
        let (rule, frame) = &ways[self.memory.choose(ways.len())];
        self.open_frame(rule, start);
        self.memory.frame().copy_from_slice(frame);
        self.run(rule)
    }

    /// Evaluates the end of a new link. Fails if the running instance has bound it before.
    fn free_port(&mut self, end: &LinkEnd) -> Result<Port> {
        let instance = match &end.child {
            Some(child) => self.ordinal(child)? as usize,
            None => self.instance,
        };
        let port = self.select(&end.port)?;
        let own = &self.instances[instance];
        let link = &own.links[port];
        if link.outer.is_some() || end.child.is_none() && link.inner.is_some() {
            let port = self.program.bodies[own.body].port_name(port);
            return Err(end
                .span
                .runtime_error(format!("{}.{port} is bound twice", own.name)));
        }
        Ok((instance, port))
    }

    fn link(&mut self, (instance, port): Port) -> &mut Link {
        &mut self.instances.to_mut()[instance].links[port]
    }

    pub(super) fn connect(&mut self, ends: &[LinkEnd; 2]) -> Result<()> {
        let (first, second) = (self.free_port(&ends[0])?, self.free_port(&ends[1])?);
        self.link(first).outer = Some(OuterLink::Connected(second));
        self.link(second).outer = Some(OuterLink::Connected(first));
        Ok(())
    }

    pub(super) fn attach(&mut self, ends: &[LinkEnd; 2]) -> Result<()> {
        let (own, child) = (self.free_port(&ends[0])?, self.free_port(&ends[1])?);
        self.link(own).inner = Some(child);
        self.link(child).outer = Some(OuterLink::Attached(own));
        Ok(())
    }
}
