//! The ways in which an evaluation fails: ML exceptions, and errors that no handler catches.
//!
//! An exception is a pair of its identity and its argument; an identity pairs a number and a name.

use std::sync::atomic::{AtomicI64, Ordering};

use crate::error::{Error, Span};
use crate::notation;
use crate::refusal::Refusal;
use crate::value::{INT_RANGE, Value};

pub enum Fault {
    Raise(Value),
    Abort(Box<Error>),
}

pub type Outcome<T = Value> = Result<T, Fault>;

/// The exceptions that Rust code raises.
#[derive(Clone, Copy, Debug)]
pub enum Builtin {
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
    /// `CPN'Error`, which carries a message.
    Error,
}

impl Builtin {
    pub const ALL: [Builtin; 11] = {
        use Builtin::*;
        [
            Bind, Match, Div, Overflow, Subscript, Size, Chr, Domain, Empty, Subtract, Error,
        ]
    };

    pub fn name(self) -> String {
        if matches!(self, Builtin::Error) {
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
            Builtin::Bind => "the value does not fit the pattern of the `val`".to_owned(),
            Builtin::Match => "no rule fits the value".to_owned(),
            Builtin::Div => "division by zero".to_owned(),
            Builtin::Overflow => {
                format!(
                    "an int lies between {} and {}; IntInf.int has no bounds",
                    notation::number(INT_RANGE.start()),
                    INT_RANGE.end()
                )
            }
            Builtin::Subscript => "an index is out of range".to_owned(),
            Builtin::Empty => "the list is empty".to_owned(),
            Builtin::Subtract => {
                "what is subtracted must be contained in what it is subtracted from".to_owned()
            }
            Builtin::Size | Builtin::Chr | Builtin::Domain | Builtin::Error => return None,
        })
    }
}

/// An identity that no other exception has.
pub fn new_exception(name: &Value) -> Value {
    static NEXT: AtomicI64 = AtomicI64::new(Builtin::ALL.len() as i64);
    Value::record([
        Value::int(NEXT.fetch_add(1, Ordering::Relaxed)),
        name.clone(),
    ])
}

pub fn exception_name(exception: &Value) -> &Value {
    exception.field(0).field(1)
}

impl From<Builtin> for Fault {
    #[cold]
    fn from(builtin: Builtin) -> Fault {
        Fault::Raise(builtin.exception())
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        Fault::Abort(Box::new(error))
    }
}

impl Fault {
    pub fn cpn_error(message: &str) -> Fault {
        Fault::Raise(Value::record([
            Builtin::Error.identity(),
            Value::text(&notation::to_bytes(message)),
        ]))
    }

    pub fn refused(refusal: Refusal, name: &str) -> Fault {
        refusal.error(name, Span::LIBRARY).into()
    }

    #[cold]
    pub fn limit(message: String) -> Fault {
        Error::limit(Span::LIBRARY, message).into()
    }

    /// The error to report, at `span` unless it already has a place in the model.
    pub fn at(self, span: Span) -> Error {
        match self {
            Fault::Abort(error) if error.span.is_library() => Error { span, ..*error },
            Fault::Abort(error) => *error,
            Fault::Raise(exception) => {
                let name = notation::from_bytes(exception_name(&exception).as_text());
                let mut message = format!("uncaught exception {name}");
                let text = exception.field(1).as_text();
                if !text.is_empty() {
                    message += ": ";
                    message += &notation::from_bytes(&text[..text.len().min(1000)]);
                }
                let builtin = Builtin::ALL.get(exception.field(0).field(0).as_int() as usize);
                Error {
                    help: builtin.and_then(|builtin| builtin.meaning()),
                    ..Error::evaluation(span, message)
                }
            }
        }
    }
}
