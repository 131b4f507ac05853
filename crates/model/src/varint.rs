//! Numbers as seven bits a byte, lowest first, with the top bit set on all but the last.
//!
//! Run directories hold these bytes, so they never change. Expanders call this for every token,
//! which is why it is inlined and works on slices.

/// Appends `number` in its shortest form.
#[inline]
pub fn put(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Takes a number off the front of `bytes`. Returns None if they end too soon, or go on for longer
/// than any `u64` does.
#[inline]
pub fn take(bytes: &mut &[u8]) -> Option<u64> {
    let (mut number, mut shift) = (0, 0);
    while shift < u64::BITS {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
    None
}

/// Maps 0, -1, 1, -2, … to 0, 1, 2, 3, …, so that a small number of either sign is short.
#[inline]
pub fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)) as u64
}

#[inline]
pub fn unzigzag(code: u64) -> i64 {
    (code >> 1) as i64 ^ -((code & 1) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_never_change() {
        let longest = [[0xff; 9].as_slice(), &[1]].concat();
        let cases: [(u64, &[u8]); 5] = [
            (0, &[0]),
            (127, &[0x7f]),
            (128, &[0x80, 1]),
            (624_485, &[0xe5, 0x8e, 0x26]),
            (u64::MAX, &longest),
        ];
        for (number, expected) in cases {
            let mut bytes = Vec::new();
            put(number, &mut bytes);
            assert_eq!(bytes, expected);
            bytes.push(9);
            let mut rest = &bytes[..];
            assert_eq!((take(&mut rest), rest), (Some(number), &[9][..]));
        }
        for (number, code) in [(0, 0), (-1, 1), (1, 2), (i64::MIN, u64::MAX)] {
            assert_eq!((zigzag(number), unzigzag(code)), (code, number));
        }
    }

    #[test]
    fn damaged_bytes_are_no_number() {
        let overlong = [[0x80; 10].as_slice(), &[1]].concat();
        for mut bytes in [&[][..], &[0x80], &overlong] {
            assert_eq!(take(&mut bytes), None);
        }
    }
}
