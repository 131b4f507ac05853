//! A net as read from a file: plain data, with inscriptions still as text.
//!
//! A reader guarantees that every index is in range. It checks neither inscriptions nor the
//! hierarchy, so a page may contain itself, and names may be empty or repeated.

pub use statefleet_cpnml::scan;

use crate::names::join_words;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_logic::Requirement;

#[derive(Clone, Debug)]
pub enum Description {
    Plain(PlainNet),
    Coloured(ColouredNet),
}

/// A place/transition net. Names are unique among places, and among transitions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PlainNet {
    pub places: Vec<PlainPlace>,
    pub transitions: Vec<PlainTransition>,
    /// Each lists places that the file says belong to one process. No answer depends on them.
    pub units: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlainPlace {
    pub name: String,
    pub tokens: u64,
}

/// An occurrence takes its inputs, then empties the reset places, then adds its outputs.
///
/// Arcs are pairs of a place and a positive weight. Each list is sorted and names a place once.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PlainTransition {
    pub name: String,
    pub inputs: Vec<(usize, u64)>,
    pub outputs: Vec<(usize, u64)>,
    /// The place must hold fewer tokens than the weight.
    pub inhibitors: Vec<(usize, u64)>,
    pub resets: Vec<usize>,
    /// Of the enabled transitions, only those with the smallest number occur.
    pub priority: i64,
}

#[derive(Clone, Debug, Default)]
pub struct ColouredNet {
    /// CPN ML, in order. One text may hold several declarations, or none.
    pub declarations: Vec<Text>,
    pub library: Option<std::sync::Arc<dyn Library>>,
    pub pages: Vec<Page>,
    /// The pages that have an instance of their own.
    pub top_pages: Vec<usize>,
    /// The names of the fusion sets.
    pub fusion_sets: Vec<String>,
    /// Whether the clock is a real and not an integer.
    pub real_time: bool,
    pub requirements: Vec<Requirement>,
}

/// What `use` may load.
pub trait Library: std::fmt::Debug + Send + Sync {
    /// Returns the file that a model means by `path`. The error has no position yet.
    fn load(&self, path: &str) -> Result<Text, Diagnostic>;
}

#[derive(Clone, Debug, Default)]
pub struct Page {
    /// The nodes of a named page are reported as in CPN Tools, `Page'Name 1`, with both names put
    /// through [`ml_name`]. Those of the page without a name (a PNML net, or what a `.cnet` file
    /// has outside its modules) are reported by their names as they stand. That page is a top
    /// page and no subpage.
    pub name: Option<Text>,
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    pub substitutions: Vec<Substitution>,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub name: Text,
    /// Absent means `unit`, with the shorthands of `UNIT`.
    pub colour_set: Option<Text>,
    pub initial_marking: Option<Text>,
    pub port: Option<Port>,
    /// An index into [`ColouredNet::fusion_sets`].
    pub fusion_set: Option<usize>,
}

/// The direction of a port documents it and has no effect on behaviour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    In,
    Out,
    InOut,
    General,
}

/// An inscription that is absent or all white space is `None`. One that is only a comment is kept.
#[derive(Clone, Debug)]
pub struct Transition {
    pub name: Text,
    /// A boolean or a list of booleans.
    pub guard: Option<Text>,
    /// As in CPN Tools, with its `@+`.
    pub time: Option<Text>,
    pub priority: Option<Text>,
    /// `input (…); output (…); action …`
    pub code: Option<Text>,
    /// The inscription of a synchronous channel.
    pub channel: Option<Text>,
    /// A `string` expression over the variables that the transition binds anyway: the action that
    /// an observer sees. The empty string is silent.
    pub label: Option<Text>,
    pub arcs: Vec<Arc>,
}

#[derive(Clone, Debug)]
pub struct Arc {
    /// An index into the places of the transition's page.
    pub place: usize,
    pub kind: ArcKind,
    /// Blank if the arc has none; it still tells where the arc is.
    pub inscription: Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArcKind {
    Input,
    Output,
    /// An input and an output arc with one inscription.
    Both,
    Inhibitor,
    /// Empties the place after the outputs were added, as in CPN Tools.
    Reset,
}

/// A substitution transition: one instance of `page` for each instance of the page that it is on.
#[derive(Clone, Debug)]
pub struct Substitution {
    pub name: Text,
    pub page: usize,
    /// Pairs of a place of `page` (the port) and a place of this page (its socket). A port occurs
    /// once.
    pub sockets: Vec<(usize, usize)>,
}

impl PlainNet {
    pub fn has_priorities(&self) -> bool {
        (self.transitions.windows(2)).any(|pair| pair[0].priority != pair[1].priority)
    }
}

impl Transition {
    /// Returns a transition without arcs or inscriptions.
    pub fn new(name: Text) -> Self {
        Self {
            name,
            guard: None,
            time: None,
            priority: None,
            code: None,
            channel: None,
            label: None,
            arcs: Vec::new(),
        }
    }
}

impl ColouredNet {
    /// Returns the file that `use` means by `path`. The error has no position yet.
    pub(crate) fn used_file(&self, path: &str) -> Result<Text, Diagnostic> {
        match &self.library {
            Some(library) => library.load(path),
            None => Err(Diagnostic::new(
                ErrorKind::Unsupported,
                format!("this model has no file `{path}`"),
            )),
        }
    }
}

/// The name by which CPN Tools knows a page or node that is drawn with the text `drawn`.
/// It is empty unless that text starts with a letter.
pub fn ml_name(drawn: &str) -> String {
    let is_kept = |c: char| scan::is_word_character(c) || c.is_whitespace();
    let name = drawn[..drawn.find(|c| !is_kept(c)).unwrap_or(drawn.len())].trim();
    if name.starts_with(char::is_alphabetic) {
        join_words(name)
    } else {
        String::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_cut_as_in_cpn_tools() {
        assert_eq!(ml_name(" Send\nPacket <<service(x)>>"), "Send_Packet");
        assert_eq!(ml_name("a  b'2-c"), "a_b'2");
        assert_eq!(ml_name("Data \r\nOut"), "Data_Out");
        assert_eq!(ml_name("2nd"), "");
    }
}
