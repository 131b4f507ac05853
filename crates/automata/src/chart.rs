//! Message sequence charts of traces.
//!
//! A net does not say who its parties are. `lifelines` works that out from its arcs, and `events`
//! reads the messages off the changes of the places between them. `svg` and `mermaid` only draw.

mod events;
mod lifelines;
mod mermaid;
mod svg;
mod tokens;

use statefleet_model::Wiring;

pub struct Step {
    pub transition: usize,
    pub label: String,
    /// Places, with their new markings.
    pub changes: Vec<(usize, String)>,
}

/// What is wrong with a trace.
pub struct Mark {
    /// Which of its actions is at fault, from 0. If there are no more, it is the end.
    pub action: usize,
    pub remark: String,
}

pub struct Chart {
    title: String,
    /// From left to right.
    lifelines: Vec<Lifeline>,
    moments: Vec<Moment>,
    messages: Vec<Message>,
    remark: String,
}

struct Lifeline {
    name: String,
    /// Whether it is the user of the protocol entity beside it.
    is_user: bool,
}

/// A step as it is drawn.
struct Moment {
    transition: String,
    /// `None` if all that happens is the loss of messages.
    lifeline: Option<usize>,
    actions: Vec<Action>,
    /// Indices of messages.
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
    /// Where it arrives, or was going.
    to: usize,
    /// Indices of moments. It is still on its way if it has no end.
    start: usize,
    end: Option<usize>,
}

impl Chart {
    /// Each of `named` is a lifeline, and transitions that must be on it.
    pub fn new(
        title: &str,
        wiring: &Wiring,
        named: &[(String, Vec<usize>)],
        steps: &[Step],
        mark: &Mark,
    ) -> Self {
        let parties = lifelines::Parties::of(wiring, named);
        events::chart(title, wiring, &parties, steps, mark)
    }

    pub fn to_svg(&self) -> String {
        svg::Drawing::new(self).to_string()
    }

    pub fn to_mermaid(&self) -> String {
        std::fmt::from_fn(|f| mermaid::write(self, f)).to_string()
    }

    fn is_lost(&self, message: &Message) -> bool {
        (message.end).is_some_and(|end| self.moments[end].lifeline.is_none())
    }
}

/// `text` on one line, and cut if it is long.
fn shortened(text: &str) -> String {
    const MOST_CHARACTERS: usize = 90;
    let is_odd = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let mut characters = text.chars().map(|c| if is_odd(c) { ' ' } else { c });
    let mut short: String = characters.by_ref().take(MOST_CHARACTERS).collect();
    short.extend(characters.next().map(|_| '…'));
    short
}
