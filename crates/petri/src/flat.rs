//! A net with its arcs laid open, for methods that work on its structure and not on packed rows.

mod token_game;

pub use crate::overrides::{MarkingArgument, PlaceTokens};
pub(crate) use token_game::ColouredGame;
pub use token_game::{Marking, Successor, TokenGame};

use crate::coloured::{Bag, Net};
use crate::description::{Description, PlainNet, PlainTransition};
use crate::{Overrides, coloured, plain};
use statefleet_cpnml::{self as ml, CodeSegment, ColourSet, Conjunct, Program, Term, Token};
use statefleet_diagnostics::Diagnostic;
use std::sync::Arc;

/// A net without hierarchy. Places and transitions are numbered from zero.
pub struct FlatNet {
    pub(crate) kind: NetKind,
    unit: ColourSet,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) enum NetKind {
    Plain(PlainNet),
    Coloured(Arc<Net>),
}

pub enum TransitionArcs<'a> {
    Plain(&'a PlainTransition),
    Coloured(Inscriptions<'a>),
}

/// The inscriptions of one transition instance. An arc has an entry for each summand, with its
/// place.
pub struct Inscriptions<'a> {
    pub inputs: Vec<(usize, &'a Term)>,
    pub outputs: Vec<(usize, &'a Term)>,
    pub guard: &'a [Conjunct],
    pub code: Option<&'a CodeSegment>,
    pub inhibitors: Vec<usize>,
    pub resets: Vec<usize>,
}

impl FlatNet {
    /// Returns the flat net, and the tokens that each of `mentions` stands for.
    pub fn new(
        description: &Description,
        overrides: &Overrides,
        mentions: &[MarkingArgument],
    ) -> Result<(Self, Vec<PlaceTokens>), Vec<Diagnostic>> {
        let (kind, meanings, warnings) = match description {
            Description::Plain(net) => {
                let meaning = |mention: &MarkingArgument| {
                    let (name, text) = (&mention.place, &mention.expression);
                    let (place, count) = plain::named_tokens(net, mention.flag, name, text)?;
                    Ok(vec![(place, Bag::black(count).tokens)])
                };
                let meanings: Result<_, Diagnostic> = mentions.iter().map(meaning).collect();
                let marked = plain::marked(net, overrides)?;
                (NetKind::Plain(marked), meanings?, Vec::new())
            }
            Description::Coloured(net) => {
                let (net, meanings) = coloured::elaborate(net, overrides, mentions)?;
                let warnings = net.warnings.clone();
                (NetKind::Coloured(Arc::new(net)), meanings, warnings)
            }
        };
        let unit = ColourSet::unit();
        let mut net = Self {
            kind,
            unit,
            warnings,
        };
        net.warnings.extend(net.lack_of_tokens());
        Ok((net, meanings))
    }

    /// Warns of a net in which nothing can ever occur, because it was saved without its marking.
    fn lack_of_tokens(&self) -> Option<Diagnostic> {
        let needs_tokens = |transition| match self.arcs(transition) {
            TransitionArcs::Plain(arcs) => !arcs.inputs.is_empty(),
            TransitionArcs::Coloured(arcs) => arcs
                .inputs
                .iter()
                .any(|(_, term)| matches!(term.body, statefleet_cpnml::TermBody::Token(..))),
        };
        let is_stuck = self.places() > 0
            && (0..self.places()).all(|place| self.initial_bag(place).tokens.is_empty())
            && (0..self.transitions()).all(needs_tokens);
        let warning = Diagnostic::usage("the initial marking is empty: no place has any tokens");
        is_stuck.then(|| {
            warning.with_help("give a place tokens in the model, or with --mark PLACE=TOKENS")
        })
    }

    pub fn places(&self) -> usize {
        match &self.kind {
            NetKind::Plain(net) => net.places.len(),
            NetKind::Coloured(net) => net.places.len(),
        }
    }

    pub fn transitions(&self) -> usize {
        match &self.kind {
            NetKind::Plain(net) => net.transitions.len(),
            NetKind::Coloured(net) => net.transitions.len(),
        }
    }

    pub fn place_name(&self, place: usize) -> &str {
        match &self.kind {
            NetKind::Plain(net) => &net.places[place].name,
            NetKind::Coloured(net) => &net.places[place].name,
        }
    }

    pub fn transition_name(&self, transition: usize) -> &str {
        match &self.kind {
            NetKind::Plain(net) => &net.transitions[transition].name,
            NetKind::Coloured(net) => &net.transitions[transition].name,
        }
    }

    pub fn colour_set(&self, place: usize) -> &ColourSet {
        self.coloured().map_or(&self.unit, |n| &n.places[place].set)
    }

    /// Returns `None` for a place/transition net.
    pub fn program(&self) -> Option<&Program> {
        self.coloured().map(|net| &net.program)
    }

    /// Returns true if the clock can leave zero.
    pub fn is_timed(&self) -> bool {
        self.coloured().is_some_and(|net| net.time.is_some())
    }

    pub fn has_priorities(&self) -> bool {
        match &self.kind {
            NetKind::Plain(net) => net.has_priorities(),
            NetKind::Coloured(net) => (net.transitions.windows(2))
                .any(|pair| pair[0].schema.priority != pair[1].schema.priority),
        }
    }

    pub fn arcs(&self, transition: usize) -> TransitionArcs<'_> {
        let transition = match &self.kind {
            NetKind::Plain(net) => return TransitionArcs::Plain(&net.transitions[transition]),
            NetKind::Coloured(net) => &net.transitions[transition],
        };
        let (schema, places) = (&*transition.schema, &transition.places);
        let inputs = schema.inputs.iter().map(|i| (places[i.place], &i.term));
        let outputs = (schema.outputs.iter())
            .flat_map(|output| output.terms.iter().map(|term| (places[output.place], term)));
        TransitionArcs::Coloured(Inscriptions {
            inputs: inputs.collect(),
            outputs: outputs.collect(),
            guard: &schema.guard,
            code: schema.code.as_ref(),
            inhibitors: transition.inhibitors().collect(),
            resets: transition.resets().collect(),
        })
    }

    /// Returns the error with its place in the model's file.
    pub fn locate(&self, error: &ml::Error) -> Diagnostic {
        coloured::diagnostic(self.coloured().map_or(&[], |net| &net.sources), error)
    }

    /// Writes tokens of a place as a report does.
    pub fn show(&self, place: usize, tokens: Vec<Token>) -> String {
        let bag = Bag::new(self.colour_set(place), tokens);
        self.show_bag(place, &bag.unwrap_or_default())
    }

    pub(crate) fn show_bag(&self, place: usize, bag: &Bag) -> String {
        match &self.kind {
            NetKind::Plain(_) => bag.size().to_string(),
            NetKind::Coloured(net) => bag.show(&net.places[place].set),
        }
    }

    /// Lists the places of a report by name, each with its number in this net.
    pub(crate) fn reported(&self) -> impl Iterator<Item = (&str, usize)> {
        let count = self.coloured().map_or(self.places(), |n| n.reported.len());
        (0..count).map(|index| match &self.kind {
            NetKind::Plain(net) => (&*net.places[index].name, index),
            NetKind::Coloured(net) => (&*net.reported[index].0, net.reported[index].1),
        })
    }

    pub(crate) fn initial_bag(&self, place: usize) -> Arc<Bag> {
        match &self.kind {
            NetKind::Plain(net) => Arc::new(Bag::black(net.places[place].tokens)),
            NetKind::Coloured(net) => Arc::clone(&net.places[place].initial),
        }
    }

    pub(crate) fn coloured(&self) -> Option<&Net> {
        match &self.kind {
            NetKind::Plain(_) => None,
            NetKind::Coloured(net) => Some(net),
        }
    }
}
