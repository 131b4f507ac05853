//! The ways in which an evaluation fails: ML exceptions, and errors that no handler catches.
//!
//! An exception is a pair of its identity and its argument; an identity pairs a number and a name.

use std::sync::atomic::{AtomicI64, Ordering};

use crate::error::{Error, Span};
use crate::notation;
use crate::refusal::Refusal;
use crate::value::{INT_RANGE, Value};

pub enum EvalError {
    Raise(Value),
    Abort(Box<Error>),
}

pub type EvalResult<T = Value> = Result<T, EvalError>;

/// The exceptions that Rust code raises.
#[derive(Clone, Copy, Debug)]
pub enum BuiltinException {
    Bind,
    Match,
    Div,
    Overflow,
    Subscript,
    Size,
    Chr,
    Domain,
    Empty,
    Subtract,
    /// This is `CPN'Error`, which carries a message.
    Error,
}

impl BuiltinException {
    pub const ALL: [BuiltinException; 11] = {
        use BuiltinException::*;
        [
            Bind, Match, Div, Overflow, Subscript, Size, Chr, Domain, Empty, Subtract, Error,
        ]
    };

    pub fn name(self) -> String {
        if matches!(self, BuiltinException::Error) {
            "CPN'Error".to_owned()
        } else {
            format!("{self:?}")
        }
    }

    pub fn identity(self) -> Value {
        Value::record([Value::int(self as i64), Value::text(self.name().as_bytes())])
    }

    pub fn exception(self) -> Value {
        Value::record([self.identity(), Value::UNIT])
    }

    fn meaning(self) -> Option<String> {
        Some(match self {
            BuiltinException::Bind => "the value does not fit the pattern of the `val`".to_owned(),
            BuiltinException::Match => "no rule fits the value".to_owned(),
            BuiltinException::Div => "division by zero".to_owned(),
            BuiltinException::Overflow => {
                format!(
                    "an int lies between {} and {}; IntInf.int has no bounds",
                    notation::number(INT_RANGE.start()),
                    INT_RANGE.end()
                )
            }
            BuiltinException::Subscript => "an index is out of range".to_owned(),
            BuiltinException::Empty => "the list is empty".to_owned(),
            BuiltinException::Subtract => {
                "what is subtracted must be contained in what it is subtracted from".to_owned()
            }
            BuiltinException::Size
            | BuiltinException::Chr
            | BuiltinException::Domain
            | BuiltinException::Error => return None,
        })
    }
}

/// Returns an identity that no other exception has.
pub fn new_exception(name: &Value) -> Value {
    static NEXT: AtomicI64 = AtomicI64::new(BuiltinException::ALL.len() as i64);
    Value::record([
        Value::int(NEXT.fetch_add(1, Ordering::Relaxed)),
        name.clone(),
    ])
}

pub fn exception_name(exception: &Value) -> &Value {
    exception.field(0).field(1)
}

impl From<BuiltinException> for EvalError {
    #[cold]
    fn from(builtin: BuiltinException) -> EvalError {
        EvalError::Raise(builtin.exception())
    }
}

impl From<Error> for EvalError {
    fn from(error: Error) -> EvalError {
        EvalError::Abort(Box::new(error))
    }
}

impl EvalError {
    pub fn cpn_error(message: &str) -> EvalError {
        EvalError::Raise(Value::record([
            BuiltinException::Error.identity(),
            Value::text(&notation::to_bytes(message)),
        ]))
    }

    pub fn refused(refusal: Refusal, name: &str) -> EvalError {
        refusal.error(name, Span::LIBRARY).into()
    }

    #[cold]
    pub fn limit(message: String) -> EvalError {
        Error::limit(Span::LIBRARY, message).into()
    }

    /// Returns the error to report, at `span` unless it already has a place in the model.
    pub fn at(self, span: Span) -> Error {
        match self {
            EvalError::Abort(error) if error.span.is_library() => Error { span, ..*error },
            EvalError::Abort(error) => *error,
            EvalError::Raise(exception) => {
                let name = notation::from_bytes(exception_name(&exception).as_text());
                let mut message = format!("uncaught exception {name}");
                let text = exception.field(1).as_text();
                if !text.is_empty() {
                    message += ": ";
                    message += &notation::from_bytes(&text[..text.len().min(1000)]);
                }
                let builtin =
                    BuiltinException::ALL.get(exception.field(0).field(0).as_int() as usize);
                Error {
                    help: builtin.and_then(|builtin| builtin.meaning()),
                    ..Error::evaluation(span, message)
                }
            }
        }
    }
}
