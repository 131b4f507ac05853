//! What a program remembers of its declarations, so that it can be compared with another.

use crate::Name;
use crate::env::{Binding, Entry};
use crate::error::Source;
use crate::syntax::ast::{ColourKind, Dec, DecKind};
use crate::syntax::lexer::{Lexeme, Token, tokenize};

/// A text without its comments and layout.
#[derive(Default)]
pub struct NormalisedText {
    pub text: String,
    /// The text uses these names. The flag is set if it depends on all constructors of a union.
    pub mentions: Vec<(Name, bool)>,
}

/// What a program remembers of a top-level declaration.
pub struct DeclarationRecord {
    pub normalised: NormalisedText,
    pub binds: Vec<Name>,
    /// This is true if the declaration can change the meaning of texts that use none of its names.
    pub is_global: bool,
    pub union: Option<Union>,
}

pub struct Union {
    pub name: Name,
    pub is_timed: bool,
    /// Each constructor, with the colour set of its argument.
    pub cases: Vec<(Name, NormalisedText)>,
}

impl NormalisedText {
    pub fn of(text: &str) -> Self {
        let mut normalised = Self::default();
        normalised.add(text, &tokenize(Source { id: 0, text }));
        normalised
    }

    fn add(&mut self, text: &str, lexemes: &[Lexeme]) {
        let names_structures = has_any(lexemes, &["open", "structure", "functor"]);
        for Lexeme { token, span } in lexemes {
            self.text += text
                .get(span.start as usize..span.end as usize)
                .unwrap_or(text);
            self.text.push(' ');
            match token {
                Token::Name(name) => self.mentions.push((name.clone(), names_structures)),
                Token::Qualified(path, member) => {
                    let is_about_one_value = path.len() == 1
                        && (member.starts_with("set_") || member.starts_with("of_"));
                    let is_whole = names_structures || !is_about_one_value;
                    self.mentions.push((path[0].clone(), is_whole));
                }
                _ => {}
            }
        }
    }
}

fn has_any(lexemes: &[Lexeme], words: &[&str]) -> bool {
    (lexemes.iter()).any(|lexeme| words.iter().any(|word| lexeme.token.is(word)))
}

impl DeclarationRecord {
    /// `text` is the source of the declaration, and `overrides` are those of the names that it
    /// binds.
    pub fn new<'a>(
        text: &str,
        declaration: &Dec,
        bindings: &[Binding],
        overrides: impl Iterator<Item = &'a str>,
        is_at_top: bool,
    ) -> Self {
        let lexemes = &declaration.lexemes[declaration.range.clone()];
        let mut normalised = NormalisedText::default();
        match &*declaration.kind {
            // A variable does not depend on those that are declared with it.
            DecKind::Variables(_, set) => normalised = NormalisedText::of(&format!("var : {set}")),
            _ => normalised.add(text, lexemes),
        }
        for text in overrides {
            normalised.add(text, &tokenize(Source { id: 0, text }));
        }
        let is_sound = (bindings.iter()).any(|binding| matches!(binding.2, Entry::ColourSet(_)));
        let union = match &*declaration.kind {
            DecKind::ColourSet(set) if is_sound => match &set.kind {
                ColourKind::Union(cases) => Some(Union {
                    name: set.name.clone(),
                    is_timed: set.timed,
                    cases: Vec::from_iter(cases.iter().map(|(name, argument)| {
                        let argument = argument
                            .as_ref()
                            .map(|set| NormalisedText::of(&set.to_string()));
                        (name.clone(), argument.unwrap_or_default())
                    })),
                }),
                _ => None,
            },
            _ => None,
        };
        Self {
            normalised,
            binds: bindings.iter().map(|binding| binding.1.clone()).collect(),
            is_global: !is_at_top || has_any(lexemes, &["infix", "infixr", "nonfix"]),
            union,
        }
    }
}
