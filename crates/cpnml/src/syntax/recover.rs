//! Skips a declaration that does not parse, and guesses the names that it was to declare, so that
//! an inscription which uses one gets the syntax error and not an older meaning of the name.

use super::ast::{DecKind, DeclaredKind};
use super::declaration::DECLARATION_WORDS;
use super::lexer::Token;
use super::parser::Parser;
use crate::Name;
use crate::error::Error;

/// Like `Token::nesting`, but blind to brackets, which are what people forget to close.
fn block_nesting(token: &Token) -> isize {
    if matches!(token, Token::Keyword(word) if word.len() > 1) {
        token.nesting()
    } else {
        0
    }
}

impl Parser {
    /// Moves on to the next declaration after the one that starts at token `first`.
    pub(super) fn recover(&mut self, first: usize, error: Error) -> DecKind {
        let mut depth = 0;
        let next = (first..self.limit).find(|&index| {
            let token = &self.lexemes[index].token;
            let starts = matches!(token, Token::Keyword(word) if DECLARATION_WORDS.contains(word));
            let is_cpn = matches!(token, Token::Keyword("colset" | "var" | "globref"));
            let found =
                index > first && index >= self.position && (is_cpn || (starts && depth <= 0));
            depth += if found { 0 } else { block_nesting(token) };
            found
        });
        self.position = next.unwrap_or(self.limit);
        self.type_variables.clear();
        // If an `end` is missing, there is no telling which declarations are inner ones.
        DecKind::Broken(error, self.declared_names(first, depth > 0))
    }

    fn declared_names(&self, first: usize, at_any_depth: bool) -> Vec<(DeclaredKind, Name)> {
        let mut names = Vec::new();
        let mut blocks: Vec<&Token> = Vec::new();
        let mut hiding_blocks = 0;
        let hides = |token: &Token| usize::from(!token.is("local") && !token.is("abstype"));
        let (mut word, mut before_equals, mut named) = ("", false, false);
        for index in first..self.position {
            let token = &self.lexemes[index].token;
            match block_nesting(token) {
                1 => {
                    hiding_blocks += hides(token);
                    blocks.push(token);
                }
                -1 => hiding_blocks -= blocks.pop().map_or(0, hides),
                _ => {}
            }
            if hiding_blocks > 0 && !at_any_depth {
                continue;
            }
            match token {
                Token::Keyword(keyword) if DECLARATION_WORDS.contains(keyword) => {
                    (word, before_equals, named) = (keyword, true, false)
                }
                Token::Keyword("and") if word != "colset" => (before_equals, named) = (true, false),
                Token::Keyword("=") => before_equals = false,
                Token::Name(name) if index > first => {
                    let previous = &self.lexemes[index - 1].token;
                    let follows = |words: &[&str]| words.iter().any(|word| previous.is(word));
                    let is_subject = before_equals && !std::mem::replace(&mut named, true);
                    let declares = match word {
                        "val"
                            if before_equals
                                && follows(&[
                                    "val", "and", "rec", "op", "(", ",", "[", "{", "::", "as",
                                ]) =>
                        {
                            DeclaredKind::Value
                        }
                        "var" if follows(&["var", ","]) => DeclaredKind::Variable,
                        "fun" | "globref" if is_subject => DeclaredKind::Value,
                        "type" | "datatype" | "abstype" if is_subject => DeclaredKind::Type,
                        "exception" if is_subject => DeclaredKind::Constructor,
                        "structure" if is_subject => DeclaredKind::Structure,
                        "signature" if is_subject => DeclaredKind::Signature,
                        "functor" if is_subject => DeclaredKind::Functor,
                        "colset" if is_subject => DeclaredKind::ColourSet,
                        "datatype" if follows(&["=", "|"]) => DeclaredKind::Constructor,
                        "colset" if follows(&["|", "+", "union", "index"]) => {
                            DeclaredKind::Constructor
                        }
                        "colset" if follows(&["with"]) && self.lexemes[index - 2].token.is("=") => {
                            DeclaredKind::Constructor
                        }
                        _ => continue,
                    };
                    names.push((declares, name.clone()));
                }
                _ => {}
            }
        }
        names
    }
}
