//! How ML writes numbers and strings.
//!
//! An ML string is bytes. Characters up to U+00FF are one byte each, as in CPN Tools; any other
//! character is its UTF-8 bytes.

use std::fmt::Display;

/// With `~` for the minus sign.
pub fn number(number: impl Display) -> String {
    number.to_string().replace('-', "~")
}

/// As `Real.toString`.
pub fn real(real: f64) -> String {
    format_real(real, RealFormat::General(12))
}

/// The formats of `StringCvt.realfmt`, with their number of digits.
#[derive(Clone, Copy)]
pub enum RealFormat {
    Scientific(usize),
    Fixed(usize),
    General(usize),
    /// The shortest literal that reads back as the same real.
    Exact,
}

pub fn format_real(real: f64, format: RealFormat) -> String {
    if !real.is_finite() {
        return number(real).to_lowercase();
    }
    number(match format {
        RealFormat::Scientific(digits) => format!("{real:.digits$E}"),
        RealFormat::Fixed(digits) => format!("{real:.digits$}"),
        RealFormat::Exact => format!("{real:?}").to_uppercase(),
        RealFormat::General(digits) => {
            let scientific = format!("{real:.*E}", digits.saturating_sub(1));
            let (mantissa, exponent) = scientific.split_once('E').unwrap_or((&scientific, "0"));
            let exponent: i64 = exponent.parse().unwrap_or(0);
            if exponent < -6 || exponent >= digits as i64 {
                format!("{}E{exponent}", without_trailing_zeros(mantissa))
            } else {
                let fixed = format!("{real:.*}", (digits as i64 - 1 - exponent) as usize);
                let fixed = without_trailing_zeros(&fixed);
                if fixed.contains('.') {
                    fixed.to_owned()
                } else {
                    format!("{fixed}.0")
                }
            }
        }
    })
}

fn without_trailing_zeros(decimal: &str) -> &str {
    if decimal.contains('.') {
        decimal.trim_end_matches('0').trim_end_matches('.')
    } else {
        decimal
    }
}

pub fn to_bytes(text: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    for character in text.chars() {
        match u8::try_from(character) {
            Ok(byte) => bytes.push(byte),
            Err(_) => bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    bytes
}

/// Returns the text of an ML string. Different bytes give different texts.
pub fn from_bytes(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if ('\u{80}'..='\u{ff}').contains(&character) {
                text.extend(character.encode_utf8(&mut [0; 4]).bytes().map(char::from));
            } else {
                text.push(character);
            }
        }
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

/// Returns `text` as a string of ML would show it. The two differ only where characters of Latin-1
/// have the bytes of another character's UTF-8.
pub fn as_ml_shows(text: &str) -> String {
    from_bytes(&to_bytes(text))
}

/// The escapes that are a backslash and one character, and the bytes that they stand for.
pub const ESCAPES: [(char, u8); 9] = [
    ('a', 7),
    ('b', 8),
    ('t', 9),
    ('n', 10),
    ('v', 11),
    ('f', 12),
    ('r', 13),
    ('"', b'"'),
    ('\\', b'\\'),
];

/// As `String.toString`.
pub fn escape(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        match ESCAPES.iter().find(|escape| escape.1 == byte) {
            Some(&(letter, _)) => text.extend(['\\', letter]),
            None if byte < 32 => text.extend(['\\', '^', char::from(byte + 64)]),
            None if byte > 126 => text.push_str(&format!("\\{byte}")),
            None => text.push(byte.into()),
        }
    }
    text
}

/// Reads what follows a backslash: its length, and the byte that it stands for (none for a gap).
pub fn unescape(rest: &[u8]) -> Option<(usize, Option<u8>)> {
    let code = |digits: &[u8], radix| {
        let code = digits.iter().try_fold(0, |code, &digit| {
            Some(code * radix + char::from(digit).to_digit(radix)?)
        })?;
        u8::try_from(code).ok()
    };
    match *rest.first()? {
        b'^' => rest
            .get(1)
            .filter(|letter| (64..96).contains(*letter))
            .map(|letter| (2, Some(letter - 64))),
        b'u' => Some((5, Some(code(rest.get(1..5)?, 16)?))),
        b'0'..=b'9' => Some((3, Some(code(rest.get(..3)?, 10)?))),
        first if first.is_ascii_whitespace() => {
            let gap = rest
                .iter()
                .take_while(|byte| byte.is_ascii_whitespace())
                .count();
            (rest.get(gap) == Some(&b'\\')).then_some((gap + 1, None))
        }
        first => ESCAPES
            .iter()
            .find(|escape| escape.0 == char::from(first))
            .map(|escape| (1, Some(escape.1))),
    }
}
