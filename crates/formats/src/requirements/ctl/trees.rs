//! Cuts a formula into token trees in one pass, by the lexical rules of its predicates.

use statefleet_diagnostics::scan::{Kind, Lexicon, ScanError, Scanner, Token};
use std::ops::Range;

pub const PREFIXES: [&str; 6] = ["AX", "EX", "AF", "EF", "AG", "EG"];
pub const IMPLIES: [&str; 2] = ["->", "implies"];
pub const OR: [&str; 3] = ["||", "or", "orelse"];
pub const AND: [&str; 3] = ["&&", "and", "andalso"];
/// Predicates in Pascal have these operators too.
pub const SHARED: [&str; 2] = ["and", "or"];

/// The strongest sign that some text is more than a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operators {
    None,
    Shared,
    /// These are CTL's own connectives.
    Logical,
    Temporal,
}

/// A token or a group. `->`, `&&`, `||` and names such as `Mark.EF` are one token each.
#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub token: Token<'a>,
    /// The token's text, or the usual spelling of a keyword.
    pub key: &'a str,
    pub operators: Operators,
    /// The number of a group in round or square brackets.
    group: Option<usize>,
}

/// The contents of all groups. They stand side by side, so that nothing recurses.
pub struct Forest<'a> {
    pub roots: Vec<Tree<'a>>,
    groups: Vec<Group<'a>>,
}

struct Group<'a> {
    trees: Vec<Tree<'a>>,
    until: Option<usize>,
}

pub fn range(trees: &[Tree]) -> Option<Range<usize>> {
    Some(trees.first()?.token.start..trees.last()?.token.end())
}

/// Returns the strongest of the operators in `trees` and in their brackets.
pub fn operators(trees: &[Tree]) -> Operators {
    let negates = matches!(trees, [first, rest @ ..] if first.key == "!" && rest.first().is_none_or(|next| next.key != "="));
    let own = if negates {
        Operators::Logical
    } else {
        Operators::None
    };
    trees.iter().map(|tree| tree.operators).fold(own, Ord::max)
}

impl<'a> Tree<'a> {
    fn of(token: Token<'a>, lexicon: &Lexicon) -> Self {
        let keyword = ["and", "or", "not", "implies", "in"]
            .into_iter()
            .find(|word| lexicon.spells(token.text, word));
        let key = keyword.unwrap_or(token.text);
        let operators = match key {
            _ if PREFIXES.contains(&key) => Operators::Temporal,
            _ if SHARED.contains(&key) => Operators::Shared,
            "->" | "implies" | "||" | "&&" => Operators::Logical,
            _ => Operators::None,
        };
        Self {
            token,
            key,
            operators,
            group: None,
        }
    }

    /// Makes a tree of some text that is known to be a predicate.
    pub fn opaque(text: &'a str, range: Range<usize>) -> Self {
        let token = Token {
            kind: Kind::Group,
            start: range.start,
            text: &text[range],
        };
        Self {
            token,
            key: "",
            operators: Operators::None,
            group: None,
        }
    }

    pub fn is_connective(&self) -> bool {
        IMPLIES.contains(&self.key) || OR.contains(&self.key) || AND.contains(&self.key)
    }
}

/// True if `range` is one of CTL's symbols, and no part of a longer one such as `-->`.
fn is_connective(text: &str, range: Range<usize>) -> bool {
    matches!(&text[range.clone()], "->" | "&&" | "||")
        && !text[..range.start].ends_with(['-', '=', '|', '&', '+', '>'])
        && !text[range.end..].starts_with(['>', '|', '&', '='])
}

impl<'a> Forest<'a> {
    pub fn new(text: &'a str, lexicon: &'static Lexicon) -> Result<Self, ScanError> {
        let (mut scanner, mut open) = (Scanner::new(text, lexicon), Vec::new());
        let mut forest = Self {
            roots: Vec::new(),
            groups: Vec::new(),
        };
        loop {
            let token = scanner.token()?;
            if let Some(closer) = scanner.closer_of(token) {
                open.push(((token, closer), std::mem::take(&mut forest.roots)));
                continue;
            }
            let closes = open
                .last()
                .map(|&(opener, _)| scanner.closes(opener, token))
                .transpose()?;
            let tree = match open.pop_if(|_| closes == Some(true)) {
                Some(((opener, _), outside)) => {
                    let inside = std::mem::replace(&mut forest.roots, outside);
                    let (start, text) = (opener.start, &text[opener.start..token.end()]);
                    forest.group(
                        Tree::of(
                            Token {
                                kind: Kind::Group,
                                text,
                                start,
                            },
                            lexicon,
                        ),
                        inside,
                    )
                }
                None if token.kind == Kind::End => return Ok(forest),
                None => Tree::of(token, lexicon),
            };
            forest.push(tree, text, lexicon);
        }
    }

    fn group(&mut self, mut tree: Tree<'a>, trees: Vec<Tree<'a>>) -> Tree<'a> {
        if tree.key.starts_with(['(', '[']) {
            (tree.operators, tree.group) = (operators(&trees), Some(self.groups.len()));
            let until = (1..trees.len()).find(|&index| trees[index].key == "U");
            self.groups.push(Group { trees, until });
        }
        tree
    }

    fn push(&mut self, mut tree: Tree<'a>, text: &'a str, lexicon: &Lexicon) {
        if let Some(&last) = self.roots.last() {
            let (start, end) = (last.token.start, tree.token.end());
            if is_connective(text, start..end) || tree.key == "." || last.key.ends_with(['.', '#'])
            {
                self.roots.pop();
                tree = Tree::of(
                    Token {
                        kind: Kind::Symbol,
                        text: &text[start..end],
                        start,
                    },
                    lexicon,
                );
            } else if self.until(last, tree).is_some() {
                tree.operators = Operators::Temporal;
            }
        }
        self.roots.push(tree);
    }

    /// Returns what is between the round or square brackets of a group.
    pub fn inside(&self, group: Tree) -> Option<&[Tree<'a>]> {
        Some(&self.groups[group.group?].trees)
    }

    /// Returns the place of `U` in the group of `A [… U …]` or `E (… U …)`.
    pub fn until(&self, quantifier: Tree, group: Tree) -> Option<usize> {
        self.groups[group.group?]
            .until
            .filter(|_| matches!(quantifier.key, "A" | "E"))
    }
}
