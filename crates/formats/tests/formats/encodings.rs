//! Files as people save them.

use crate::support::*;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_formats::{Overrides, Source};
use std::path::Path;

fn read(name: &str, bytes: &[u8]) -> Result<Source, Diagnostic> {
    Source::from_bytes(Path::new(name), bytes, Overrides::default())
}

fn latin_1(text: &str) -> Vec<u8> {
    text.chars()
        .map(|character| u8::try_from(character).unwrap())
        .collect()
}

#[test]
fn unicode_forms_and_line_ends_give_the_same_source() {
    for (name, text) in FIXTURES {
        let marked = format!("\u{feff}{text}");
        let utf_16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        for bytes in [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf_16(&marked, u16::to_le_bytes),
            utf_16(&marked, u16::to_be_bytes),
            utf_16(text, u16::to_le_bytes),
            utf_16(text, u16::to_be_bytes),
            marked.into_bytes(),
        ] {
            let saved = read(&name.to_uppercase(), &bytes).unwrap();
            assert_eq!(source((name, text)).differences(&saved), [""; 0], "{name}");
        }
    }
}

#[test]
fn a_declared_encoding_is_honoured() {
    for (fixture, text) in [
        (COUNTER, COUNTER.1.replace("&#228;", "ä")),
        (BUFFER, BUFFER.1.replace("UTF-8", "windows-1252")),
        (RELAY, format!("(* encoding: Latin-1 *)\n{}", RELAY.1)),
    ] {
        assert_eq!(
            explore(&read(fixture.0, &latin_1(&text)).unwrap()),
            explore(&source(fixture))
        );
    }
    assert_eq!(
        explore(&edited(BUFFER, "UTF-8", "UTF-16")),
        explore(&source(BUFFER))
    );
}

#[test]
fn an_encoding_is_never_guessed() {
    for ((name, text), line) in [(BUFFER, 5), (RELAY, 27)] {
        let error = read(name, &latin_1(text)).unwrap_err();
        assert_eq!((error.kind, spot(&error).0), (ErrorKind::Syntax, line));
    }
    let unknown = read("a.pnml", b"<?xml version='1.0' encoding='EBCDIC'?><pnml/>");
    assert_eq!(unknown.unwrap_err().kind, ErrorKind::Unsupported);
    assert!(
        read("a.pnml", b"\x1f\x8b\x08")
            .unwrap_err()
            .message
            .contains("gzip")
    );
}

#[test]
fn an_accent_may_be_a_character_of_its_own() {
    let cnet = source((RELAY.0, &RELAY.1.replace('é', "e\u{301}")));
    assert!(explore(&cnet).initial.contains_key("De\u{301}part"));
    let cpn = edited(COUNTER, "&#228;", "a&#x308;");
    assert!(explore(&cpn).initial.contains_key("Top'Za\u{308}hler 1"));
}
