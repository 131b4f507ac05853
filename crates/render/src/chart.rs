//! Message sequence charts of traces.
//!
//! A net does not say who its parties are. `lifelines` works that out from its arcs, and `events`
//! reads the messages off the changes of the places between them. `svg` and `mermaid` only draw.

mod events;
mod lifelines;
mod mermaid;
mod svg;
mod tokens;

pub struct Chart {
    title: String,
    /// They are ordered from left to right.
    lifelines: Vec<Lifeline>,
    steps: Vec<DrawnStep>,
    messages: Vec<Message>,
    remark: String,
}

struct Lifeline {
    name: String,
    /// This is true for the user of the protocol entity beside it.
    is_user: bool,
}

/// This is a step of the trace as it is drawn.
struct DrawnStep {
    transition: String,
    /// The lifeline is `None` if all that happens is the loss of messages.
    lifeline: Option<usize>,
    actions: Vec<Action>,
    /// These two lists hold indices of the chart's messages.
    received: Vec<usize>,
    sent: Vec<usize>,
}

struct Action {
    text: String,
    from: usize,
    to: usize,
    is_faulty: bool,
}

struct Message {
    text: String,
    from: usize,
    /// The message arrives at this lifeline, or was going there.
    to: usize,
    /// These two are indices of steps. A message without an end is still on its way.
    start: usize,
    end: Option<usize>,
}

impl Chart {
    fn is_lost(&self, message: &Message) -> bool {
        (message.end).is_some_and(|end| self.steps[end].lifeline.is_none())
    }
}

/// Puts `text` on one line, and cuts it if it is long.
fn shortened(text: &str) -> String {
    const MOST_CHARACTERS: usize = 90;
    let is_odd = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let mut characters = text.chars().map(|c| if is_odd(c) { ' ' } else { c });
    let mut short: String = characters.by_ref().take(MOST_CHARACTERS).collect();
    short.extend(characters.next().map(|_| '…'));
    short
}
