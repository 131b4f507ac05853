//! The structures and functions that are refused.

use crate::env::{Binding, Entry, Namespace};
use crate::notation;
use crate::refusal::Refusal;
use crate::run::EvalError;
use crate::run::code::{Primitive, primitives};

/// Any member of these structures may be mentioned, at any type.
pub fn structures() -> impl Iterator<Item = Binding> {
    #[rustfmt::skip]
    let groups: [(Refusal, &[&str]); 4] = [
        (Refusal::Io, &["TextIO", "BinIO", "IO", "OS", "Posix", "Unix", "CommandLine", "Timer", "Output", "SMLofNJ"]),
        (Refusal::Random, &["Random", "Rand", "CPN'Random"]),
        (Refusal::Connection, &["ConnManagementLayer", "MessagingLayer", "CommunicationLayer", "Socket", "INetSock", "NetHostDB", "JavaExecute"]),
        (Refusal::Tool, &["Mark", "Bind", "PI", "TI", "OGSet", "ASKCTL"]),
    ];
    groups.into_iter().flat_map(|(refusal, names)| {
        names.iter().map(move |name| {
            (
                Namespace::Structure,
                (*name).into(),
                Entry::External(refusal),
            )
        })
    })
}

/// Each takes the name of the function that it stands for, and then that function's argument.
pub static PRIMITIVES: &[Primitive] = primitives![
    "random" [1, 1] |_, a| Err(EvalError::refused(Refusal::Random, &notation::from_bytes(a[0].as_text())));
    "io" [1, 1] |_, a| Err(EvalError::refused(Refusal::Io, &notation::from_bytes(a[0].as_text())));
    "connection" [1, 1] |_, a| Err(EvalError::refused(Refusal::Connection, &notation::from_bytes(a[0].as_text())));
    "tool" [1, 1] |_, a| Err(EvalError::refused(Refusal::Tool, &notation::from_bytes(a[0].as_text())));
];
