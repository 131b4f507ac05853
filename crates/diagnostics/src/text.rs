//! Text that knows where in a file it came from.

use crate::{Diagnostic, ErrorKind, Position};
use serde::{Deserialize, Serialize};

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// An excerpt reaches no further than this from either end of the fault, and no fault is longer.
const EXCERPT_REACH_BYTES: usize = 400;
const STRIDE_BYTES: usize = 1024;

/// A decoded file, or the value of a flag.
pub struct File {
    name: String,
    content: Arc<str>,
    line_starts: OnceLock<Vec<usize>>,
    /// The number of characters before each stride, so that a long line costs no more than a short one.
    character_counts: OnceLock<Vec<usize>>,
    /// How many lines, and then columns, stood before the content where it was written.
    origin: (usize, usize),
}

impl File {
    pub fn new(name: impl Into<String>, content: impl Into<Arc<str>>) -> Arc<Self> {
        Self::at(name.into(), content.into(), (0, 0))
    }

    fn at(name: String, content: Arc<str>, origin: (usize, usize)) -> Arc<Self> {
        Arc::new(Self {
            name,
            content,
            line_starts: OnceLock::new(),
            character_counts: OnceLock::new(),
            origin,
        })
    }

    fn characters_before(&self, offset: usize) -> usize {
        let count = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
        let (bytes, stride) = (self.content.as_bytes(), offset / STRIDE_BYTES);
        let counts = self.character_counts.get_or_init(|| {
            let mut counts = vec![0];
            for chunk in bytes.chunks(STRIDE_BYTES) {
                counts.push(counts[counts.len() - 1] + count(chunk));
            }
            counts
        });
        counts[stride] + count(&bytes[stride * STRIDE_BYTES..offset])
    }

    pub fn content(&self) -> &str {
        &self.content
    }

    /// Returns the position of some bytes of the content.
    pub fn position(&self, range: Range<usize>) -> Position {
        self.position_showing(&self.content, range, |offset| offset)
    }

    fn position_showing(
        &self,
        shown: &str,
        range: Range<usize>,
        file_offset: impl Fn(usize) -> usize,
    ) -> Position {
        let start = shown.floor_char_boundary(range.start);
        let end = shown.ceil_char_boundary(range.end.clamp(start, start + EXCERPT_REACH_BYTES));
        let earliest = shown.ceil_char_boundary(start.saturating_sub(EXCERPT_REACH_BYTES));
        let latest = shown.floor_char_boundary(end + EXCERPT_REACH_BYTES);
        let first = earliest + shown[earliest..start].rfind('\n').map_or(0, |at| at + 1);
        let last = shown[end..latest].find(['\r', '\n']);
        let last = last.map_or(latest, |at| end + at);

        let line_starts = self.line_starts.get_or_init(|| {
            let breaks = self.content.match_indices('\n').map(|(at, _)| at + 1);
            [0].into_iter().chain(breaks).collect()
        });
        let offset = self.content.floor_char_boundary(file_offset(start));
        let line = line_starts.partition_point(|&line_start| line_start <= offset);
        let columns =
            self.characters_before(offset) - self.characters_before(line_starts[line - 1]);
        let column = 1 + columns + if line == 1 { self.origin.1 } else { 0 };
        let line = line + self.origin.0;
        Position {
            file: self.name.clone(),
            page: None,
            node: None,
            line,
            column,
            excerpt: shown[first..last].to_owned(),
            excerpt_line: line,
            underline: start - first..end - first,
        }
    }
}

/// A name, declaration or inscription, with its origin.
#[derive(Clone)]
pub struct Text {
    file: Arc<File>,
    body: Body,
    page: Option<Arc<str>>,
    node: Option<Arc<str>>,
}

#[derive(Clone)]
enum Body {
    /// The text is these bytes of the file. Excerpts show the file's lines.
    Slice(Range<usize>),
    /// The text was unescaped or translated. Excerpts show its own lines.
    Built { text: String, parts: Vec<Part> },
}

/// Says where built text comes from, from `start` to the next part.
#[derive(Clone, Copy)]
struct Part {
    start: usize,
    file_offset: usize,
    is_copy: bool,
}

impl Text {
    /// Makes `content` a file of its own, such as a `use`d file or a flag named like `--set N`.
    pub fn whole(name: impl Into<String>, content: impl Into<Arc<str>>) -> Self {
        let file = File::new(name, content);
        Self::slice(&file, 0..file.content.len())
    }

    /// Returns the text of `snippet`, on the line and in the column where it was written.
    pub fn of_snippet(snippet: &Snippet) -> Self {
        let content = snippet.lead.clone() + &snippet.text;
        let origin = (snippet.line.saturating_sub(1), snippet.columns_before_lead);
        let file = File::at(snippet.file.clone(), content.into(), origin);
        Self::slice(&file, snippet.lead.len()..file.content.len())
    }

    /// Copies this text out of its file, so that it can be sent to another process.
    pub fn to_snippet(&self) -> Snippet {
        self.snippet_of(0..self.as_str().len())
    }

    /// Copies some bytes of this text, with their own position.
    pub fn snippet_of(&self, range: Range<usize>) -> Snippet {
        let position = self.position(range.start..range.start);
        let lead = position.excerpt[..position.underline.start].to_owned();
        Snippet {
            file: position.file,
            line: position.line,
            columns_before_lead: position.column.saturating_sub(1 + lead.chars().count()),
            lead,
            text: self.as_str()[range].to_owned(),
        }
    }

    /// Takes some bytes of a file unchanged.
    pub fn slice(file: &Arc<File>, range: Range<usize>) -> Self {
        Self {
            file: file.clone(),
            body: Body::Slice(range),
            page: None,
            node: None,
        }
    }

    /// Makes text whose errors point at `file_offset`.
    pub fn standing_for(file: &Arc<File>, file_offset: usize, text: impl Into<String>) -> Self {
        let part = Part {
            start: 0,
            file_offset,
            is_copy: false,
        };
        Self {
            body: Body::Built {
                text: text.into(),
                parts: vec![part],
            },
            ..Self::slice(file, 0..0)
        }
    }

    /// Appends text that belongs with what is before it.
    pub fn push_str(&mut self, more: &str) {
        let file_offset = self.file_offset(self.as_str().len());
        self.push_for(file_offset, more);
    }

    /// Appends text that stands for whatever is at `file_offset`.
    pub fn push_for(&mut self, file_offset: usize, more: &str) {
        self.push(file_offset, false, more);
    }

    /// Appends bytes of the file.
    pub fn push_copy(&mut self, range: Range<usize>) {
        let file = self.file.clone();
        self.push(range.start, true, &file.content[range]);
    }

    fn push(&mut self, file_offset: usize, is_copy: bool, more: &str) {
        match &mut self.body {
            Body::Slice(range) => {
                let range = range.clone();
                self.body = Self::standing_for(&self.file, range.start, "").body;
                self.push_copy(range);
                self.push(file_offset, is_copy, more);
            }
            Body::Built { text, parts } => {
                parts.push(Part {
                    start: text.len(),
                    file_offset,
                    is_copy,
                });
                text.push_str(more);
            }
        }
    }

    /// Names the page and node (`transition Send, arc to Queue`) that errors will mention.
    pub fn within(mut self, page: Option<Arc<str>>, node: Option<Arc<str>>) -> Self {
        (self.page, self.node) = (page, node);
        self
    }

    pub fn as_str(&self) -> &str {
        match &self.body {
            Body::Slice(range) => &self.file.content[range.clone()],
            Body::Built { text, .. } => text,
        }
    }

    pub fn is_blank(&self) -> bool {
        self.as_str().trim().is_empty()
    }

    /// Returns the position of some bytes of this text. A range that overshoots is cut to fit.
    pub fn position(&self, range: Range<usize>) -> Position {
        let length = self.as_str().len();
        let range = range.start.min(length)..range.end.min(length);
        let file = &self.file;
        let position = match &self.body {
            Body::Slice(own) => file.position(own.start + range.start..own.start + range.end),
            Body::Built { text, .. } => {
                file.position_showing(text, range, |at| self.file_offset(at))
            }
        };
        Position {
            page: self.page.as_deref().map(str::to_owned),
            node: self.node.as_deref().map(str::to_owned),
            ..position
        }
    }

    /// Returns an error about the whole of this text.
    pub fn error(&self, kind: ErrorKind, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(kind, message).at(self.position(0..usize::MAX))
    }

    fn file_offset(&self, offset: usize) -> usize {
        match &self.body {
            Body::Slice(range) => range.start + offset,
            Body::Built { parts, .. } => {
                let part = parts[parts.partition_point(|part| part.start <= offset) - 1];
                part.file_offset + if part.is_copy { offset - part.start } else { 0 }
            }
        }
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// Text in a model's own language, and where it was written.
#[derive(Clone, Debug, Default, Eq, Serialize, Deserialize)]
pub struct Snippet {
    /// The name of the file or flag that holds the text.
    pub file: String,
    /// The line on which the text begins, counted from 1.
    pub line: usize,
    /// Only the end of a long line is kept. Run directories hold snippets without this field.
    #[serde(skip)]
    pub columns_before_lead: usize,
    /// What precedes the text on its first line.
    pub lead: String,
    pub text: String,
}

impl PartialEq for Snippet {
    fn eq(&self, other: &Self) -> bool {
        (self.line, &self.text, &self.lead, &self.file)
            == (other.line, &other.text, &other.lead, &other.file)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn underlined(position: &Position) -> &str {
        &position.excerpt[position.underline.clone()]
    }

    #[test]
    fn a_slice_shows_the_line_of_its_file() {
        let file = File::new("a.cnet", "one\r\nplace é : INT;\r\nthree");
        let position = Text::slice(&file, 16..19).position(0..99);
        assert_eq!((position.line, position.column), (2, 11));
        assert_eq!(position.excerpt, "place é : INT;");
        assert_eq!(underlined(&position), "INT");
    }

    #[test]
    fn unescaped_text_points_into_the_file() {
        let file = File::new("a.cpn", "<a>\n<text>x &lt; y</text>");
        let mut text = Text::slice(&file, 10..12);
        text.push_for(12, "<");
        text.push_copy(16..18);
        let position = text.position(4..5);
        assert_eq!((position.line, position.column), (2, 14));
        assert_eq!((&*position.excerpt, underlined(&position)), ("x < y", "y"));
    }

    #[test]
    fn the_excerpt_of_a_very_long_line_is_short() {
        let position = Text::whole("a", "é".repeat(100_000)).position(100_001..200_000);
        assert_eq!(position.column, 50_001);
        assert!(position.excerpt.len() <= 3 * EXCERPT_REACH_BYTES);
    }

    #[test]
    fn a_snippet_from_far_into_a_line_is_small_and_keeps_its_place() {
        let text = Text::whole("a", format!("one\n{}xy", "é".repeat(100_000)));
        let snippet = text.snippet_of(200_004..200_006);
        assert!(snippet.lead.len() <= EXCERPT_REACH_BYTES);
        let position = Text::of_snippet(&snippet).position(1..2);
        assert_eq!(
            (position.line, position.column, underlined(&position)),
            (2, 100_002, "y")
        );
    }
}
