//! States and messages as a user would write them.

use crate::code::{Interaction, STATE_CELL, WhenClause};
use crate::system::System;
use crate::text::comma_list;
use crate::types::UNSET;
use crate::values::{self, Message};

pub const NO_MESSAGES: &str = "empty";

impl System {
    pub fn interaction(&self, instance: usize, port: usize, interaction: usize) -> &Interaction {
        &self.program.channels[self.body(instance).ports_of(port).channel].interactions[interaction]
    }

    /// Names what a `when` clause receives, such as `line.ack`.
    pub fn reception_name(&self, instance: usize, when: &WhenClause) -> String {
        let (body, port) = (self.body(instance), when.port.offset);
        let port_name = match when.port.indices.is_empty() {
            true => body.port_name(port),
            false => format!("{}[…]", body.ports_of(port).family.name),
        };
        let interaction = self.interaction(instance, port, when.interaction);
        format!("{port_name}.{}", interaction.name)
    }

    /// Shows a message, such as `data(0, true)`, after its interaction point if the queue is
    /// common.
    pub fn show_message(&self, queue: usize, bytes: &[u8]) -> String {
        let (queue, message) = (&self.queues[queue], Message::decode(bytes));
        let interaction = self.interaction(queue.owner, message.port, message.interaction);
        let mut shown = interaction.name.clone();
        if queue.port.is_none() {
            shown = format!("{}.{shown}", self.body(queue.owner).port_name(message.port));
        }
        let fields = interaction.parameters.list.iter();
        match &*comma_list(fields.map(|field| field.show(&message.arguments))) {
            "" => shown,
            arguments => format!("{shown}({arguments})"),
        }
    }

    pub fn state_name(&self, instance: usize, state: usize) -> &str {
        self.body(instance)
            .states
            .get(state)
            .map_or("()", String::as_str)
    }

    /// Shows a queue from its head, or an instance's state with the variables that have values.
    pub fn show(&self, slot: usize, value: &[u8]) -> String {
        if let Some(queue) = slot.checked_sub(self.instances.len()) {
            let messages = values::messages(value).map(|message| self.show_message(queue, message));
            return match &*comma_list(messages) {
                "" => NO_MESSAGES.into(),
                messages => format!("[{messages}]"),
            };
        }
        let (body, cells) = (self.body(slot), Vec::from_iter(values::cells(value)));
        let fields = body.variables.list.iter();
        let known = fields.filter(|field| cells[field.range()].iter().any(|&cell| cell != UNSET));
        let known = comma_list(known.map(|field| format!("{}={}", field.name, field.show(&cells))));
        match body.states.get(cells[STATE_CELL] as usize) {
            Some(state) if known.is_empty() => state.clone(),
            Some(state) => format!("{state} ({known})"),
            None => format!("({known})"),
        }
    }
}
