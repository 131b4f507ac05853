//! The text of a cell, or of a part of one, with its row and column.

use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use unicode_normalization::UnicodeNormalization;

#[derive(Clone)]
pub struct Cell {
    origin: Rc<Origin>,
    /// The bytes of the origin's content that this cell covers.
    range: Range<usize>,
    /// Errors name the cell by this title, such as `row 7, column D (Action)`.
    title: Option<Arc<str>>,
}

struct Origin {
    content: String,
    /// The text that errors show as their excerpt.
    shown: Text,
    /// An empty text at the start of the cell, to which inscriptions are appended.
    anchor: Text,
}

impl Cell {
    /// `text` is what the bytes `range` of the file say, without their quotes and escapes.
    pub fn new(file: &Arc<File>, range: Range<usize>, text: &str) -> Self {
        let content = normalized(text);
        let shown = match file.content()[range.clone()].find(&content) {
            _ if content.is_empty() => Text::slice(file, range.clone()),
            Some(at) => Text::slice(file, range.start + at..range.start + at + content.len()),
            None => Text::standing_for(file, range.start, &content),
        };
        Self::of(content, shown, Text::standing_for(file, range.start, ""))
    }

    /// Makes a cell of the value of a flag.
    pub fn flag(name: String, value: &str) -> Self {
        Self::new(&File::new(name, value), 0..value.len(), value)
    }

    /// Makes a cell of text that was worked out from `source`, at which its errors point.
    pub fn derived(source: &Text, content: impl Into<String>) -> Self {
        Self::of(content.into(), source.clone(), Text::whole("", ""))
    }

    fn of(content: String, shown: Text, anchor: Text) -> Self {
        Self {
            range: 0..content.len(),
            origin: Rc::new(Origin {
                content,
                shown,
                anchor,
            }),
            title: None,
        }
    }

    /// Makes a cell with other text at the same position.
    pub fn with_text(&self, content: impl Into<String>) -> Self {
        let Origin { shown, anchor, .. } = &*self.origin;
        Self {
            title: self.title.clone(),
            ..Self::of(content.into(), shown.clone(), anchor.clone())
        }
    }

    pub fn titled(mut self, title: impl Into<Arc<str>>) -> Self {
        self.title = Some(title.into());
        self
    }

    /// Adds the name of its column to the title.
    pub fn in_column(&self, column: &str) -> Self {
        let title = self.title.as_deref().unwrap_or_default();
        self.clone().titled(format!("{title} ({column})"))
    }

    pub fn as_str(&self) -> &str {
        &self.origin.content[self.range.clone()]
    }

    pub fn is_blank(&self) -> bool {
        self.range.is_empty()
    }

    /// True if the cell is blank, or has a mark for "nothing" such as `-` or `n/a`.
    pub fn means_none(&self) -> bool {
        self.as_str().chars().all(|c| "-'".contains(c)) || self.is_any(&["none", "(none)", "n/a"])
    }

    /// True if it is one of `words`, in any letter case.
    pub fn is_any(&self, words: &[&str]) -> bool {
        let text = self.as_str();
        words.iter().any(|word| text.eq_ignore_ascii_case(word))
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        Self {
            range: self.range.start + range.start..self.range.start + range.end,
            ..self.clone()
        }
    }

    /// Returns the cell for `piece`, a slice of [`Self::as_str`], without white space at its ends.
    pub fn subslice(&self, piece: &str) -> Self {
        let piece = piece.trim();
        let start = piece.as_ptr().addr() - self.as_str().as_ptr().addr();
        self.part(start..start + piece.len())
    }

    /// Returns the parts between separators that are not blank.
    pub fn split(&self, is_separator: impl Fn(char) -> bool) -> Vec<Self> {
        let pieces = self.as_str().split(is_separator);
        let parts = pieces.map(|piece| self.subslice(piece));
        parts.filter(|part| !part.is_blank()).collect()
    }

    pub fn error(&self, kind: ErrorKind, message: impl Into<String>) -> Diagnostic {
        let Origin { content, shown, .. } = &*self.origin;
        let mut position = if shown.as_str() == content {
            shown.position(self.range.clone())
        } else {
            shown.position(0..usize::MAX)
        };
        position.node = self.title.as_deref().map(str::to_owned).or(position.node);
        Diagnostic::new(kind, message).at(position)
    }

    pub fn syntax_error(&self, message: impl Into<String>) -> Diagnostic {
        self.error(ErrorKind::Syntax, message)
    }

    pub fn type_error(&self, message: impl Into<String>) -> Diagnostic {
        self.error(ErrorKind::Type, message)
    }

    /// Makes a name or inscription of the net, whose errors point at this cell.
    pub fn to_inscription(&self, inscription: &str) -> Text {
        let mut text = self.origin.anchor.clone();
        text.push_str(inscription);
        text.within(None, self.title.clone())
    }
}

/// Maps the characters of word processors, web pages and mathematicians to plain text.
const PLAIN_CHARACTERS: [(&str, &str); 15] = [
    (
        "\u{2010}\u{2011}\u{2012}\u{2013}\u{2014}\u{2015}\u{2212}",
        "-",
    ),
    ("\u{2018}\u{2019}", "'"),
    ("\u{201c}\u{201d}\u{201e}\u{3003}", "\""),
    ("\u{ad}\u{200b}\u{200e}\u{200f}\u{2060}\u{feff}\0`", ""),
    ("\u{b}\u{2028}", "\n"),
    ("\t", " "),
    ("≤⩽", "<="),
    ("≥⩾", ">="),
    ("≠", "<>"),
    ("¬", "!"),
    ("∧", " and "),
    ("∨", " or "),
    ("×", "*"),
    ("→", "->"),
    ("←≔", ":="),
];

const ENTITIES: [(&str, &str); 9] = [
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&le;", "<="),
    ("&ge;", ">="),
    ("&ne;", "<>"),
    ("&amp;", "&"),
    ("&quot;", "\""),
    ("&nbsp;", " "),
    ("&#124;", "|"),
];

/// Removes formatting, and gives characters that look alike one spelling.
fn normalized(text: &str) -> String {
    let text: String = with_powers_marked(text).nfkc().collect();
    let (mut normal, mut rest) = (String::new(), text.as_str());
    while let Some(character) = rest.chars().next() {
        let is_alike = |(alike, _): &&(&str, &str)| alike.contains(character);
        let plain = PLAIN_CHARACTERS.iter().find(is_alike);
        let length = character.len_utf8();
        let (length, plain) = markup(&normal, rest)
            .unwrap_or_else(|| (length, plain.map_or(&rest[..length], |(_, plain)| plain)));
        normal.push_str(plain);
        rest = &rest[length..];
    }
    normal.trim().to_owned()
}

/// Puts `^` before a superscript number, since normalising would make 23 of `2³`.
fn with_powers_marked(text: &str) -> impl Iterator<Item = char> {
    let mut previous = ' ';
    text.chars().flat_map(move |character| {
        let follows_digit = std::mem::replace(&mut previous, character).is_ascii_digit();
        let is_power = follows_digit && "⁰¹²³⁴⁵⁶⁷⁸⁹".contains(character);
        is_power.then_some('^').into_iter().chain([character])
    })
}

/// Returns the length of the HTML or bold mark at the start of `rest`, and what it stands for.
fn markup(before: &str, rest: &str) -> Option<(usize, &'static str)> {
    const LONGEST_TAG_BYTES: usize = 10;
    if let Some(after) = rest.strip_prefix("**") {
        // Between two operands it would be a power, which must not turn into one number.
        let is_open = |c: Option<char>| c.is_none_or(|c| c.is_whitespace() || ",;:".contains(c));
        let is_bold = is_open(before.chars().last()) != is_open(after.chars().next())
            || before.ends_with(':');
        return is_bold.then_some((2, ""));
    }
    if rest.starts_with('&') {
        let (entity, plain) = ENTITIES.iter().find(|(name, _)| rest.starts_with(name))?;
        return Some((entity.len(), plain));
    }
    let tag = rest.strip_prefix('<')?;
    let end = tag
        .bytes()
        .take(LONGEST_TAG_BYTES)
        .position(|b| b == b'>')?;
    let name = tag[..end].trim_end_matches([' ', '/']);
    match &*name.trim_start_matches('/').to_ascii_lowercase() {
        "br" | "li" | "p" => Some((end + 2, "\n")),
        "b" | "i" | "em" | "strong" | "code" | "tt" | "ul" | "ol" => Some((end + 2, "")),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formatting_goes_and_meaning_stays() {
        for (typed, normal) in [
            ("**State:** `IDLE`\u{a0}", "State: IDLE"),
            ("<b>tx_Ａ</b><BR />tx_B", "tx_A\ntx_B"),
            ("n &lt; 2 ∧ m ≠ −1", "n < 2  and  m <> -1"),
            ("2**3 < b", "2**3 < b"),
            ("2¹⁶ tx_Data₀", "2^16 tx_Data0"),
            ("E\u{301}TAT", "ÉTAT"),
        ] {
            assert_eq!(normalized(typed), normal);
        }
    }
}
