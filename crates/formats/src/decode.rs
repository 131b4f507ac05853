//! Turns the bytes of any input file into text with `\n` line ends.

use crate::limits;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use std::fmt::Display;
use std::io::{self, Read};
use std::path::Path;

pub const TABLE_DECLARATION: &str = "# encoding: windows-1252";

/// Says how a kind of file declares its encoding, if it has no byte-order mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EncodingPolicy {
    /// The file declares it in `<?xml version="1.0" encoding="…"?>`, or else is in UTF-8.
    Xml,
    /// The file declares it in a first line `(* encoding: … *)`, or else is in UTF-8.
    Comment,
    /// This is like `Comment`, but a file that is not UTF-8 is Latin-1, as CPN Tools reads it.
    MlFile,
    /// This is like `MlFile`, and `{ encoding: … }` works too. Only comments and strings can be
    /// affected by taking a file for Latin-1.
    Pascal,
    /// This is like `Xml`, and a first line `# encoding: …` or `<!-- encoding: … -->` works too. If
    /// a file has neither and is not UTF-8, its code page is guessed, since spreadsheets name none.
    Table,
}

/// Reads at most one byte more than [`decode`] accepts.
pub fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path)?;
    file.take(limits::FILE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn unreadable(name: impl Display, error: io::Error) -> Diagnostic {
    Diagnostic::usage(format!("cannot read {name}: {error}"))
}

/// Reads a file as UTF-8, unless it has a byte-order mark or begins with `(* encoding: … *)`.
pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    read_as(path, EncodingPolicy::Comment)
}

pub fn read_as(path: &Path, policy: EncodingPolicy) -> Result<String, Diagnostic> {
    let name = path.display().to_string();
    let bytes = read_bytes(path).map_err(|error| unreadable(&name, error))?;
    decode(&name, &bytes, policy)
}

pub fn decode(name: &str, bytes: &[u8], policy: EncodingPolicy) -> Result<String, Diagnostic> {
    if bytes.len() > limits::FILE_BYTES {
        let mebibytes = limits::FILE_BYTES >> 20;
        let message = format!("{name} is larger than the limit of {mebibytes} MiB");
        return Err(Diagnostic::new(ErrorKind::Limit, message));
    }
    if let Some(what) = unreadable_content(bytes) {
        let message = format!("{name} is {what}");
        return Err(Diagnostic::new(ErrorKind::Syntax, message)
            .with_help("give the model as a plain file in UTF-8"));
    }
    let guess = guessed_encoding(bytes, policy);
    let encoding = guess.map_or_else(|| encoding_of(name, bytes, policy), Ok)?;
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let capacity = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(capacity.expect("the size was checked"));
    let (mut result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    if guess == Some(UTF_8) {
        // A stray byte in a remark does no harm, and in a name or expression it is refused.
        (text, result) = (
            String::from_utf8_lossy(bytes).into(),
            DecoderResult::InputEmpty,
        );
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if result == DecoderResult::InputEmpty {
        text.shrink_to_fit();
        return Ok(text);
    }
    let declaration = match policy {
        EncodingPolicy::Xml => r#"<?xml version="1.0" encoding="windows-1252"?>"#,
        EncodingPolicy::Comment | EncodingPolicy::MlFile | EncodingPolicy::Pascal => {
            "(* encoding: windows-1252 *)"
        }
        EncodingPolicy::Table => TABLE_DECLARATION,
    };
    let offset = text.len();
    text.push(char::REPLACEMENT_CHARACTER);
    let message = format!("this is not valid {}", encoding.name());
    Err(Diagnostic::new(ErrorKind::Syntax, message)
        .at(File::new(name, text).position(offset..offset + 1))
        .with_help(format!(
            "save the file as UTF-8, or name its encoding in the first line: {declaration}"
        )))
}

/// Returns the encoding that [`decode`] has to guess, if it has to.
pub fn guessed_encoding(bytes: &[u8], policy: EncodingPolicy) -> Option<&'static Encoding> {
    /// A file is taken for UTF-8 if it has this many valid non-ASCII characters for each invalid
    /// byte.
    const VALID_PER_INVALID: usize = 4;
    if policy != EncodingPolicy::Table
        || str::from_utf8(bytes).is_ok()
        || Encoding::for_bom(bytes).is_some()
        || bytes.iter().take(2).any(|&byte| byte == 0)
        || declared_encoding(bytes, policy).is_some()
    {
        return None;
    }
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    if valid >= VALID_PER_INVALID * invalid {
        return Some(UTF_8);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    Some(detector.guess(None, Utf8Detection::Deny))
}

fn unreadable_content(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x1f, 0x8b, ..] => Some("compressed with gzip"),
        [b'P', b'K', 3, 4, ..] => Some("a zip archive, or a workbook"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("a binary Office document"),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("in UTF-32"),
        _ => None,
    }
}

fn encoding_of(
    name: &str,
    bytes: &[u8],
    policy: EncodingPolicy,
) -> Result<&'static Encoding, Diagnostic> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Ok(encoding);
    }
    match (bytes, declared_encoding(bytes, policy)) {
        ([1..=255, 0, ..], _) => Ok(UTF_16LE),
        ([0, 1..=255, ..], _) => Ok(UTF_16BE),
        (_, Some(label)) => {
            let label_bytes = label.to_lowercase().replace("latin-", "latin").into_bytes();
            // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
            let encoding = Encoding::for_label_no_replacement(&label_bytes);
            encoding.map(Encoding::output_encoding).ok_or_else(|| {
                let message = format!("{name} declares the unknown encoding `{label}`");
                Diagnostic::new(ErrorKind::Unsupported, message).with_help("save it as UTF-8")
            })
        }
        _ if matches!(policy, EncodingPolicy::MlFile | EncodingPolicy::Pascal)
            && str::from_utf8(bytes).is_err() =>
        {
            Ok(WINDOWS_1252)
        }
        _ => Ok(UTF_8),
    }
}

fn declared_encoding(bytes: &[u8], policy: EncodingPolicy) -> Option<String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]);
    let is_table = policy == EncodingPolicy::Table;
    let label = if policy == EncodingPolicy::Xml || (is_table && head.contains("<?xml")) {
        let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
        let (_, value) = declaration.split_once("encoding")?;
        value.split(['"', '\'']).nth(1)?
    } else if is_table {
        let comment = head.strip_prefix('#').or(head.strip_prefix("<!--"))?;
        let label = comment.trim_start().strip_prefix("encoding:")?.trim_start();
        let mut words = label.split(|c: char| c.is_whitespace() || ",;".contains(c));
        words.next()?.trim_end_matches("-->")
    } else {
        let (comment, _) = match head
            .strip_prefix('{')
            .filter(|_| policy == EncodingPolicy::Pascal)
        {
            Some(rest) => rest.split_once('}')?,
            None => head.strip_prefix("(*")?.split_once("*)")?,
        };
        let label = comment.trim().strip_prefix("encoding:")?.trim();
        Some(label).filter(|label| !label.contains(char::is_whitespace))?
    };
    Some(label.trim().to_owned())
}
