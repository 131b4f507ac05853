//! Numbers as people read them.

use statefleet_results::Count;

const MOST_DIGITS_IN_A_CELL: usize = 24;

/// Writes `1234567` as `1,234,567`.
pub fn count(number: impl Into<Count>) -> String {
    let digits = number.into().to_string();
    let groups = digits.as_bytes().rchunks(3).rev();
    Vec::from_iter(groups.map(String::from_utf8_lossy)).join(",")
}

/// Writes a count for a table's cell. A very long one is cut to its first three digits.
pub fn short_count(number: impl Into<Count>) -> String {
    let number = number.into();
    match number.to_string() {
        digits if digits.len() <= MOST_DIGITS_IN_A_CELL => count(number),
        digits => format!("{}.{}×10^{}", &digits[..1], &digits[1..3], digits.len() - 1),
    }
}

/// Writes a size in the binary units that `--memory` takes.
pub fn bytes(bytes: u64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB"];
    let power = (bytes.max(1).ilog(1024) as usize).min(units.len() - 1);
    let scaled = bytes as f64 / (1_u64 << (10 * power)) as f64;
    let decimals = usize::from(power > 0 && scaled < 10.0);
    format!("{scaled:.decimals$} {}", units[power])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_grouped_and_sizes_scaled() {
        assert_eq!(
            [0, 999, 1000, 76_123_650].map(count),
            ["0", "999", "1,000", "76,123,650"]
        );
        assert_eq!(
            [0, 1536, 128 << 20].map(bytes),
            ["0 B", "1.5 KiB", "128 MiB"]
        );
    }
}
