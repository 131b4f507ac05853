//! Parses a specification or an expression.

mod ast;
mod cursor;
mod declarations;
mod expressions;
mod lexer;
mod rules;
mod statements;

pub use ast::*;
pub use lexer::PASCAL;

use crate::text::{Result, SpannedError, Text};
use cursor::Parser;

pub fn specification(text: &Text) -> std::result::Result<Specification, Vec<SpannedError>> {
    let mut parser = Parser::new(text).map_err(|error| vec![error])?;
    match parser.specification() {
        Ok(specification) if parser.unsupported_errors.is_empty() => Ok(specification),
        result => Err(parser
            .unsupported_errors
            .into_iter()
            .chain(result.err())
            .collect()),
    }
}

pub fn expression(text: &Text) -> Result<Expr> {
    let mut parser = Parser::new(text)?;
    let expression = parser.expression()?;
    parser.finish("an operator or the end of the expression")?;
    Ok(expression)
}

/// Returns the words of a text, in lower case, whether or not it is well formed.
pub fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|character| !lexer::is_in_word(character))
        .map(str::to_lowercase)
}
