//! Headings and captions, which say whose table follows, and for which state.

use super::columns::TableKind;
use crate::tables::cell::Cell;
use crate::tables::expression::is_word_character;
use crate::tables::raw::USUAL_ENTITIES;
use statefleet_diagnostics::Diagnostic;

/// The levels of captions, below those of Markdown's headings.
const ENTITY_LEVEL: u8 = 8;
const STATE_LEVEL: u8 = 9;

const ENTITY_WORDS: [&str; 2] = ["side", "entity"];
#[rustfmt::skip]
const FILLERS: [&str; 16] = [
    "the", "of", "for", "in", "at", "state", "states", "table", "tables", "figure", "machine",
    "transition", "transitions", "declarations", "protocol", "-",
];
const SECTIONS: [(&str, TableKind); 7] = [
    ("constants", TableKind::Constants),
    ("parameters", TableKind::Constants),
    ("variables", TableKind::Variables),
    ("counters", TableKind::Counters),
    ("timers", TableKind::Timers),
    ("channels", TableKind::Channels),
    ("messages", TableKind::Arrivals),
];

#[derive(Default)]
pub struct Caption {
    pub entity: Option<Cell>,
    pub state: Option<Cell>,
    /// A single word that may name either an entity or a state.
    bare: Option<Cell>,
    /// The entity that a longer caption would be about, if no other caption says.
    phrase: Option<Cell>,
    pub section: Option<TableKind>,
    /// True for the form `State: NAME`, which makes a state even if no table follows.
    pub declares_state: bool,
}

impl Caption {
    /// Understands `SENDER SIDE`, `State: IDLE`, `2.1 Sender, state IDLE` and the like.
    pub fn of(cell: &Cell) -> Self {
        let mut caption = Self::default();
        if let Some((label, name)) = cell.as_str().split_once(':') {
            let (label, name) = (cell.subslice(label), cell.subslice(name));
            let is_name = |c: char| is_word_character(c) || " -()*,".contains(c);
            if !name.is_blank() && name.as_str().chars().all(is_name) {
                let words = Self::words(&label);
                match &words[..] {
                    [word] if word.is_any(&ENTITY_WORDS) => caption.entity = Some(name),
                    [word] if word.is_any(&["state"]) => caption.state = Some(name),
                    _ => return Self::of_words(cell),
                }
                caption.declares_state = caption.state.is_some();
                return caption;
            }
        }
        Self::of_words(cell)
    }

    /// Returns the words of a caption, without the number of its section or table.
    fn words(cell: &Cell) -> Vec<Cell> {
        let mut words = cell.split(|c| c.is_whitespace() || ":,.".contains(c));
        let is_label = |word: &Cell| word.is_any(&["table", "figure"]);
        let is_number = |word: &Cell| word.as_str().chars().all(|c| c.is_ascii_digit());
        let numbering = words.iter().take_while(|w| is_label(w) || is_number(w));
        words.drain(..numbering.count());
        words
    }

    fn of_words(cell: &Cell) -> Self {
        let words = Self::words(cell);
        let says = |wanted: &[&str]| words.iter().any(|word| word.is_any(wanted));
        let section = SECTIONS.iter().find(|(word, _)| says(&[word]));
        let mut caption = Self {
            section: section.map(|(_, kind)| *kind),
            ..Self::default()
        };
        let is_name = |word: &&Cell| {
            let is_section = SECTIONS.iter().any(|(other, _)| word.is_any(&[other]));
            !(is_section || word.is_any(&FILLERS) || word.is_any(&ENTITY_WORDS))
        };
        let names: Vec<&Cell> = words.iter().filter(is_name).collect();
        let is_plain = |c: char| is_word_character(c) || c == '-';
        let is_usual = |name: &Cell| name.is_any(&USUAL_ENTITIES);
        // `Alice state table` may be about an entity.
        let names_state = says(&["state"]) && !says(&["table", "tables", "machine"]);
        match names[..] {
            _ if !names.iter().all(|name| name.as_str().chars().all(is_plain)) => {}
            [name] if says(&ENTITY_WORDS) || is_usual(name) => caption.entity = Some(name.clone()),
            [_] | [_, _] if section.is_some() => {}
            [name] if names_state => caption.state = Some(name.clone()),
            [name] => caption.bare = Some(name.clone()),
            [state, entity] if is_usual(entity) && names_state => {
                (caption.entity, caption.state) = (Some(entity.clone()), Some(state.clone()));
            }
            [entity, state] if is_usual(entity) || (names_state && says(&ENTITY_WORDS)) => {
                caption.entity = Some(entity.clone());
                caption.state = Some(state.clone());
            }
            _ => {}
        }
        if !caption.is_explicit() && caption.bare.is_none() && section.is_none() {
            caption.phrase = Self::phrase(cell, &names);
        }
        caption
    }

    /// Guesses an entity: `Client` for `Errors of the client`, and `Host A` for `Host A (sending)`.
    fn phrase(cell: &Cell, names: &[&Cell]) -> Option<Cell> {
        let words = || {
            names
                .iter()
                .flat_map(|name| name.split(|c| !is_word_character(c)))
        };
        if let [usual] = &Vec::from_iter(words().filter(|word| word.is_any(&USUAL_ENTITIES)))[..] {
            return Some(usual.clone());
        }
        let before_brackets = names
            .iter()
            .take_while(|name| !name.as_str().starts_with('('));
        let words = before_brackets.flat_map(|name| name.split(|c| !is_word_character(c)));
        let name = Vec::from_iter(words.map(|word| word.as_str().to_owned())).join(" ");
        name.starts_with(char::is_alphabetic)
            .then(|| cell.with_text(name))
    }

    fn possible_entity(&self) -> Option<&Cell> {
        self.bare.as_ref().or(self.phrase.as_ref())
    }

    pub fn is_explicit(&self) -> bool {
        self.entity.is_some() || self.state.is_some()
    }

    /// Returns the level of a caption that is no heading. `precedes_rows` is true if a table
    /// without a column of states comes next.
    pub fn level(&self, precedes_rows: bool) -> Option<u8> {
        match self {
            _ if self.entity.is_some() => Some(ENTITY_LEVEL),
            _ if self.state.is_some() => Some(STATE_LEVEL),
            _ if self.phrase.is_some() => Some(ENTITY_LEVEL),
            _ if self.bare.is_none() => None,
            _ if precedes_rows => Some(STATE_LEVEL),
            _ => Some(ENTITY_LEVEL),
        }
    }
}

/// The captions that are in force, outermost first.
#[derive(Default)]
pub struct CaptionStack {
    open: Vec<(u8, Caption)>,
    /// The entity that was named last, with how many of `open` are older. A caption of its own
    /// level does not end it: `**Sender**` may be followed by `**State: IDLE**`.
    latest_entity: Option<(Cell, usize)>,
}

impl CaptionStack {
    pub fn enter(&mut self, level: u8, caption: Caption) {
        self.open.retain(|(other, _)| *other < level);
        let depth = self.open.len();
        let earlier = self.latest_entity.take();
        self.latest_entity = match &caption.entity {
            Some(entity) => Some((entity.clone(), depth)),
            None => earlier.map(|(entity, older)| (entity, older.min(depth))),
        };
        self.open.push((level, caption));
    }

    fn captions(&self) -> impl DoubleEndedIterator<Item = &Caption> + ExactSizeIterator {
        self.open.iter().map(|(_, caption)| caption)
    }

    /// Fails if a bare name would take the place of the caption just before it.
    pub fn check_ambiguity(&self, level: Option<u8>, caption: &Caption) -> Result<(), Diagnostic> {
        let latest = self.open.last().filter(|(own, _)| Some(*own) == level);
        let named = latest.and_then(|(_, latest)| latest.state.as_ref().or(latest.entity.as_ref()));
        let Some((named, bare)) = named.zip(caption.possible_entity()) else {
            return Ok(());
        };
        let (named, name) = (named.as_str(), bare.as_str());
        let error = bare.syntax_error(format!("is what follows for {named}, or for {name}?"));
        Err(error.with_help("write `State: NAME` or `Entity: NAME`, or start a remark with `# `"))
    }

    /// True if a caption says that it is about a state.
    pub fn names_state(&self) -> bool {
        self.captions().any(|caption| caption.state.is_some())
    }

    pub fn state(&self) -> Option<Cell> {
        let bare = || self.captions().next_back()?.bare.clone();
        let mut inner_first = self.captions().rev();
        inner_first.find_map(|c| c.state.clone()).or_else(bare)
    }

    /// Returns the entity that the captions name. With `has_state`, one of them names the state.
    pub fn entity(&self, has_state: bool) -> Option<Cell> {
        let of_state = self.captions().rposition(|caption| caption.state.is_some());
        let end = of_state.unwrap_or(self.open.len().saturating_sub(usize::from(has_state)));
        let (latest, older) = self.latest_entity.clone().unzip();
        let newer = self.captions().take(end).skip(older.unwrap_or(0));
        (self.captions().rev().find_map(|c| c.entity.clone()))
            .or_else(|| {
                newer
                    .rev()
                    .find_map(|caption| caption.possible_entity().cloned())
            })
            .or(latest)
    }
}
