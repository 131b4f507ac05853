//! From text to a syntax tree, with infix operators resolved.

pub mod ast;
mod colset;
mod declaration;
mod expression;
pub mod lexer;
mod lexical;
mod module;
mod parser;
mod pattern;
mod recover;
pub mod scan;

pub use parser::{Fixities, Parser};

/// Returns true if the text is only white space and comments.
pub fn is_blank(text: &str) -> bool {
    lexer::skip_blank(text) == Ok("")
}
