//! The stored form of numbers and strings, of which colours and time stamps are made.
//! `value::colour::codec` has the format.

use statefleet_model::varint::{unzigzag, zigzag};

pub use statefleet_model::varint::{put as put_count, take as take_count};

pub fn put_signed(number: i64, out: &mut Vec<u8>) {
    put_count(zigzag(number), out);
}

pub fn take_signed(bytes: &mut &[u8]) -> Option<i64> {
    take_count(bytes).map(unzigzag)
}

pub fn put_real(real: f64, out: &mut Vec<u8>) {
    out.extend(canonical_bits(real).to_le_bytes());
}

pub fn take_real(bytes: &mut &[u8]) -> Option<f64> {
    Some(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
}

pub fn put_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    put_count(bytes.len() as u64, out);
    out.extend_from_slice(bytes);
}

pub fn take_bytes<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(take_count(bytes)?).ok()?;
    bytes.split_off(..length)
}

/// Returns the bits of a real, with one pattern for both zeros and one for every NaN.
pub fn canonical_bits(real: f64) -> u64 {
    if real.is_nan() {
        0x7ff8 << 48
    } else {
        (real + 0.0).to_bits()
    }
}
